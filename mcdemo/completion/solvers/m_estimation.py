"""F. Ruppel, M. Muma and A. M. Zoubir, "Globally optimal robust matrix completion based on M-estimation" (2020)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from mcdemo.completion import losses
from mcdemo.completion.compiled import rowwise
from mcdemo.completion.description import FACTORISATION, KNOWN, RUPPEL, MatrixSolver
from mcdemo.completion.lowrank import balanced_factors, entries_of, from_factors
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import EXACT, Iterate, MatrixOptions, Problem, settled, tol_option, typical
from mcdemo.completion.regression import RowRegression
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import option

_RIDGE = 1e-9
_NEARLY_EXACT = 1e-4  # a median σ below which there is no noise to speak of
_MOST_OUTLIERS = 0.65  # the share of a row's entries that may then be outliers without holding its σ up
_DEVIATIONS = 3.0  # the first σ, in median residuals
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
    Once most rows are fitted exactly, α is raised, so that σ vanishes too in the few that hold many outliers.
    """
    loss = Loss(isinstance(options, HuberOptions), options.c)
    rows, columns = problem.observed, problem.observed.transpose()
    estimate = starting_point(problem, options.start)
    residual = rows.values - entries_of(estimate, rows.pattern)
    first_scale = min(1.0, _DEVIATIONS * max(typical(residual), EXACT))  # wider, and outliers would undo a good start
    row_scales, column_scales = (np.full(side, first_scale) for side in rows.shape)
    while True:
        before = residual
        u, v = balanced_factors(estimate)
        v, _, _ = regress_with_scale(columns, u, v, column_scales, loss, options.inner_steps)
        u, residual, criterion = regress_with_scale(rows, v, u, row_scales, loss, options.inner_steps)

        estimate = from_factors(u, v)
        yield Iterate(estimate, criterion, {"sigma": float(np.median(row_scales[rows.pattern.counts > 0]))})
        if settled(before, residual, options.tol):
            return


class Loss(NamedTuple):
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
    freedom = np.maximum(pattern.counts - design.shape[1] - 1, 1)
    budget = consistency(loss) * freedom
    if np.median(scales) < _NEARLY_EXACT:
        budget = np.maximum(budget, _MOST_OUTLIERS * loss.c**2 / 2 * freedom)
    residual = data.residual(coefficients, design)
    pseudo, curvatures = np.empty_like(residual), np.empty(len(scales))
    for _ in range(steps):
        pattern.over_rows(rowwise.rescale, residual, scales, budget, *loss, pseudo, cost=10)
        descent = pattern.times(pseudo, design)
        direction = regression.solve(descent)
        along = data.rough.pattern.sample(direction, design)
        pattern.over_rows(rowwise.bend, residual, along, scales, *loss, curvatures, cost=5)
        lengths = _OVERSHOOT * np.einsum("ik,ik->i", descent, direction) / np.where(curvatures > 0, curvatures, np.inf)
        parts = pattern.over_rows(rowwise.advance, residual, along, scales, *loss, lengths, cost=5)
        coefficients = coefficients + lengths[:, None] * direction
    return coefficients, residual, sum(parts) + float(budget @ scales)


_OBJECTIVE = (
    rf"\min_{{U,V,\sigma}}{KNOWN}\sigma_i\Big[\alpha+\rho\Big(\frac{{M_{{ij}}-u_i^\top v_j}}{{\sigma_i}}\Big)\Big]"
)
_STEPS = (
    "Fix U. In each column, update the scale σ from the residuals.",
    "Tame the residuals that are large beside σ, and add their least-squares fit to V.",
    "Fix V and do the same for each row of U. Repeat.",
)

PSEUDO_HUBER = MatrixSolver(
    name="pseudo-huber",
    title="Pseudo-Huber",
    colour="#2F86D6",
    family=FACTORISATION,
    loss="pseudo-Huber",
    robust=True,
    twin="als",
    citation=RUPPEL,
    objective=_OBJECTIVE + r",\ \rho(x)=\frac{c\,x^2}{2(c+|x|)}",
    steps=_STEPS,
    options=PseudoHuberOptions,
    picture_defaults={"tol": 0.02, "inner_steps": 1},
    solve=m_estimation,
    degree=1,
)

HUBER = MatrixSolver(
    name="huber",
    title="Huber",
    colour="#56B4E9",
    family=FACTORISATION,
    loss="Huber",
    robust=True,
    twin="als",
    citation=f"Muma, Zeng & Zoubir 2019, as given by {RUPPEL}",
    objective=_OBJECTIVE + r",\ \rho'(x)=\operatorname{clip}(x,\pm c)",
    steps=_STEPS,
    options=HuberOptions,
    picture_defaults={"tol": 0.02, "inner_steps": 1},
    solve=m_estimation,
    degree=1,
)
