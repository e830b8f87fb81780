"""Wong & Lee's claims for Algorithms 1 and 2, on small problems."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from skimage import data

import mcdemo
from mcdemo.completion.synthetic import wong
from tests.completion.problems import (
    LEAST_SQUARES,
    assert_descends,
    fitted,
    low_rank,
    objectives,
    relative_error,
    with_noise,
    with_outliers,
)

SOLVERS = ["soft-impute", "robust-impute"]
GAMMA = 6.0


@pytest.fixture
def matrix():
    return with_outliers(with_noise(low_rank(observed=0.7)[1], 0.3))


def textbook(matrix, robust):
    """Algorithm 2 with full SVDs: the estimate and its objective."""
    c = GAMMA / np.sqrt(max(matrix.shape) * np.mean(~np.isnan(matrix))) if robust else 1e9
    y = np.zeros_like(matrix)
    for _ in range(500):
        u, s, vt = np.linalg.svd(y + np.nan_to_num(np.clip(matrix - y, -c, c)), full_matrices=False)
        y = u * np.maximum(s - GAMMA, 0) @ vt
    e = np.abs(matrix - y)
    return y, np.nansum(np.where(e <= c, e * e, c * (2 * e - c))) / 2 + GAMMA * np.linalg.norm(y, "nuc")


@pytest.mark.parametrize(
    ("solver", "options"), [("soft-impute", {}), ("robust-impute", {}), ("soft-impute", {"pseudo_data": True})]
)
def test_a_given_gamma_reaches_the_textbook_iterations_limit(matrix, solver, options):
    expected, objective = textbook(matrix, robust=solver == "robust-impute" or bool(options))
    result = mcdemo.complete(matrix, solver=solver, gamma=GAMMA, tol=1e-7, **options)
    assert_allclose(result.estimate.to_dense(), expected, atol=1e-4)
    assert result.history[-1].objective == pytest.approx(objective)


@pytest.mark.parametrize("options", [{}, {"accelerate": False}])
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_objective_never_rises_down_the_path(matrix, solver, options):
    """Proposition 1."""
    assert_descends(objectives(matrix, None, solver, gamma=GAMMA, **options))


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_path_ends_at_the_convex_solution_of_the_rank_asked_for(solver):
    matrix = with_outliers(with_noise(low_rank((150, 150), observed=0.6)[1], 0.5))  # singular values crowd together
    by_rank = mcdemo.complete(matrix, 40, solver=solver)
    by_gamma = mcdemo.complete(matrix, solver=solver, gamma=by_rank.history[-1].details["gamma"])
    assert len(by_rank.estimate.s) == 40
    assert len(by_gamma.estimate.s) <= 42
    assert relative_error(by_rank.estimate.to_dense(), by_gamma.estimate.to_dense()) < 0.02


@pytest.mark.parametrize("solver", SOLVERS)
def test_less_shrinkage_removes_the_bias_at_the_true_rank(solver):
    truth, matrix = low_rank((60, 70))
    plain, further = (fitted(with_noise(matrix, 0.5), 2, solver, shrinkage=share) for share in (1, 0.1))
    assert relative_error(further, truth) < 0.9 * relative_error(plain, truth)


def gain(clean, hidden, rank, **damage):
    """The share by which Robust-Impute's test error is below Soft-Impute's."""
    matrix = wong(clean, 0, hidden=hidden, **damage)
    soft, robust = (np.sum((fitted(matrix, rank, solver) - clean)[hidden] ** 2) for solver in SOLVERS)
    return 1 - robust / soft


def test_robust_impute_leads_on_gaussian_entries_with_outliers():
    clean, matrix = low_rank((100, 100), 10, seed=1, observed=0.5)
    assert gain(clean, np.isnan(matrix), 20, snr=1, outliers=0.1) > 0.04


@pytest.mark.parametrize("block", [1, 4], ids=["random", "clustered"])
def test_robust_impute_leads_on_camera(block):
    cells = np.random.default_rng(1).random((128 // block,) * 2) < (0.4 if block == 1 else 0.1)
    hidden = np.kron(cells, np.ones((block, block), bool))
    assert gain(data.camera()[::4, ::4] / 255, hidden, 37, snr=3, outliers=0.1) > 0.04


@pytest.mark.parametrize("solver", LEAST_SQUARES)
def test_pseudo_data_makes_any_least_squares_solver_robust(solver):
    truth, matrix = low_rank((40, 50))
    matrix = with_outliers(with_noise(matrix, 0.02))
    assert relative_error(fitted(matrix, 2, solver, pseudo_data=True), truth) < 0.03
    assert relative_error(fitted(matrix, 2, solver), truth) > 0.2


@pytest.mark.parametrize("seed", range(3))
def test_pseudo_data_does_not_mistake_large_exact_entries_for_outliers(seed):
    truth, matrix = low_rank((40, 50), seed=seed, observed=0.6)
    assert relative_error(fitted(matrix, 2, "als", pseudo_data=True), truth) < 1e-8


@pytest.mark.parametrize("solver", LEAST_SQUARES)
def test_pseudo_data_never_raises_hubers_loss(matrix, solver):
    """Proposition 1."""
    assert_descends(objectives(matrix, 2, solver, pseudo_data=True))
