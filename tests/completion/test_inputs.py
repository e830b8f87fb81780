"""Sparse formats and DataFrames."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import mcdemo
from mcdemo.completion.observed import Observed

MATRIX = np.array([[1, np.nan, 3, 4], [np.nan, 5, np.nan, 6], [7, 8, np.nan, np.nan], [np.nan, 9, 1, 1]])
STORED = sparse.csr_array(np.nan_to_num(MATRIX))


def as_read(matrix):
    observed = Observed.read(matrix)
    dense = np.full(observed.shape, np.nan)
    dense[observed.pattern.rows, observed.pattern.cols] = observed.values
    return dense


@pytest.mark.parametrize("given", [*map(STORED.asformat, ["csr", "csc", "coo", "lil", "dok"]), STORED.tobsr((1, 1))])
def test_a_sparse_format_without_padding_gives_its_stored_entries(given):
    assert_array_equal(as_read(given), MATRIX)


@pytest.mark.parametrize("given", [STORED.tobsr((2, 2)), STORED.todia()])
def test_a_padded_format_is_refused_with_a_conversion_that_works(given):
    with pytest.raises(mcdemo.InputError, match=rf"{given.format.upper()}.*tocsr\(\).*eliminate_zeros\(\)"):
        mcdemo.complete(given, 1)
    converted = given.tocsr()
    converted.eliminate_zeros()
    assert_array_equal(as_read(converted), MATRIX)


@pytest.mark.parametrize("dtype", [np.uint8, float])
def test_an_entry_listed_twice_is_named_and_the_array_left_alone(dtype):
    values = np.array([1, 200, 3, 200], dtype)
    for given in (
        sparse.coo_array((values, ([0, 1, 1, 1], [0, 2, 0, 2]))),
        sparse.csr_array((values, [0, 2, 0, 2], [0, 1, 4])),
        sparse.csc_array((values, [0, 1, 0, 1], [0, 1, 1, 4])),
    ):
        with pytest.raises(mcdemo.InputError, match=r"entry \(1, 2\) more than once"):
            mcdemo.complete(given, 1)
        assert_array_equal(given.data, [1, 200, 3, 200])


def test_a_dataframe_may_have_nullable_columns_of_any_real_kind():
    table = pd.DataFrame(MATRIX).astype({0: "Int64", 1: "Float32", 2: "UInt8"})
    table[3] = pd.Series([4, 6.0, pd.NA, True], dtype=object)
    assert_array_equal(as_read(table), MATRIX)
    assert mcdemo.complete(table, 1, solver="als").estimate.shape == (4, 4)


@pytest.mark.parametrize("column", [list("abcd"), ["1", "2", None, "4"], pd.date_range("2020", periods=4), [1j] * 4])
def test_a_column_that_is_not_numbers_is_named(column):
    with pytest.raises(mcdemo.InputError, match="column 'title' holds"):
        mcdemo.complete(pd.DataFrame(MATRIX).assign(title=column), 1)


@pytest.mark.parametrize(
    "given",
    [MATRIX.astype(np.float32), np.ma.masked_invalid(MATRIX), STORED, sparse.csc_matrix(STORED), STORED.tocoo()],
    ids=lambda given: type(given).__name__,
)
def test_the_filled_matrix_is_of_the_kind_that_came_in_and_keeps_its_known_entries(given):
    result = mcdemo.complete(given, 1, solver="als")
    filled, expected = result.filled(), np.where(np.isnan(MATRIX), result.estimate.to_dense(), MATRIX)
    assert (type(filled), filled.dtype) == (type(given), given.dtype)
    assert_array_equal(as_read(filled), expected.astype(given.dtype))


def test_a_filled_dataframe_keeps_its_labels_and_is_that_of_the_call():
    table = (
        pd.DataFrame(MATRIX, list("wxyz"), list("abcd")).astype({"a": "Int64", "b": "Float32"}).assign(e=[1, 2, 3, 4])
    )
    table.columns = list("abcaa")
    result, original = mcdemo.complete(table, 1, solver="als"), table.copy()
    table.iloc[0, 2] = 99.0
    filled = result.filled()
    assert (list(filled.index), list(filled.columns)) == (list("wxyz"), list("abcaa"))
    assert list(map(str, filled.dtypes)) == ["float64", "Float32", "float64", "float64", "int64"]
    known = as_read(original)
    np.testing.assert_allclose(as_read(filled), np.where(np.isnan(known), result.estimate.to_dense(), known), 1e-6)
