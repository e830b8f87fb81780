"""RTRMC: N. Boumal and P.-A. Absil, "A Riemannian trust-region method for low-rank matrix completion" (2011)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.compiled.masked import Masked, Whole, for_many_products
from mcdemo.completion.description import BOUMAL, KNOWN, RIEMANNIAN, MatrixSolver, Shrinkage
from mcdemo.completion.lowrank import from_factors
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Iterate, LeastSquaresOptions, Problem, settled
from mcdemo.completion.regression import RowRegression
from mcdemo.completion.riemannian.trust_region import project, trust_region
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import max_iter_option, option

_WINDOW = 15  # iterations over which the misfit must keep falling


@dataclass(frozen=True)
class RtrmcOptions(LeastSquaresOptions):
    max_iter: int = max_iter_option(1000)
    order: int = option(2, "2 uses the exact Hessian; 1 does without it (steepest descent).", choices=(1, 2))
    lam: float = option(1e-6, "λ, the confidence that missing entries are zero.", 1e-12, 1)
    precondition: bool = option(True, "Precondition by (WWᵀ)⁻¹, for singular values of very different sizes.")
    inner_steps: int = option(100, "The most Hessian products in one iteration.", 1, 1000)
    start: str = start_option()
    confidence: Any = None  # Cᵢⱼ > 0, as an array or sparse array of the matrix's shape; 1 by default


def rtrmc(problem: Problem, options: RtrmcOptions) -> Iterator[Iterate]:
    """Minimise equation 5 over the column space U, with the best W for each U found by least squares.

    Departures: the preconditioner is from the authors' later paper (2015); `precondition=False` gives this one's
    RTRMC 1 and 2. The paper's start is "svd". The run also ends once the
    squared misfit falls by less than the share `tol` an iteration. On a large, mostly known matrix, the Hessian's two
    products with the residual R are in single precision; the cost and the gradient never are.
    """
    observed, confidence, start = problem.observed, problem.confidence, starting_point(problem, options.start)
    # `Subspace` regresses each of its rows on U, so U spans the shorter side if those rows are the longer one.
    wide = observed.shape[0] <= observed.shape[1]
    if wide:
        confidence = None if confidence is None else confidence[observed.pattern.transposed[1]]
        observed = observed.transpose()
    cost = partial(Subspace, observed, confidence, options)
    here = cost(start.u if wide else start.vt.T)
    misfits: deque[float] = deque(maxlen=_WINDOW)

    for trial in trust_region(cost, here, options.inner_steps):
        there, radius, inner = trial.outcome, trial.next_radius, trial.inner_steps
        estimate = from_factors(there.point, there.w) if wide else from_factors(there.w, there.point)
        details = {"radius": radius, "gradient": float(np.linalg.norm(there.gradient)), "inner steps": inner}
        yield Iterate(estimate, there.value, details)
        # Gross outliers can draw the fit off without bound, for ever smaller gains.
        misfits.append(there.misfit @ there.misfit)
        stalled = len(misfits) == _WINDOW and abs(misfits[0] - misfits[-1]) < _WINDOW * options.tol * misfits[-1]
        if stalled or (there is not here and settled(here.misfit, there.misfit, options.tol)):
            return
        here = there


class Subspace:
    """f(U) with its gradient and Hessian (section 3). `columns` is Xᵀ, and `w` is the paper's Wᵀ."""

    def __init__(self, columns: Observed, confidence: ndarray | None, options: RtrmcOptions, point: ndarray) -> None:
        self.point, self._pattern, self._options = point, columns.pattern, options
        self._lam2 = lam2 = options.lam**2
        self._c2: Any = 1.0 if confidence is None else confidence**2
        self._c_hat: Any = self._c2 - lam2  # equation 13
        if confidence is None:  # equation 17; a constant Ĉ moves into the design
            self._blocks = RowRegression(self._pattern, np.sqrt(self._c_hat) * point, lam2)
        else:
            self._blocks = RowRegression(self._pattern, point, lam2, np.asarray(self._c_hat))
        self.w = self._blocks.solve(self._pattern.times(self._weighted(columns.values), point))  # equation 18

        fit = self._pattern.sample(self.w, point)
        self.misfit = fit - columns.values
        weighted = self._weighted(self.misfit)
        self.value = float(weighted @ self.misfit + lam2 * (np.vdot(self.w, self.w) - fit @ fit)) / 2  # equation 11
        fit *= lam2
        self._r = np.subtract(weighted, fit, out=fit)  # equation 14
        self._gram = self.w.T @ self.w

    def _weighted(self, entries: ndarray) -> ndarray:
        return self._c2 * entries if np.ndim(self._c2) else entries

    @cached_property
    def _r_matrix(self) -> Masked | Whole:
        return for_many_products(self._pattern, self._r)

    @cached_property
    def gradient(self) -> ndarray:
        """Equation 15."""
        return project(self.point, self._pattern.transposed_times(self._r, self.w))

    @cached_property
    def metric(self) -> ndarray:
        identity = np.eye(len(self._gram))
        if not self._options.precondition:
            return identity
        floor = 1e-10 * np.trace(self._gram) + 1e-100  # W loses rank when the data has less than was asked for
        return (self._pattern.share * np.mean(self._c_hat) + self._lam2) * (self._gram + floor * identity)

    def hessian(self, h: ndarray) -> ndarray:
        """Equations 16 and 19, or for the first-order method the metric alone."""
        if self._options.order == 1:
            return h @ self.metric
        u, w, r = self.point, self.w, self._r_matrix
        moved = Masked.product(self._pattern, self._c_hat, w, h)
        w_h = -self._blocks.solve(r.times(h) + moved.times(u))
        moved += Masked.product(self._pattern, self._c_hat, w_h, u)
        return project(u, moved.transposed_times(w) + r.transposed_times(w_h) + self._lam2 * h @ self._gram)


RTRMC = MatrixSolver(
    name="rtrmc",
    title="RTRMC",
    colour="#E69F00",
    family=RIEMANNIAN,
    loss="ℓ2",
    robust=False,
    twin="rmc",
    citation=BOUMAL,
    objective=rf"\min_{{U,W}}\tfrac12{KNOWN}C_{{ij}}^2(UW-M)_{{ij}}^2+\tfrac{{\lambda^2}}2\|UW\|_{{\bar\Omega}}^2",
    steps=(
        "For the current column space U, find the best W by least squares.",
        "Minimise a quadratic model of the cost within a trust region, by truncated conjugate gradients.",
        "Move U if the cost falls as promised, and adapt the region's radius. Repeat.",
    ),
    options=RtrmcOptions,
    picture_defaults={"inner_steps": 12},
    solve=rtrmc,
    degree=2,
    shrinkage=Shrinkage("lam", lambda edge: 0.3, held={"tol": 0.01}),
)
