"""Beneath the stage: downloads, saving and sharing, how each solver works, and the script."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from mcdemo.imaging.layouts import LAYOUTS
from mcdemo.lab.compare import exports, script
from mcdemo.lab.compare.playback import Playback
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.experiments import archive
from mcdemo.lab.experiments.experiment import METHODS, Experiment
from mcdemo.lab.experiments.link import left_out, write_link
from mcdemo.ui.tab_state import TabState, say
from mcdemo.ui.widgets import download, open_tab, uploader


def show(tab: TabState, state: CompareState) -> None:
    tabs = {
        "Download": partial(_downloads, state),
        "How it works": partial(_how_it_works, state.experiment),
        "Show as Python": partial(_python, state),
        "Save and share": partial(_sharing, tab, state),
    }
    with open_tab(tab, "takeaway", list(tabs)) as label:
        tabs[label]()


def _downloads(state: CompareState) -> None:
    playback, scene = state.playback, state.experiment.setup.scene
    if state.restarting or (playback and playback.moving):
        st.caption("Downloads appear here when the run ends or is paused.")
        return
    started = [solver for solver, head in playback.heads.items() if head.frame] if playback else []
    kinds = exports.result_kinds(playback.experiment.setup.scene) if playback else ()

    if started:
        _say_if_stale(state, "The results")

    def export(label: str, make: Callable[[Playback], Any], name: str) -> None:
        # Streamlit keeps this function after the tab has closed, so it must not hold the frames itself.
        download(label, lambda: make(state.settled()), name)

    with st.container(horizontal=True, gap="xsmall"):
        for solver, kind in product(started, kinds):
            make = partial(exports.result_file, solver, kind)
            export(f"{METHODS[solver].title} ({kind})", make, f"{solver}.{kind.lower()}")
        lossless = exports.result_kinds(scene)[-1]
        download(f"Mask ({lossless})", partial(exports.mask_file, scene), f"mask.{lossless.lower()}")
        if started:
            export("Curves (CSV)", exports.curves_csv, "curves.csv")
            export("Figure for slides (PNG)", lambda run: exports.figure_png(run, state.moment), "comparison.png")
            export("Animation (GIF)", exports.animation_gif, "convergence.gif")


def _how_it_works(experiment: Experiment) -> None:
    st.caption(f"Each row of the matrix M is {LAYOUTS[experiment.layout].row}, and Ω is the set of known entries.")
    for solver in experiment.solvers:
        method = METHODS[solver]
        with st.container(border=True):
            st.markdown(f"**{method.title}** · {method.family} · `{solver}`")
            st.latex(method.objective)
            st.markdown("\n".join(f"{number}. {step}" for number, step in enumerate(method.steps, 1)))
            st.caption(method.citation)


def _python(state: CompareState) -> None:
    playback = state.playback
    if playback is None or playback.moving or state.restarting:
        st.caption("The script appears here when the run ends or is paused.")
        return
    _say_if_stale(state, "The script")
    if script.needs_file(playback.experiment.setup):
        st.caption("The script reads the scene from this file. Put it in the folder where you run it.")
        download(script.FILE_NAME, partial(archive.save, playback.experiment), script.FILE_NAME)
    st.code(script.script(playback), wrap_lines=True)


def _say_if_stale(state: CompareState, what: str) -> None:
    if state.playback and state.playback.experiment != state.experiment:
        say(f"{what} will be of the last run, and the settings have changed since. Press Run for the new ones.", "note")


def _sharing(tab: TabState, state: CompareState) -> None:
    experiment = state.experiment
    st.code(f"{st.context.url or ''}?{urlencode(write_link(experiment))}", language=None, wrap_lines=True)
    if missing := left_out(experiment):
        st.caption(f"A link cannot carry your {' or '.join(missing)}. Save the experiment to keep everything.")
    else:
        st.caption("This link, like the address above, reopens the experiment with the same numbers.")
    download("Save the experiment", partial(archive.save, experiment), script.FILE_NAME)
    uploader(
        tab,
        "Open a saved experiment",
        lambda _, data: state.open(archive.load(data)),
        key="saved",
        max_upload_size=archive.MAX_BYTES // 1024**2,
    )
