"""F. Ruppel, M. Muma and A. M. Zoubir, "Globally optimal robust matrix completion based on M-estimation" (2020)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy import ndarray

from mcdemo.completion import losses
from mcdemo.completion.lowrank import balanced_factors, from_factors
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Iterate, MatrixOptions, Problem, settled, tol_option
from mcdemo.completion.regression import RowRegression
from mcdemo.completion.spectral import start_option, starting_point
from mcdemo.cores import kernel
from mcdemo.options import option

_LEAST_SCALE = 1e-12
_RIDGE = 1e-9
_OVERSHOOT = 1.5  # any multiple below 2 of the step to a majorising parabola's vertex still descends


@dataclass(frozen=True)
class PseudoHuberOptions(MatrixOptions):
    tol: float = tol_option(5e-3)
    c: float = option(0.41, "The tuning constant, in standard deviations. Smaller resists outliers more.", 0.01, 100)
    inner_steps: int = option(3, "Regression and scale steps for each factor in one iteration.", 1, 1000)
    start: str = start_option()


@dataclass(frozen=True)
class HuberOptions(PseudoHuberOptions):
    c: float = option(0.7, "The tuning constant, in standard deviations. Smaller resists outliers more.", 0.01, 100)


def m_estimation(problem: Problem, options: PseudoHuberOptions) -> Iterator[Iterate]:
    """Algorithm 1: alternate between V and U, each column and row a joint regression and scale problem (13).

    The loss is Huber's for HuberOptions, and otherwise the pseudo-Huber loss of equation 8.

    Departures: each regression takes a few warm-started steps instead of being solved to the end, and each step's
    length is fitted. The loss has a tuning constant: c = 1 is equation 8, while the default matches the authors'
    program, whose α is twice the Fisher-consistent one. The default start is spectral; the paper's is "random".
    """
    loss = Loss(isinstance(options, HuberOptions), options.c)
    rows, columns = problem.observed, problem.observed.transpose()
    estimate = starting_point(problem, options.start)
    row_scales, column_scales = np.ones(rows.shape[0]), np.ones(rows.shape[1])
    residual = rows.values
    while True:
        before = residual
        u, v = balanced_factors(estimate)
        v, _, _ = regress_with_scale(columns, u, v, column_scales, loss, options.inner_steps)
        u, residual, criterion = regress_with_scale(rows, v, u, row_scales, loss, options.inner_steps)

        estimate = from_factors(u, v)
        yield Iterate(estimate, criterion, {"sigma": float(np.median(row_scales[rows.pattern.counts > 0]))})
        if settled(before, residual, options.tol):
            return


@dataclass(frozen=True)
class Loss:
    is_huber: bool
    c: float


@cache
def consistency(loss: Loss) -> float:
    """α = E χ(Z) for standard normal Z, with χ(x) = xψ(x) − ρ(x). It makes σ the deviation of Gaussian noise."""
    z = np.linspace(-9, 9, 36_001)
    rho, weight = (
        (losses.huber, losses.huber_weight) if loss.is_huber else (losses.pseudo_huber, losses.pseudo_huber_weight)
    )
    chi = z * z * losses.on_arrays(weight)(z, loss.c) - losses.on_arrays(rho)(z, loss.c)
    return float(np.average(chi, weights=np.exp(-z * z / 2)))


def regress_with_scale(
    data: Observed, design: ndarray, coefficients: ndarray, scales: ndarray, loss: Loss, steps: int
) -> tuple[ndarray, ndarray, float]:
    """Lower Huber's criterion (13) for all rows. Updates `scales`; returns coefficients, residual and criterion."""
    pattern = data.pattern
    regression = RowRegression(pattern, design, _RIDGE)  # the design is fixed, so it is factored once
    budget = consistency(loss) * np.maximum(pattern.counts - design.shape[1] - 1, 1)
    residual = data.values - pattern.sample(coefficients, design)
    pseudo, lengths = np.empty_like(residual), np.empty(len(scales))
    for _ in range(steps):
        pattern.over_rows(_rescale, residual, scales, budget, loss.is_huber, loss.c, pseudo, cost=20)
        direction = regression.fit(pseudo)
        along = pattern.sample(direction, design)
        parts = pattern.over_rows(_advance, residual, along, scales, loss.is_huber, loss.c, lengths, cost=20)
        coefficients = coefficients + lengths[:, None] * direction
    return coefficients, residual, sum(parts) + float(budget @ scales)


@kernel
def _rho(x: float, is_huber: bool, c: float) -> float:
    return losses.huber(x, c) if is_huber else losses.pseudo_huber(x, c)


@kernel
def _weight(x: float, is_huber: bool, c: float) -> float:
    return losses.huber_weight(x, c) if is_huber else losses.pseudo_huber_weight(x, c)


@kernel
def _rescale(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    residual: ndarray,
    scales: ndarray,
    budget: ndarray,
    is_huber: bool,
    c: float,
    pseudo: ndarray,
) -> None:
    """σ² ← σ² Σχ(e/σ) / (α(N − r − 1)), and then the pseudo-residuals σψ(e/σ)."""
    for i in range(first, last):
        e, out = residual[starts[i] : starts[i + 1]], pseudo[starts[i] : starts[i + 1]]
        chi, knee = 0.0, c * scales[i]  # σ²ρ_c(e/σ) = ρ_cσ(e)
        for k in range(e.size):
            clipped = min(abs(e[k]), 1e6 * knee)  # χ is flat out here, where its two terms would cancel
            chi += clipped * clipped * _weight(clipped, is_huber, knee) - _rho(clipped, is_huber, knee)
        scales[i] = max(np.sqrt(max(chi, 0.0) / budget[i]), _LEAST_SCALE)
        knee = c * scales[i]
        for k in range(e.size):
            out[k] = e[k] * _weight(e[k], is_huber, knee)


@kernel
def _advance(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    residual: ndarray,
    along: ndarray,
    scales: ndarray,
    is_huber: bool,
    c: float,
    lengths: ndarray,
) -> float:
    """Move each row's residual by the reweighted least-squares multiple of `along`. Returns Σσρ(e/σ)."""
    total = 0.0
    for i in range(first, last):
        e, d = residual[starts[i] : starts[i + 1]], along[starts[i] : starts[i + 1]]
        slope, curvature, rho, knee = 0.0, 0.0, 0.0, c * scales[i]
        for k in range(e.size):
            weighted = _weight(e[k], is_huber, knee) * d[k]
            slope += weighted * e[k]
            curvature += weighted * d[k]
        length = lengths[i] = _OVERSHOOT * slope / curvature if curvature > 0 else 0.0
        for k in range(e.size):
            e[k] -= length * d[k]
            rho += _rho(e[k], is_huber, knee)
        total += rho / scales[i]
    return total
