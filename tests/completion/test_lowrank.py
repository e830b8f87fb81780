"""Low-rank arithmetic and partial SVDs, against dense NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mcdemo.completion.lowrank import LowRank, distance, from_factors, thin_qr
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Problem
from mcdemo.completion.spectral import SparsePlusLowRank, refine_svd
from mcdemo.completion.start import starting_point
from tests.completion.problems import fitted, hide, low_rank, relative_error


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("smallest", [1, 1e-3, 1e-7, 1e-14, 0])
def test_thin_qr_stays_orthonormal_at_any_condition(rng, smallest):
    tall = rng.standard_normal((50, 4)) * [1, 1, 1, smallest] @ rng.standard_normal((4, 4))
    q, r = thin_qr(tall)
    assert_allclose(q.T @ q, np.eye(4), atol=1e-12)
    assert_allclose(q @ np.triu(r), tall, atol=1e-10)


def test_from_factors_is_the_svd_of_the_product(rng):
    left, right = rng.standard_normal((9, 3)), rng.standard_normal((7, 3))
    matrix, dense = from_factors(left, right), left @ right.T
    assert_allclose(matrix.s, np.linalg.svdvals(dense)[:3])
    assert_allclose(matrix.to_dense(), dense, atol=1e-12)
    assert_allclose(matrix.at([[0], [8]], [1, -1]), dense[[[0], [8]], [1, -1]])


def test_distance_keeps_its_digits_between_near_matrices(rng):
    a = from_factors(rng.standard_normal((30, 3)), rng.standard_normal((20, 3)))
    assert distance(a, LowRank(a.u, a.s + np.array([0, 0, 1e-10]), a.vt)) == pytest.approx(1e-10, rel=1e-3)


def test_power_steps_find_the_svd_of_a_sparse_plus_low_rank_matrix(rng):
    scattered = hide(rng.standard_normal((30, 40)), 0.2)
    observed, term = Observed.read(scattered), from_factors(rng.standard_normal((30, 3)), rng.standard_normal((40, 3)))
    matrix = SparsePlusLowRank(observed.pattern, observed.values, ((-2.0, term),))
    svd = refine_svd(matrix, rng.standard_normal((40, 6)), sweeps=10)
    assert_allclose(svd.s[:3], np.linalg.svdvals(np.nan_to_num(scattered) - 2 * term.to_dense())[:3])


def test_one_huge_entry_does_not_capture_the_start(rng):
    truth, matrix = low_rank((60, 60))
    matrix[0, 0] = 1e6
    assert relative_error(starting_point(Problem(Observed.read(matrix), 2, rng)).to_dense(), truth) < 0.4


@pytest.mark.parametrize("solver", ["rmc", "cd-l1", "cd-l2"])
def test_the_start_finds_terms_a_thousand_times_smaller_than_the_first(rng, solver):
    truth = rng.standard_normal((100, 4)) * [1000, 100, 10, 1] @ rng.standard_normal((4, 120))
    assert relative_error(fitted(hide(truth, 0.4), 4, solver), truth) < 1e-8
