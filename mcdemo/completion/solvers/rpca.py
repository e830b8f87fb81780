"""Principal component pursuit: E. J. Candès, X. Li, Y. Ma and J. Wright, "Robust principal component analysis?" (2009).

Worked from the paper's abstract and the standard form of its convex program and augmented Lagrangian iteration, not
from the paper's body or the authors' code.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdemo.completion.description import KNOWN, NUCLEAR_NORM, MatrixSolver
from mcdemo.completion.lowrank import entries_of, zero
from mcdemo.completion.problem import (
    EXACT,
    Iterate,
    MatrixOptions,
    Problem,
    largest_change,
    settled,
    tol_option,
    typical,
)
from mcdemo.completion.solvers.impute import next_basis, shrink
from mcdemo.completion.spectral import SparsePlusLowRank, leading_svd, refine_svd
from mcdemo.options import max_iter_option, option

_REACH = 3.0  # S first takes what lies this many median residuals off


@dataclass(frozen=True)
class RpcaOptions(MatrixOptions):
    max_iter: int = max_iter_option(1000)
    tol: float = tol_option(5e-3)
    tuning: float = option(1.0, "λ, as a multiple of 1/√(np). Larger takes fewer entries for outliers.", 0.01, 100)
    growth: float = option(1.3, "The factor by which the penalty μ rises. At 1 it stays put.", 1, 10)
    settle: float = option(0.03, "μ rises once no entry moves by this share of the threshold λ/μ.", 0, 100)


def rpca(problem: Problem, options: RpcaOptions) -> Iterator[Iterate]:
    """Minimise ‖L‖_* + λ‖S‖₁ subject to L + S = M on Ω, by steps in S, in L and in the multiplier Y.

    λ = 1/√(np), for the longer side n and the observed share p. The missing entries are filled from L.

    Departures: L is cut to the rank asked for. If the convex solution's rank is no higher, it is unaffected; with noise
    it always is higher, and μ rises so that the steps die down all the same. Each SVD is one warm-started power step.
    In a single row or column this λ could make every entry an outlier, so there it is doubled.
    """
    pattern, values, rank = problem.observed.pattern, problem.observed.values, problem.rank
    lam = options.tuning * (1 + (min(pattern.shape) == 1)) / np.sqrt(max(pattern.shape) * pattern.share)
    estimate = problem.start or zero(pattern.shape)
    residual = values - entries_of(estimate, pattern)
    svd = problem.start or leading_svd(problem, np.clip(values, -_REACH, _REACH), rank, sweeps=2)
    mu = lam / max(_REACH * typical(residual), 0.0 if problem.start else 1.0, EXACT)
    multiplier = np.zeros_like(values)
    while True:
        shifted = residual + multiplier / mu
        clipped = np.clip(shifted, -lam / mu, lam / mu)  # S = shifted − clipped, by soft thresholding
        svd = refine_svd(SparsePlusLowRank(pattern, clipped, ((1.0, estimate),)), next_basis(svd, 0.0, problem))
        estimate = shrink(svd, 1 / mu, rank)
        before, residual = residual, values - entries_of(estimate, pattern)
        multiplier = mu * (clipped + residual - before)  # Y + μ(M − L − S)

        yield Iterate(estimate, estimate.s.sum() + lam * np.abs(residual).sum())
        violation = residual - (shifted - clipped)
        if all(settled(residual, other, options.tol) for other in (before, residual - violation)):
            return
        if largest_change(before, residual) < options.settle * lam / mu and lam / mu > EXACT:
            mu *= options.growth


RPCA = MatrixSolver(
    name="rpca",
    title="Robust PCA",
    colour="#DD88FF",
    family=NUCLEAR_NORM,
    loss="ℓ1",
    robust=True,
    twin="svt",
    citation="Candès, Li, Ma & Wright, “Robust principal component analysis?”, 2009",
    objective=rf"\min_L\|L\|_*+\lambda{KNOWN}|M_{{ij}}-L_{{ij}}|",
    steps=(
        "Move the large part of each residual into a sparse matrix S.",
        "Lower every singular value of what is left by 1/μ to get L.",
        "Add what L + S still misses to a running multiplier, and raise μ. Repeat.",
    ),
    options=RpcaOptions,
    picture_defaults={"tol": 0.02, "settle": 1.0},
    solve=rpca,
    degree=1,
)
