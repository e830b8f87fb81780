"""Least squares for every row of a matrix at once, each row on its own observed entries."""

import numpy as np
from numpy import ndarray

from mcdemo.completion.compiled import kernels
from mcdemo.completion.observed import Pattern
from mcdemo.cores import split
from mcdemo.simd import WIDTH, blank, padded

_LEAST_PIVOT = 1e-14  # as a share of the whole design's; below it is rounding


class RowRegression:
    """Factor (Zᵢᵀ Cᵢ Zᵢ + ridge·I) once for each row i, where Zᵢ is `design` at that row's observed columns.

    A direction that a row's entries do not determine is left at zero.
    """

    def __init__(self, pattern: Pattern, design: ndarray, ridge: float, weights: ndarray | None = None) -> None:
        self.pattern, self.design = pattern, design
        rank, self._groups = design.shape[1], -(-pattern.shape[0] // WIDTH)
        whole, common = design.T @ design, ridge * np.eye(rank)
        if weights is None and pattern.mostly_known:  # it is quicker to take the missing entries away from them all
            pattern, weights, common = pattern.complement, np.array([-1.0]), common + whole
        lower = common[np.tri(rank, dtype=bool)]
        self._factors = blank(self._groups * lower.size, WIDTH)
        self._factors.reshape(self._groups, lower.size, WIDTH)[:] = lower[:, None]
        weights = np.ones(1) if weights is None or not weights.size else weights
        lanes, least_pivots = padded(design), _LEAST_PIVOT * np.diagonal(whole)

        def factor(first: int, last: int) -> None:
            top, end, scratch = first * WIDTH, min(last * WIDTH, pattern.shape[0]), blank(rank + 3, rank)
            kernels.add_grams(top, end, pattern.starts, pattern.cols, weights, lanes, rank, scratch, self._factors)
            kernels.cholesky(first, last, self._factors, least_pivots)

        split(factor, self._groups, work=(pattern.size + pattern.shape[0] * rank) * rank * rank / 2)

    def solve(self, right_sides: ndarray) -> ndarray:
        """Solve each row's normal equations for that row of `right_sides`."""
        columns = padded(right_sides.T)
        split(kernels.substitute, self._groups, self._factors, columns, work=self._factors.size)
        return columns[:, : len(right_sides)].T.copy()

    def fit(self, entries: ndarray) -> ndarray:
        """The coefficients that fit `entries` best."""
        return self.solve(self.pattern.times(entries, self.design))
