"""The observed entries of a matrix, and the three products that solvers need on them."""

from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray
from scipy import sparse

from mcdemo.completion import inputs
from mcdemo.completion.compiled import kernels, stand_ins
from mcdemo.cores import split
from mcdemo.errors import InputError
from mcdemo.simd import WIDTH, blank, padded

NOISY = 1e-3  # a median residual above this hides the rounding of `Observed.rough`
_DENSE_FROM = 0.25  # the observed share from which BLAS on whole rows beats a loop over the entries
_MOSTLY_FROM = 0.5  # and from which it is quicker to work on the whole matrix, less the missing entries
_ROUGH_FROM = 100_000  # entries; with fewer, single precision saves too little
_ROUGH_UP_TO = 1e3  # the largest value, among entries of unit size, whose rounding there is harmless
_BLOCK = 640_000  # bytes of a dense block, which then stays in the processor's cache
_BLOCK_ROWS = 32  # the fewest with which BLAS keeps its speed
_SMALL_PRODUCT = 1_000_000  # multiply-adds up to which OpenBLAS does without repacking its arguments


class Pattern:
    """The set Ω. A matrix that is zero outside Ω is a plain vector of its entries, row by row."""

    def __init__(self, shape: tuple[int, int], starts: ndarray, cols: ndarray) -> None:
        self.shape = shape
        self.starts = starts.astype(np.int64, copy=False)
        self.cols = cols.astype(np.uint32, copy=False)
        self.size = len(cols)
        self.share = self.size / (shape[0] * shape[1])
        self.counts = np.diff(self.starts)
        self.mostly_known = self.share > _MOSTLY_FROM
        self._single = False

    @classmethod
    def of(cls, known: ndarray) -> "Pattern":
        """The places where an array is true."""
        starts = np.concatenate([[0], np.cumsum(np.count_nonzero(known, axis=1))])
        cols = np.broadcast_to(np.arange(known.shape[1], dtype=np.uint32), known.shape)[known]
        return cls((known.shape[0], known.shape[1]), starts, cols)

    @property
    def rows(self) -> ndarray:
        return np.repeat(np.arange(self.shape[0]), self.counts)

    def in_single_precision(self) -> "Pattern":
        """The same places, with the three products in single precision where BLAS does them."""
        twin = copy(self)
        twin._single = True
        return twin

    def over_rows(self, task: Any, *args: Any, cost: float) -> list[Any]:
        """Run a kernel on all rows, given about how many multiply-adds it spends on an entry."""
        return split(task, self.shape[0], self.starts, self.cols, *args, work=self.size * cost)

    def _in_blocks(self, rank: int) -> bool:
        """Up to one lane of rank the kernels match BLAS, and do without the interpreter's lock between blocks."""
        return self.share >= _DENSE_FROM and (rank > WIDTH or stand_ins.allowed())

    def sample(self, left: ndarray, right: ndarray) -> ndarray:
        """The entries of left @ right.T."""
        out, rank = np.empty(self.size), left.shape[1]
        if self._in_blocks(rank):
            self.over_rows(_sample_blocks, self._cast(left), np.ascontiguousarray(self._cast(right).T), out, cost=rank)
        else:
            self.over_rows(kernels.sample, padded(left), padded(right), out, cost=rank)
        return out

    def times(self, entries: ndarray, right: ndarray) -> ndarray:
        """S @ right, where S holds `entries`."""
        rank = right.shape[1]
        if self._in_blocks(rank):
            right = self._cast(right)
            out = np.empty((self.shape[0], rank), right.dtype)
            self.over_rows(_times_blocks, entries, right, out, cost=rank)
            return out.astype(float, copy=False)
        out = blank(self.shape[0], rank)
        self.over_rows(kernels.times, entries, padded(right), out, cost=rank)
        return out[:, :rank].copy()

    def transposed_times(self, entries: ndarray, left: ndarray) -> ndarray:
        """S.T @ left, where S holds `entries`."""
        rank = left.shape[1]
        if self._in_blocks(rank):
            parts = self.over_rows(_transposed_times_blocks, entries, self._cast(left), self.shape[1], cost=rank)
        else:
            parts = self.over_rows(_transposed_times, entries, padded(left), self.shape[1], cost=rank)
        return np.ascontiguousarray(sum(parts[1:], parts[0])[:, :rank], float)

    def _cast(self, factor: ndarray) -> ndarray:
        """Up to one lane of rank BLAS only stands in for the kernels, and must give their results."""
        return np.ascontiguousarray(factor, np.float32 if self._single and factor.shape[1] > WIDTH else float)

    def spread(self, entries: ndarray) -> ndarray:
        """S as a whole m×n array."""
        whole = np.zeros(self.shape)
        kernels.copy_block(0, len(whole), self.starts, self.cols, entries[None], whole, True)
        return whole

    def row_sums(self, entries: ndarray) -> ndarray:
        sums, filled = np.zeros(self.shape[0]), self.counts > 0
        sums[filled] = np.add.reduceat(entries, self.starts[:-1][filled])
        return sums

    def column_sums(self, entries: ndarray) -> ndarray:
        return self._holding(entries).T @ np.ones(self.shape[0])

    @cached_property
    def column_counts(self) -> ndarray:
        return np.bincount(self.cols, minlength=self.shape[1])

    @cached_property
    def complement(self) -> "Pattern":
        """The missing entries. It takes an m×n array of bytes to find them."""
        missing = np.ones(self.shape, bool)
        missing.ravel()[np.repeat(np.arange(self.shape[0]) * self.shape[1], self.counts) + self.cols] = False
        return Pattern.of(missing)

    def _holding(self, entries: ndarray) -> sparse.csr_array:
        narrow = self.size < 2**31  # else SciPy wants both index arrays in 64 bits, and copies
        cols, starts = (self.cols.view(np.int32), self.starts.astype(np.int32)) if narrow else (self.cols, self.starts)
        return sparse.csr_array((entries, cols, starts), self.shape)

    @cached_property
    def transposed(self) -> tuple["Pattern", ndarray]:
        """The transposed pattern, and the order in which it holds this one's entries."""
        by_column = self._holding(np.arange(self.size)).tocsc()
        return Pattern(self.shape[::-1], by_column.indptr, by_column.indices), by_column.data


def _transposed_times(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, left: ndarray, width: int
) -> ndarray:
    out = blank(width, left.shape[1])
    kernels.add_transposed_times(first, last, starts, cols, entries, left, out)
    return out


def rows_of_a_small_product(width: int, rank: int) -> int | None:
    rows = _SMALL_PRODUCT // (width * max(rank, 1))
    return rows if rows >= _BLOCK_ROWS else None


def _blocks(first: int, last: int, width: int, factor: ndarray) -> Iterator[tuple[int, int, ndarray]]:
    """Spans of rows, each with the same scratch block, for a product with the rank and the dtype of `factor`."""
    step = max(_BLOCK_ROWS, _BLOCK // (width * factor.itemsize))
    step = min(step, rows_of_a_small_product(width, factor.shape[1]) or step)
    block = np.empty((min(step, last - first), width), factor.dtype)
    for top in range(first, last, step):
        yield top, min(top + step, last), block[: last - top]


def _sample_blocks(
    first: int, last: int, starts: ndarray, cols: ndarray, left: ndarray, right_t: ndarray, out: ndarray
) -> None:
    for top, end, block in _blocks(first, last, right_t.shape[1], left):
        kernels.copy_block(top, end, starts, cols, out[None], np.dot(left[top:end], right_t, out=block), False)


def _times_blocks(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, right: ndarray, out: ndarray
) -> None:
    for top, end, block in _blocks(first, last, len(right), right):
        block.fill(0)
        kernels.copy_block(top, end, starts, cols, entries[None], block, True)
        np.dot(block, right, out=out[top:end])


def _transposed_times_blocks(
    first: int, last: int, starts: ndarray, cols: ndarray, entries: ndarray, left: ndarray, width: int
) -> ndarray:
    out = np.zeros((left.shape[1], width), left.dtype)
    for top, end, block in _blocks(first, last, width, left):
        block.fill(0)
        kernels.copy_block(top, end, starts, cols, entries[None], block, True)
        out += left[top:end].T @ block
    return out.T


class Observed:
    """Values on Ω."""

    def __init__(self, pattern: Pattern, values: ndarray) -> None:
        self.pattern = pattern
        self.values = values
        self.shape = pattern.shape

    @classmethod
    def read(cls, matrix: Any) -> "Observed":
        """From an array or DataFrame with NaN where entries are missing, a masked array or a SciPy sparse array."""
        if sparse.issparse(matrix):
            stored = inputs.stored_entries(matrix)
            observed = cls(Pattern(stored.shape, stored.indptr, stored.indices), stored.data)
            if np.isnan(stored.data).any():
                observed = observed.select(~np.isnan(stored.data))
        else:
            observed = cls.from_dense(*inputs.values_and_known(matrix))
        if observed.values.size == 0:
            raise InputError("Every entry of the matrix is missing, so there is nothing to complete it from.")
        if np.isinf(observed.values).any():
            raise InputError("The matrix holds infinity. Entries must be finite; mark missing ones with NaN.")
        return observed

    @classmethod
    def from_dense(cls, values: ndarray, known: ndarray) -> "Observed":
        return cls(Pattern.of(known), values[known].astype(np.float64, copy=False))

    def select(self, keep: ndarray) -> "Observed":
        """Only the entries where `keep` is true."""
        starts = np.concatenate([[0], np.cumsum(keep)])[self.pattern.starts]
        return Observed(Pattern(self.shape, starts, self.pattern.cols[keep]), self.values[keep])

    def rows_where(self, keep: ndarray) -> "Observed":
        """The shorter matrix of the rows where `keep` is true."""
        entries, counts = np.repeat(keep, self.pattern.counts), self.pattern.counts[keep]
        pattern = Pattern((len(counts), self.shape[1]), np.append(0, np.cumsum(counts)), self.pattern.cols[entries])
        return Observed(pattern, self.values[entries])

    def residual(self, left: ndarray, right: ndarray) -> ndarray:
        """The values less left @ right.T."""
        fit = self.pattern.sample(left, right)
        return np.subtract(self.values, fit, out=fit)

    @cached_property
    def rough(self) -> "Observed":
        """The same entries, whose products may keep only six digits and then take little over half the time.

        That is enough for a step, whose error shrinks with it, but not for the residual of a close fit.
        """
        pays = self.values.size >= _ROUGH_FROM and max(self.values.max(), -self.values.min()) < _ROUGH_UP_TO
        return Observed(self.pattern.in_single_precision() if pays else self.pattern, self.values)

    def with_values(self, values: ndarray) -> "Observed":
        return Observed(self.pattern, values)

    def transpose(self) -> "Observed":
        pattern, order = self.pattern.transposed
        return Observed(pattern, self.values[order])
