"""For cached work that a whole class asks for in the same moment."""

import threading
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_T = TypeVar("_T")


def in_turn(cached: Callable[_P, _T]) -> Callable[_P, _T]:
    """Let one thread in at a time. Otherwise all who come before a cache has its answer compute their own."""
    lock = threading.Lock()

    @wraps(cached)
    def call(*args: _P.args, **keywords: _P.kwargs) -> _T:
        with lock:
            return cached(*args, **keywords)

    return call
