"""The kinds of matrix that callers bring, and which of their entries count as observed."""

import numbers
from typing import Any

import numpy as np
from numpy import ndarray
from scipy import sparse

from mcdemo.errors import InputError

_REAL = "biuf"  # NumPy's kinds


def values_and_known(matrix: Any) -> tuple[ndarray, ndarray]:
    """From an array, a masked array, nested lists or a DataFrame."""
    if _is_dataframe(matrix):
        matrix = _from_table(matrix)
    try:
        matrix = np.ma.asarray(matrix)
    except (TypeError, ValueError) as error:
        raise InputError("The matrix must be a rectangular array of numbers.") from error
    _check(matrix)
    values = np.asarray(matrix.data)
    return values, ~(np.ma.getmaskarray(matrix) | np.isnan(values))


def stored_entries(matrix: Any) -> sparse.csr_array:
    """A sorted copy of a sparse array, in which every stored entry is an observation."""
    _check(matrix)
    if matrix.format == "dia" or (matrix.format == "bsr" and matrix.blocksize != (1, 1)):
        raise InputError(
            f"A {matrix.format.upper()} array pads its entries with zeros, which cannot be told from observed ones. "
            "Pass the CSR or COO array that it came from; or, if no observed entry is zero, convert it with tocsr() "
            "and call eliminate_zeros() on the result."
        )
    listed = matrix if matrix.format in ("csr", "csc") else matrix.tocoo()
    stored = sparse.csr_array(listed.tocsr(copy=True))
    stored.sum_duplicates()
    if stored.nnz < listed.nnz:
        entries = listed.tocoo()
        places = np.sort(entries.row.astype(np.int64) * matrix.shape[1] + entries.col)
        row, column = divmod(int(places[np.argmax(places[1:] == places[:-1])]), matrix.shape[1])
        raise InputError(
            f"The sparse array lists the entry ({row}, {column}) more than once. Keep one value for each entry, "
            "or call sum_duplicates() if their sum is what was observed."
        )
    return stored.astype(np.float64, copy=False)


class Kind:
    """What kind of matrix a caller brought, so that a full table can go back as the same."""

    def __init__(self, matrix: Any) -> None:
        self._type, dtype = type(matrix), getattr(matrix, "dtype", None)
        self._dtype = dtype if isinstance(dtype, np.dtype) and dtype.kind == "f" else np.dtype(float)
        self._frame = matrix.copy() if _is_dataframe(matrix) else None
        self._sparse = sparse.issparse(matrix)

    def holding(self, table: ndarray) -> Any:
        """Floats keep their width. Whole numbers become floats, except in a DataFrame's columns without gaps."""
        if self._frame is not None:
            frame = self._frame.copy()
            for place, (_, column) in enumerate(self._frame.items()):
                if column.hasnans:
                    frame.isetitem(place, table[:, place])
                    if column.dtype.kind == "f":
                        frame.isetitem(place, frame.iloc[:, place].astype(column.dtype))
            return frame
        table = table.astype(self._dtype, copy=False)
        if self._sparse:  # zeros are stored too, since they are not gaps
            return self._type(sparse.coo_array((table.ravel(), np.indices(table.shape).reshape(2, -1)), table.shape))
        return np.ma.array(table, mask=False) if issubclass(self._type, np.ma.MaskedArray) else table


def _is_dataframe(matrix: Any) -> bool:
    return hasattr(matrix, "columns") and hasattr(matrix, "iloc")


def _check(matrix: Any) -> None:
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise InputError(f"The matrix must have two dimensions, neither empty, but its shape is {matrix.shape}.")
    if matrix.dtype.kind not in _REAL:
        raise InputError(f"The matrix must hold real numbers, not {matrix.dtype}. Mark missing entries with NaN.")


def _from_table(table: Any) -> ndarray:
    """A pandas DataFrame as floats, with NaN for every kind of missing value."""
    values = np.full(table.shape, np.nan)
    for place, (name, column) in enumerate(table.items()):
        known = column.notna().to_numpy()
        entries = column[known]
        if column.dtype.kind not in _REAL:
            for entry in entries:
                if not isinstance(entry, numbers.Real | np.bool_):
                    raise InputError(
                        f"The column {name!r:.40} holds {entry!r:.40}, which is not a real number. "
                        "Drop that column, or make it the index."
                    )
        values[known, place] = entries.to_numpy(dtype=np.float64)
    return values
