"""Leading singular vectors of a sparse-plus-low-rank matrix, and the starts that solvers take from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, from_factors, thin_qr
from mcdemo.completion.observed import Observed, Pattern
from mcdemo.completion.problem import Problem, largest_change, typical
from mcdemo.completion.regression import RowRegression
from mcdemo.options import option

SPARE = 8  # directions followed beyond the wanted ones, which speeds up the last of those
_REACH = 3.0  # the start clips entries at this many deviations
_LATER_REACH = 2.0  # and what its dominant terms leave at this many median residuals
_POLISH = 10  # the most sweeps of least squares on its dominant terms


@dataclass(frozen=True)
class SparsePlusLowRank:
    """The matrix S + Σ weight·term, with S given by its entries on Ω. It is only ever multiplied, never formed."""

    pattern: Pattern
    entries: ndarray
    terms: tuple[tuple[float, LowRank], ...] = ()

    def times(self, right: ndarray) -> ndarray:
        product = self.pattern.times(self.entries, right)
        for weight, term in self.terms:
            product += term.u @ (weight * term.s[:, None] * (term.vt @ right))
        return product

    def transposed_times(self, left: ndarray) -> ndarray:
        product = self.pattern.transposed_times(self.entries, left)
        for weight, term in self.terms:
            product += term.vt.T @ (weight * term.s[:, None] * (term.u.T @ left))
        return product


def refine_svd(matrix: SparsePlusLowRank, guess: ndarray, sweeps: int = 1) -> LowRank:
    """Block power iteration from the right singular vectors `guess`, then the exact SVD within the subspace found."""
    for sweep in range(sweeps):
        left = thin_qr(matrix.times(thin_qr(guess)[0] if sweep else guess))[0]
        guess = matrix.transposed_times(left)
    squares, rotation = np.linalg.eigh(guess.T @ guess)
    if squares[0] > 1e-6 * squares[-1] > 0:  # else the Gram matrix has lost the small singular values
        s, rotation = np.sqrt(squares[::-1]), np.ascontiguousarray(rotation[:, ::-1])
        return LowRank(left @ rotation, s, (guess @ (rotation / s)).T)
    right, triangle = thin_qr(guess)
    u, s, vt = np.linalg.svd(triangle.T)
    return LowRank(left @ u, s, (right @ vt.T).T)


def widened(vt: ndarray, width: int, problem: Problem) -> ndarray:
    """The first `width` right singular vectors as columns, made up with random ones where there are too few."""
    width = min(width, *problem.observed.shape)
    kept = vt[:width].T
    if kept.shape[1] == width:
        return kept
    fresh = problem.rng.standard_normal((len(kept), width - kept.shape[1]))
    return np.hstack([kept, fresh - kept @ (kept.T @ fresh)])


def leading_svd(problem: Problem, entries: ndarray, rank: int, sweeps: int = 6) -> LowRank:
    """About `rank` + SPARE leading singular triplets of the matrix that holds `entries` on Ω."""
    guess = widened(np.empty((0, problem.observed.shape[1])), rank + SPARE, problem)
    return refine_svd(SparsePlusLowRank(problem.observed.pattern, entries), guess, sweeps)


def start_option() -> Any:
    return option("spectral", "Start from the SVD of the known entries, or at random.", choices=("spectral", "random"))


def starting_point(problem: Problem, kind: str = "spectral") -> LowRank:
    """The truncated SVD of the observed entries, or a random matrix with entries of unit size.

    Entries are clipped first: a single huge one would otherwise claim a singular vector for itself. Where a few
    singular values dominate, as an uncentred mean does, the rest describe mostly the holes and the outliers. Those
    few are then fitted and taken out, and the remainder is read from what is left, clipped more tightly.
    """
    if problem.start is not None:
        return problem.start
    observed, pattern, rank = problem.observed, problem.observed.pattern, problem.rank
    if kind == "random":
        left, right = (problem.rng.standard_normal((side, rank)) for side in observed.shape)
        return from_factors(left / np.sqrt(rank), right)
    left, right = (np.empty((side, 0)) for side in observed.shape)
    rest, reach = np.clip(observed.values, -_REACH, _REACH), _REACH
    fit = np.zeros_like(rest)
    while rest.any():
        wanted = rank - left.shape[1]
        svd = leading_svd(problem, rest, wanted)
        # Random holes alone would give singular values up to about this.
        holes = np.sqrt(rest @ rest * (1 - pattern.share)) * sum(side**-0.5 for side in pattern.shape)
        clear = int(np.sum(svd.s >= np.clip(2 * holes, svd.s[0] / 3, svd.s[0] / 2)))
        if clear >= wanted:
            u, v = svd.u[:, :wanted] * svd.s[:wanted], svd.vt[:wanted].T
            term = pattern.sample(u, v)
            u *= (term @ rest) / (term @ term)  # the SVD of a mostly empty matrix is too small
            return from_factors(np.hstack([left, u]), np.hstack([right, v]))
        left = np.hstack([left, svd.u[:, :clear]])
        for _ in range(_POLISH):
            left, right = _least_squares(observed.with_values(fit + rest), left)
            before, fit = fit, pattern.sample(left, right)
            rest = np.clip(observed.values - fit, -reach, reach)
            if largest_change(before, fit) < reach / 10:
                break
        reach = min(reach, _LATER_REACH * typical(rest))
        rest = np.clip(rest, -reach, reach)
    empty = ((0, 0), (0, rank - left.shape[1]))  # nothing is left for the remaining terms
    return from_factors(np.pad(left, empty), np.pad(right, empty))


def _least_squares(rows: Observed, left: ndarray) -> tuple[ndarray, ndarray]:
    """Refit the right factor, and then the left."""
    columns = rows.transpose()
    right = thin_qr(RowRegression(columns.pattern, left, 0).fit(columns.values))[0]
    return RowRegression(rows.pattern, right, 0).fit(rows.values), right
