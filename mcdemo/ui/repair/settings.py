"""The sidebar: the finders, what else to remove, and saving."""

from functools import partial

import streamlit as st

from mcdemo.files.writer import losses
from mcdemo.imaging.arrays import size_text
from mcdemo.lab.repair.marks import DAMAGE, OCCLUDERS
from mcdemo.lab.repair.state import MAX_GROWTH, RepairState
from mcdemo.lab.uploads import file_stem
from mcdemo.ui import bridge
from mcdemo.ui.tab_state import TabState, say
from mcdemo.ui.widgets import bound, button, download, remembered, uploader

_FINDERS = {DAMAGE: "Find dust and scratches", OCCLUDERS: "Find what is in front of a wall"}
_SLIDERS = {DAMAGE: "Sensitivity to dust", OCCLUDERS: "Sensitivity to what is in front"}
_SEARCHED = (
    "The whole picture was searched. Drag the yellow corners onto a rectangle of the wall, to search only there.",
    "Only the yellow outline was searched. It should take in several rows and columns of the wall's pattern.",
)
_GOALS = {"holes": "Fill what is marked", "outliers": "Also remove specks", "all": "Also remove grain"}
_SUFFIXES = {"PNG": "png", "TIFF": "tif", "JPEG": "jpg"}


def show(tab: TabState, state: RepairState) -> None:
    if state.burst:
        say("The photograph to keep", "heading")
        shown = zip(state.burst.files, state.burst.thumbnails, strict=True)
        samples = [{"name": str(k), "title": file.name, "image": image} for k, (file, image) in enumerate(shown)]
        choice = {"samples": samples, "chosen": str(state.reference)}
        bridge.mount("gallery", "main", choice, partial(tab.attempt, state.choose_reference))
    for finder in _FINDERS:
        _finder(tab, state, finder)
    goals = {"options": list(_GOALS), "format_func": _GOALS.get, "disabled": state.locked}
    bound(tab, st.radio, "What to do", state.goal, partial(setattr, state, "goal"), **goals)
    if state.goal != "holes" and state.picture.shape[0] * state.picture.shape[1] > 8e6:
        st.caption("This goes over the whole picture, which at this size can take a minute.")
    bound(
        tab,
        st.toggle,
        "Match the grain",
        state.match_grain,
        partial(setattr, state, "match_grain"),
        help="Gives each filled spot the grain of its surroundings, so that it does not look smooth at 100%.",
        disabled=state.locked or state.goal == "all",
    )
    with st.expander("More about the mask"):
        _mask(tab, state)
    _save(tab, state)


def _finder(tab: TabState, state: RepairState, finder: str) -> None:
    button(tab, _FINDERS[finder], state.find, finder, icon=":material/search:", disabled=state.locked, width="stretch")
    if state.marks.uses(finder) and (stencil := state.marks.stencils.get(finder)):
        bound(
            tab,
            st.slider,
            _SLIDERS[finder],
            stencil.sensitivity,
            partial(state.set_sensitivity, finder),
            min_value=0.0,
            max_value=1.0,
            step=0.05,
            key=f"sensitivity-{finder}",
            help="Higher marks more, and more of the picture's own detail with it.",
            disabled=state.locked,
        )
        if finder == OCCLUDERS:
            say(_SEARCHED[state.confined])


def _mask(tab: TabState, state: RepairState) -> None:
    busy, marks = state.locked, state.marks
    bound(
        tab,
        st.slider,
        "Grow what is marked, pixels",
        marks.growth,
        lambda pixels: state.mark(growth=pixels),
        min_value=0,
        max_value=MAX_GROWTH,
        help="A mark's soft edge must be covered too, or it leaves a halo.",
        disabled=busy,
    )
    if state.picture.alpha is not None:
        label = "Fill transparent areas, and make all of it opaque"
        bound(tab, st.checkbox, label, marks.transparent is not None, state.fill_transparent, disabled=busy)
    uploader(
        tab,
        "A mask file: white or opaque marks what to fill",
        lambda _, data: state.choose_mask(data),
        key=f"repair-mask-{state.repairs}",
        disabled=busy,
    )
    if marks.from_file is not None:
        bound(tab, st.toggle, "Invert the mask", marks.inverted, state.invert_mask, disabled=busy)
        button(tab, "Remove the mask", partial(state.mark, from_file=None), disabled=busy)


def _save(tab: TabState, state: RepairState) -> None:
    say("Save", "heading")
    kind = remembered(
        tab, st.radio, "Format", "PNG", options=list(_SUFFIXES), horizontal=True, label_visibility="collapsed"
    )
    if state.picture.has_metadata:
        keep = partial(setattr, state, "keep_metadata")
        bound(tab, st.toggle, "Keep date, camera and caption", state.keep_metadata, keep)
        if state.picture.has_location:
            fate = "So will the download, unless you switch this off." if state.keep_metadata else "The download won't."
            say(f"This file says where it was taken. {fate}", "note")
    name = f"{file_stem(state.name)}-repaired.{_SUFFIXES[kind]}"
    download("Download at full size", partial(state.file, kind), name, disabled=not state.repairs, width="stretch")
    for loss in losses(state.to_save, kind):
        say(loss)
    say(f"{state.name}: {size_text(state.picture.shape)}")
