"""Sheen's claims, on small problems."""

import numpy as np
import pytest

import mcdemo
from mcdemo.completion.synthetic import sheen
from tests.completion.problems import assert_descends, objectives

PAPER = {"start": "ones", "rebalance": False, "inner_steps": 24, "max_iter": 32}


def error(problem, solver, **options):
    rank = len(problem.truth.s)
    return problem.relative_error(mcdemo.complete(problem.matrix, rank, solver=solver, **options).estimate)


@pytest.mark.parametrize("magnify", [1, 10, 100])
@pytest.mark.parametrize("rank", range(1, 6))
def test_one_gross_outlier_leaves_cd_l1_exact(rank, magnify):
    """Tables 1, 3 and 5."""
    assert error(sheen(rank, seed=magnify, magnify=magnify), "cd-l1") < 1e-8


def test_one_gross_outlier_spoils_cd_l2():
    assert np.mean([error(sheen(3, seed, magnify=100), "cd-l2", max_iter=32) for seed in range(5)]) > 0.1


@pytest.mark.parametrize("rank", [1, 3])
def test_sparse_noise_on_few_observations(rank):
    """Table 10, first row."""
    assert error(sheen(rank, 0, side=400, observed=0.1, outliers=0.005), "cd-l1") < 1e-8


def test_rotating_the_terms_frees_a_row_stuck_at_a_corner():
    """Without the rotation, one row of this draw stays off by 1e-3 of the matrix's norm."""
    assert error(sheen(5, 11, side=1000, observed=0.05, outliers=0.005), "cd-l1") < 1e-8


@pytest.mark.parametrize("solver", ["cd-l1", "cd-l2"])
def test_the_papers_own_settings_recover_the_matrix(solver):
    assert error(sheen(3, 0), solver, **PAPER) < 1e-5


@pytest.mark.parametrize("options", [{}, PAPER, {"lam": 1.0}])
@pytest.mark.parametrize("solver", ["cd-l1", "cd-l2"])
def test_the_objective_never_rises(solver, options):
    """Proposition 4.2 and inequality 4.25."""
    assert_descends(objectives(sheen(3, 0, side=60, magnify=10).matrix, 3, solver, **options))
