"""The first run after installing: saying that it compiles, and doing half of that on a second core.

Numba compiles one kernel at a time in a process. So a helper process compiles the kernels that `patches` needs last,
and leaves them on disk, while the command itself compiles the others as it comes to them.
"""

import multiprocessing
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache, partial
from typing import Any

import numpy as np
from numba.core import event

from mcdemo import cores
from mcdemo.imaging.patches import block_matching, descent, shrinkage
from mcdemo.imaging.patches.fill import template_matching

NOTICE = "Compiling for this computer. That takes a few seconds, and only on first use."


def _complete_groups() -> None:
    picture = np.zeros((block_matching.MIN_SIDE, block_matching.MIN_SIDE, 1), np.float32)
    schedule = descent.Schedule(1, 0, 0.1, 0.1, 5)
    deque(descent.descend(picture, picture, picture, picture[..., 0] == 0, schedule, np.random.default_rng(0)))


def _match_templates() -> None:
    canvas, box, rng = np.zeros((32, 32, 1), np.uint8), (slice(8, 12), slice(8, 12)), np.random.default_rng(0)
    clearance = np.full((34, 34), 255, np.uint8)[1:-1, 1:-1]  # a view, as `chessboard_distance` returns
    matcher = template_matching.TemplateMatcher(canvas, canvas[..., 0] > 0, clearance, 200, hasty=False)
    matcher.best_shift(box, 4, matcher.surroundings(box, 4, rng), rng)


# The helper's tasks in order, each with the modules whose kernels it compiles.
TASKS = ((_complete_groups, (block_matching, shrinkage, descent)), (_match_templates, (template_matching,)))


def kernels_of(task: int) -> list[Any]:
    return [kernel for kernel in cores.KERNELS if sys.modules[kernel.__module__] in TASKS[task][1]]


@contextmanager
def first_run(say: Callable[[str], None], *, patches: bool) -> Iterator[None]:
    """Does nothing once the patch solver has been compiled. `patches` is whether this run will use it."""
    if all(map(cores.is_compiled, kernels_of(0))):
        yield
        return
    helped = patches and cores.CORES > 1
    notice = cache(partial(say, NOTICE))
    with _helper(notice) if helped else nullcontext(), event.install_listener("numba:compile", _Listener(notice)):
        yield


class _Listener(event.Listener):
    def __init__(self, notice: Callable[[], None]) -> None:
        self._notice = notice

    def on_start(self, _: Any) -> None:
        self._notice()

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def _helper(notice: Callable[[], None]) -> Iterator[None]:
    """A kernel of the helper's waits for it at its first call. If the helper fails, the kernel is compiled here."""
    # A fork spares the helper its imports, but is safe only on Linux and before any thread has started.
    method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "spawn"
    context: Any = multiprocessing.get_context(method)
    news, sender = context.Pipe(duplex=False)
    process = context.Process(target=_run_tasks, args=[sender], daemon=True)
    done: list[int] = []
    lock = threading.Lock()

    def after(task: int, compile_or_load: Callable[..., Any], signature: Any) -> Any:
        with lock, suppress(EOFError, OSError):
            while task not in done:
                notice()
                done.append(news.recv())
        return compile_or_load(signature)

    with sender, suppress(OSError):  # the system may refuse a process
        process.start()
    waiting = [(task, kernel) for task in range(len(TASKS)) for kernel in kernels_of(task)]
    for task, kernel in waiting:
        kernel.compile = partial(after, task, kernel.compile)
    try:
        yield
    finally:
        for _, kernel in waiting:
            del kernel.compile
        if process.pid:
            process.kill()  # Numba renames a file into its cache only when it is whole
            process.join()
        news.close()


def _run_tasks(sender: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with suppress(OSError):  # the command has ended, or the disk is full
        for number, (task, _) in enumerate(TASKS):
            task()
            sender.send(number)
