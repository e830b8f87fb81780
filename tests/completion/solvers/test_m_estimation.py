"""Ruppel, Muma & Zoubir's claims, and their two baselines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import mcdemo
from mcdemo.completion.observed import Observed
from mcdemo.completion.solvers.m_estimation import Loss, consistency, regress_with_scale
from mcdemo.completion.synthetic import ruppel
from tests.completion.problems import assert_descends, fitted, low_rank, objectives, with_noise

LOSSES = ["pseudo-huber", "huber"]


def rmse(problem, solver, **options):
    return problem.rmse(mcdemo.complete(problem.matrix, 10, solver=solver, **options).estimate)


@pytest.mark.parametrize(
    ("solver", "low", "high"), [("pseudo-huber", 0, 0.083), ("huber", 0, 0.083), ("als", 0.54, 0.64), ("svt", 0.5, 0.8)]
)
def test_the_standard_problem(solver, low, high):
    assert low < np.mean([rmse(ruppel(seed), solver) for seed in range(3)]) < high


@pytest.mark.parametrize("solver", LOSSES)
def test_random_starts_reach_the_same_fit(solver):
    problem = ruppel(0)
    assert_allclose([rmse(problem, solver, start="random", seed=k) for k in range(3)], rmse(problem, solver), rtol=0.01)


@pytest.mark.parametrize("setting", [{"snr_db": 0}, {"observed": 0.25}, {"outliers": 0.3}])
def test_the_robust_fit_leads_at_the_hard_end_of_each_sweep(setting):
    problem = ruppel(0, **setting)
    assert rmse(problem, "pseudo-huber") < rmse(problem, "als") / 2


@pytest.mark.parametrize(("loss", "alpha"), [(Loss(False, 1.0), 0.091507), (Loss(True, 1.345), 0.35508)])
def test_the_consistency_constants(loss, alpha):
    assert consistency(loss) == pytest.approx(alpha, rel=1e-4)


@pytest.mark.parametrize("solver", LOSSES)
def test_sigma_estimates_gaussian_noise(solver):
    result = mcdemo.complete(with_noise(low_rank((200, 200))[1], 0.3), 2, solver=solver)
    assert result.history[-1].details["sigma"] == pytest.approx(0.3, rel=0.05)


def test_the_joint_step_descends_to_the_minimum_of_hubers_criterion():
    rng, loss = np.random.default_rng(0), Loss(False, 1.0)
    design = rng.standard_normal((60, 2))
    y = design @ [1, -2] + rng.standard_t(2, 60)

    def criterion(x):
        e = np.abs(y - design @ x[:2]) / x[2]
        return x[2] * (consistency(loss) * (60 - 3) + np.sum(e + 1 / (1 + e) - 1) / 2)

    beta, scale, values = np.zeros((1, 2)), np.ones(1), []
    for _ in range(100):
        beta, _, value = regress_with_scale(Observed.read(y[None]), design, beta, scale, loss, 1)
        values.append(value)
    best = minimize(criterion, [0, 0, 1], bounds=[(None, None)] * 2 + [(1e-3, None)], tol=1e-13)
    assert_descends(values)
    assert_allclose([*beta[0], *scale, value], [*best.x, best.fun], rtol=1e-4)


@pytest.mark.parametrize("lam", [1e-9, 1.0])
def test_als_never_raises_its_objective(lam):
    assert_descends(objectives(ruppel(0).matrix, 10, "als", lam=lam, start="random"))


def test_als_on_a_full_matrix_is_the_truncated_svd():
    matrix = with_noise(low_rank()[0], 0.5)
    u, s, vt = np.linalg.svd(matrix)
    assert_allclose(fitted(matrix, 2, "als", tol=1e-9), u[:, :2] * s[:2] @ vt[:2], atol=1e-7)


def test_svt_ends_on_its_closest_fit_to_noisy_data():
    values = objectives(ruppel(0).matrix, 10, "svt")
    assert values[-1] == values.min()
