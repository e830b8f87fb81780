"""Least squares for every row of a matrix at once, each row on its own observed entries."""

import numpy as np
from numpy import ndarray

from mcdemo.completion.observed import Pattern
from mcdemo.cores import kernel, split


class RowRegression:
    """Factor (Zᵢᵀ Cᵢ Zᵢ + ridge·I) once for each row i, where Zᵢ is `design` at that row's observed columns."""

    def __init__(self, pattern: Pattern, design: ndarray, ridge: float, weights: ndarray | None = None) -> None:
        self.pattern = pattern
        self.design = np.ascontiguousarray(design)
        rank = design.shape[1]
        self._factors = np.empty((pattern.shape[0], rank, rank))
        weights = np.empty(0) if weights is None else weights
        whole = self.design.T @ self.design
        pattern.over_rows(_factor, self.design, whole, weights, float(ridge), self._factors, cost=rank * rank / 2)

    def solve(self, right_sides: ndarray) -> ndarray:
        """Solve each row's normal equations for that row of `right_sides`."""
        out = np.array(right_sides, order="C")
        split(_substitute, len(out), self._factors, out, work=self._factors.size * 2)
        return out

    def fit(self, entries: ndarray) -> ndarray:
        """The coefficients that fit `entries` best."""
        return self.solve(self.pattern.times(entries, self.design))


@kernel
def _factor(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    design: ndarray,
    whole: ndarray,
    weights: ndarray,
    ridge: float,
    out: ndarray,
) -> None:
    width, rank = design.shape
    plain, weighted, absent = np.empty((width, rank)), np.empty((width, rank)), np.empty(width + 1, np.uint32)
    for i in range(first, last):
        js = cols[starts[i] : starts[i + 1]]
        by_subtraction = weights.size == 0 and 2 * js.size > width  # fewer entries are missing than present
        if by_subtraction:
            js = _complement(js, width, absent)
        for e in range(js.size):
            for k in range(rank):
                plain[e, k] = design[js[e], k]
        for e in range(js.size if weights.size else 0):
            for k in range(rank):
                weighted[e, k] = plain[e, k] * weights[starts[i] + e]
        gram = np.dot(plain[: js.size].T, (weighted if weights.size else plain)[: js.size])
        for a in range(rank):
            for b in range(a + 1):
                out[i, a, b] = whole[a, b] - gram[a, b] if by_subtraction else gram[a, b]
            out[i, a, a] += ridge
        _cholesky(out[i], whole)


@kernel
def _complement(js: ndarray, width: int, out: ndarray) -> ndarray:
    count = e = 0
    for j in range(width):
        present = e < js.size and js[e] == j
        out[count] = j
        count += not present
        e += present
    return out[:count]


@kernel
def _cholesky(matrix: ndarray, whole: ndarray) -> None:
    """In place, with the diagonal inverted. A direction that the row's entries do not determine is left at zero."""
    for a in range(len(matrix)):
        for b in range(a + 1):
            rest = matrix[a, b]
            for k in range(b):
                rest -= matrix[a, k] * matrix[b, k]
            if b < a:
                matrix[a, b] = rest * matrix[b, b]
            else:
                matrix[a, a] = 1 / np.sqrt(rest) if rest > 1e-14 * whole[a, a] else 0.0


@kernel
def _substitute(first: int, last: int, factors: ndarray, x: ndarray) -> None:
    rank = x.shape[1]
    for i in range(first, last):
        for a in range(rank):
            rest = x[i, a]
            for k in range(a):
                rest -= factors[i, a, k] * x[i, k]
            x[i, a] = rest * factors[i, a, a]
        for a in range(rank - 1, -1, -1):
            x[i, a] *= factors[i, a, a]
            solved = x[i, a]
            for k in range(a):
                x[i, k] -= factors[i, a, k] * solved
