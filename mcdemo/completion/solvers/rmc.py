"""RMC: L. Cambier and P.-A. Absil, "Robust low-rank matrix completion by Riemannian optimization" (2016)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from numpy import ndarray

from mcdemo.completion.compiled import smoothing
from mcdemo.completion.description import CAMBIER, KNOWN, RIEMANNIAN, MatrixSolver
from mcdemo.completion.lowrank import LowRank, entries_of
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Iterate, MatrixOptions, Problem, largest_change, settled, tol_option, typical
from mcdemo.completion.riemannian.conjugate_gradient import conjugate_gradient
from mcdemo.completion.riemannian.fixed_rank import Tangent, factors, onward, project, retract, scaled
from mcdemo.completion.start import start_option, starting_point
from mcdemo.cores import split
from mcdemo.options import max_iter_option, option

_LAST_DELTA = 1e-9
_LEAST_FIRST_DELTA = 1e-6
_LEAST_WEIGHT = 1e-3  # the least curvature of a row, as a share of the mean
_NEAR = 0.75  # a floor this close to δ is not worth a new stage


@dataclass(frozen=True)
class RmcOptions(MatrixOptions):
    max_iter: int = max_iter_option(600)
    tol: float = tol_option(5e-3)
    delta: float | None = option(
        None, "The first smoothing δ, relative to the entries. By default the start's median residual.", 1e-6, 1e3
    )
    theta: float = option(0.2, "θ, the factor by which δ shrinks at each stage. The paper uses 0.05.", 1e-3, 0.99)
    inner_steps: int = option(40, "The most conjugate-gradient steps in one stage.", 1, 1000)
    settle: float = option(0.5, "A stage ends once no entry moves by this share of δ. The paper uses 0.", 0, 100)
    floor: float = option(0.5, "δ stays above this multiple of the median residual. The paper uses 0.", 0, 10)
    lam: float = option(0.0, "λ, the confidence that missing entries are zero.", 0, 1)
    precondition: bool = option(True, "Scale each row's and column's step by its own curvature. The paper does not.")
    extrapolate: bool = option(True, "Begin a stage where the last two point. The paper does not.")
    start: str = start_option()


PAPER = {
    "delta": 1.0,
    "theta": 0.05,
    "settle": 0,
    "floor": 0,
    "precondition": False,
    "extrapolate": False,
    "start": "svd",
}


def rmc(problem: Problem, options: RmcOptions) -> Iterator[Iterate]:
    """Minimise a smoothed ℓ1 loss over the matrices of rank r, for ever less smoothing (Algorithm 1).

    Departures: a stage ends as soon as every entry has all but stopped moving, which is shorter than the paper's 40
    steps yet avoids the stall of its Remark 1. δ stops shrinking near the residuals' size, so that noise is not
    interpolated, and begins there too, or outliers would tear the small terms from a good start. The steps are
    preconditioned, and a stage begins at an extrapolation of the last two. The run ends when δ has stopped shrinking
    and a stage hardly moves the fit. `PAPER` holds the paper's settings.
    """
    here = SmoothedL1(problem.observed, 1.0, options.lam, starting_point(problem, options.start))
    delta = options.delta or max(typical(here.residual), _LEAST_FIRST_DELTA)
    ends: list[tuple[float, LowRank]] = []  # δ and the last point of the latest two stages
    while True:
        cost = partial(SmoothedL1, problem.observed, delta, options.lam, precondition=options.precondition)
        here = cost(here.point, here.residual)
        if options.extrapolate and len(ends) == 2 and ends[0][0] > ends[1][0] > delta:
            ahead = (ends[1][0] - delta) / (ends[0][0] - ends[1][0])  # the minimiser moves in proportion to δ
            here = min(here, cost(retract(here.point, onward(ends[0][1], here.point), ahead)), key=lambda at: at.value)
        before = here.residual
        for there in islice(conjugate_gradient(cost, here), options.inner_steps):
            details = {"delta": delta, "gradient": np.sqrt(here.gradient @ here.gradient)}  # where the step began
            before, here = here.residual, there
            yield Iterate(here.point, here.value, details)
            if largest_change(before, here.residual) < options.settle * delta:
                break

        ends, floor = [*ends[-1:], (delta, here.point)], options.floor * typical(here.residual)
        if floor < _NEAR * delta and delta > _LAST_DELTA:
            delta = max(options.theta * delta, floor)
        elif delta <= _LAST_DELTA or settled(before, here.residual, options.tol):
            return


class SmoothedL1:
    """f_δ at one point (equation 10), with its Riemannian gradient (section 3.2)."""

    def __init__(
        self,
        observed: Observed,
        delta: float,
        lam: float,
        point: LowRank,
        residual: ndarray | None = None,
        *,
        precondition: bool = False,
    ) -> None:
        self.observed, self.delta, self.lam, self.point = observed, delta, lam, point
        if residual is None:
            residual = entries_of(point, observed.pattern)
            residual -= observed.values
        self.residual, self._slopes = residual, np.empty_like(residual)
        self._precondition, self._row_weights = precondition, np.empty(observed.shape[0])
        parts = observed.pattern.over_rows(
            smoothing.evaluate, residual, delta, self._slopes, self._row_weights, observed.shape[1], cost=12
        )
        self.value, self._column_weights = sum(part[0] for part in parts), sum(part[1] for part in parts)
        if lam:
            self._fit = residual + observed.values
            self.value += lam * (point.s @ point.s - self._fit @ self._fit)
            self._slopes -= 2 * lam * self._fit

    @cached_property
    def gradient(self) -> Tangent:
        pattern, point, slopes = self.observed.pattern, self.point, self._slopes
        sparse = project(point, pattern.times(slopes, point.vt.T), pattern.transposed_times(slopes, point.u))
        return Tangent(sparse.core + 2 * self.lam * np.diag(point.s), sparse.left, sparse.right)

    @cached_property
    def scaled_gradient(self) -> Tangent:
        """Each row and column over its mean curvature, so that one with few or badly fitted entries keeps up."""
        if not self._precondition:
            return self.gradient
        (m, n), rows, columns = self.observed.shape, self._row_weights, self._column_weights
        least = 2 * self.lam + _LEAST_WEIGHT * rows.mean() / n
        return scaled(self.point, self.gradient, rows / n + least, columns / m + least)

    def trial_step(self, direction: Tangent) -> float:
        """Minimise f_δ along the straight tangent line: one reweighted step, which cannot overshoot, then secants."""
        along = self.observed.rough.pattern.sample(*factors(self.point, direction))
        pull = bend = 0.0  # the slope and the curvature of the λ term
        if self.lam:
            pull = 2 * self.lam * (self.point.s @ np.diagonal(direction.core) - self._fit @ along)
            bend = 2 * self.lam * max(direction @ direction - along @ along, 0.0)

        def probe(step: float) -> tuple[float, float]:
            parts = split(smoothing.probe, along.size, self.residual, along, step, self.delta, work=8 * along.size)
            return sum(p[0] for p in parts) + pull + step * bend, sum(p[1] for p in parts) + bend

        first_slope, curvature = probe(0.0)
        if not curvature > 0:
            return 0.0
        step = abs(first_slope) / curvature
        slope, _ = probe(2 * step)
        return 2 * step * min(first_slope / (first_slope - slope), 10) if slope > first_slope else step


RMC = MatrixSolver(
    name="rmc",
    title="RMC",
    colour="#009E73",
    family=RIEMANNIAN,
    loss="smoothed ℓ1",
    robust=True,
    twin="rtrmc",
    citation=CAMBIER,
    objective=rf"\min_{{\operatorname{{rank}}X=r}}{KNOWN}\sqrt{{\delta^2+(X-M)_{{ij}}^2}}+\lambda\|X\|_{{\bar\Omega}}^2",
    steps=(
        "Project the gradient onto the tangent space of the rank-r matrices.",
        "Step along a conjugate direction, and return to rank r by a small SVD.",
        "After a few steps shrink δ, so that the loss comes closer to ℓ1. Repeat.",
    ),
    options=RmcOptions,
    picture_defaults={"tol": 0.02, "delta": 0.2, "floor": 1.0},
    solve=rmc,
    degree=1,
)
