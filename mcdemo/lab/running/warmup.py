"""Compiling the kernels ahead of need, so that the first screen does not wait and no run is charged for it."""

import threading
import time
from collections.abc import Iterator
from functools import cache
from typing import TypeVar

import numpy as np

from mcdemo.completion.compiled import stand_ins
from mcdemo.completion.interface import complete
from mcdemo.completion.observed import Pattern
from mcdemo.completion.synthetic import boumal
from mcdemo.cores import JIT_DISABLED
from mcdemo.imaging.detection import find_damage
from mcdemo.imaging.metrics import ssim
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import inpaint
from mcdemo.imaging.strokes import Stroke, paint
from mcdemo.lab.running.pool import JOBS

_HEAD_START = 6.0  # seconds; the compiler would slow the first page's race
_WITH_STAND_INS = ("als", "pseudo-huber")
_T = TypeVar("_T")
_compiled: set[str] = set()
_started = threading.Event()


def is_compiled(solver: str) -> bool:
    return JIT_DISABLED or solver in _compiled or solver not in SOLVERS


def compile_solver(solver: str) -> None:
    """Run a solver once on a tiny picture."""
    if not is_compiled(solver):
        holes = np.eye(64, dtype=bool)
        holes[20:34, 20:34] = True
        inpaint(_noise(), holes, solver=solver, rank=2, repair="all", max_iter=8)
        Pattern.of(~holes).in_single_precision().sample(np.eye(64), np.eye(64))  # as on a large picture
        _compiled.add(solver)


def prepared(solver: str, holes: np.ndarray, steps: Iterator[_T]) -> Iterator[_T]:
    """A solver's steps, once it has been compiled. The first page's solvers start at once, on stand-ins if need be."""
    if not (_started.is_set() and solver in _WITH_STAND_INS and holes.mean() < 0.5 and stand_ins.needed()):
        compile_solver(solver)
        yield from steps
        return
    while True:
        with stand_ins.standing_in():
            step = next(steps, None)
        if step is None:
            return
        yield step


@cache
def start() -> None:
    """Compile everything else, once, in the background."""
    _started.set()
    if not JIT_DISABLED:
        threading.Thread(target=compile_all, args=[_HEAD_START], name="mcdemo-compiler", daemon=True).start()


def _noise() -> np.ndarray:
    return np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)


def compile_all(delay: float = 0) -> None:
    time.sleep(delay)
    for solver in _WITH_STAND_INS:
        compile_solver(solver)
    _give_way()
    paint(np.zeros((4, 4), bool), [Stroke("brush", 1, (0, 0))])
    ssim(_noise(), _noise())
    complete(boumal((200, 200), 1, 10, 0).matrix, 1, max_iter=2)  # the sparse kernels
    for solver in SOLVERS:
        _give_way()
        compile_solver(solver)
    _give_way()
    find_damage(_noise())


def _give_way() -> None:
    """The compiler holds the interpreter's lock, and would halve the speed of all that somebody is waiting for."""
    while JOBS.working or JOBS.crowded:
        time.sleep(0.5)
