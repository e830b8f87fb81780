"""The five rivals, each against a dense statement of its method or against a claim in the papers' comparisons."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcdemo
from mcdemo.completion.synthetic import boumal, cambier
from tests.completion.problems import assert_descends, fitted, low_rank, objectives, with_noise, with_outliers


def rmse(problem, solver, **options):
    return problem.rmse(mcdemo.complete(problem.matrix, len(problem.truth.s), solver=solver, **options).estimate)


def test_each_lmafit_step_is_the_dense_over_relaxed_one():
    matrix = with_noise(low_rank(observed=0.5)[1], 0.1)
    steps = list(mcdemo.iterate(matrix, 2, solver="lmafit", start="random"))
    assert max(step.details["omega"] for step in steps) > 1
    for before, after in pairwise(steps):
        last = before.estimate.to_dense()
        z = last + after.details["omega"] * np.nan_to_num(matrix - last)
        x = z @ before.estimate.vt.T
        assert_allclose(after.estimate.to_dense(), x @ np.linalg.lstsq(x, z)[0], atol=1e-9)


def test_over_relaxation_saves_most_of_lmafits_iterations():
    matrix = boumal((150, 150), 2, 6, 0).matrix
    relaxed, plain = (len(mcdemo.complete(matrix, 2, solver="lmafit", relax=on).history) for on in (True, False))
    assert relaxed < plain / 3


@pytest.mark.parametrize("solver", ["lmafit", "optspace"])
def test_the_least_squares_rivals_descend_to_the_minimum_that_als_finds(solver):
    matrix = with_noise(low_rank()[1], 0.3)
    assert_descends(objectives(matrix, 2, solver, start="svd"))
    assert_allclose(fitted(matrix, 2, solver, tol=1e-7), fitted(matrix, 2, "als", tol=1e-7), atol=1e-5)


def test_optspace_recovers_a_matrix_with_its_authors_gradient_and_start():
    assert rmse(boumal((100, 120), 3, 5, 0), "optspace", precondition=False, start="svd") < 1e-6


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("grasta", {"step_rule": "multi-level", "inner_steps": 30}),
        ("aopmc", {"outliers": 0.06, "trust_start": False, "fit_steps": 20}),
    ],
)
def test_the_robust_rivals_solve_figure_4_as_they_were_run_there(solver, options):
    assert rmse(cambier(120, 0, rank=3, oversampling=8), solver, start="svd", **options) < 1e-6


def test_aopmc_sets_aside_as_many_as_it_is_told_and_else_finds_how_many():
    clean = low_rank((60, 70))[1]
    matrix, known = with_outliers(clean), ~np.isnan(clean)
    told, found = (mcdemo.complete(matrix, 2, solver="aopmc", outliers=k).history[-1] for k in (0.045, None))
    assert told.details["outliers"] == pytest.approx(0.045, abs=1e-3)
    assert found.details["outliers"] == pytest.approx(np.mean(matrix[known] != clean[known]))


@pytest.mark.filterwarnings("ignore::mcdemo.errors.RecoveryWarning")  # the rank is left free
def test_rpca_reaches_the_minimum_that_full_svds_find():
    matrix = with_outliers(with_noise(low_rank((16, 20))[1], 0.2))
    known, values = ~np.isnan(matrix), np.nan_to_num(matrix)
    lam, mu, low, y = 1 / np.sqrt(20 * known.mean()), 2.0, np.zeros_like(values), np.zeros_like(values)
    for _ in range(1000):  # S is free outside Ω
        rest = values - low + y / mu
        sparse = rest - known * np.clip(rest, -lam / mu, lam / mu)
        u, s, vt = np.linalg.svd(values - sparse + y / mu, full_matrices=False)
        low = u * np.maximum(s - 1 / mu, 0) @ vt
        y += mu * (values - low - sparse)
    result = mcdemo.complete(matrix, 16, solver="rpca", growth=1, tol=1e-5, max_iter=5000)
    least = np.linalg.norm(low, "nuc") + lam * np.abs(values - low)[known].sum()
    assert result.history[-1].objective == pytest.approx(least, rel=1e-4)
