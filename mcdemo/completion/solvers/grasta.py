"""GRASTA: J. He, L. Balzano and J. C. S. Lui, "Online robust subspace tracking from partial information" (2011).

Worked from the steps of the authors' program, grasta_stream.m, and from Cambier & Absil's account of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import cos, pi, sin, sqrt, tanh

import numpy as np
from numpy import ndarray

from mcdemo.completion.description import CAMBIER, KNOWN, RIEMANNIAN, MatrixSolver
from mcdemo.completion.lowrank import LowRank, entries_of, from_factors
from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import Iterate, MatrixOptions, Problem, settled, tol_option, typical
from mcdemo.completion.start import start_option, starting_point
from mcdemo.cores import kernel
from mcdemo.options import max_iter_option, option

_KNEE = 1.5  # ADMM's threshold 1/ρ, in median residuals
_FALL = 0.7  # the size that sets ρ and the steps follows the median residual, but falls by no more than this factor
_SLOW_FALL = 0.97  # or this, while a line lags
_FALLING = 0.9  # a median residual below this share of that size is still on its way down
_LAGGING = 0.55  # a row or column lags if this share of its entries is more than that size off
_NEGLIGIBLE = 1e-7  # the preconditioner takes no singular value for less than this share of the largest
_LEAST_SIZE = 1e-13
_WIDEST_ANGLE = pi / 3
_LEAST_MU, _MOST_MU = 1.0, 15.0  # the bounds of the adaptive rule's μ, at which the step doubles or halves


@dataclass(frozen=True)
class GrastaOptions(MatrixOptions):
    max_iter: int = max_iter_option(500)
    tol: float = tol_option(2e-2)
    inner_steps: int = option(4, "ADMM steps on each column.", 1, 1000)
    step_rule: str = option(
        "scaled",
        "Scale the steps to the residual and the singular values, or adapt them by the authors' multi-level rule.",
        choices=("scaled", "multi-level"),
    )
    start: str = start_option()


def grasta(problem: Problem, options: GrastaOptions) -> Iterator[Iterate]:
    """Minimise ‖P_Ω(UW − M)‖₁ one column at a time: fit its weights w in ℓ1 by ADMM, and turn U along a geodesic.

    An iteration is one sweep over the columns, in random order. The longer side is taken for the columns.

    Departures: ADMM starts from the column's last weights, takes a fixed number of steps, and has its ρ set by the
    residual. By default the step follows the residual too, is preconditioned by the singular values, and is halved
    after a sweep that does not lower the loss. `step_rule="multi-level"` is the authors' rule, but for its
    bounds. Their level stays from 1 to 20. Ours may return to 0, where it began, and has no top, since a step that
    cannot shrink further puts a floor under an exact fit's error. Their program takes 5 to 60 `inner_steps`.
    """
    wide = problem.observed.shape[0] <= problem.observed.shape[1]
    columns = problem.observed.transpose() if wide else problem.observed
    pattern, values, adaptive = columns.pattern, columns.values, options.step_rule == "multi-level"
    fit = _transposed(starting_point(problem, options.start), wide)
    residual = values - entries_of(fit, pattern)
    size, boldness, loss = max(typical(residual), _LEAST_SIZE), 1.0, np.abs(residual).sum()
    rule = np.array([_LEAST_MU, 1.0])
    # Their rule begins at a quarter turn for a typical column, where ‖γ‖² is its count and ‖w‖² is ‖s‖²/n.
    first_step = pi / 2 * len(fit.u) / np.sqrt(pattern.size * max(fit.s @ fit.s, _LEAST_SIZE))
    while fit.s[0] > 0:
        basis, weights = fit.vt.copy(), np.ascontiguousarray(fit.u * fit.s)
        scaled_steps = boldness * size / pattern.share / np.maximum(fit.s, _NEGLIGIBLE * fit.s[0]) ** 2
        steps = np.full(problem.rank, (1 + _LEAST_MU) * first_step) if adaptive else scaled_steps
        order = problem.rng.permutation(len(weights))
        _sweep(
            order,
            pattern.starts,
            pattern.cols,
            values,
            basis,
            weights,
            steps,
            _KNEE * size,
            options.inner_steps,
            adaptive,
            rule,
        )

        fit = from_factors(weights, basis.T)
        before, residual = residual, values - entries_of(fit, pattern)
        last_loss, loss = loss, np.abs(residual).sum()
        yield Iterate(_transposed(fit, wide), loss)
        if settled(before, residual, options.tol):
            return
        falling = typical(residual) < _FALLING * size
        fall = _SLOW_FALL if falling and _some_line_lags(pattern, residual, size) else _FALL
        size = max(typical(residual), fall * size, _LEAST_SIZE)
        if loss >= last_loss and not falling:
            boldness /= 2


def _some_line_lags(pattern: Pattern, residual: ndarray, size: float) -> bool:
    """A step moves an entry by about `size` at most, so that must not shrink away from a line with far to go."""
    far = (np.abs(residual) > size) - _LAGGING
    return bool(max(pattern.row_sums(far).max(), pattern.column_sums(far).max()) > 0)


def _transposed(matrix: LowRank, really: bool) -> LowRank:
    return LowRank(matrix.vt.T, matrix.s, matrix.u.T) if really else matrix


@kernel
def _sweep(
    order: ndarray,
    starts: ndarray,
    rows: ndarray,
    values: ndarray,
    basis: ndarray,
    weights: ndarray,
    steps: ndarray,
    knee: float,
    admm_steps: int,
    adaptive: bool,
    rule: ndarray,
) -> None:
    """Visit each column once. `basis` is Uᵀ, and `rule` holds the multi-level rule's μ and 2^−level."""
    rank, height = basis.shape
    last_gamma, last_w = np.zeros(height), np.zeros(rank)
    for column in order:
        known, w = rows[starts[column] : starts[column + 1]], weights[column]
        if known.size == 0:
            continue
        design, entries = _columns(basis, known), values[starts[column] : starts[column + 1]]
        dual = _admm(design, _gram(basis, known, design), entries, w, knee, admm_steps)

        gamma = np.zeros(height)  # the gradient is −γwᵀ, with γ = (I − UUᵀ)y
        for e in range(known.size):
            gamma[known[e]] = dual[e]
        _add(gamma, -1.0, np.dot(np.dot(design, dual), basis))
        direction = np.empty(rank)
        for k in range(rank):
            direction[k] = steps[k] * w[k]
        gamma_norm, direction_norm = sqrt(np.dot(gamma, gamma)), sqrt(np.dot(direction, direction))
        if not gamma_norm * direction_norm > 0 or gamma_norm < 1e-12:
            continue
        angle = gamma_norm * direction_norm
        if adaptive:
            angle *= _multi_level(rule, np.dot(gamma, last_gamma) * np.dot(direction, last_w) / angle)
            last_gamma, last_w = gamma / gamma_norm, direction / direction_norm
        angle = min(angle, _WIDEST_ANGLE)

        turn = np.zeros(height)  # U += ((cos t − 1)·Ua + sin t·γ/‖γ‖)aᵀ, for the unit vector a along `direction`
        _add(turn, (cos(angle) - 1) / direction_norm, np.dot(direction, basis))
        _add(turn, sin(angle) / gamma_norm, gamma)
        for k in range(rank):
            _add(basis[k], direction[k] / direction_norm, turn)


@kernel
def _columns(basis: ndarray, places: ndarray) -> ndarray:
    chosen = np.empty((len(basis), places.size))
    for k in range(len(basis)):
        for e in range(places.size):
            chosen[k, e] = basis[k, places[e]]
    return chosen


@kernel
def _gram(basis: ndarray, known: ndarray, design: ndarray) -> ndarray:
    """UᵀU on the known rows. Where those are the most, it is quicker to take the others' share from UᵀU = I."""
    rank, height = basis.shape
    if 2 * known.size <= height:
        return np.dot(design, design.T)
    missing, seen = np.empty(height - known.size, known.dtype), 0
    for row in range(height):
        if seen < known.size and known[seen] == row:
            seen += 1
        else:
            missing[row - seen] = row
    rest = _columns(basis, missing)
    gram = np.dot(rest, rest.T)
    for a in range(rank):
        for b in range(rank):
            gram[a, b] = (a == b) - gram[a, b]
    return gram


@kernel
def _admm(design: ndarray, gram: ndarray, values: ndarray, w: ndarray, knee: float, steps: int) -> ndarray:
    """Lower ‖s‖₁ subject to designᵀw + s = values, changing `w` in place. Returns the dual y, within ±1."""
    for k in range(w.size):
        gram[k, k] += 1e-10
    factor = np.linalg.cholesky(gram)
    dual, target = np.zeros(values.size), np.empty(values.size)
    for _ in range(steps):
        fit = np.dot(w, design)
        for e in range(values.size):
            clipped = min(max(values[e] - fit[e] + knee * dual[e], -knee), knee)  # what soft thresholding leaves
            target[e], dual[e] = 2 * clipped - knee * dual[e], clipped / knee
        move = np.dot(design, target)
        for a in range(w.size):
            for k in range(a):
                move[a] -= factor[a, k] * move[k]
            move[a] /= factor[a, a]
        for a in range(w.size - 1, -1, -1):
            move[a] /= factor[a, a]
            for k in range(a):
                move[k] -= factor[a, k] * move[a]
        _add(w, 1.0, move)
    return dual


@kernel
def _multi_level(rule: ndarray, agreement: float) -> float:
    """The step's factor. μ falls while gradients agree and rises while they do not; at its bounds the level changes."""
    mu = max(rule[0] + tanh(-5 * agreement), _LEAST_MU)
    factor = rule[1] / (1 + mu)
    if mu <= _LEAST_MU:
        mu, rule[1] = _LEAST_MU + 2, min(2 * rule[1], 1.0)
    elif mu > _MOST_MU:
        mu, rule[1] = (_MOST_MU - 1) / 2, rule[1] / 2
    rule[0] = mu
    return factor


@kernel
def _add(total: ndarray, factor: float, term: ndarray) -> None:
    for k in range(total.size):
        total[k] += factor * term[k]


GRASTA = MatrixSolver(
    name="grasta",
    title="GRASTA",
    colour="#2AB5B0",
    family=RIEMANNIAN,
    loss="ℓ1",
    robust=True,
    twin="optspace",
    citation=f"He, Balzano & Lui 2011, a rival in {CAMBIER}",
    objective=rf"\min_{{U,W}}{KNOWN}|UW-M|_{{ij}}",
    steps=(
        "Take one column, and fit it within the column space U in ℓ1, by ADMM.",
        "Turn U a little towards what the fit missed, along a geodesic.",
        "Go on to the next column. Repeat with smaller turns.",
    ),
    options=GrastaOptions,
    picture_defaults={"tol": 0.1, "inner_steps": 2},
    solve=grasta,
    degree=1,
)
