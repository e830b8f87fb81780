"""The run controls and the stage."""

from typing import Any

import streamlit as st

from mcdemo.completion.registry import MatrixSolver
from mcdemo.imaging.strokes import read_strokes, write_strokes
from mcdemo.lab.bench import Bench
from mcdemo.lab.experiment import FIRST, METHODS, kind_of
from mcdemo.lab.link import read_link, write_link
from mcdemo.lab.recording import VIEWS
from mcdemo.lab.report import input_report, report
from mcdemo.lab.views import colour_of, dash_of
from mcdemo.ui import bridge
from mcdemo.ui.compare import settings, takeaway
from mcdemo.ui.desk import Desk, say, show_notices
from mcdemo.ui.widgets import button


def show(desk: Desk) -> None:
    bench = desk.bench or _arrive(desk)
    bench.tick()
    with st.container():
        _controls(desk, bench)
        show_notices([*desk.notices, *(("note", caveat) for caveat in bench.caveats)])
        bridge.mount("compare", "main", _stage(bench), lambda strokes: desk.attempt(_paint, bench, strokes))
    with bridge.feeds():
        bridge.mount("compare", "input", input_report(bench.experiment.setup.scene))
        bridge.ticking(lambda: _live(bench), lambda: bool(bench.playback and bench.playback.moving))
    with st.sidebar:
        settings.show(desk, bench)
    takeaway.show(desk, bench)
    if (link := write_link(bench.experiment)) != st.query_params.to_dict():
        st.query_params.from_dict(link)


def _arrive(desk: Desk) -> Bench:
    experiment, notices = read_link(st.query_params.to_dict())
    bench = desk.bench = Bench(FIRST)
    desk.attempt(bench.open, experiment)
    desk.notices[:0] = [("note", text) for text in notices]
    return bench


def _controls(desk: Desk, bench: Bench) -> None:
    playback = bench.playback
    under_way = playback is not None and not playback.over
    running = under_way and playback is not None and playback.mode == "running"
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="controls"):
        button(desk, "Run", bench.run, type="primary", icon=":material/play_arrow:")
        button(desk, "Pause", bench.pause, icon=":material/pause:", disabled=not running)
        button(desk, "Step", bench.step, icon=":material/skip_next:")
        button(desk, "Stop", bench.stop, icon=":material/stop:", disabled=not under_way)
        say("The solvers are told which pixels are hidden, but not which are corrupt.")


def _stage(bench: Bench) -> dict[str, Any]:
    experiment = bench.experiment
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


def _paint(bench: Bench, strokes: Any) -> None:
    bench.change_setup(strokes=read_strokes(strokes))


def _live(bench: Bench) -> None:
    def look(request: Any) -> None:
        if isinstance(request, dict) and isinstance(views := request.get("views"), dict):
            bench.views = {name: views[name] for name in METHODS if views.get(name) in VIEWS}
            bench.replay = max(replay, 1) if type(replay := request.get("replay")) is int else None

    bench.tick()
    stale = list(filter(bench.is_stale, bench.experiment.solvers))  # sent with the results, so that the two agree
    live = bench.playback and report(bench.playback, bench.views, bench.replay) | {"stale": stale}
    bridge.mount("compare", "live", live, look)
