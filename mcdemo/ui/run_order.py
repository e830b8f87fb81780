"""Keeping two runs of one tab from changing its widgets' state at once.

Streamlit starts a new run without waiting for the one that it replaces, and gives each its own lock on the state that
they share. If the old one is just then storing a widget, the new one fails before it reaches our code.
"""

import threading
from functools import wraps
from typing import Any
from weakref import WeakValueDictionary

from streamlit.runtime.scriptrunner import ScriptRunner

# A run that outlasts this is in a long computation, and ends before it next touches the state.
_PATIENCE = 2.0  # seconds
_latest: WeakValueDictionary[str, threading.Thread] = WeakValueDictionary()
_guard = threading.Lock()


def install() -> None:
    """Have each run wait for the one before it. There is no public way; where this one leads nowhere, none waits."""
    runner: Any = ScriptRunner
    run = getattr(runner, "_run_script_thread", None)
    if run is None or hasattr(run, "__wrapped__"):
        return

    @wraps(run)
    def in_turn(self: Any) -> None:
        if session := getattr(self, "_session_id", None):
            with _guard:
                before, _latest[session] = _latest.get(session), threading.current_thread()
            if before:
                before.join(_PATIENCE)
        run(self)

    runner._run_script_thread = in_turn
