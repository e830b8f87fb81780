"""R. K. W. Wong and T. C. M. Lee, "Matrix completion with noisy entries and outliers" (2017), Algorithm 2."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.description import KNOWN, NUCLEAR_NORM, WONG, MatrixSolver
from mcdemo.completion.lowrank import LowRank, entries_of, zero
from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import Iterate, LeastSquaresOptions, MatrixOptions, Problem, largest_change, settled
from mcdemo.completion.spectral import SPARE, SparsePlusLowRank, leading_svd, refine_svd, widened
from mcdemo.options import max_iter_option, option

_PATH_RATIO = 0.7  # γₖ₊₁/γₖ
_LAST_GAMMA = 1e-10
_SETTLE = 0.3
_OVERSHOT = 1.01


def gamma_option() -> Any:
    return option(
        None, "γ, the weight of the nuclear norm, in the matrix's units. By default the rank sets it.", 1e-30, 1e30
    )


@dataclass(frozen=True)
class ImputeOptions(MatrixOptions):
    max_iter: int = max_iter_option(1000)
    gamma: float | None = gamma_option()
    shrinkage: float = option(
        1.0, "End at this share of the γ that fills the rank. Below 1 the fit is less washed out.", 1e-3, 1
    )
    accelerate: bool = option(True, "Add Nesterov's momentum, for as long as the objective keeps falling.")


@dataclass(frozen=True)
class SoftImputeOptions(ImputeOptions, LeastSquaresOptions):
    pass


@dataclass(frozen=True)
class RobustImputeOptions(ImputeOptions):
    tuning: float = option(1.0, "Huber's c, as a multiple of the paper's γ/√(np). Larger is closer to ℓ2.", 0.01, 100)


def robust_impute(problem: Problem, options: RobustImputeOptions) -> Iterator[Iterate]:
    """Minimise ½Σρ_c(X − Y) + γ‖Y‖_* by soft-thresholding pseudo-data, down a warm-started path of γ.

    The path ends at the option `gamma`, or else where one more singular value would enter than the rank allows.
    It steps back if it finds that it has passed that point. With `shrinkage` below 1 it then goes on, and the rank is
    held by truncation.

    Departures: γ moves on after every iteration, and only its last value is solved to the end. Each SVD is one
    warm-started block power step on the sparse-plus-low-rank matrix, which still lowers the objective. Momentum,
    which section 4.1 mentions but does not use, can be turned off. p is the observed share, as in Theorem 4.
    A matrix of one row or column is fitted in ℓ2, since this c would discard all of it as outliers.
    """
    return _impute(problem, options, options.tuning if min(problem.observed.shape) > 1 else np.inf)


def soft_impute(problem: Problem, options: SoftImputeOptions) -> Iterator[Iterate]:
    """Soft-Impute (Mazumder, Hastie & Tibshirani 2010): Robust-Impute with c = ∞, and with the same departures."""
    return _impute(problem, options, np.inf)


def threshold(gamma: float, pattern: Pattern) -> float:
    """c = γ/√(n₍₁₎p) (section 2)."""
    return gamma / np.sqrt(max(pattern.shape) * pattern.share)


def huber_loss(residual: ndarray, c: float) -> float:
    """½Σρ_c."""
    clipped = residual if np.isinf(c) else np.clip(residual, -c, c)
    return float(clipped @ residual - clipped @ clipped / 2)


def shrink(svd: LowRank, gamma: float, rank: int) -> LowRank:
    """S_γ (equation 6), keeping at most `rank` singular values."""
    kept = min(rank, int(np.sum(svd.s > gamma)))
    return LowRank(svd.u[:, :kept], svd.s[:kept] - gamma, svd.vt[:kept])


def next_basis(svd: LowRank, gamma: float, problem: Problem) -> ndarray:
    """The directions that the next SVD starts from: those above γ, and spare ones for the rank to grow into."""
    active = int(np.sum(svd.s > gamma))
    width = active + SPARE if active < len(svd.s) else active + active // 2 + SPARE
    return widened(svd.vt, min(width, problem.rank + SPARE), problem)


def _impute(problem: Problem, options: ImputeOptions, tuning: float) -> Iterator[Iterate]:
    pattern, values, rank = problem.observed.pattern, problem.observed.values, problem.rank
    estimate = previous = problem.start or zero(pattern.shape)
    residual = before = values - entries_of(estimate, pattern)
    if problem.start and problem.gamma:
        svd, gamma = problem.start, problem.gamma
    else:  # at a solution the residual's largest singular value is γ, so that is where the path begins
        svd = leading_svd(problem, residual, 1, sweeps=3)
        gamma = max(svd.s[0], problem.gamma or _LAST_GAMMA)
    end, objective, streak, robust = problem.gamma, np.inf, 0, np.isfinite(tuning)
    while True:
        c = tuning * threshold(gamma, pattern)
        momentum = streak / (streak + 3) if options.accelerate else 0.0
        ahead = residual + momentum * (residual - before) if momentum else residual
        terms = ((1 + momentum, estimate), (-momentum, previous)) if momentum else ((1.0, estimate),)
        filled = SparsePlusLowRank(pattern, np.clip(ahead, -c, c) if robust else ahead, terms)  # steps (i) and (ii)
        refined = refine_svd(filled, next_basis(svd, max(_PATH_RATIO * gamma, problem.gamma or 0.0), problem))
        candidate = shrink(refined, gamma, rank)  # step (iii)

        after = values - entries_of(candidate, pattern)
        value = huber_loss(after, c) + gamma * candidate.s.sum()
        if momentum and value > objective:
            streak = 0
            continue
        svd, previous, estimate, before, residual, objective = refined, estimate, candidate, residual, after, value
        streak += 1
        yield Iterate(estimate, objective, {"gamma": gamma} | ({"c": c} if robust else {}))

        excess = svd.s[rank] if rank < len(svd.s) else 0.0  # the first singular value that the rank leaves out
        if end is None and excess > _OVERSHOT * gamma:  # it surfaced late, and the path has gone too far
            gamma, objective = excess, np.inf
            continue
        lower = min(gamma, max(_PATH_RATIO * gamma, end or max(excess, _LAST_GAMMA)))
        room = len(estimate.s) < len(svd.s) or len(svd.s) == min(pattern.shape)  # else larger values may lie unseen
        if room and lower >= gamma * (1 - options.tol) and settled(before, residual, options.tol * pattern.share):
            if end or options.shrinkage == 1:
                return
            end = options.shrinkage * gamma
        # Pseudo-data moves an entry by c at most, so c must not shrink away from entries that still have far to go.
        if room and (not robust or largest_change(before, residual) < _SETTLE * c):
            gamma = lower


SOFT_IMPUTE = MatrixSolver(
    name="soft-impute",
    title="Soft-Impute",
    colour="#CC79A7",
    family=NUCLEAR_NORM,
    loss="ℓ2",
    robust=False,
    twin="robust-impute",
    citation=f"Mazumder, Hastie & Tibshirani 2010, as given by {WONG}",
    objective=rf"\min_X\tfrac12{KNOWN}(M_{{ij}}-X_{{ij}})^2+\gamma\|X\|_*",
    steps=(
        "Fill the missing entries from the current estimate.",
        "Lower every singular value of the filled matrix by γ, dropping those that reach zero.",
        "Lower γ until the rank is reached. Repeat.",
    ),
    options=SoftImputeOptions,
    picture_defaults={"tol": 0.02, "shrinkage": 0.1},
    solve=soft_impute,
    degree=2,
)

ROBUST_IMPUTE = MatrixSolver(
    name="robust-impute",
    title="Robust-Impute",
    colour="#8A7BE0",
    family=NUCLEAR_NORM,
    loss="Huber",
    robust=True,
    twin="soft-impute",
    citation=WONG,
    objective=rf"\min_X\tfrac12{KNOWN}\rho_c(M_{{ij}}-X_{{ij}})+\gamma\|X\|_*",
    steps=(
        "Make pseudo-data: the estimate plus the residuals clipped at ±c.",
        "Lower every singular value of the pseudo-data by γ, dropping those that reach zero.",
        "Lower γ, and c with it, until the rank is reached. Repeat.",
    ),
    options=RobustImputeOptions,
    picture_defaults={"tol": 0.02, "shrinkage": 0.1},
    solve=robust_impute,
    degree=2,
)
