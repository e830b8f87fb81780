"""Leading singular vectors of a sparse-plus-low-rank matrix."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, thin_qr
from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import Problem

SPARE = 8  # directions followed beyond the wanted ones, which speeds up the last of those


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
