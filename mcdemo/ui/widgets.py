"""Streamlit's widgets, bound to values that live on the desk."""

from collections.abc import Callable, Iterable
from typing import Any

import streamlit as st

from mcdemo.errors import InputError
from mcdemo.ui.desk import Desk

Change = Callable[..., Iterable[str] | None]


def bound(desk: Desk, widget: Callable[..., Any], label: str, value: Any, change: Change, **keywords: Any) -> None:
    """Show `value`, and call `change(new value)` when the user edits it. A refused edit snaps back."""
    key = keywords.pop("key", label)
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(label, key=key, on_change=lambda: desk.attempt(change, st.session_state[key]), **keywords)


def remembered(desk: Desk, widget: Callable[..., Any], label: str, default: Any, **keywords: Any) -> Any:
    """A widget whose value is only read, and survives a visit to another page."""
    key = keywords.pop("key", label)
    value = desk.choices.get(key, default)
    bound(desk, widget, label, value, lambda new: desk.choices.update({key: new}), key=key, **keywords)
    return value


def button(desk: Desk, label: str, action: Change, *arguments: Any, **keywords: Any) -> None:
    st.button(label, on_click=desk.attempt, args=(action, *arguments), **keywords)


def uploader(desk: Desk, label: str, take: Change, *, key: str, **keywords: Any) -> None:
    """Call `take(name, data)` with each new file. Any file is let through, to be judged by its content."""

    def arrive() -> Iterable[str] | None:
        if (file := st.session_state[key]) is None:
            return None
        try:
            return take(file.name, file.getvalue())
        except InputError as error:
            raise InputError(f"{file.name:.100}: {error}") from error

    st.file_uploader(label, key=key, on_change=desk.attempt, args=(arrive,), **keywords)


def download(label: str, make: Callable[[], Any], name: str, **keywords: Any) -> None:
    """The file is made only when it is asked for."""
    st.download_button(label, make, name, on_click="ignore", icon=":material/download:", **keywords)
