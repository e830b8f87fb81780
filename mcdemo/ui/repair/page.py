"""The Repair page: its welcome, its buttons and its canvas. It has no solver jargon."""

from collections.abc import Callable, Iterable
from functools import partial

import streamlit as st

from mcdemo.errors import InputError
from mcdemo.imaging.strokes import write_strokes
from mcdemo.lab.repair import examples
from mcdemo.lab.repair.marks import OCCLUDERS
from mcdemo.lab.repair.state import RepairState
from mcdemo.lab.uploads import File
from mcdemo.ui import address, bridge
from mcdemo.ui.repair import settings
from mcdemo.ui.tab_state import TabState, say, show_notices
from mcdemo.ui.widgets import button, forget_downloads, several_files

_EXAMPLES = {
    "Try a scratched example": examples.scratched,
    "Try a wall behind a tree": examples.behind_a_tree,
    "Try passers-by": examples.passers_by,
}


def show(tab: TabState) -> None:
    address.write(tab, {})
    state = tab.repair
    if state is None:
        _welcome(tab)
        return
    _tick(tab, state)
    with st.sidebar, st.container(gap="xsmall"):
        settings.show(tab, state)
        if previous := state.previous:
            button(tab, "Back to your last photograph", _open, tab, lambda: previous, icon=":material/history:")
        with st.expander("Open another"):
            _ways_in(tab, "Another photograph, several of one scene, or a clip")
            button(tab, "Close this one and delete it from the app", _close, tab, type="tertiary")
    _controls(tab, state)
    standing = state.changes[-1].caveats if state.changes else ()
    show_notices(tab.notices or [("note", text) for text in standing])
    marks = state.marks
    stage = {"strokes": write_strokes(marks.strokes), "locked": state.locked, **marks.overlays}
    bridge.mount("repair", "main", stage, partial(tab.attempt, state.paint))
    with bridge.feeds():
        bridge.mount("repair", "original", {"image": state.before, "size": state.picture.shape[::-1]})
        last = {"changed": state.changes[-1].uri, "plan": state.changes[-1].plan} if state.changes else {}
        bridge.mount("repair", "repaired", {"image": state.after if state.repairs else None, **last})
        corners = state.corners if marks.uses(OCCLUDERS) and not state.locked else None
        bridge.mount("repair", "corners", corners, partial(tab.attempt, state.move_corners))


def _welcome(tab: TabState) -> None:
    with st.container(key="welcome"):
        st.header("Repair a photograph", anchor=False)
        st.markdown(
            "Have dust, scratches or a tree in front of a wall found for you, or paint over what should go. The gaps "
            "are filled from the rest of the picture: it continues patterns and textures, and does not invent a "
            "missing face. Bring several photographs of one scene, or a short clip, and whatever moved is taken out."
        )
        show_notices(tab.notices)
        _ways_in(tab, "Your photograph, several of one scene, or a clip")
        st.caption(
            "PNG, JPEG, HEIC, TIFF, WebP, AVIF, BMP or GIF, up to 64 megapixels; or MP4, MOV, WebM or AVI. It is "
            "repaired at full size."
        )


def _ways_in(tab: TabState, label: str) -> None:
    def receive(files: list[File]) -> Iterable[str]:
        return _open(tab, partial(_read, files))

    several_files(tab, label, receive)
    with st.container(horizontal=True, gap="xsmall"):
        for name, example in _EXAMPLES.items():
            button(tab, name, _open, tab, example)


def _read(files: list[File]) -> RepairState:
    """Only a clip takes long enough to report its progress."""
    bar, shown = None, -1

    def report(share: float) -> None:
        nonlocal bar, shown
        if (percent := 2 * int(50 * share)) != shown:
            bar, shown = (bar or st).progress(percent, "Choosing sharp frames from the clip…"), percent

    try:
        return RepairState(files, report)
    finally:
        if bar:
            bar.empty()


def _close(tab: TabState) -> None:
    if tab.repair:
        tab.repair.cancel()
        tab.repair = tab.repair.previous
        forget_downloads()


def _open(tab: TabState, make: Callable[[], RepairState]) -> Iterable[str]:
    state = make()
    if tab.repair and tab.repair is not state:
        state.take_over_from(tab.repair)
    tab.repair = state
    return state.notices


def _controls(tab: TabState, state: RepairState) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="controls"):
        if state.can_merge:
            button(tab, "Remove what moved", state.merge, type="primary", icon=":material/group_off:")
        kind = "secondary" if state.can_merge else "primary"
        button(tab, "Repair", state.start, type=kind, icon=":material/healing:", disabled=state.locked)
        if state.job:
            button(tab, "Cancel", state.cancel, icon=":material/close:")
        else:
            button(tab, "Undo repair", state.undo, icon=":material/undo:", disabled=not state.changes)
        with st.container():
            job = state.job
            bridge.ticking(partial(_progress, tab, state), lambda: job is not None and state.job is job)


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
        st.progress(state.job.progress, state.job.status)
    elif any(stencil.uri and state.marks.uses(tool) for tool, stencil in state.marks.stencils.items()):
        say("What is magenta will be filled. Add to it or erase from it, then press Repair.")
    elif state.repairs:
        more = "Paint over anything that was left, and press Repair." if state.burst else "Paint more to repair again."
        say(f"Drag the line to compare. {more}")
    elif state.can_merge:
        say("Choose in the sidebar which photograph to keep.")
    else:
        say("Have the damage found, in the sidebar, or paint over it a little beyond its edge.")
