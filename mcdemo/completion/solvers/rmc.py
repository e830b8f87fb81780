"""RMC: L. Cambier and P.-A. Absil, "Robust low-rank matrix completion by Riemannian optimization" (2016)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice

import numpy as np
from numpy import ndarray

from mcdemo.completion.losses import smoothed_l1
from mcdemo.completion.lowrank import LowRank, entries_of
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Iterate, MatrixOptions, Problem, largest_change, settled, tol_option, typical
from mcdemo.completion.riemannian.conjugate_gradient import conjugate_gradient
from mcdemo.completion.riemannian.fixed_rank import Tangent, factors, project
from mcdemo.completion.spectral import starting_point
from mcdemo.cores import kernel, split
from mcdemo.options import max_iter_option, option

_LAST_DELTA = 1e-9
_NEAR = 0.75  # a floor this close to δ is not worth a new stage


@dataclass(frozen=True)
class RmcOptions(MatrixOptions):
    max_iter: int = max_iter_option(600)
    tol: float = tol_option(5e-3)
    delta: float = option(1.0, "The first smoothing δ, relative to the size of the entries.", 1e-6, 1e3)
    theta: float = option(0.2, "θ, the factor by which δ shrinks at each stage. The paper uses 0.05.", 1e-3, 0.99)
    inner_steps: int = option(40, "The most conjugate-gradient steps in one stage.", 1, 1000)
    settle: float = option(0.5, "A stage ends once no entry moves by this share of δ. The paper uses 0.", 0, 100)
    floor: float = option(0.5, "δ stays above this multiple of the median residual. The paper uses 0.", 0, 10)
    lam: float = option(0.0, "λ, the confidence that missing entries are zero.", 0, 1)


def rmc(problem: Problem, options: RmcOptions) -> Iterator[Iterate]:
    """Minimise a smoothed ℓ1 loss over the matrices of rank r, for ever less smoothing (Algorithm 1).

    Departures: a stage ends as soon as every entry has all but stopped moving, which is shorter than the paper's 40
    steps yet avoids the stall of its Remark 1. δ stops shrinking near the residuals' size, so that noise is not
    interpolated. `theta=0.05, settle=0, floor=0` is the paper's schedule. The start clips huge entries, and the run
    ends when δ has stopped shrinking and a stage hardly moves the fit.
    """
    delta = options.delta
    here = SmoothedL1(problem.observed, delta, options.lam, starting_point(problem))
    while True:
        cost = partial(SmoothedL1, problem.observed, delta, options.lam)
        here = cost(here.point, here.residual)
        before = here.residual
        for there in islice(conjugate_gradient(cost, here), options.inner_steps):
            before, here = here.residual, there
            yield Iterate(here.point, here.value, {"delta": delta, "gradient": np.sqrt(here.gradient @ here.gradient)})
            if largest_change(before, here.residual) < options.settle * delta:
                break

        floor = options.floor * typical(here.residual)
        if floor < _NEAR * delta and delta > _LAST_DELTA:
            delta = max(options.theta * delta, floor)
        elif delta <= _LAST_DELTA or settled(before, here.residual, options.tol):
            return


class SmoothedL1:
    """f_δ at one point (equation 10), with its Riemannian gradient (section 3.2)."""

    def __init__(
        self, observed: Observed, delta: float, lam: float, point: LowRank, residual: ndarray | None = None
    ) -> None:
        self.observed, self.delta, self.lam, self.point = observed, delta, lam, point
        if residual is None:
            residual = entries_of(point, observed.pattern)
            residual -= observed.values
        self.residual, self._slopes = residual, np.empty_like(residual)
        self.value = sum(split(_loss, residual.size, residual, delta, self._slopes, work=8 * residual.size))
        if lam:
            self._fit = residual + observed.values
            self.value += lam * (point.s @ point.s - self._fit @ self._fit)
            self._slopes -= 2 * lam * self._fit

    @cached_property
    def gradient(self) -> Tangent:
        pattern, point, slopes = self.observed.pattern, self.point, self._slopes
        sparse = project(point, pattern.times(slopes, point.vt.T), pattern.transposed_times(slopes, point.u))
        return Tangent(sparse.core + 2 * self.lam * np.diag(point.s), sparse.left, sparse.right)

    def trial_step(self, direction: Tangent) -> float:
        """Minimise f_δ along the straight tangent line: one reweighted step, which cannot overshoot, then secants."""
        along = self.observed.pattern.sample(*factors(self.point, direction))
        pull = bend = 0.0  # the slope and the curvature of the λ term
        if self.lam:
            pull = 2 * self.lam * (self.point.s @ np.diagonal(direction.core) - self._fit @ along)
            bend = 2 * self.lam * max(direction @ direction - along @ along, 0.0)

        def probe(step: float) -> tuple[float, float]:
            parts = split(_line, along.size, self.residual, along, step, self.delta, work=8 * along.size)
            return sum(p[0] for p in parts) + pull + step * bend, sum(p[1] for p in parts) + bend

        first_slope, curvature = probe(0.0)
        if not curvature > 0:
            return 0.0
        step = abs(first_slope) / curvature
        slope, _ = probe(2 * step)
        return 2 * step * min(first_slope / (first_slope - slope), 10) if slope > first_slope else step


@kernel
def _loss(first: int, last: int, residual: ndarray, delta: float, slopes: ndarray) -> float:
    residual, slopes, total = residual[first:last], slopes[first:last], 0.0
    for e in range(residual.size):
        rho = smoothed_l1(residual[e], delta)
        slopes[e] = residual[e] / rho
        total += rho
    return total


@kernel
def _line(first: int, last: int, residual: ndarray, along: ndarray, step: float, delta: float) -> tuple[float, float]:
    """The slope of the loss at `step`, and the curvature of the parabola that majorises it there."""
    residual, along, slope, curvature = residual[first:last], along[first:last], 0.0, 0.0
    for e in range(residual.size):
        moved = residual[e] + step * along[e]
        weighted = along[e] / smoothed_l1(moved, delta)
        slope += weighted * moved
        curvature += weighted * along[e]
    return slope, curvature
