"""The Repair page. It has no solver jargon."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import streamlit as st

from mcdemo.errors import InputError
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.strokes import read_strokes, write_strokes
from mcdemo.imaging.writer import encode, losses
from mcdemo.lab.darkroom import MAX_GROWTH, Darkroom, example
from mcdemo.lab.uploads import file_stem
from mcdemo.ui import bridge
from mcdemo.ui.desk import Desk, say, show_notices
from mcdemo.ui.widgets import bound, button, download, remembered, uploader

_GOALS = {"holes": "Fill what I painted", "outliers": "Also remove specks", "all": "Also remove grain"}
_SUFFIXES = {"PNG": "png", "TIFF": "tif", "JPEG": "jpg"}


def show(desk: Desk) -> None:
    room = desk.darkroom
    if room is None:
        _welcome(desk)
        return
    _tick(desk, room)
    with st.sidebar:
        goal = _settings(desk, room)
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", wrap=False, key="controls"):
        button(desk, "Repair", room.start, goal, type="primary", icon=":material/healing:", disabled=bool(room.job))
        if room.job:
            button(desk, "Cancel", room.cancel, icon=":material/close:")
        else:
            button(desk, "Undo repair", room.undo, icon=":material/undo:", disabled=not room.can_undo)
        with st.container():
            bridge.ticking(partial(_progress, desk, room), lambda: room.job is not None)
    show_notices(desk.notices)
    stage = {"strokes": write_strokes(room.marks.strokes), "locked": bool(room.job), **room.marks.overlays}
    bridge.mount("repair", "main", stage, partial(desk.attempt, _paint, room))
    with bridge.feeds():
        bridge.mount("repair", "original", {"image": room.before, "size": room.picture.shape[::-1]})
        bridge.mount("repair", "repaired", room.after if room.repairs else None)


def _welcome(desk: Desk) -> None:
    with st.container(key="welcome"):
        st.header("Repair a photograph", anchor=False)
        st.markdown(
            "Paint over a scratch, a stain or something that should not be there, and the gap is filled from the rest "
            "of the picture. It continues patterns and textures; it does not invent a missing face."
        )
        show_notices(desk.notices)
        uploader(desk, "Your photograph", partial(_open, desk), key="first-photograph")
        st.caption("PNG, JPEG, HEIC, TIFF, WebP, AVIF, BMP or GIF, up to 64 megapixels. It is repaired at full size.")
        button(desk, "Try a scratched example", lambda: _open(desk, "coffee.png", example()))


def _open(desk: Desk, name: str, data: bytes) -> Iterable[str]:
    room = Darkroom(name, data)
    if desk.darkroom:
        desk.darkroom.cancel()
    desk.darkroom = room
    return room.notices


def _settings(desk: Desk, room: Darkroom) -> str:
    busy, marks = bool(room.job), room.marks
    goal = remembered(
        desk, st.radio, "What to do", "holes", options=list(_GOALS), format_func=_GOALS.get, disabled=busy
    )
    if goal != "holes" and room.picture.shape[0] * room.picture.shape[1] > 4e6:
        st.caption("This goes over the whole picture, which at this size takes minutes.")
    bound(
        desk,
        st.slider,
        "Grow what is painted, pixels",
        marks.growth,
        lambda pixels: room.mark(growth=pixels),
        min_value=0,
        max_value=MAX_GROWTH,
        help="A mark's soft edge must be covered too, or it leaves a halo.",
        disabled=busy,
    )
    if room.picture.alpha is not None:
        bound(
            desk,
            st.checkbox,
            "Fill transparent areas, and make all of it opaque",
            marks.transparent is not None,
            room.fill_transparent,
            disabled=busy,
        )
    with st.expander("Use a mask file"):
        uploader(
            desk,
            "White or opaque marks what to fill",
            lambda _, data: room.choose_mask(data),
            key=f"repair-mask-{room.repairs}",
            disabled=busy,
        )
        if marks.from_file is not None:
            bound(desk, st.toggle, "Invert the mask", marks.inverted, room.invert_mask, disabled=busy)
            button(desk, "Remove the mask", partial(room.mark, from_file=None), disabled=busy)

    say("Save", "heading")
    kind = remembered(
        desk, st.radio, "Format", "PNG", options=list(_SUFFIXES), horizontal=True, label_visibility="collapsed"
    )
    name = f"{file_stem(room.name)}-repaired.{_SUFFIXES[kind]}"
    download(
        "Download at full size", lambda: encode(room.picture, kind), name, disabled=not room.repairs, width="stretch"
    )
    for loss in losses(room.picture, kind):
        say(loss)
    say(f"{room.name}: {size_text(room.picture.shape)}")
    uploader(desk, "Another photograph", partial(_open, desk), key="photograph")
    return str(goal)


def _tick(desk: Desk, room: Darkroom) -> None:
    try:
        notices = room.tick()
    except InputError as error:
        desk.notices = [("error", str(error))]
    else:
        desk.notices += [("note", text) for text in notices]


def _progress(desk: Desk, room: Darkroom) -> None:
    _tick(desk, room)
    if room.job:
        st.progress(room.job.progress, room.job.state)
    elif room.repairs:
        say("Drag the line to compare. Paint more to repair again.")
    else:
        say("Paint over what should go, a little beyond its edge. Scroll or pinch to zoom.")


def _paint(room: Darkroom, strokes: Any) -> None:
    room.mark(strokes=read_strokes(strokes))
