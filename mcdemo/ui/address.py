"""The tab's address and cookie, which together lead back to its work after a reload."""

import re
from collections.abc import Mapping
from typing import Any

import streamlit as st

from mcdemo.lab.keeping import HOURS, KEPT, new_secret
from mcdemo.ui import bridge
from mcdemo.ui.tab_state import TabState

_COOKIE, _FIELD = "mcdemo-browser", "work"
_GONE = (
    "This address names work that is not here. Pictures are kept only for the browser that opened them, for "
    f"{HOURS} hours, and until the app is stopped."
)


def recall(tab: TabState) -> None:
    """On a tab's first run, take up the work that its address names."""
    if "recalled" in st.session_state:
        return
    st.session_state.recalled = True
    _adopt(tab, st.context.cookies.get(_COOKIE))
    if name := st.query_params.get(_FIELD):
        key = tab.key[0], name
        if work := KEPT.recall(key):
            tab.key, tab.compare, tab.repair = key, work.get("compare"), work.get("repair")
            _hold(tab)
        else:
            tab.notices = [("note", _GONE)]


def write(tab: TabState, fields: Mapping[str, str]) -> None:
    """Set the address to a page's own fields, and the name of any work that they cannot hold."""
    fields = {**fields, _FIELD: tab.key[1]} if _hold(tab) else fields
    if fields != st.query_params.to_dict():
        st.query_params.from_dict(fields)


def keep(tab: TabState) -> None:
    """Give the browser its cookie, once it has work to come back to."""
    if tab.own_work:
        with st.container(key="cookie"):
            bridge.mount("cookie", "main", {"name": _COOKIE, "secret": tab.key[0]}, lambda other: _adopt(tab, other))


def _hold(tab: TabState) -> bool:
    if not (work := tab.own_work):
        KEPT.forget(tab.key, tab)
    elif not KEPT.hold(tab.key, tab, work):  # the address was opened twice
        tab.key = tab.key[0], new_secret()
        KEPT.hold(tab.key, tab, work)
    return bool(work)


def _adopt(tab: TabState, secret: Any) -> None:
    """Use the secret that the browser has already, from another tab."""
    if isinstance(secret, str) and re.fullmatch("[0-9a-f]{32}", secret):
        KEPT.forget(tab.key, tab)
        tab.key = secret, tab.key[1]
