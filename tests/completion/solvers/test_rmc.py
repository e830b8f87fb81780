"""Cambier & Absil's claims, on small problems."""

import numpy as np
import pytest

import mcdemo
from mcdemo.completion.solvers.rmc import PAPER
from mcdemo.completion.synthetic import cambier
from tests.completion.problems import assert_descends, objectives


def rmse(problem, solver="rmc", **options):
    return problem.rmse(mcdemo.complete(problem.matrix, len(problem.truth.s), solver=solver, **options).estimate)


@pytest.mark.parametrize("strength", [0.1, 1, 5])
def test_outliers_leave_rmc_exact_where_rtrmc_fails(strength):
    problem = cambier(300, seed=int(10 * strength), strength=strength)
    assert rmse(problem) < 1e-6
    assert rmse(problem, "rtrmc") > 0.1 * strength


def test_short_stages_survive_large_outliers_at_oversampling_4():
    assert rmse(cambier(500, 0, oversampling=4, strength=5)) < 1e-6


def test_the_papers_own_schedule_is_exact_too():
    assert rmse(cambier(200, 0), **PAPER) < 1e-6


@pytest.mark.parametrize("noise", [1e-6, 1e-3, 1e-1])
def test_the_error_follows_the_noise_near_the_oracle(noise):
    assert 1 < rmse(cambier(300, 0, noise=noise)) / (noise * np.sqrt(1 / 5)) < 1.6


@pytest.mark.parametrize("options", [{}, PAPER, {"lam": 1e-3}])
def test_the_objective_falls_across_steps_and_stages(options):
    """Theorem 1."""
    assert_descends(objectives(cambier(100, 0, rank=3, noise=0.01).matrix, 3, "rmc", max_iter=100, **options))


def test_lambda_pulls_the_estimate_towards_zero():
    matrix = cambier(100, 0, rank=3).matrix
    sizes = [np.linalg.norm(mcdemo.complete(matrix, 3, lam=lam, max_iter=40).estimate.s) for lam in (0, 0.1, 1)]
    assert sizes[0] > sizes[1] > sizes[2]
