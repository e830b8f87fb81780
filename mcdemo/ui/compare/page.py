"""The run controls and the stage."""

from functools import partial
from typing import Any

import streamlit as st

from mcdemo.completion.registry import MatrixSolver
from mcdemo.imaging.strokes import read_strokes, write_strokes
from mcdemo.lab.compare.report import input_report, report
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.compare.straightening import plane_report
from mcdemo.lab.display import FRAME_RATE, colour_of, dash_of
from mcdemo.lab.experiments.experiment import FIRST, METHODS, kind_of
from mcdemo.lab.experiments.link import read_link, write_link
from mcdemo.lab.running.recording import VIEWS
from mcdemo.ui import address, bridge
from mcdemo.ui.compare import settings, takeaway
from mcdemo.ui.tab_state import TabState, say, show_notices
from mcdemo.ui.widgets import bound, button


def show(tab: TabState) -> None:
    state = tab.compare or CompareState(FIRST)
    if not state.begun:
        _arrive(tab, state)
    if state.reading and state.reading.done:
        tab.attempt(state.finish_reading)
    state.follow()
    scene = state.experiment.setup.scene
    with st.container():
        _controls(tab, state)
        show_notices(dict.fromkeys([*tab.notices, *[("error", state.obstacle or "")] * bool(state.obstacle)]))
        if state.adjusting:
            bridge.mount("plane", "main", plane_report(scene), partial(tab.attempt, state.move_corners))
        else:
            bridge.mount("compare", "main", _stage(state), lambda strokes: tab.attempt(_paint, state, strokes))
    with bridge.feeds():
        bridge.mount("compare", "input", input_report(scene))
        bridge.ticking(lambda: _live(state), lambda: state.busy, state.playback.period if state.playback else 0.25)
    with st.sidebar:
        settings.show(tab, state)
    takeaway.show(tab, state)
    address.write(tab, write_link(state.experiment))


def _arrive(tab: TabState, state: CompareState) -> None:
    experiment, notices = read_link(st.query_params.to_dict(), state.experiment if tab.compare else None)
    tab.compare, earlier = state, tab.notices
    tab.attempt(state.take_up, experiment)
    tab.notices[:0] = earlier or [("note", text) for text in notices]


def _controls(tab: TabState, state: CompareState) -> None:
    """Pause and Stop are only dimmed when they have nothing to do, since a disabled button loses the focus."""
    straightened = state.experiment.setup.corners is not None
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="controls"):
        button(tab, "Run", state.run, type="primary", icon=":material/play_arrow:")
        button(tab, "Pause", state.pause, icon=":material/pause:", key="pause")
        button(tab, "Step", state.step, icon=":material/skip_next:")
        button(tab, "Stop", state.stop, icon=":material/stop:", key="stop")
        if state.reading:
            button(tab, "Cancel the upload", state.cancel_reading, icon=":material/close:")
            return
        if state.experiment.setup.is_clip:
            say("What stays is of low rank, and what moves is an outlier. Press Outliers under a pane to see it alone.")
            return
        about = "A wall seen at a slant is not of low rank. This turns a rectangle on it square on, for every solver."
        bound(tab, st.toggle, "Straighten", straightened, state.straighten, help=about)
        if straightened:
            bound(tab, st.toggle, "Show the corners", state.adjusting, partial(setattr, state, "adjusting"))
        else:
            say("The solvers are told which pixels are hidden, but not which are corrupt.")


def _stage(state: CompareState) -> dict[str, Any]:
    experiment = state.experiment
    solvers = [
        {
            "name": name,
            "title": method.title,
            "kind": kind_of(name),
            "colour": colour_of(name),
            "dash": dash_of(name),
            "judges": isinstance(method, MatrixSolver) or name == "patches",
        }
        for name in experiment.solvers
        if (method := METHODS[name])
    ]
    return {"solvers": solvers, "strokes": write_strokes(experiment.setup.strokes), "rate": FRAME_RATE}


def _paint(state: CompareState, strokes: Any) -> None:
    state.change_setup(strokes=read_strokes(strokes))


def _live(state: CompareState) -> None:
    def look(request: Any) -> None:
        if isinstance(request, dict) and isinstance(views := request.get("views"), dict):
            state.views = {name: views[name] for name in METHODS if views.get(name) in VIEWS}
            state.replay = max(replay, 1) if type(replay := request.get("replay")) is int else None
            state.small_panes = request.get("small") is True
            state.moment = moment if type(moment := request.get("moment")) is int else 0

    if state.reading and state.reading.done:
        st.rerun()
    if state.playback:
        state.playback.await_first_frames()
    state.follow()
    reading, restarting = state.reading, state.restarting
    bridge.mount("compare", "reading", reading and {"name": reading.name, "progress": round(reading.progress, 2)})
    stale = list(filter(state.is_stale, state.experiment.solvers))  # sent with the results, so that the two agree
    live = state.playback and report(state.playback, state.views, state.replay, small=state.small_panes)
    bridge.mount("compare", "live", live and live | {"stale": stale, "restarting": restarting}, look)
