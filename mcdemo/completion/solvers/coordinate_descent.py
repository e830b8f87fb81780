"""S. Sheen, "A coordinate descent method for robust matrix factorization and applications"."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy import ndarray

from mcdemo.completion.compiled.weighted_median import weighted_median
from mcdemo.completion.description import COORDINATES, KNOWN, RIDGE, SHEEN, MatrixSolver, Shrinkage
from mcdemo.completion.lowrank import LowRank, balanced_factors, from_factors
from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import (
    EXACT,
    Iterate,
    LeastSquaresOptions,
    MatrixOptions,
    Problem,
    settled,
    tol_option,
    typical,
)
from mcdemo.completion.start import starting_point
from mcdemo.cores import kernel
from mcdemo.options import max_iter_option, option

_NEGLIGIBLE = 1e-9  # section 4.2: a factor's entry below this counts as zero
_NEARLY_EXACT = 1e-3
_ESCAPES = 30  # still sweeps before a nearly exact ℓ1 fit counts as final


@dataclass(frozen=True)
class CdOptions(MatrixOptions):
    max_iter: int = max_iter_option(500)
    lam: float = option(1e-10, "λ, the ridge penalty on both factors.", 1e-12, 1e4)
    inner_steps: int = option(1, "The most alternations on one term before the next. The paper uses 24.", 1, 100)
    rebalance: bool = option(True, "Make the terms orthogonal after each sweep, by an SVD (the paper's section 4.4).")
    start: str = option(
        "spectral", "Start from the SVD of the known entries, or from W = 0, H = 1.", choices=("spectral", "ones")
    )


@dataclass(frozen=True)
class CdL1Options(CdOptions):
    tol: float = tol_option(2e-2)
    lam: float = option(0.01, "λ, the ridge penalty on both factors.", 1e-12, 1e4)


@dataclass(frozen=True)
class CdL2Options(CdOptions, LeastSquaresOptions):
    pass


def cd_l1(problem: Problem, options: CdL1Options) -> Iterator[Iterate]:
    """CDL1: minimise Σ|Aᵢⱼ − wᵢ·hⱼ| + λ(‖W‖² + ‖H‖²) one number at a time, each a regularised weighted median.

    Departures: those of CDL2. Also, a row can stick at a corner from which no single coordinate descends. So once the
    fit is nearly exact, rebalancing mixes the terms by a random rotation, which changes the coordinates but not the
    objective.
    """
    return _descend(problem, options, _median_updates, lambda residual: np.abs(residual).sum(), corners=True)


def cd_l2(problem: Problem, options: CdL2Options) -> Iterator[Iterate]:
    """CDL2: minimise Σ(Aᵢⱼ − wᵢ·hⱼ)² + λ(‖W‖² + ‖H‖²) one number at a time, each a ridge regression (4.4).

    Departures: the start is spectral, the sweeps follow the sequence 4.24, and each term is visited once a sweep.
    A row with few entries zigzags, so once the fit is nearly exact, rebalancing also extends each row's latest moves.
    `start="ones", rebalance=False, inner_steps=24, max_iter=32` is what the paper's tables use.
    """
    return _descend(problem, options, _mean_updates, lambda residual: residual @ residual, corners=False)


def _descend(
    problem: Problem, options: CdOptions, update: Callable[..., float], loss: Callable[[ndarray], float], corners: bool
) -> Iterator[Iterate]:
    """The outer iterations of section 4.2. Rows of `w` and `h` are the rank-one terms."""
    observed, pattern, rank = problem.observed, problem.observed.pattern, problem.rank
    if problem.start is None and options.start == "ones":
        w, h = np.zeros((rank, pattern.shape[0])), np.ones((rank, pattern.shape[1]))
    else:
        w, h = _terms(starting_point(problem))
    residual, still = observed.values - pattern.sample(w.T, h.T), 0
    earlier: deque[LowRank] = deque(maxlen=2)
    for sweep in count():
        _sweep(pattern, residual, w, h, update, options)
        before, residual = residual, observed.residual(w.T, h.T)
        nearly_exact = options.rebalance and rank > 1 and typical(residual) < _NEARLY_EXACT
        if nearly_exact and not corners:
            columns, order = pattern.transposed
            for old in earlier:
                residual = _carry_on(pattern, residual, w, h, old.u * old.s, old.vt, options.lam)
            residual = residual[order]
            for old in earlier:
                residual = _carry_on(columns, residual, h, w, old.vt.T * old.s, old.u.T, options.lam)
            residual = observed.residual(w.T, h.T)
        estimate = from_factors(w.T, h.T)
        earlier.appendleft(estimate)
        escaping = corners and nearly_exact
        if options.rebalance and estimate.s[-1] > _NEGLIGIBLE * estimate.s[0]:  # an empty term could never revive
            w, h = _terms(estimate)
            if escaping and sweep % 2:
                rotation = np.linalg.qr(problem.rng.standard_normal((rank, rank)))[0]
                w, h = rotation @ w, rotation @ h
        yield Iterate(estimate, loss(residual) + options.lam * float(np.vdot(w, w) + np.vdot(h, h)))
        still = still + 1 if settled(before, residual, options.tol) else 0
        if still >= (_ESCAPES if escaping else 1):
            return


def _carry_on(rows: Pattern, residual: ndarray, w: ndarray, h: ndarray, a: ndarray, b: ndarray, lam: float) -> ndarray:
    """Move each row's part of `w` on by the best multiple of their move since the fit a @ b. Returns the residual."""
    moved = w - (a @ (b @ h.T @ np.linalg.pinv(h @ h.T))).T
    along = rows.sample(moved.T, h.T)
    slopes = rows.row_sums(residual * along) - lam * np.sum(w * moved, axis=0)
    curvatures = rows.row_sums(along * along) + lam * np.sum(moved * moved, axis=0)
    lengths = slopes / np.where(curvatures > 0, curvatures, np.inf)
    w += lengths * moved
    return residual - np.repeat(lengths, rows.counts) * along


def _terms(estimate: LowRank) -> list[ndarray]:
    """Equation 4.21."""
    return [np.ascontiguousarray(factor.T) for factor in balanced_factors(estimate)]


def _sweep(
    rows: Pattern, residual: ndarray, w: ndarray, h: ndarray, update: Callable[..., float], options: CdOptions
) -> None:
    """Refit each term in turn, in place. R is kept both by row and by column."""
    columns, order = rows.transposed
    by_row, by_column = residual.copy(), residual[order]
    last_u, last_v = np.zeros_like(w[0]), np.zeros_like(h[0])
    for u, v in zip(w, h, strict=True):
        rows.over_rows(_exchange, by_row, u, v, last_u, last_v, cost=6)  # equation 4.10
        columns.over_rows(_exchange, by_column, v, u, last_v, last_u, cost=6)
        for _ in range(options.inner_steps):
            moved = max(rows.over_rows(update, by_row, v, options.lam, u, cost=20))  # equation 4.8
            moved += max(columns.over_rows(update, by_column, u, options.lam, v, cost=20))  # equation 4.9
            if moved < EXACT:
                break
        last_u, last_v = u, v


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


CD_L2 = MatrixSolver(
    name="cd-l2",
    title="Coordinate descent ℓ2",
    colour="#EE6677",
    family=COORDINATES,
    loss="ℓ2",
    robust=False,
    twin="cd-l1",
    citation=SHEEN,
    objective=rf"\min_{{U,V}}{KNOWN}(M_{{ij}}-u_i^\top v_j)^2{RIDGE}",
    steps=("Take one rank-one term out of the fit.", "Set each of its numbers to a weighted mean. Go to the next."),
    options=CdL2Options,
    picture_defaults={"tol": 0.01},
    solve=cd_l2,
    degree=2,
    shrinkage=Shrinkage("lam", lambda edge: edge / 2, held={"tol": 0.01}),
)

CD_L1 = MatrixSolver(
    name="cd-l1",
    title="Coordinate descent ℓ1",
    colour="#B048A8",
    family=COORDINATES,
    loss="ℓ1",
    robust=True,
    twin="cd-l2",
    citation=SHEEN,
    objective=rf"\min_{{U,V}}{KNOWN}|M_{{ij}}-u_i^\top v_j|{RIDGE}",
    steps=(
        "Take one rank-one term out of the fit.",
        "Set each of its numbers to a regularised weighted median. Go to the next.",
    ),
    options=CdL1Options,
    solve=cd_l1,
    degree=1,
    shrinkage=Shrinkage("lam", lambda edge: edge / 4),
)
