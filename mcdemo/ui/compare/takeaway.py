"""Beneath the stage: downloads, saving and sharing, how each solver works, and the script."""

from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

import streamlit as st

from mcdemo.imaging.writer import encode_mask
from mcdemo.lab import archive, exports, script
from mcdemo.lab.bench import Bench
from mcdemo.lab.experiment import METHODS, Experiment
from mcdemo.lab.link import left_out, write_link
from mcdemo.lab.playback import Playback
from mcdemo.ui.desk import Desk
from mcdemo.ui.widgets import download, open_tab, uploader


def show(desk: Desk, bench: Bench) -> None:
    tabs = {
        "Download": partial(_downloads, bench),
        "How it works": partial(_how_it_works, bench.experiment),
        "Show as Python": partial(_python, bench),
        "Save and share": partial(_sharing, desk, bench),
    }
    with open_tab(desk, "takeaway", list(tabs)) as label:
        tabs[label]()


def _downloads(bench: Bench) -> None:
    playback, scene = bench.playback, bench.experiment.setup.scene
    if playback and playback.moving:
        st.caption("Downloads appear here when the run ends or is paused.")
        return
    started = [solver for solver, head in playback.heads.items() if head.frame] if playback else []

    def export(label: str, make: Callable[[Playback], Any], name: str) -> None:
        # Streamlit keeps this function after the tab has closed, so it must not hold the frames itself.
        download(label, lambda: make(bench.settled()), name)

    with st.container(horizontal=True, gap="xsmall"):
        for solver in started:
            export(f"{METHODS[solver].title} (PNG)", partial(exports.result_png, solver), f"{solver}.png")
        download("Mask (PNG)", partial(encode_mask, scene.hidden), "mask.png")
        if started:
            export("Curves (CSV)", exports.curves_csv, "curves.csv")
            export("Figure for slides (PNG)", exports.figure_png, "comparison.png")
            export("Animation (GIF)", exports.animation_gif, "convergence.gif")


def _how_it_works(experiment: Experiment) -> None:
    st.caption("M is the picture as a matrix, with its colours side by side, and Ω is the set of known entries.")
    for solver in experiment.solvers:
        method = METHODS[solver]
        with st.container(border=True):
            st.markdown(f"**{method.title}** · {method.family} · `{solver}`")
            st.latex(method.objective)
            st.markdown("\n".join(f"{number}. {step}" for number, step in enumerate(method.steps, 1)))
            st.caption(method.citation)


def _python(bench: Bench) -> None:
    playback = bench.playback
    if playback is None or playback.moving:
        st.caption("The script appears here when the run ends or is paused.")
        return
    if script.needs_file(playback.experiment.setup):
        st.caption(
            "The script reads the picture, mask and strokes from this file. Put it in the folder where you run it."
        )
        download(script.FILE_NAME, partial(archive.save, playback.experiment), script.FILE_NAME)
    st.code(script.script(playback), wrap_lines=True)


def _sharing(desk: Desk, bench: Bench) -> None:
    experiment = bench.experiment
    st.code(f"{st.context.url or ''}?{urlencode(write_link(experiment))}", language=None, wrap_lines=True)
    if missing := left_out(experiment):
        st.caption(f"A link cannot carry your {' or '.join(missing)}. Save the experiment to keep everything.")
    else:
        st.caption("This link, like the address above, reopens the experiment with the same numbers.")
    download("Save the experiment", partial(archive.save, experiment), script.FILE_NAME)
    uploader(
        desk,
        "Open a saved experiment",
        lambda _, data: bench.open(archive.load(data)),
        key="saved",
        max_upload_size=archive.MAX_BYTES // 1024**2,
    )
