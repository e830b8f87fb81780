"""LMaFit: Z. Wen, W. Yin and Y. Zhang's nonlinear successive over-relaxation.

Worked from the iteration in the authors' program, lmafit_mc_adp.m, without its rank estimators.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdemo.completion.description import BOUMAL, FACTORISATION, KNOWN, MatrixSolver
from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.problem import Iterate, LeastSquaresOptions, Problem, settled
from mcdemo.completion.spectral import SparsePlusLowRank, refine_svd
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import max_iter_option, option

_SLOW = 0.7  # ω rises after a step that leaves more than this share of the residual


@dataclass(frozen=True)
class LmafitOptions(LeastSquaresOptions):
    max_iter: int = max_iter_option(2000)
    relax: bool = option(True, "Over-relax: let the weight ω of the residual rise above 1 while that pays.")
    start: str = start_option()


def lmafit(problem: Problem, options: LmafitOptions) -> Iterator[Iterate]:
    """Minimise ½‖XY − Z‖² over X, Y and a matrix Z that equals M on Ω, in turn, with the residual weighted by ω.

    With Z = XY + ω·P_Ω(M − XY), the new X is a basis of ZYᵀ and the new Y is XᵀZ: one power step on Z.

    Departures: the rank is fixed, and the start is ours; the program's is X = 0.
    """
    pattern, values = problem.observed.pattern, problem.observed.values
    estimate = starting_point(problem, options.start)
    residual = values - entries_of(estimate, pattern)
    omega, increment = 1.0, 1.0
    while residual.any():
        trial = refine_svd(SparsePlusLowRank(pattern, omega * residual, ((1.0, estimate),)), estimate.vt.T)
        after = values - entries_of(trial, pattern)
        ratio = np.sqrt((after @ after) / (residual @ residual))
        if ratio >= 1:  # go back, and try again without over-relaxation
            if omega == 1:
                return
            omega, increment = 1.0, 0.1 * max(omega - 1, increment)
            continue

        estimate, before, residual = trial, residual, after
        yield Iterate(estimate, residual @ residual / 2, {"omega": omega})
        # A full step would have ω = 1/p. A shorter one says that much less about how far there is to go.
        if settled(before, residual, options.tol, reach=min(1.0, omega * pattern.share)):
            return
        if ratio > _SLOW and options.relax:
            increment = max(increment, 0.25 * (omega - 1))
            omega += increment


LMAFIT = MatrixSolver(
    name="lmafit",
    title="LMaFit",
    colour="#B05555",
    family=FACTORISATION,
    loss="ℓ2",
    robust=False,
    twin="huber",
    citation=f"Wen, Yin & Zhang 2010, a rival in {BOUMAL}",
    objective=rf"\min_{{X,Y}}\tfrac12{KNOWN}(XY-M)_{{ij}}^2",
    steps=(
        "Add ω times the residual on the known entries to the estimate.",
        "Refit X, and then Y, to that full matrix.",
        "Raise ω while the residual falls slowly, and put it back to 1 if the residual rises. Repeat.",
    ),
    options=LmafitOptions,
    picture_defaults={"tol": 0.01},
    solve=lmafit,
    degree=2,
)
