"""The kernels of `als` and the M-estimators on a picture, in plain NumPy.

They are several times slower, but need no compiler, so the first screen after installing can run on them. Each takes
the arguments of the kernel whose name it has.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy import ndarray
from scipy import sparse

from mcdemo.cores import is_compiled, on_one_core
from mcdemo.simd import WIDTH

LEAST_SCALE = 1e-12

_F = TypeVar("_F", bound=Callable[..., Any])
_thread = threading.local()
PAIRS: dict[str, tuple[Any, Callable[..., Any]]] = {}  # each kernel with its stand-in


def replaceable(stand_in: Callable[..., Any]) -> Callable[[_F], _F]:
    """Within `standing_in`, call `stand_in` in place of the decorated kernel until that has been compiled."""

    def decorate(kernel: Any) -> Any:
        @wraps(kernel, updated=())
        def call(*args: Any) -> Any:
            return (stand_in if allowed() and not kernel.signatures else kernel)(*args)

        PAIRS[stand_in.__name__] = kernel, stand_in
        return call

    return cast(Callable[[_F], _F], decorate)


@contextmanager
def standing_in() -> Iterator[None]:
    _thread.allowed = True
    try:
        with on_one_core():  # other threads would wait for the compiler
            yield
    finally:
        _thread.allowed = False


def allowed() -> bool:
    return getattr(_thread, "allowed", False)


def needed() -> bool:
    """Whether some kernel is neither in memory nor on disk."""
    return not all(is_compiled(kernel) for kernel, _ in PAIRS.values())


def _span(first: int, last: int, starts: ndarray) -> tuple[slice, ndarray]:
    """These rows' entries, and how many each row has."""
    return slice(starts[first], starts[last]), np.diff(starts[first : last + 1])


def _row_sums(entries: ndarray, counts: ndarray) -> ndarray:
    sums, filled = np.zeros(len(counts)), counts > 0
    sums[filled] = np.add.reduceat(entries, (np.cumsum(counts) - counts)[filled])
    return sums


def _weights(sizes: ndarray, knees: ndarray, is_huber: bool) -> ndarray:
    """ψ(e)/e."""
    if is_huber:
        return knees / np.maximum(sizes, knees)
    share = knees / (knees + sizes)
    return share * (1 + share) / 2


def copy_block(first: int, last: int, starts: ndarray, cols: ndarray, *rest: Any) -> None:
    (entries, block, into_block), (span, counts) = rest, _span(first, last, starts)
    places = np.repeat(np.arange(last - first) * block.shape[1], counts) + cols[span]
    if into_block:
        block.reshape(-1)[places] = entries[0, span]
    else:
        entries[0, span] = block.take(places)


def add_grams(first: int, last: int, starts: ndarray, cols: ndarray, *rest: Any) -> None:
    (weights, design, rank, _, packed), (span, counts) = rest, _span(first, last, starts)
    values = weights[span] if weights.size > 1 else np.full(counts.sum(), weights[0])
    table = sparse.csr_array((values, cols[span], starts[first : last + 1] - span.start), (last - first, len(design)))
    (a, b), rows = np.tril_indices(rank), np.arange(first, last)
    packed.reshape(-1, len(a), WIDTH)[rows // WIDTH, :, rows % WIDTH] += table @ (design[:, a] * design[:, b])


def _triangle(first: int, last: int, packed: ndarray, rank: int) -> list[ndarray]:
    """Views of the factors' rows, each groups × entries × lanes."""
    groups = packed.reshape(-1, rank * (rank + 1) // 2, WIDTH)[first:last]
    return np.split(groups, np.cumsum(np.arange(1, rank)), axis=1)


def cholesky(first: int, last: int, packed: ndarray, least_pivots: ndarray) -> None:
    rows = _triangle(first, last, packed, least_pivots.size)
    for a, row in enumerate(rows):
        for b in range(a):
            row[:, b] = (row[:, b] - np.sum(row[:, :b] * rows[b][:, :b], axis=1)) * rows[b][:, b]
        pivot = row[:, a] - np.sum(row[:, :a] ** 2, axis=1)
        row[:, a] = np.where(pivot > least_pivots[a], pivot, np.inf) ** -0.5


def substitute(first: int, last: int, packed: ndarray, x: ndarray) -> None:
    rows, x = _triangle(first, last, packed, len(x)), x.reshape(len(x), -1, WIDTH)[:, first:last].swapaxes(0, 1)
    for a, row in enumerate(rows):
        x[:, a] = (x[:, a] - np.sum(row[:, :a] * x[:, :a], axis=1)) * row[:, a]
    for a, row in reversed(list(enumerate(rows))):
        x[:, a] *= row[:, a]
        x[:, :a] -= x[:, a, None] * row[:, :a]


def rescale(first: int, last: int, starts: ndarray, _: ndarray, *rest: Any) -> None:
    (residual, scales, budget, is_huber, c, pseudo), (span, counts) = rest, _span(first, last, starts)
    sizes, knees = np.abs(residual[span]), np.repeat(c * scales[first:last], counts)
    roots = np.minimum(sizes, knees) if is_huber else sizes * knees / (knees + sizes)
    scales[first:last] = np.maximum(np.sqrt(_row_sums(roots**2, counts) / 2 / budget[first:last]), LEAST_SCALE)
    pseudo[span] = residual[span] * _weights(sizes, np.repeat(c * scales[first:last], counts), is_huber)


def bend(first: int, last: int, starts: ndarray, _: ndarray, *rest: Any) -> None:
    (residual, along, scales, is_huber, c, curvatures), (span, counts) = rest, _span(first, last, starts)
    weights = _weights(np.abs(residual[span]), np.repeat(c * scales[first:last], counts), is_huber)
    curvatures[first:last] = _row_sums(along[span] ** 2 * weights, counts)


def advance(first: int, last: int, starts: ndarray, _: ndarray, *rest: Any) -> float:
    (residual, along, scales, is_huber, c, lengths), (span, counts) = rest, _span(first, last, starts)
    residual[span] -= np.repeat(lengths[first:last], counts) * along[span]
    sizes, knees = np.abs(residual[span]), np.repeat(c * scales[first:last], counts)
    inside = np.minimum(sizes, knees)
    rho = inside * (sizes - inside / 2) if is_huber else knees * sizes**2 / (2 * (knees + sizes))
    return float(np.sum(_row_sums(rho, counts) / scales[first:last]))
