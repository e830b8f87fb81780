"""The observed entries of a matrix, and the three products that solvers need on them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy import ndarray
from scipy import sparse

from mcdemo.completion import inputs, kernels
from mcdemo.cores import split
from mcdemo.errors import InputError

_DENSE_FROM = 0.25  # the observed share from which BLAS on whole rows beats a loop over the entries


class Pattern:
    """The set Ω. A matrix that is zero outside Ω is a plain vector of its entries, row by row."""

    def __init__(self, shape: tuple[int, int], starts: ndarray, cols: ndarray) -> None:
        self.shape = shape
        self.starts = starts.astype(np.int64, copy=False)
        self.cols = cols.astype(np.uint32, copy=False)
        self.size = len(cols)
        self.share = self.size / (shape[0] * shape[1])
        self.counts = np.diff(self.starts)
        self._dense = self.share >= _DENSE_FROM

    @property
    def rows(self) -> ndarray:
        return np.repeat(np.arange(self.shape[0]), self.counts)

    def over_rows(self, task: Any, *args: Any, cost: float) -> list[Any]:
        """Run a kernel on all rows, given about how many multiply-adds it spends on an entry."""
        return split(task, self.shape[0], self.starts, self.cols, *args, work=self.size * cost)

    def sample(self, left: ndarray, right: ndarray) -> ndarray:
        """The entries of left @ right.T."""
        out = np.empty(self.size)
        task = kernels.sample_dense if self._dense else kernels.sample_sparse
        self.over_rows(task, np.ascontiguousarray(left), np.ascontiguousarray(right), out, cost=left.shape[1])
        return out

    def times(self, entries: ndarray, right: ndarray) -> ndarray:
        """S @ right, where S holds `entries`."""
        out = np.zeros((self.shape[0], right.shape[1]))
        task = kernels.times_dense if self._dense else kernels.times_sparse
        self.over_rows(task, entries, np.ascontiguousarray(right), out, cost=right.shape[1])
        return out

    def transposed_times(self, entries: ndarray, left: ndarray) -> ndarray:
        """S.T @ left, where S holds `entries`."""
        task = kernels.transposed_times_dense if self._dense else kernels.transposed_times_sparse
        parts = self.over_rows(task, entries, np.ascontiguousarray(left), self.shape[1], cost=left.shape[1])
        return np.ascontiguousarray(sum(parts[1:], parts[0]))

    @cached_property
    def transposed(self) -> tuple["Pattern", ndarray]:
        """The transposed pattern, and the order in which it holds this one's entries."""
        by_column = sparse.csr_array((np.arange(self.size), self.cols, self.starts), self.shape).tocsc()
        return Pattern(self.shape[::-1], by_column.indptr, by_column.indices), by_column.data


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
        starts = np.concatenate([[0], np.cumsum(known.sum(axis=1))])
        cols = np.broadcast_to(np.arange(known.shape[1], dtype=np.uint32), known.shape)[known]
        return cls(Pattern((known.shape[0], known.shape[1]), starts, cols), values[known].astype(np.float64))

    def select(self, keep: ndarray) -> "Observed":
        """Only the entries where `keep` is true."""
        starts = np.concatenate([[0], np.cumsum(keep)])[self.pattern.starts]
        return Observed(Pattern(self.shape, starts, self.pattern.cols[keep]), self.values[keep])

    def with_values(self, values: ndarray) -> "Observed":
        return Observed(self.pattern, values)

    def transpose(self) -> "Observed":
        pattern, order = self.pattern.transposed
        return Observed(pattern, self.values[order])
