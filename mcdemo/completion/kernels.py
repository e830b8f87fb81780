"""Index arithmetic on the observed entries, which are stored row by row (`starts`, `cols`).

Every kernel works on the rows `first` to `last`, so that `cores.split` can share it out. The sparse ones cost
O(|Ω|r) and take four entries at a time to keep the processor's pipelines full; the dense ones hand blocks of rows
to BLAS, which wins once a fair share of the matrix is observed. Indices are unsigned, which spares Numba its test
for negative ones.
"""

import numpy as np
from numpy import ndarray

from mcdemo.cores import kernel

_BLOCK = 32  # rows that a dense kernel holds in cache at once


@kernel
def sample_sparse(
    first: int, last: int, starts: ndarray, cols: ndarray, left: ndarray, right: ndarray, out: ndarray
) -> None:
    """out = (left @ right.T) on Ω."""
    for i in range(first, last):
        js, row = cols[starts[i] : starts[i + 1]], out[starts[i] : starts[i + 1]]
        fours = js.size // 4
        for q in range(fours):
            j0, j1, j2, j3 = js[4 * q], js[4 * q + 1], js[4 * q + 2], js[4 * q + 3]
            s0 = s1 = s2 = s3 = 0.0
            for k in range(left.shape[1]):
                a = left[i, k]
                s0 += a * right[j0, k]
                s1 += a * right[j1, k]
                s2 += a * right[j2, k]
                s3 += a * right[j3, k]
            row[4 * q], row[4 * q + 1], row[4 * q + 2], row[4 * q + 3] = s0, s1, s2, s3
        for e in range(4 * fours, js.size):
            total = 0.0
            for k in range(left.shape[1]):
                total += left[i, k] * right[js[e], k]
            row[e] = total


@kernel
def times_sparse(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, right: ndarray, out: ndarray
) -> None:
    """out += S @ right, where S holds `entries` on Ω."""
    for i in range(first, last):
        js, row = cols[starts[i] : starts[i + 1]], entries[starts[i] : starts[i + 1]]
        fours = js.size // 4
        for q in range(fours):
            j0, j1, j2, j3 = js[4 * q], js[4 * q + 1], js[4 * q + 2], js[4 * q + 3]
            a0, a1, a2, a3 = row[4 * q], row[4 * q + 1], row[4 * q + 2], row[4 * q + 3]
            for k in range(right.shape[1]):
                out[i, k] += a0 * right[j0, k] + a1 * right[j1, k] + a2 * right[j2, k] + a3 * right[j3, k]
        for e in range(4 * fours, js.size):
            for k in range(right.shape[1]):
                out[i, k] += row[e] * right[js[e], k]


@kernel
def transposed_times_sparse(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, left: ndarray, width: int
) -> ndarray:
    """These rows' share of S.T @ left."""
    out = np.zeros((width, left.shape[1]))
    for i in range(first, last):
        js, row = cols[starts[i] : starts[i + 1]], entries[starts[i] : starts[i + 1]]
        pairs = js.size // 2
        for q in range(pairs):
            j0, j1, a0, a1 = js[2 * q], js[2 * q + 1], row[2 * q], row[2 * q + 1]
            for k in range(left.shape[1]):
                b = left[i, k]
                out[j0, k] += a0 * b
                out[j1, k] += a1 * b
        for e in range(2 * pairs, js.size):
            for k in range(left.shape[1]):
                out[js[e], k] += row[e] * left[i, k]
    return out


@kernel
def _scatter(first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, width: int) -> ndarray:
    block = np.zeros((last - first, width))
    for i in range(first, last):
        js, row, line = cols[starts[i] : starts[i + 1]], entries[starts[i] : starts[i + 1]], block[i - first]
        for e in range(js.size):
            line[js[e]] = row[e]
    return block


@kernel
def _gather(first: int, last: int, starts: ndarray, cols: ndarray, block: ndarray, out: ndarray) -> None:
    for i in range(first, last):
        js, row, line = cols[starts[i] : starts[i + 1]], out[starts[i] : starts[i + 1]], block[i - first]
        for e in range(js.size):
            row[e] = line[js[e]]


def _blocks(first: int, last: int, width: int) -> list[tuple[int, int]]:
    step = _BLOCK * max(1, 4096 // width)
    return [(top, min(top + step, last)) for top in range(first, last, step)]


def sample_dense(
    first: int, last: int, starts: ndarray, cols: ndarray, left: ndarray, right: ndarray, out: ndarray
) -> None:
    for top, end in _blocks(first, last, len(right)):
        _gather(top, end, starts, cols, left[top:end] @ right.T, out)


def times_dense(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, right: ndarray, out: ndarray
) -> None:
    for top, end in _blocks(first, last, len(right)):
        out[top:end] += _scatter(top, end, starts, cols, entries, len(right)) @ right


def transposed_times_dense(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, left: ndarray, width: int
) -> ndarray:
    out = np.zeros((left.shape[1], width))
    for top, end in _blocks(first, last, width):
        out += left[top:end].T @ _scatter(top, end, starts, cols, entries, width)
    return out.T
