"""Alternating least squares: the ℓ2 baseline of Ruppel, Muma & Zoubir (their equation 2)."""

from collections.abc import Iterator
from dataclasses import dataclass

from mcdemo.completion.description import FACTORISATION, KNOWN, RIDGE, RUPPEL, MatrixSolver
from mcdemo.completion.lowrank import balanced_factors, entries_of, from_factors
from mcdemo.completion.problem import Iterate, LeastSquaresOptions, Problem, settled
from mcdemo.completion.regression import RowRegression
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import option


@dataclass(frozen=True)
class AlsOptions(LeastSquaresOptions):
    lam: float = option(1e-9, "λ, the ridge penalty on both factors.", 0, 1e4)
    start: str = start_option()


def als(problem: Problem, options: AlsOptions) -> Iterator[Iterate]:
    """Minimise ‖P_Ω(UVᵀ − X)‖² + λ(‖U‖² + ‖V‖²), exactly over V and over U in turn.

    Departure: the paper has no ridge. The default is too small to bias an exact fit, and only settles the rows that
    have fewer entries than the rank.
    """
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
)
