"""RMC: L. Cambier and P.-A. Absil, "Robust low-rank matrix completion by Riemannian optimization" (2016)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from numpy import ndarray

from mcdemo.completion.compiled import smoothing
from mcdemo.completion.description import CAMBIER, KNOWN, RIEMANNIAN, MatrixSolver, Shrinkage
from mcdemo.completion.lowrank import LowRank, entries_of
from mcdemo.completion.observed import Observed
from mcdemo.completion.penalty import LogDet, path, penalty_option
from mcdemo.completion.problem import Iterate, MatrixOptions, Problem, largest_change, settled, tol_option, typical
from mcdemo.completion.regression import RowRegression
from mcdemo.completion.riemannian.conjugate_gradient import conjugate_gradient
from mcdemo.completion.riemannian.fixed_rank import Tangent, factors, onward, project, retract, scaled
from mcdemo.completion.start import start_option, starting_point
from mcdemo.cores import split
from mcdemo.options import max_iter_option, option

_STEPS_ON_PATH = 3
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
    theta: float = option(0.2, "θ, the factor by which δ shrinks at each stage. The paper uses 0.05.", 1e-3, 1)
    inner_steps: int = option(40, "The most conjugate-gradient steps in one stage.", 1, 1000)
    settle: float = option(0.5, "A stage ends once no entry moves by this share of δ. The paper uses 0.", 0, 100)
    floor: float = option(0.5, "δ stays above this multiple of the median residual. The paper uses 0.", 0, 10)
    lam: float = option(0.0, "λ, the confidence that missing entries are zero.", 0, 1)
    penalty: float = penalty_option()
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
    and a stage hardly moves the fit. `PAPER` holds the paper's settings. Its Netflix run holds δ, as `theta=1`
    does. With a `penalty`, `_with_log_det` takes over.
    """
    if options.penalty:
        yield from _with_log_det(problem, options)
        return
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
        if options.theta < 1 and floor < _NEAR * delta and delta > _LAST_DELTA:
            delta = max(options.theta * delta, floor)
        elif delta <= _LAST_DELTA or settled(before, here.residual, options.tol):
            return


def _with_log_det(problem: Problem, options: RmcOptions) -> Iterator[Iterate]:
    """δ is held, by default at 1, and the penalty's weight falls instead.

    Such a fit may match the known entries far closer than it predicts others, so it stops by its gains.
    """
    point, delta = starting_point(problem, options.start), options.delta or 1.0
    cost = partial(SmoothedL1, problem.observed, delta, options.lam, precondition=options.precondition)
    for weight in [*path(problem, options.penalty, 1 / np.hypot(1, delta)), options.penalty]:
        weighted, last = partial(cost, penalty=weight), weight == options.penalty
        here = weighted(point)
        for there in islice(conjugate_gradient(weighted, here), None if last else _STEPS_ON_PATH):
            gain, here, point = here.value - there.value, there, there.point
            yield Iterate(point, here.value, {"delta": delta})
            if gain < options.tol**2 * (here.value - delta * here.residual.size):
                break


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
        penalty: float = 0.0,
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
        self._ridges = None
        if penalty:  # near zero, δρ is half the squared residual
            log_det = LogDet(penalty * delta, observed.pattern.share)
            self.value += log_det.value(point.s) / delta
            self._ridges = log_det.ridges(point.s) / delta

    @cached_property
    def gradient(self) -> Tangent:
        pattern, point, slopes = self.observed.pattern, self.point, self._slopes
        sparse = project(point, pattern.times(slopes, point.vt.T), pattern.transposed_times(slopes, point.u))
        ridges = 2 * self.lam + (0.0 if self._ridges is None else self._ridges)
        return Tangent(sparse.core + np.diag(ridges * point.s), sparse.left, sparse.right)

    @cached_property
    def scaled_gradient(self) -> Tangent:
        """Each row and column over its mean curvature, so that one with few or badly fitted entries keeps up."""
        if not self._precondition:
            return self.gradient
        if self._ridges is not None:
            return self._newton_gradient(self._ridges + 2 * self.lam)
        (m, n), rows, columns = self.observed.shape, self._row_weights, self._column_weights
        least = 2 * self.lam + _LEAST_WEIGHT * rows.mean() / n
        return scaled(self.point, self.gradient, rows / n + least, columns / m + least)

    def _newton_gradient(self, ridges: ndarray) -> Tangent:
        """Precondition each line of the longer side by its own r×r matrix.

        A penalised fit may have more terms than a line has entries, and one number then says little of its curvature.
        """
        point, gradient, pattern = self.point, self.gradient, self.observed.pattern
        weight, (m, n) = self._row_weights.sum() / pattern.size, pattern.shape
        long, short, core, along, across = point.u, point.vt.T, gradient.core, gradient.left, gradient.right
        if m < n:
            pattern, long, short, core, along, across = pattern.transposed[0], short, long, core.T, across, along
        roots = np.sqrt(ridges)
        regression = RowRegression(pattern, short / roots, 1 / weight)
        along = regression.solve((long @ core + along) / roots) / (weight * roots)
        across = across / np.add.outer(self._row_weights / n if m < n else self._column_weights / m, ridges)
        core = long.T @ along
        along, across = along - long @ core, across - short @ (short.T @ across)
        return Tangent(core.T, across, along) if m < n else Tangent(core, along, across)

    def trial_step(self, direction: Tangent) -> float:
        """Minimise f_δ along the straight tangent line: one reweighted step, which cannot overshoot, then secants."""
        along = self.observed.rough.pattern.sample(*factors(self.point, direction))
        pull = bend = 0.0  # the slope and the curvature of the λ term and the penalty
        if self.lam:
            pull = 2 * self.lam * (self.point.s @ np.diagonal(direction.core) - self._fit @ along)
            bend = 2 * self.lam * max(direction @ direction - along @ along, 0.0)
        if self._ridges is not None:
            core, sides = direction.core**2, np.sum(direction.left**2, 0) + np.sum(direction.right**2, 0)
            pull += (self._ridges * self.point.s) @ np.diagonal(direction.core)
            bend += self._ridges @ (sides + (core.sum(0) + core.sum(1)) / 2)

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
    shrinkage=Shrinkage("penalty", lambda edge: edge / 4, knee="delta", held={"tol": 0.01, "start": "svd"}),
)
