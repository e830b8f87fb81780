"""The products on Ω and the batched regression, against dense NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mcdemo import cores
from mcdemo.completion.observed import Observed
from mcdemo.completion.regression import RowRegression


@pytest.fixture(params=[1, 3], ids=["one part", "three parts"], autouse=True)
def parts(request, monkeypatch):
    monkeypatch.setattr(cores, "CORES", request.param)
    monkeypatch.setattr(cores, "_WORTH_A_THREAD", 1)


@pytest.fixture(params=[0.1, 0.4, 0.9, 1.0])
def known(request):
    """A pattern for each kind of kernel, wide enough for several dense blocks, with an empty row."""
    known = np.random.default_rng(0).random((70, 2100)) < request.param
    known[4] = False
    return known


def normal(*shape):
    return np.random.default_rng(shape).standard_normal(shape)


@pytest.mark.parametrize("rank", [0, 1, 5, 10, 20, 33])
def test_the_three_products_match_dense_ones(known, rank):
    matrix, left, right = normal(*known.shape) * known, normal(70, rank), normal(2100, rank)
    observed = Observed.from_dense(matrix, known)
    assert_allclose(observed.pattern.sample(left, right), (left @ right.T)[known], atol=1e-12)
    assert_allclose(observed.pattern.times(observed.values, right), matrix @ right, atol=1e-10)
    assert_allclose(observed.pattern.transposed_times(observed.values, left), matrix.T @ left, atol=1e-10)


def test_transposing_and_selecting_keep_entries_in_their_places(known):
    matrix = normal(*known.shape)
    observed = Observed.from_dense(matrix, known)
    for result, values, mask in (
        (observed.transpose(), matrix.T, known.T),
        (observed.select(observed.values > 0), matrix, known & (matrix > 0)),
    ):
        assert_array_equal([result.pattern.rows, result.pattern.cols], mask.nonzero())
        assert_array_equal(result.values, values[mask])


@pytest.mark.parametrize(("rank", "weighted"), [(4, False), (4, True), (10, True), (11, False)])
def test_each_rows_regression_matches_lstsq(known, rank, weighted):
    matrix, design, ridge = normal(*known.shape), normal(2100, rank), 3.0
    weights = 1 + weighted * np.random.default_rng(1).random(known.shape)
    pattern = Observed.from_dense(matrix, known).pattern
    fit = RowRegression(pattern, design, ridge, weights[known] if weighted else None).fit((weights * matrix)[known])
    for row, root, values in zip(fit, np.sqrt(weights) * known, matrix, strict=True):
        stacked = np.vstack([root[:, None] * design, np.sqrt(ridge) * np.eye(rank)])
        assert_allclose(row, np.linalg.lstsq(stacked, np.append(root * values, np.zeros(rank)))[0], atol=1e-10)


def test_a_row_with_fewer_entries_than_the_rank_is_interpolated():
    known, design = np.arange(20) < np.arange(4)[:, None], normal(20, 5)
    observed = Observed.from_dense(normal(4, 20), known)
    fit = RowRegression(observed.pattern, design, 0).fit(observed.values)
    assert_allclose((fit @ design.T)[known], observed.values, atol=1e-8)


@pytest.mark.parametrize("count", [1, 2, 10])
def test_split_covers_every_index_once_and_in_order(count):
    spans = cores.split(range, count, work=1e9)
    assert [index for span in spans for index in span] == list(range(count))


@pytest.mark.parametrize(("size", "digits"), [(1.0, 5), (1e60, 12)])
def test_rough_products_keep_five_digits_and_never_overflow(known, size, digits):
    matrix, left, right = size * normal(*known.shape) * known, size * normal(70, 12), normal(2100, 12)
    observed = Observed.from_dense(matrix, known).rough
    for found, exact in (
        (observed.pattern.sample(left, right), (left @ right.T)[known]),
        (observed.pattern.times(observed.values, right), matrix @ right),
        (observed.pattern.transposed_times(observed.values, left / size), matrix.T @ left / size),
    ):
        assert found.dtype == float
        assert_allclose(found, exact, rtol=0, atol=10.0**-digits * np.abs(exact).max())


def test_asking_for_rough_products_leaves_the_exact_ones_alone(known):
    observed, left, right = Observed.from_dense(normal(*known.shape), known), normal(70, 12), normal(2100, 12)
    observed.rough.residual(left, right)
    assert_allclose(observed.residual(left, right), observed.values - (left @ right.T)[known], atol=1e-12)
