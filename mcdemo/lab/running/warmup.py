"""Compiling the kernels ahead of need, so that the first screen does not wait and no run is charged for it."""

import threading
import time
from functools import cache

import numpy as np

from mcdemo.completion.driver import complete
from mcdemo.completion.synthetic import boumal
from mcdemo.imaging.metrics import ssim
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import inpaint
from mcdemo.imaging.strokes import Stroke, paint

_HEAD_START = 6.0  # seconds; the compiler does one thing at a time, and the first page's solvers come first
_compiled: set[str] = set()


def is_compiled(solver: str) -> bool:
    return solver in _compiled or solver not in SOLVERS


def compile_solver(solver: str) -> None:
    """Run a solver once on a tiny picture."""
    if not is_compiled(solver):
        holes = np.eye(64, dtype=bool)
        holes[20:34, 20:34] = True
        inpaint(_noise(), holes, solver=solver, rank=2, repair="all", max_iter=8)
        _compiled.add(solver)


@cache
def start() -> None:
    """Compile everything else, once, in the background."""
    threading.Thread(target=_compile_all, name="mcdemo-compiler", daemon=True).start()


def _noise() -> np.ndarray:
    return np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)


def _compile_all() -> None:
    time.sleep(_HEAD_START)
    paint(np.zeros((4, 4), bool), [Stroke("brush", 1, (0, 0))])
    ssim(_noise(), _noise())
    complete(boumal((200, 200), 1, 10, 0).matrix, 1, max_iter=2)  # the sparse kernels
    for solver in SOLVERS:
        compile_solver(solver)
