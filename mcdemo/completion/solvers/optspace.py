"""OptSpace: R. H. Keshavan, A. Montanari and S. Oh, "Matrix completion from a few entries" (2009).

Worked from the authors' program, OptSpace.m, and from Boumal & Absil's equation 4, with λ = 0 as in both.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.completion.description import BOUMAL, KNOWN, RIEMANNIAN, MatrixSolver
from mcdemo.completion.lowrank import LowRank, from_factors
from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import Iterate, LeastSquaresOptions, Problem, settled
from mcdemo.completion.riemannian.trust_region import project
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import max_iter_option, option

_SHORT = 0.9  # steps of exactly the best length zigzag; slightly shorter ones do not
_SUFFICIENT_DECREASE = 1e-4
_BACKTRACKS = 20
_NEGLIGIBLE = 1e-7  # the preconditioner takes no singular value for less than this share of the largest


@dataclass(frozen=True)
class OptspaceOptions(LeastSquaresOptions):
    max_iter: int = max_iter_option(2000)
    precondition: bool = option(True, "Scale the gradient by S⁻², for singular values of very different sizes.")
    inner_steps: int = option(2, "Conjugate-gradient steps towards the best S in one iteration.", 1, 1000)
    start: str = start_option()


def optspace(problem: Problem, options: OptspaceOptions) -> Iterator[Iterate]:
    """Minimise F(X, Y) = min_S ½‖P_Ω(XSYᵀ − M)‖² over the two subspaces X and Y, by gradient descent.

    Departures: S is found by a few warm-started conjugate-gradient steps, since solving for its r² entries outright
    costs O(r⁶). Backtracking begins near the best step of the linearised cost, instead of at a constant. Its Armijo
    constant is 1e-4, since the authors' 0.5 puts that best step on the edge of being refused. The gradient is
    preconditioned, unless `precondition=False`. `start="svd"` is their trimmed start, except that it zeroes an
    over-represented row or column, where their program thins it at random. That start is shared with other solvers.
    """
    observed, pattern = problem.observed, problem.observed.pattern
    estimate = starting_point(problem, options.start)
    residual = observed.residual(estimate.u * estimate.s, estimate.vt.T)
    while estimate.s[0] > 0:
        before = residual
        estimate, residual = _with_best_core(pattern, estimate, residual, options.inner_steps)
        x, s, y = estimate.u, estimate.s, estimate.vt.T

        down_x = project(x, pattern.times(residual, y)) * s  # minus the gradient
        down_y = project(y, pattern.transposed_times(residual, x)) * s
        scale = np.maximum(s, _NEGLIGIBLE * s[0]) ** -2 if options.precondition else 1.0
        dx, dy = down_x * scale, down_y * scale
        slope = np.vdot(down_x, dx) + np.vdot(down_y, dy)
        along = pattern.sample(np.hstack([dx * s, x * s]), np.hstack([y, dy]))
        step = _SHORT * slope / (along @ along) if along.any() else 0.0
        for _ in range(_BACKTRACKS):
            left, right = (x + step * dx) * s, y + step * dy
            after = observed.residual(left, right)
            if after @ after <= residual @ residual - 2 * _SUFFICIENT_DECREASE * step * slope:
                estimate, residual = from_factors(left, right), after
                break
            step /= 2

        yield Iterate(estimate, residual @ residual / 2)
        if settled(before, residual, options.tol):
            return


def _with_best_core(pattern: Pattern, estimate: LowRank, residual: ndarray, steps: int) -> tuple[LowRank, ndarray]:
    """Refit S by conjugate gradients, and turn X and Y so that it is diagonal."""
    x, core, y = estimate.u, np.diag(estimate.s), estimate.vt.T
    direction, last = np.zeros_like(core), np.inf
    for _ in range(steps):
        descent = x.T @ pattern.times(residual, y)
        size = float(np.vdot(descent, descent))
        direction, last = descent + size / last * direction, size
        along = pattern.sample(x @ direction, y)
        if not along @ along > 0:
            break
        length = (along @ residual) / (along @ along)
        core, residual = core + length * direction, residual - length * along
    u, s, vt = np.linalg.svd(core)
    return LowRank(x @ u, s, vt @ y.T), residual


OPTSPACE = MatrixSolver(
    name="optspace",
    title="OptSpace",
    colour="#EE9966",
    family=RIEMANNIAN,
    loss="ℓ2",
    robust=False,
    twin="grasta",
    citation=f"Keshavan, Montanari & Oh 2009, a rival in {BOUMAL}",
    objective=rf"\min_{{X,Y}}\min_S\tfrac12{KNOWN}(XSY^\top-M)_{{ij}}^2",
    steps=(
        "For the current column space X and row space Y, find the best small matrix S between them.",
        "Move both spaces down the gradient, halving the step until the cost falls. Repeat.",
    ),
    options=OptspaceOptions,
    picture_defaults={"tol": 0.01, "inner_steps": 1},
    solve=optspace,
    degree=2,
)
