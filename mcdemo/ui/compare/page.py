"""The run controls and the stage."""

from typing import Any

import streamlit as st

from mcdemo.completion.registry import MatrixSolver
from mcdemo.imaging.strokes import read_strokes, write_strokes
from mcdemo.lab.compare.report import input_report, report
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.display import colour_of, dash_of
from mcdemo.lab.experiments.experiment import FIRST, METHODS, kind_of
from mcdemo.lab.experiments.link import read_link, write_link
from mcdemo.lab.running.recording import VIEWS
from mcdemo.ui import bridge
from mcdemo.ui.compare import settings, takeaway
from mcdemo.ui.tab_state import TabState, say, show_notices
from mcdemo.ui.widgets import button


def show(tab: TabState) -> None:
    state = tab.compare or _arrive(tab)
    state.tick()
    with st.container():
        _controls(tab, state)
        show_notices([*tab.notices, *(("note", caveat) for caveat in state.caveats)])
        bridge.mount("compare", "main", _stage(state), lambda strokes: tab.attempt(_paint, state, strokes))
    with bridge.feeds():
        bridge.mount("compare", "input", input_report(state.experiment.setup.scene))
        bridge.ticking(lambda: _live(state), lambda: bool(state.playback and state.playback.moving))
    with st.sidebar:
        settings.show(tab, state)
    takeaway.show(tab, state)
    if (link := write_link(state.experiment)) != st.query_params.to_dict():
        st.query_params.from_dict(link)


def _arrive(tab: TabState) -> CompareState:
    experiment, notices = read_link(st.query_params.to_dict())
    state = tab.compare = CompareState(FIRST)
    tab.attempt(state.open, experiment)
    tab.notices[:0] = [("note", text) for text in notices]
    return state


def _controls(tab: TabState, state: CompareState) -> None:
    playback = state.playback
    under_way = playback is not None and not playback.over
    running = under_way and playback is not None and playback.mode == "running"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="controls"):
        button(tab, "Run", state.run, type="primary", icon=":material/play_arrow:")
        button(tab, "Pause", state.pause, icon=":material/pause:", disabled=not running)
        button(tab, "Step", state.step, icon=":material/skip_next:")
        button(tab, "Stop", state.stop, icon=":material/stop:", disabled=not under_way)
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
    return {"solvers": solvers, "strokes": write_strokes(experiment.setup.strokes)}


def _paint(state: CompareState, strokes: Any) -> None:
    state.change_setup(strokes=read_strokes(strokes))


def _live(state: CompareState) -> None:
    def look(request: Any) -> None:
        if isinstance(request, dict) and isinstance(views := request.get("views"), dict):
            state.views = {name: views[name] for name in METHODS if views.get(name) in VIEWS}
            state.replay = max(replay, 1) if type(replay := request.get("replay")) is int else None

    state.tick()
    stale = list(filter(state.is_stale, state.experiment.solvers))  # sent with the results, so that the two agree
    live = state.playback and report(state.playback, state.views, state.replay) | {"stale": stale}
    bridge.mount("compare", "live", live, look)
