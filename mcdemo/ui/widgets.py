"""Streamlit's widgets, bound to values that live on the desk.

Two races shape this file. A tick carries the browser's widget values, which may be older than the desk's; so a value
that the program changes gets a new widget. And the next rerun can cut a callback short; so an edit that was missed is
taken when its widget is drawn.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import streamlit as st

from mcdemo.errors import InputError
from mcdemo.ui.desk import Desk

Change = Callable[..., Iterable[str] | None]


@dataclass
class _Binding:
    serial: int
    first: Any
    current: Any


def bound(desk: Desk, widget: Callable[..., Any], label: str, value: Any, change: Change, **keywords: Any) -> None:
    """Show `value`, and call `change(new value)` when the user edits it. A refused edit snaps back."""
    name = keywords.pop("key", label)
    binding = desk.bindings.setdefault(name, _Binding(0, value, value))

    def key() -> str:
        return f"{name}-{binding.serial}"

    def take() -> bool:
        edited = st.session_state.get(key(), binding.current)
        if edited == binding.current:
            return False
        binding.current = edited
        desk.attempt(change, edited)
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


def remembered(desk: Desk, widget: Callable[..., Any], label: str, default: Any, **keywords: Any) -> Any:
    """A widget whose value is only read, and survives a visit to another page."""
    value = desk.bindings[label].current if label in desk.bindings else default
    bound(desk, widget, label, value, lambda _: None, **keywords)
    return value


@contextmanager
def open_tab(desk: Desk, key: str, labels: list[str]) -> Iterator[str]:
    """Enter the open one of some tabs. The rest stay empty, since the browser redraws every element at each tick."""
    if key not in st.session_state:
        desk.bindings[f"{key}-first"] = desk.bindings.get(key)
    tabs = st.tabs(labels, default=desk.bindings.get(f"{key}-first"), key=key, on_change="rerun")
    label, tab = next((label, tab) for label, tab in zip(labels, tabs, strict=True) if tab.open)
    desk.bindings[key] = label
    with tab:
        yield label


def button(desk: Desk, label: str, action: Change, *arguments: Any, **keywords: Any) -> None:
    st.button(label, on_click=desk.pressed.append, args=(partial(action, *arguments),), **keywords)


def uploader(desk: Desk, label: str, receive: Change, *, key: str, **keywords: Any) -> None:
    """Call `receive(name, data)` with each new file. Any file is let through, to be judged by its content."""

    def read(file: Any) -> Iterable[str] | None:
        try:
            return receive(file.name, file.getvalue())
        except InputError as error:
            raise InputError(f"{file.name:.100}: {error}") from error

    def take() -> bool:
        file = st.session_state.get(key)
        if file is None or file.file_id == desk.bindings.get(key):
            return False
        desk.bindings[key] = file.file_id
        desk.attempt(read, file)
        return True

    if take():
        st.rerun()
    st.file_uploader(label, key=key, on_change=cast(Callable[[], None], take), **keywords)


def download(label: str, make: Callable[[], Any], name: str, **keywords: Any) -> None:
    """The file is made only when it is asked for."""
    st.download_button(label, make, name, on_click="ignore", icon=":material/download:", **keywords)
