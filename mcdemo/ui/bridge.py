"""Mounting the views in `web/`, which draw what Streamlit's own elements cannot draw without flicker.

A view has one visible part, `main`. Its other parts are unseen feeds, so that a fragment can update a view several
times a second without sending its large, unchanging pictures again.
"""

import json
import secrets
import threading
from asyncio import Future
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

import streamlit as st
from streamlit.runtime import Runtime

from mcdemo.lab.display import DataUri
from mcdemo.lab.running.pool import JOBS
from mcdemo.ui import scripts
from mcdemo.ui.tab_state import current_tab

_PATIENCE = 30.0  # seconds


def mount(view: str, part: str, value: Any, receive: Callable[[Any], None] = lambda message: None) -> None:
    """Call the method `part` of `web/<view>.js` with `value`. What it sends back goes to `receive`."""
    loader, folders = scripts.component()
    key = f"{view}-{part}-{current_tab().token}"
    heard = f"{key}-heard"

    def take() -> bool:
        message = (st.session_state.get(key) or {}).get("message")
        if not isinstance(message, dict) or message.get("id") == st.session_state.get(heard):
            return False
        st.session_state[heard] = message.get("id")
        receive(message.get("value"))
        return True

    if take():  # its callback was cut short
        st.rerun()
    data = {"folders": folders, "view": view, "part": part, "value": value, "heard": st.session_state.get(heard)}
    loader(key=key, data=_numbered(key, data), on_message_change=take)


def _numbered(key: str, data: dict[str, Any]) -> bytes:
    """The data as JSON, with its place in this session's order, since a browser may load updates out of turn.

    Unchanged data keeps its number, so that Streamlit does not send it again. It goes as bytes, since Streamlit would
    search a dict for tables, import pandas to do so, and encode it twice.
    """
    pictures: list[str] = []
    text = json.dumps(_without_pictures(data, pictures))
    session, serial, last = st.session_state.get(f"{key}-sent") or (secrets.token_hex(4), 0, None)
    digest = hash((text, *pictures))
    serial += digest != last
    st.session_state[f"{key}-sent"] = session, serial, digest
    return "\n".join([f"[{json.dumps({'session': session, 'serial': serial})}, {text}]", *pictures]).encode()


def _without_pictures(value: Any, pictures: list[str]) -> Any:
    """Pictures follow the JSON, one to a line. Searching them for quotes would take a third of a class's ticks."""
    if isinstance(value, DataUri):
        pictures.append(value)
        return {"picture line": len(pictures)}
    if isinstance(value, dict):
        return {name: _without_pictures(item, pictures) for name, item in value.items()}
    return value


def feeds() -> Any:
    """The hidden container for a page's feeds."""
    return st.container(key="feeds")


def ticking(draw: Callable[[], None], busy: Callable[[], bool], shortest: float = 0.24) -> None:
    """Run `draw` again and again while `busy()`, and then the whole page once. An idle page has no timer."""
    was_busy, period = busy(), _period(shortest)

    @st.fragment(run_every=period if was_busy else None)
    def tick() -> None:
        tab = current_tab()
        if tab.edited or tab.pressed:  # a browser sends an edit as a mere tick if the two fall in one moment
            st.rerun()
        with tab.lock:
            draw()
        if busy() != was_busy or (was_busy and not 0.5 < _period(shortest) / period < 2):
            st.rerun()

    tick()


def deliver() -> None:
    """Wait until the server has taken all that this run drew.

    A tick that finds the run over starts a new one, and Streamlit then drops what it had yet to take from the old one:
    on a busy server, half of a page and its timer. A tick that finds the run still going waits for its turn.
    """
    taken = threading.Event()
    with suppress(RuntimeError):  # there is no server, or it is shutting down
        cast(Future[None], Runtime.instance().stopped).get_loop().call_soon_threadsafe(taken.set)
        taken.wait(_PATIENCE)


def _period(shortest: float) -> float:
    """Seconds between ticks. A crowd shares ten a second, since the solvers wait for the lock that a tick holds."""
    return min(max(shortest, JOBS.audience / 10), 5.0)
