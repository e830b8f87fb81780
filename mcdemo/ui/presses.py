"""Keeping a button's press from being lost on a busy server.

A browser reports a press once, and Streamlit ends a run when the next request comes. If that run had not begun, as
when two requests reach a stalled server together, the press goes with it.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.runtime import Runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

_PATIENCE = 5.0  # seconds
_POLL = 0.01


class Gate:
    """Passes a browser's messages on in order, but none after a press until its run has begun."""

    def __init__(self, deliver: Callable[[BackMsg], None]) -> None:
        self._deliver = deliver
        self._waiting: deque[BackMsg] = deque()
        self._shut_until = 0.0

    def open(self) -> None:
        self._shut_until = 0.0

    def __call__(self, message: BackMsg) -> None:
        self._waiting.append(message)
        if len(self._waiting) == 1:
            self._pass_on()

    def _pass_on(self) -> None:
        while self._waiting:
            if time.monotonic() < self._shut_until:
                asyncio.get_running_loop().call_later(_POLL, self._pass_on)
                return
            message = self._waiting.popleft()
            if any(widget.trigger_value for widget in message.rerun_script.widget_states.widgets):
                self._shut_until = time.monotonic() + _PATIENCE
            self._deliver(message)


def acknowledge() -> None:
    """Call this as a run of the whole page begins, by which time Streamlit has called the buttons' callbacks.

    There is no public way to a session's messages. Where this one leads nowhere, they go straight through.
    """
    context: Any = get_script_run_ctx()
    with suppress(AttributeError, RuntimeError):
        runtime: Any = Runtime.instance()
        session = runtime._session_mgr.get_active_session_info(context.session_id).session
        if not isinstance(session.handle_backmsg, Gate):
            session.handle_backmsg = Gate(session.handle_backmsg)
        session.handle_backmsg.open()
