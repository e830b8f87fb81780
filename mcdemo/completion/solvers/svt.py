"""Singular value thresholding (Cai, Candès & Shen 2010), a baseline of Ruppel, Muma & Zoubir."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcdemo.completion.description import NUCLEAR_NORM, RUPPEL, MatrixSolver
from mcdemo.completion.observed import NOISY
from mcdemo.completion.problem import Iterate, LeastSquaresOptions, Problem, settled, typical
from mcdemo.completion.solvers.impute import gamma_option, next_basis, shrink
from mcdemo.completion.spectral import SparsePlusLowRank, leading_svd, refine_svd
from mcdemo.options import max_iter_option, option

_NEAR = 0.5  # an SVD follows the singular values above this share of γ, and some spare ones


@dataclass(frozen=True)
class SvtOptions(LeastSquaresOptions):
    max_iter: int = max_iter_option(1000)
    gamma: float | None = gamma_option()
    step: float = option(1.2, "The step size δ, times the observed share.", 0.01, 2)


def svt(problem: Problem, options: SvtOptions) -> Iterator[Iterate]:
    """Minimise γ‖X‖_* + ½‖X‖² subject to X = M on Ω, by ascent on the dual: X = S_γ(Y), Y += δ·P_Ω(M − X).

    The objective reported is the constraint's violation, ½‖P_Ω(M − X)‖².

    Departures: noisy data cannot be interpolated at a low rank, so γ (the paper's τ) rises as far as is needed to hold
    the rank. That can worsen the fit, so from then on the closest fit so far is what is yielded. A step that
    overshoots halves δ, down to the size for which convergence is proved. Each SVD is two warm-started power steps,
    in single precision while terms are still entering the fit of a large, noisy matrix.
    """
    pattern, values, rank = problem.observed.pattern, problem.observed.values, problem.rank
    gamma = problem.gamma or 2 * np.sqrt(np.prod(pattern.shape) * np.mean(values**2))
    step = options.step / pattern.share
    svd = leading_svd(problem, values, rank if problem.gamma is None else 1, sweeps=3)
    dual = gamma / svd.s[0] * values  # skip the first iterations, in which X would stay zero
    svd = replace(svd, s=gamma / svd.s[0] * svd.s)
    residual, misfit, shown, raised, waiting = values, values @ values / 2, None, False, True
    while True:
        observed = problem.observed.rough if waiting and typical(residual) > NOISY else problem.observed
        dual += step * residual
        basis = next_basis(svd, problem.gamma or _NEAR * gamma, problem)
        svd = refine_svd(SparsePlusLowRank(observed.pattern, dual), basis, sweeps=2)
        if rank < len(svd.s) and svd.s[rank] > gamma:
            gamma, raised = svd.s[rank], True
        estimate = shrink(svd, gamma, rank)

        before, residual = residual, observed.residual(estimate.u * estimate.s, estimate.vt.T)
        last_misfit, misfit = misfit, residual @ residual / 2
        if shown is None or not raised or misfit < shown.objective:
            shown = Iterate(estimate, misfit, {"gamma": gamma})
        yield shown
        if residual @ before < -last_misfit or misfit > 1.5 * last_misfit:
            step = max(step / 2, min(step, 1.0))
        waiting = len(estimate.s) < rank and max(residual.max(), -residual.min()) > 1e-9  # terms are still rising to γ
        if not waiting and settled(before, residual, options.tol):
            return


SVT = MatrixSolver(
    name="svt",
    title="Singular value thresholding",
    colour="#A6761D",
    family=NUCLEAR_NORM,
    loss="ℓ2",
    robust=False,
    twin="robust-impute",
    citation=f"Cai, Candès & Shen 2010, a baseline of {RUPPEL}",
    objective=r"\min_X\gamma\|X\|_*+\tfrac12\|X\|_F^2\ \text{ with }X=M\text{ on }\Omega",
    steps=(
        "Add the residual on the known entries to a running sum.",
        "Lower every singular value of that sum by γ to get the estimate. Repeat.",
    ),
    options=SvtOptions,
    picture_defaults={"tol": 0.02},
    solve=svt,
    degree=2,
    resumes=False,
)
