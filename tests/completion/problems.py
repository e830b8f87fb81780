"""Small problems and checks that the completion tests share."""

from collections.abc import Callable

import numpy as np

import mcdemo
from mcdemo.completion.registry import MATRIX_SOLVERS

ROBUST = [name for name, solver in MATRIX_SOLVERS.items() if solver.robust]
LEAST_SQUARES = [name for name, solver in MATRIX_SOLVERS.items() if not solver.robust]


def low_rank(shape=(30, 40), rank=2, seed=0, observed=0.8):
    """A random matrix, and a copy with NaN where it is hidden."""
    rng = np.random.default_rng(seed)
    truth = rng.standard_normal((shape[0], rank)) @ rng.standard_normal((rank, shape[1]))
    return truth, hide(truth, observed, seed)


def hide(matrix, observed, seed=0):
    return np.where(np.random.default_rng([seed, 7]).random(matrix.shape) < observed, matrix, np.nan)


def with_outliers(matrix, share=0.04, size=10.0, seed=0):
    rng = np.random.default_rng([seed, 8])
    return matrix + (rng.random(matrix.shape) < share) * rng.normal(0, size, matrix.shape)


def with_noise(matrix, sigma, seed=0):
    return matrix + np.random.default_rng([seed, 9]).normal(0, sigma, matrix.shape)


def fitted(matrix, rank, solver, **options):
    return mcdemo.complete(matrix, rank, solver=solver, **options).estimate.to_dense()


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def objectives(matrix, rank, solver, **options):
    return np.array([record.objective for record in mcdemo.complete(matrix, rank, solver=solver, **options).history])


def assert_descends(values):
    assert len(values) > 3
    assert values[-1] < values[0]
    assert (np.diff(values) <= 1e-10 * values[0]).all()


def taylor_order(remainder: Callable[[float], float]) -> float:
    """The power of t at which a remainder vanishes."""
    steps = np.geomspace(1e-3, 1e-2, 5)
    return np.polyfit(np.log(steps), np.log([abs(remainder(t)) for t in steps]), 1)[0]
