"""Compiled kernels and the one thread pool that they share.

Kernels are serial and release the GIL. Numba's own `parallel=True` is never used: its default
threading layer aborts the process when two threads enter it, and two browser tabs are two threads.
"""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller below finds it)
from threadpoolctl import ThreadpoolController

from mcdemo.errors import InputError

JIT_DISABLED = bool(vars(numba.config)["DISABLE_JIT"])  # kernels then run as plain Python, for a debugger
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _new_pool() -> Any:
    try:
        return futures.ThreadPoolExecutor(CORES, thread_name_prefix="mcdemo-kernel")
    except RuntimeError:  # the main thread has ended, after which Python makes no pools
        return None


POOL = _new_pool()

_F = TypeVar("_F", bound=Callable[..., Any])
_T = TypeVar("_T")

# Multiply-adds below which handing work to another thread costs more than it saves.
_WORTH_A_THREAD = 1_000_000
_MOST_AT_ONCE = 4  # tasks under way in `side_by_side`, each of which holds its working memory
# Imports that run when a module loads. Parsing the sources instead would add a tenth of a second to every start.
_IMPORT = re.compile(r"^(?:from|import) (mcdemo[\w.]*)(?: import (\([^)]*|.*))?", re.MULTILINE)
_SETTINGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {
        "reassoc",
        "contract",
        "nsz",
    },  # sums may be reordered, to vectorise; NaN and infinity keep their meaning
    "no_cfunc_wrapper": True,
}
KERNELS: list[Any] = []  # those of the modules imported so far that can be kept on disk


def kernel(function: _F) -> _F:
    """Compile `function` at its first call, and keep the code on disk where there is a writable place."""
    # Numba's cache watches only the kernel's own file, but is looked up by this name.
    function.__qualname__ += f"_{_fingerprint(function.__module__)}"
    try:
        compiled = numba.njit(cache=True, **_SETTINGS)(function)
    except RuntimeError:  # neither the install directory nor the user's cache can be written
        return cast(_F, numba.njit(**_SETTINGS)(function))
    KERNELS.append(compiled)
    return cast(_F, compiled)


def subroutine(function: _F) -> _F:
    """A function that only kernels call. It needs no way in from Python, which is a third of the time to compile."""
    settings: dict[str, Any] = {**_SETTINGS, "no_cpython_wrapper": True}
    return cast(_F, numba.njit(**settings)(function))


def require_compiler() -> None:
    """For work whose loops would take hours in plain Python."""
    if JIT_DISABLED:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, and without the compiler this work on a picture would take hours. "
            "Unset it, or step through a matrix solver, such as rmc, on a small problem."
        )


def is_compiled(compiled: Any) -> bool:
    """Whether a kernel is in memory or on disk, or needs no compiler."""
    if getattr(compiled, "signatures", True):
        return True
    folder = compiled.stats.cache_path
    return bool(folder) and any(Path(folder).glob(f"*{compiled.__qualname__}*.nbi"))


@cache
def _fingerprint(module: str) -> str:
    """A digest of every source of ours that `module` imports, directly or not, and so may compile into a kernel."""
    reached, waiting = {module}, [module]
    while waiting:
        news = _imported_by(waiting.pop()) - reached
        reached |= news
        waiting += news
    return hashlib.sha256("".join(map(_source, sorted(reached))).encode()).hexdigest()[:12]


@cache
def _imported_by(module: str) -> frozenset[str]:
    """Some of these name a function or a constant, and so have no source."""
    found = set()
    for home, names in _IMPORT.findall(_source(module)):
        found |= {home, *(f"{home}.{name}" for name in re.findall(r"\w+", names))}
    return frozenset(found)


@cache
def _source(module: str) -> str:
    place = Path(__file__).parent.parent.joinpath(*module.split("."))
    paths = place.with_suffix(".py"), place / "__init__.py"
    return next((path.read_text("utf-8") for path in paths if path.is_file()), "")


_thread = threading.local()


@contextmanager
def on_one_core(wanted: bool = True) -> Iterator[None]:
    """Keep this thread's `split` from using others. When every core has work of its own, handing over only costs."""
    _thread.alone = wanted
    try:
        yield
    finally:
        _thread.alone = False


def split(task: Callable[..., _T], count: int, *args: Any, work: float) -> list[_T]:
    """Call `task(start, stop, *args)` over `range(count)`, on several cores if `work` multiply-adds merit it."""
    parts = max(1, min(CORES, count, int(work // _WORTH_A_THREAD)))
    spans = [(count * k // parts, count * (k + 1) // parts) for k in range(parts)]
    if getattr(_thread, "alone", False):
        return [task(*span, *args) for span in spans]
    offers = [_offer(task, *span, *args) for span in spans[1:]]
    results = [task(*spans[0], *args)]
    # A part that a busy pool has not started is done here, so that no caller ever waits in a queue.
    for span, offer in zip(spans[1:], offers, strict=True):
        results.append(task(*span, *args) if offer.cancel() else offer.result())
    return results


def side_by_side(tasks: Sequence[Generator[None, None, _T]]) -> Generator[None, None, list[_T]]:
    """Run generators on several cores, a step of each at a time, and return their results in order."""
    results: dict[int, _T] = {}

    def step(start: int, stop: int, chosen: list[int]) -> None:
        for index in chosen[start:stop]:
            try:
                next(tasks[index])
            except StopIteration as end:
                results[index] = end.value

    while chosen := [index for index in range(len(tasks)) if index not in results][: min(CORES, _MOST_AT_ONCE)]:
        split(step, len(chosen), chosen, work=len(chosen) * _WORTH_A_THREAD)
        yield
    return [results[index] for index in range(len(tasks))]


def _offer(task: Callable[..., _T], *args: Any) -> futures.Future[_T]:
    """Hand a call to the pool. Once the main thread has ended the pool takes none, and the call is never started."""
    if POOL is not None:
        with suppress(RuntimeError):
            return POOL.submit(task, *args)
    return futures.Future()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


_lock = threading.Lock()
_holders = 0
_limit: Any = None


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread until the last overlapping caller leaves; its idle threads spin on our cores."""
    global _holders, _limit
    with _lock:
        if _holders == 0:
            _limit = _blas().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.restore_original_limits()


def _after_fork() -> None:
    """A forked child has none of its parent's threads: the old pool would only pile up work, and the lock stay held."""
    global POOL, _lock
    POOL, _lock = _new_pool(), threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
