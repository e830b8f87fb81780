"""S. Sheen, "A coordinate descent method for robust matrix factorization and applications"."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.completion.cores import kernel
from mcdemo.completion.lowrank import balanced_factors, from_factors
from mcdemo.completion.options import max_iter_option, option
from mcdemo.completion.problem import EXACT, Iterate, LeastSquaresOptions, MatrixOptions, Problem, settled, tol_option
from mcdemo.completion.weighted_median import weighted_median

_NEGLIGIBLE = 1e-9  # section 4.2: a factor's entry below this counts as zero
_INNER_HELP = "The most alternations on one rank-one term before the next. The paper uses 24."


@dataclass(frozen=True)
class CdL1Options(MatrixOptions):
    max_iter: int = max_iter_option(200)
    tol: float = tol_option(1e-2)
    lam: float = option(0.01, "λ, the ridge penalty on both factors.", 1e-12, 1e4)
    inner_steps: int = option(3, _INNER_HELP, 1, 100)


@dataclass(frozen=True)
class CdL2Options(LeastSquaresOptions):
    max_iter: int = max_iter_option(500)
    lam: float = option(1e-10, "λ, the ridge penalty on both factors.", 1e-12, 1e4)
    inner_steps: int = option(3, _INNER_HELP, 1, 100)


def cd_l1(problem: Problem, options: CdL1Options) -> Iterator[Iterate]:
    """CDL1: minimise Σ|Aᵢⱼ − wᵢ·hⱼ| + λ(‖W‖² + ‖H‖²) one number at a time, each a regularised weighted median.

    Departures: fewer inner and more outer iterations than the paper's 24 and 32, both stopped early once still.
    """
    return _descend(problem, options, _median_updates, lambda residual: np.abs(residual).sum())


def cd_l2(problem: Problem, options: CdL2Options) -> Iterator[Iterate]:
    """CDL2: the same sweeps under a squared loss, each number a ridge regression (4.4). Departures as for CDL1."""
    return _descend(problem, options, _mean_updates, lambda residual: residual @ residual)


def _descend(
    problem: Problem, options: CdL1Options | CdL2Options, update: Callable[..., float], loss: Callable[[ndarray], float]
) -> Iterator[Iterate]:
    """The pseudo-code of section 4.2. Rows of `w` and `h` are the rank-one terms; R is kept by row and by column."""
    observed, lam = problem.observed, options.lam
    rows, (columns, order) = observed.pattern, observed.pattern.transposed
    if problem.start is None:
        w, h = np.zeros((problem.rank, rows.shape[0])), np.ones((problem.rank, rows.shape[1]))
    else:
        w, h = (np.ascontiguousarray(factor.T) for factor in balanced_factors(problem.start))
    residual = observed.values - rows.sample(w.T, h.T)
    while True:
        by_row, by_column = residual.copy(), residual[order]
        last_u, last_v = np.zeros_like(w[0]), np.zeros_like(h[0])
        for u, v in zip(w, h, strict=True):
            rows.over_rows(_exchange, by_row, u, v, last_u, last_v, cost=6)  # equation 4.10
            columns.over_rows(_exchange, by_column, v, u, last_v, last_u, cost=6)
            for _ in range(options.inner_steps):
                moved = max(rows.over_rows(update, by_row, v, lam, u, cost=20))  # equation 4.8
                moved += max(columns.over_rows(update, by_column, u, lam, v, cost=20))  # equation 4.9
                if moved < EXACT:
                    break
            last_u, last_v = u, v

        before, residual = residual, observed.values - rows.sample(w.T, h.T)
        yield Iterate(from_factors(w.T, h.T), loss(residual) + lam * float(np.vdot(w, w) + np.vdot(h, h)))
        if settled(before, residual, options.tol):
            return


@kernel
def _exchange(
    first: int, last: int, starts: ndarray, cols: ndarray, r: ndarray, u: ndarray, v: ndarray, a: ndarray, b: ndarray
) -> None:
    """R += uvᵀ − abᵀ: free the next term and put back the last."""
    for i in range(first, last):
        js, row, ui, ai = cols[starts[i] : starts[i + 1]], r[starts[i] : starts[i + 1]], u[i], a[i]
        for e in range(js.size):
            row[e] += ui * v[js[e]] - ai * b[js[e]]


@kernel
def _mean_updates(
    first: int, last: int, starts: ndarray, cols: ndarray, r: ndarray, v: ndarray, lam: float, u: ndarray
) -> float:
    """Equation 4.4 for each uᵢ. Returns the largest change."""
    moved = 0.0
    for i in range(first, last):
        js, row = cols[starts[i] : starts[i + 1]], r[starts[i] : starts[i + 1]]
        product, norm = 0.0, lam
        for e in range(js.size):
            product += row[e] * v[js[e]]
            norm += v[js[e]] ** 2
        moved = max(moved, abs(product / norm - u[i]))
        u[i] = product / norm
    return moved


@kernel
def _median_updates(
    first: int, last: int, starts: ndarray, cols: ndarray, r: ndarray, v: ndarray, lam: float, u: ndarray
) -> float:
    """Equation 4.16 for each uᵢ. Returns the largest change."""
    moved = 0.0
    corners, weights, sizes, inverses = np.empty(v.size), np.empty(v.size), np.zeros(v.size), np.zeros(v.size)
    for j in range(v.size):
        if abs(v[j]) > _NEGLIGIBLE:
            sizes[j], inverses[j] = abs(v[j]), 1 / v[j]
    for i in range(first, last):
        js, row = cols[starts[i] : starts[i + 1]], r[starts[i] : starts[i + 1]]
        total = 0.0
        for e in range(js.size):
            corners[e], weights[e] = row[e] * inverses[js[e]], sizes[js[e]]
            total += weights[e]
        if total > 0 or js.size == 0:  # else the paper keeps uᵢ, so that the term can come back to life
            best = weighted_median(corners[: js.size], weights[: js.size], 2 * lam, u[i])
            moved = max(moved, abs(best - u[i]))
            u[i] = best
    return moved
