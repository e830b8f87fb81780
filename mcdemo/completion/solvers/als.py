"""Alternating least squares: the ℓ2 baseline of Ruppel, Muma & Zoubir (their equation 2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np
from numpy import ndarray

from mcdemo.completion.description import FACTORISATION, KNOWN, RIDGE, RUPPEL, MatrixSolver, Shrinkage
from mcdemo.completion.lowrank import balanced_factors, entries_of, from_factors
from mcdemo.completion.penalty import LogDet, path, penalty_option
from mcdemo.completion.problem import EXACT, Iterate, LeastSquaresOptions, Problem, settled
from mcdemo.completion.regression import RowRegression
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import option


@dataclass(frozen=True)
class AlsOptions(LeastSquaresOptions):
    lam: float = option(1e-9, "λ, the ridge penalty on both factors.", 0, 1e4)
    penalty: float = penalty_option()
    start: str = start_option()


def als(problem: Problem, options: AlsOptions) -> Iterator[Iterate]:
    """Minimise ‖P_Ω(UVᵀ − X)‖² + λ(‖U‖² + ‖V‖²), exactly over V and over U in turn.

    Departure: the paper has no ridge. The default is too small to bias an exact fit, and only settles the rows that
    have fewer entries than the rank. With a `penalty`, `_with_log_det` takes over.
    """
    if options.penalty:
        yield from _with_log_det(problem, options)
        return
    rows, columns = problem.observed, problem.observed.transpose()
    estimate = starting_point(problem, options.start)
    residual = rows.values - entries_of(estimate, rows.pattern)
    while True:
        u, _ = balanced_factors(estimate)
        v = RowRegression(columns.pattern, u, options.lam).fit(columns.values)
        u = RowRegression(rows.pattern, v, options.lam).fit(rows.values)

        estimate = from_factors(u, v)
        before, residual = residual, rows.residual(u, v)
        yield Iterate(estimate, residual @ residual + 2 * options.lam * estimate.s.sum())
        if settled(before, residual, options.tol):
            return


def _with_log_det(problem: Problem, options: AlsOptions) -> Iterator[Iterate]:
    """Each term has a ridge of its own, which follows its singular value: iteratively reweighted least squares."""
    rows, columns = problem.observed, problem.observed.transpose()
    estimate = starting_point(problem, options.start)
    residual = rows.values - entries_of(estimate, rows.pattern)

    def design(basis: ndarray, s: ndarray, penalty: LogDet) -> ndarray:
        """Scaled so that a ridge of 1 on the coefficients is each term's own."""
        return basis / np.sqrt(penalty.ridges(s) + options.lam / np.maximum(s, EXACT))

    for weight in chain(path(problem, options.penalty), repeat(options.penalty)):
        penalty = LogDet(weight, rows.pattern.share)
        u = design(estimate.u, estimate.s, penalty)
        estimate = from_factors(u, RowRegression(columns.pattern, u, 1.0).fit(columns.values))
        v = design(estimate.vt.T, estimate.s, penalty)
        u = RowRegression(rows.pattern, v, 1.0).fit(rows.values)

        estimate = from_factors(u, v)
        before, residual = residual, rows.residual(u, v)
        yield Iterate(estimate, residual @ residual + 2 * (options.lam * estimate.s.sum() + penalty.value(estimate.s)))
        if weight == options.penalty and settled(before, residual, options.tol):
            return


ALS = MatrixSolver(
    name="als",
    title="Alternating least squares",
    colour="#D55E00",
    family=FACTORISATION,
    loss="ℓ2",
    robust=False,
    twin="pseudo-huber",
    citation=f"The ℓ2 baseline of {RUPPEL}",
    objective=rf"\min_{{U,V}}{KNOWN}(M_{{ij}}-u_i^\top v_j)^2{RIDGE}",
    steps=("Fix U and fit each column of the known entries by least squares.", "Fix V and fit each row. Repeat."),
    options=AlsOptions,
    solve=als,
    degree=2,
    shrinkage=Shrinkage("penalty", lambda edge: edge / 2, held={"tol": 0.01, "start": "svd"}),
)
