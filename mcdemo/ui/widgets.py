"""Streamlit's widgets, bound to values that live in the tab's state.

Two races shape this file. A tick carries the browser's widget values, which may be older than the state's; so a value
that the program changes gets a new widget. And the next rerun can cut a callback short; so an edit that was missed is
taken when its widget is drawn.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mcdemo.errors import InputError
from mcdemo.lab.uploads import File
from mcdemo.ui.tab_state import TabState, say

Change = Callable[..., Iterable[str] | None]


@dataclass
class _Binding:
    serial: int
    first: Any
    current: Any


def bound(tab: TabState, widget: Callable[..., Any], label: str, value: Any, change: Change, **keywords: Any) -> None:
    """Show `value`, and call `change(new value)` when the user edits it. A refused edit snaps back."""
    name = keywords.pop("key", label)
    binding = tab.bindings.setdefault(name, _Binding(0, value, value))

    def key() -> str:
        return f"{name}-{tab.token}-{binding.serial}"

    def take() -> bool:
        edited = st.session_state.get(key(), binding.current)
        if edited == binding.current:
            return False
        binding.current, tab.edited = edited, True
        tab.edit(name, change, edited)
        return True

    if take():
        st.rerun()
    if value != (binding.current if key() in st.session_state else binding.first):
        binding.serial, binding.first = binding.serial + 1, value
    binding.current = value
    if widget in (st.radio, st.selectbox):
        keywords["index"] = keywords["options"].index(binding.first)
    else:
        keywords["default" if widget in (st.multiselect, st.segmented_control) else "value"] = binding.first
    widget(label, key=key(), on_change=take, **keywords)
    if tab.refusal and tab.refusal[0] == name:
        say(tab.refusal[1], "error")


def remembered(tab: TabState, widget: Callable[..., Any], label: str, default: Any, **keywords: Any) -> Any:
    """A widget whose value is only read, and survives a visit to another page."""
    value = tab.bindings[label].current if label in tab.bindings else default
    bound(tab, widget, label, value, lambda _: None, **keywords)
    return value


@contextmanager
def open_tab(tab: TabState, key: str, labels: list[str]) -> Iterator[str]:
    """Enter the open one of some tabs. The rest stay empty, since the browser redraws every element at each tick."""
    if key not in st.session_state:
        tab.bindings[f"{key}-first"] = tab.bindings.get(key)
    note = partial(setattr, tab, "edited", True)
    tabs = st.tabs(labels, default=tab.bindings.get(f"{key}-first"), key=key, on_change=note)
    label, pane = next((label, pane) for label, pane in zip(labels, tabs, strict=True) if pane.open)
    tab.bindings[key] = label
    with pane:
        yield label


def button(tab: TabState, label: str, action: Change, *arguments: Any, **keywords: Any) -> None:
    st.button(label, on_click=tab.pressed.append, args=(partial(action, *arguments),), **keywords)


def uploader(tab: TabState, label: str, receive: Change, *, key: str, **keywords: Any) -> None:
    """Call `receive(name, data)` with each new file. Any file is let through, to be judged by its content."""

    key = f"{key}-{tab.token}"

    def read(file: Any) -> Iterable[str] | None:
        try:
            return receive(file.name, file.getvalue())
        except InputError as error:
            raise InputError(f"{file.name:.100}: {error}") from error

    def take() -> bool:
        file = st.session_state.get(key)
        if file is None or file.file_id == tab.bindings.get(key):
            return False
        tab.bindings[key], tab.edited = file.file_id, True
        tab.attempt(read, file)
        return True

    if take():
        st.rerun()
    st.file_uploader(label, key=key, on_change=cast(Callable[[], None], take), **keywords)


def several_files(tab: TabState, label: str, receive: Callable[[list[File]], Iterable[str]], **keywords: Any) -> None:
    """Call `receive` with each batch of files. The box is then empty again, so that batches do not pile up."""

    def key() -> str:
        return f"{label}-{tab.token}-{tab.bindings.get(label, 0)}"

    def take() -> bool:
        if not (files := st.session_state.get(key())):
            return False
        tab.bindings[label], tab.edited = tab.bindings.get(label, 0) + 1, True
        tab.attempt(receive, [File(file.name, file.getvalue()) for file in files])
        context = get_script_run_ctx()
        for file in files if context else ():  # or Streamlit would hold each until the tab closes
            cast(Any, context).uploaded_file_mgr.remove_file(cast(Any, context).session_id, file.file_id)
        return True

    if take():
        st.rerun()
    st.file_uploader(label, accept_multiple_files=True, key=key(), on_change=cast(Callable[[], None], take), **keywords)


def download(label: str, make: Callable[[], Any], name: str, **keywords: Any) -> None:
    """The file is made only when it is asked for."""
    st.download_button(label, make, name, on_click="ignore", icon=":material/download:", **keywords)


def forget_downloads() -> None:
    """Have the files that were made for downloads deleted when this run ends.

    Streamlit sweeps after each run, and deletes such a file at the second sweep. This is the first.
    """
    with suppress(AttributeError, RuntimeError):  # there is no server, or Streamlit has moved this private part
        runtime.get_instance().media_file_mgr.remove_orphaned_files()
