"""With no rank given, offsets, scales and shrinkage are chosen too."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import mcdemo
from mcdemo.completion.synthetic import ratings
from tests.completion.problems import hide, low_rank, relative_error, with_noise, with_outliers

pytestmark = pytest.mark.filterwarnings("error")


class Table:
    """Gaussian columns of no clear rank, each in its own units. The best fill is their conditional mean."""

    def __init__(self, rows=400, columns=10):
        rng = np.random.default_rng(0)
        mixing = rng.standard_normal((columns, columns)) * np.geomspace(1, 0.03, columns)[:, None]
        mixing /= np.linalg.norm(mixing, axis=0)
        standard, covariance = rng.standard_normal((rows, columns)) @ mixing, mixing.T @ mixing
        self.units = np.geomspace(1e-3, 1e4, columns)
        self.truth = (standard + rng.uniform(3, 9, columns)) * self.units
        self.given = hide(self.truth, 0.8)
        self.gaps, errors = np.isnan(self.given), []
        for row, gaps in zip(standard, self.gaps, strict=True):
            weights = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], row[~gaps])
            errors += list(covariance[np.ix_(gaps, ~gaps)] @ weights - row[gaps])
        self.least = np.sqrt(np.mean(np.square(errors)))

    def error(self, result):
        return np.sqrt(np.mean(((result.estimate.to_dense() - self.truth) / self.units)[self.gaps] ** 2))


@pytest.mark.parametrize("solver", ["als", "rmc"])
def test_a_table_is_filled_nearly_as_well_as_its_true_covariance_would(solver):
    table = Table()
    result = mcdemo.complete(table.given, solver=solver)
    assert table.error(result) < 1.2 * table.least
    assert (result.status, result.chosen["scale"]) == ("converged", True)


def test_slipped_decimal_points_hardly_harm_a_robust_fit_and_least_squares_warns_of_them():
    table = Table()
    slipped = np.where(np.random.default_rng(1).random(table.truth.shape) < 0.02, 10, 1) * table.given
    assert table.error(mcdemo.complete(slipped)) < 1.3 * table.least
    with pytest.warns(mcdemo.RecoveryWarning, match="use a robust solver"):
        mcdemo.complete(slipped, solver="als")


@pytest.mark.parametrize("solver", ["als", "rmc", "rtrmc", "cd-l2", "lmafit", "soft-impute"])
def test_each_kind_of_solver_beats_the_column_means_and_what_it_chose_repeats_the_fit(solver):
    table = Table(100, 8)
    result = mcdemo.complete(table.given, solver=solver, seed=2)
    assert table.error(result) < 0.9
    with warnings.catch_warnings(action="ignore", category=mcdemo.RecoveryWarning):  # of an unshrunk fit's high rank
        again = mcdemo.complete(table.given, **result.chosen)
    assert_array_equal(again.estimate.to_dense(), result.estimate.to_dense())
    assert (again.chosen, again.held_out_error) == (result.chosen, None)


@pytest.fixture(scope="module")
def rated():
    """Ratings with a fifth hidden, the hidden ones, and the mean error on those of shrunk row and column means."""
    stars = ratings((400, 500), 25_000, 0)
    hidden = np.random.default_rng(0).random(stars.nnz) < 0.2
    given, test = (
        sparse.coo_array((stars.data[k], (stars.row[k], stars.col[k])), stars.shape) for k in (~hidden, hidden)
    )
    mean, users, films = given.data.mean(), np.zeros(400), np.zeros(500)
    for _ in range(5):
        films = np.bincount(given.col, given.data - mean - users[given.row], 500) / (
            np.bincount(given.col, None, 500) + 5
        )
        users = np.bincount(given.row, given.data - mean - films[given.col], 400) / (np.bincount(given.row) + 5)
    return given, test, np.abs(mean + users[test.row] + films[test.col] - test.data).mean()


@pytest.mark.parametrize(("solver", "tens"), [("als", 0), ("rmc", 0), ("rmc", 50)])
def test_ratings_are_predicted_better_than_by_offsets_and_as_well_as_promised(rated, solver, tens):
    given, test, by_offsets = rated
    given = given.copy()
    given.data[np.flatnonzero(given.data == 1)[::10][:tens]] = 10
    result = mcdemo.complete(given, solver=solver)
    errors = result.estimate.at(test.row, test.col) - test.data
    assert np.abs(errors).mean() < by_offsets
    assert result.held_out_error == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.08)


@pytest.mark.parametrize("options", [{"penalty": 5.0}, {"solver": "optspace"}])
def test_films_that_few_or_none_have_rated_fall_back_on_the_offsets(rated, options):
    given, _, _ = rated
    counts = np.bincount(given.col, minlength=500)
    table = mcdemo.complete(given, 2, offsets="both", **options).estimate.to_dense()
    unrated, once = table[:, counts == 0], table[:, counts == 1]
    assert_allclose(unrated, unrated[:, :1] * np.ones_like(unrated), atol=1e-3)
    assert np.corrcoef(unrated[:, 0], given.sum(axis=1) / np.bincount(given.row))[0, 1] > 0.9
    assert np.abs(once - unrated[:, :1]).max() < 1.2


@pytest.mark.parametrize("solver", ["als", "rmc"])
def test_an_exact_matrix_gets_the_plain_fit(solver):
    truth, matrix = low_rank((50, 60), 3)
    result = mcdemo.complete((with_outliers(matrix) if solver == "rmc" else matrix) + 5, solver=solver)
    assert result.chosen == {"solver": solver, "rank": 4, "offsets": "none", "scale": False, "seed": 0}
    assert relative_error(result.estimate.to_dense(), truth + 5) < 1e-6
    assert result.held_out_error < 1e-4


def test_what_the_caller_sets_is_kept():
    chosen = mcdemo.complete(Table(100, 8).given, solver="als", offsets="both", lam=2.0).chosen
    assert (chosen["offsets"], chosen["lam"], chosen["scale"], "penalty" in chosen) == ("both", 2.0, True, False)


def test_iterate_ends_where_complete_does_whatever_the_units():
    given = Table(100, 8).given
    *_, last = mcdemo.iterate(given * 1e6, solver="als")
    assert_allclose(last.estimate.to_dense() / 1e6, mcdemo.complete(given, solver="als").estimate.to_dense(), 1e-5)


def test_constant_and_rare_columns_and_an_empty_row_are_filled_sensibly():
    given = np.column_stack([Table(200, 8).given, hide(np.full(200, 1e-4), 0.8, 1), hide(np.arange(200) < 5, 0.8, 2)])
    given[7] = np.nan
    filled = mcdemo.complete(given).filled()
    assert_allclose(filled[:, 8], 1e-4, rtol=0.01)
    assert np.abs(filled[5:, 9]).max() < 0.5
    assert_allclose(filled[7, :8], np.nanmean(given[:, :8], axis=0), rtol=0.02)


def test_an_empty_column_among_unlike_ones_is_warned_of():
    given = Table(100, 8).given
    given[:, 3] = np.nan
    with pytest.warns(mcdemo.RecoveryWarning, match="no known entry in 1 column"):
        mcdemo.complete(given, solver="als")


def test_columns_that_say_nothing_of_each_other_are_warned_of():
    with pytest.warns(mcdemo.RecoveryWarning, match="hardly better than each column's mean"):
        mcdemo.complete(with_noise(hide(np.full((300, 8), 3.0), 0.8), 1), solver="als")


@pytest.mark.parametrize(("options", "message"), [({"offsets": True}, "none, columns, both"), ({"scale": 2}, "true")])
def test_bad_offsets_and_scales_are_refused_at_once(options, message):
    with pytest.raises(mcdemo.InputError, match=message):
        mcdemo.iterate(np.eye(3), **options)


def test_a_result_prints_as_a_few_lines():
    lines = repr(mcdemo.complete(pd.DataFrame(Table(100, 8).given), solver="als")).splitlines()
    assert [line.split()[0] for line in lines] == ["Completion", "chosen:", "held-out"]
