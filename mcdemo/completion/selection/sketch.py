"""A quick, rough fit whose rank grows a few terms at a time. Starts, Auto rank and second opinions all come from it.

One SVD of the known entries finds only the terms that stand clear of the noise which holes and outliers make. Once
those are fitted and taken out, that noise is smaller, and the next ones stand clear in their turn.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from mcdemo.completion.compiled import rowwise
from mcdemo.completion.lowrank import LowRank, entries_of, from_factors, zero
from mcdemo.completion.observed import NOISY, Observed
from mcdemo.completion.problem import Problem, thinned, typical
from mcdemo.completion.spectral import leading_svd

_REACH = 3.0  # the first SVD clips entries at this many deviations, or a huge one would claim a singular vector
_LATER_REACH = 2.0  # later ones clip the residual at this many times its median
_CLEAR = 1.4  # a term is clear if its singular value is this many times the largest that noise would give
_SPREAD = 3.0  # and no more than this many times below the first
_HURRY_FROM = 8  # from this rank on, one term at a time is too slow, so fainter ones are taken too
_FAINT = 1.1
_CLIPPED = 0.65  # a row's knee settles where Σmin(e², knee²) is this share of knee² an entry
_ROOM = 3.0  # and stays above this many times the row's last move; with more, rows full of outliers oscillate
_WIDE = 1e20  # a knee this many scales out makes Huber's loss ℓ2
_PRIOR = 0.5  # the ridge, as a multiple of the median residual squared over a term's variance
_OVERSHOOT = 1.3  # steps a little too long still descend, and zigzag less
_GAIN = 0.03  # polishing ends when a sweep lowers the median residual by less than this share
_STILL = 0.25  # and moves the median entry by less than this share of it
_FINE = 1e-7  # or when it is this small, on entries of unit size
_FIRST_KNEE = 0.3  # in median entries, for a row that is fitted from zero
_TINY = 1e-12


class Sketch:
    """`estimate` and its `residual` on Ω, under Huber's loss if `robust` and otherwise under ℓ2."""

    def __init__(self, problem: Problem, *, robust: bool, estimate: LowRank | None = None) -> None:
        self._problem, self._pattern, self._robust = problem, problem.observed.pattern, robust
        self.estimate = estimate or zero(self._pattern.shape)
        self.residual = problem.observed.values - (entries_of(estimate, self._pattern) if estimate else 0.0)
        self._columns: Observed | None = None

    @property
    def rank(self) -> int:
        return len(self.estimate.s)

    def grow(self, most: int, *, sweeps: int = 4) -> float:
        """Add the clear terms of the residual's SVD, and return how many times the noise the weakest of them is."""
        pattern, estimate = self._pattern, self.estimate
        reach = max(_LATER_REACH * typical(self.residual), _TINY) if self.rank else _REACH
        clipped = np.clip(self.residual, -reach, reach) if self._robust else self.residual
        # So would a row with many or large entries. Evening them out also makes the noise's size predictable.
        even = np.square(clipped)
        rows, columns = (_raised(energy) ** -0.5 for energy in (pattern.row_sums(even), pattern.column_sums(even)))
        np.multiply(clipped, np.repeat(rows, pattern.counts), out=even)
        even *= columns.take(pattern.cols)
        svd = leading_svd(replace(self._problem, observed=self._problem.observed.rough), even, most, sweeps)
        noise = max(np.sqrt(even @ even) * sum(side**-0.5 for side in pattern.shape), _TINY**2)
        clear, faint = (int(np.sum(svd.s >= max(k * noise, svd.s[0] / _SPREAD))) for k in (_CLEAR, _FAINT))
        hurried = min(self.rank // 2, faint or most) if self.rank >= _HURRY_FROM else 1
        count = min(max(clear, hurried), most)

        left = svd.u[:, :count] * svd.s[:count] / (rows * _raised(pattern.counts))[:, None]
        right = svd.vt[:count].T / (columns * _raised(pattern.column_counts))[:, None]
        term = pattern.sample(left, right)
        size = (term @ clipped) / (term @ term) if term.any() else 0.0  # a mostly empty matrix's SVD is too small
        term *= size
        self.residual = np.subtract(self.residual, term, out=term)
        self.estimate = from_factors(
            np.hstack([estimate.u * estimate.s, size * left]), np.hstack([estimate.vt.T, right])
        )
        return float(svd.s[count - 1] / noise)

    def polish(self, most: int) -> Iterator[LowRank]:
        """Yield the estimate after each sweep over rows and columns, for as long as that pays."""
        observed, size = self._problem.observed, max(typical(self.residual), _TINY)
        self._columns = self._columns or observed.transpose()
        row_knees, column_knees = (np.full(side, size) for side in observed.shape)
        for _ in range(most):
            rows, columns = (data.rough if size > NOISY else data for data in (observed, self._columns))
            s, v = np.maximum(self.estimate.s, _TINY), self.estimate.vt.T
            prior = _PRIOR * (size / s) ** 2
            u = self._step(rows, self.residual, self.estimate.u * s, v, row_knees, prior) / s
            v = self._step(columns, columns.residual(v * s, u), v * s, u, column_knees, prior)
            self.estimate, last_residual, self.residual = from_factors(u, v), self.residual, rows.residual(u, v)
            yield self.estimate
            before, size = size, typical(self.residual)
            still = typical(thinned(self.residual) - thinned(last_residual)) < _STILL * size
            if size < _FINE or (still and size > (1 - _GAIN) * before):
                return

    def fit_rows(self, s: ndarray, vt: ndarray, steps: int) -> LowRank:
        """Fit every row from zero, in a row space that is known already. `s` has the sizes expected of its terms."""
        rows, s = self._problem.observed.rough, np.maximum(s, _TINY)
        left, knees = (
            np.zeros((rows.shape[0], len(s))),
            np.full(rows.shape[0], _FIRST_KNEE * max(typical(rows.values), _TINY)),
        )
        for step in range(steps):
            residual = rows.residual(left, vt.T) if step else rows.values
            prior = _PRIOR * (max(typical(residual), _TINY) / s) ** 2
            left = self._step(rows, residual, left, vt.T, knees, prior)
        return from_factors(left, vt.T)

    def _step(
        self, data: Observed, residual: ndarray, factor: ndarray, design: ndarray, knees: ndarray, prior: ndarray
    ) -> ndarray:
        """One steepest-descent step of the best length in every row of `factor`, for a nearly orthonormal `design`.

        A ridge keeps a row with few entries from running off, and fades with the residual.
        """
        pattern, ridge, curvatures = data.pattern, len(factor) * prior, np.empty(len(factor))
        pseudo, c = residual, _WIDE
        if self._robust:
            pseudo, c = np.empty_like(residual), 1.0
            budget = _CLIPPED / 2 * np.maximum(pattern.counts - self.rank, 1)
            pattern.over_rows(rowwise.rescale, residual, knees, budget, True, c, pseudo, cost=10)
        descent = pattern.times(pseudo, design) - ridge * factor
        direction = descent / (pattern.share + ridge)
        pattern.over_rows(rowwise.bend, residual, pattern.sample(direction, design), knees, True, c, curvatures, cost=5)
        curvatures += direction**2 @ ridge
        lengths = np.einsum("ik,ik->i", descent, direction) / np.where(curvatures > 0, curvatures, np.inf)
        move = _OVERSHOOT * lengths[:, None] * direction
        # A step is no longer than a few knees, so the knee of a row that is still on its way must not shrink.
        np.maximum(knees, _ROOM * np.sqrt(np.einsum("ik,ik->i", move, move) / len(design)), out=knees)
        return factor + move


def _raised(amounts: ndarray) -> ndarray:
    """Safe to divide by."""
    return amounts + (amounts.mean() / 10 or 1.0)
