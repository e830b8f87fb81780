"""The Repair page. It has no solver jargon."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import streamlit as st

from mcdemo.errors import InputError
from mcdemo.files.writer import encode, losses
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.strokes import read_strokes, write_strokes
from mcdemo.lab.repair.state import MAX_GROWTH, RepairState, example
from mcdemo.lab.uploads import file_stem
from mcdemo.ui import bridge
from mcdemo.ui.tab_state import TabState, say, show_notices
from mcdemo.ui.widgets import bound, button, download, remembered, uploader

_GOALS = {"holes": "Fill what I painted", "outliers": "Also remove specks", "all": "Also remove grain"}
_SUFFIXES = {"PNG": "png", "TIFF": "tif", "JPEG": "jpg"}


def show(tab: TabState) -> None:
    state = tab.repair
    if state is None:
        _welcome(tab)
        return
    _tick(tab, state)
    with st.sidebar:
        goal = _settings(tab, state)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False, key="controls"):
        button(tab, "Repair", state.start, goal, type="primary", icon=":material/healing:", disabled=bool(state.job))
        if state.job:
            button(tab, "Cancel", state.cancel, icon=":material/close:")
        else:
            button(tab, "Undo repair", state.undo, icon=":material/undo:", disabled=not state.can_undo)
        with st.container():
            bridge.ticking(partial(_progress, tab, state), lambda: state.job is not None)
    show_notices(tab.notices)
    stage = {"strokes": write_strokes(state.marks.strokes), "locked": bool(state.job), **state.marks.overlays}
    bridge.mount("repair", "main", stage, partial(tab.attempt, _paint, state))
    with bridge.feeds():
        bridge.mount("repair", "original", {"image": state.before, "size": state.picture.shape[::-1]})
        bridge.mount("repair", "repaired", state.after if state.repairs else None)


def _welcome(tab: TabState) -> None:
    with st.container(key="welcome"):
        st.header("Repair a photograph", anchor=False)
        st.markdown(
            "Paint over a scratch, a stain or something that should not be there, and the gap is filled from the rest "
            "of the picture. It continues patterns and textures; it does not invent a missing face."
        )
        show_notices(tab.notices)
        uploader(tab, "Your photograph", partial(_open, tab), key="first-photograph")
        st.caption("PNG, JPEG, HEIC, TIFF, WebP, AVIF, BMP or GIF, up to 64 megapixels. It is repaired at full size.")
        button(tab, "Try a scratched example", lambda: _open(tab, "coffee.png", example()))


def _open(tab: TabState, name: str, data: bytes) -> Iterable[str]:
    state = RepairState(name, data)
    if tab.repair:
        tab.repair.cancel()
    tab.repair = state
    return state.notices


def _settings(tab: TabState, state: RepairState) -> str:
    busy, marks = bool(state.job), state.marks
    goal = remembered(tab, st.radio, "What to do", "holes", options=list(_GOALS), format_func=_GOALS.get, disabled=busy)
    if goal != "holes" and state.picture.shape[0] * state.picture.shape[1] > 4e6:
        st.caption("This goes over the whole picture, which at this size takes minutes.")
    bound(
        tab,
        st.slider,
        "Grow what is painted, pixels",
        marks.growth,
        lambda pixels: state.mark(growth=pixels),
        min_value=0,
        max_value=MAX_GROWTH,
        help="A mark's soft edge must be covered too, or it leaves a halo.",
        disabled=busy,
    )
    if state.picture.alpha is not None:
        bound(
            tab,
            st.checkbox,
            "Fill transparent areas, and make all of it opaque",
            marks.transparent is not None,
            state.fill_transparent,
            disabled=busy,
        )
    with st.expander("Use a mask file"):
        uploader(
            tab,
            "White or opaque marks what to fill",
            lambda _, data: state.choose_mask(data),
            key=f"repair-mask-{state.repairs}",
            disabled=busy,
        )
        if marks.from_file is not None:
            bound(tab, st.toggle, "Invert the mask", marks.inverted, state.invert_mask, disabled=busy)
            button(tab, "Remove the mask", partial(state.mark, from_file=None), disabled=busy)

    say("Save", "heading")
    kind = remembered(
        tab, st.radio, "Format", "PNG", options=list(_SUFFIXES), horizontal=True, label_visibility="collapsed"
    )
    name = f"{file_stem(state.name)}-repaired.{_SUFFIXES[kind]}"
    download(
        "Download at full size", lambda: encode(state.picture, kind), name, disabled=not state.repairs, width="stretch"
    )
    for loss in losses(state.picture, kind):
        say(loss)
    say(f"{state.name}: {size_text(state.picture.shape)}")
    uploader(tab, "Another photograph", partial(_open, tab), key="photograph")
    return str(goal)


def _tick(tab: TabState, state: RepairState) -> None:
    try:
        notices = state.tick()
    except InputError as error:
        tab.notices = [("error", str(error))]
    else:
        tab.notices += [("note", text) for text in notices]


def _progress(tab: TabState, state: RepairState) -> None:
    _tick(tab, state)
    if state.job:
        st.progress(state.job.progress, state.job.state)
    elif state.repairs:
        say("Drag the line to compare. Paint more to repair again.")
    else:
        say("Paint over what should go, a little beyond its edge. Scroll or pinch to zoom.")


def _paint(state: RepairState, strokes: Any) -> None:
    state.mark(strokes=read_strokes(strokes))
