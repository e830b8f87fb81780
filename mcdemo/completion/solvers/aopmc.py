"""AOPMC: M. Yan, Y. Yang and S. Osher, "Exact low-rank matrix completion from sparsely corrupted entries via adaptive
outlier pursuit".

Worked from its abstract and from Cambier & Absil's account of it (sections 1 and 5.1), not from the authors' code.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy import ndarray

from mcdemo.completion.description import CAMBIER, KNOWN, RIEMANNIAN, MatrixSolver
from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import EXACT, Iterate, MatrixOptions, Problem, settled, tol_option, typical
from mcdemo.completion.solvers.rtrmc import RtrmcOptions, rtrmc
from mcdemo.completion.start import start_option, starting_point
from mcdemo.options import option

_FAR = 4.5  # an outlier is this many median residuals off: three deviations of Gaussian noise
_WIDENINGS = 30


@dataclass(frozen=True)
class AopmcOptions(MatrixOptions):
    tol: float = tol_option(2e-2)
    outliers: float | None = option(None, "K, as a share of the known entries. By default it is estimated.", 0, 0.9)
    fit_steps: int = option(1, "Trust-region iterations between two choices of the outliers.", 1, 20)
    inner_steps: int = option(20, "The most Hessian products in one trust-region iteration.", 1, 1000)
    trust_start: bool = option(True, "Choose the first outliers by the start. The authors first fit every entry.")
    start: str = start_option()


def aopmc(problem: Problem, options: AopmcOptions) -> Iterator[Iterate]:
    """Minimise ½‖P_Ω(UW − M)‖² over all but K entries: fit the rest by RTRMC, set aside the K furthest off, repeat.

    Departures: where K is not given, the entries set aside are those over three deviations off. The first ones are
    chosen by the start, and each fit is one iteration long. Cambier & Absil ran it with the true `outliers` and
    `trust_start=False, fit_steps=20, start="svd"`.
    """
    observed, pattern = problem.observed, problem.observed.pattern
    estimate = starting_point(problem, options.start)
    residual = observed.values - entries_of(estimate, pattern)
    kept = _inliers(pattern, residual, options.outliers) if options.trust_start else np.ones(pattern.size, bool)
    least_squares = RtrmcOptions(inner_steps=options.inner_steps)
    while True:
        fit = rtrmc(replace(problem, observed=observed.select(kept), start=estimate), least_squares)
        for last in deque(islice(fit, options.fit_steps), maxlen=1):
            estimate = last.estimate

        before, residual = residual, observed.values - entries_of(estimate, pattern)
        kept = _inliers(pattern, residual, options.outliers)
        yield Iterate(estimate, residual @ (residual * kept) / 2, {"outliers": 1 - kept.mean()})
        if settled(before, residual, options.tol):
            return


def _inliers(pattern: Pattern, residual: ndarray, share: float | None) -> ndarray:
    """True at the entries to fit next.

    An estimate never sets aside over half of a row or column, which could then not find its way back.
    """
    sizes = np.abs(residual)
    if share is not None:
        return sizes <= np.quantile(sizes, 1 - share, method="lower")
    kept = sizes <= (limit := max(_FAR * typical(sizes), 1e3 * EXACT))
    for _ in range(_WIDENINGS):
        ones = kept.astype(float)
        rows, columns = (
            pattern.row_sums(ones) < pattern.counts / 2,
            pattern.column_sums(ones) < pattern.column_counts / 2,
        )
        if not (rows.any() or columns.any()):
            break
        limit *= 3
        kept |= (sizes <= limit) & (np.repeat(rows, pattern.counts) | columns.take(pattern.cols))
    return kept


AOPMC = MatrixSolver(
    name="aopmc",
    title="AOPMC",
    colour="#667744",
    family=RIEMANNIAN,
    loss="trimmed ℓ2",
    robust=True,
    twin="rtrmc",
    citation=f"Yan, Yang & Osher 2013, a rival in {CAMBIER}",
    objective=rf"\min_{{U,W,\Lambda}}\tfrac12{KNOWN}\Lambda_{{ij}}(UW-M)_{{ij}}^2"
    r",\ \Lambda_{ij}\in\{0,1\},\ \text{at most }K\text{ zeros}",
    steps=(
        "Set aside the known entries that lie furthest from the estimate.",
        "Fit the others by least squares, with RTRMC. Repeat.",
    ),
    options=AopmcOptions,
    picture_defaults={"tol": 0.05, "inner_steps": 3},
    solve=aopmc,
    degree=2,
)
