"""Matrices that are zero outside Ω, held in whichever form multiplies most quickly."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.completion.observed import Pattern, rows_of_a_small_product

_CACHED = 100_000  # entries; a larger matrix is read from memory, and twice as quickly in single precision


@dataclass(frozen=True)
class Masked:
    """The sum of some entries and of the products left @ right.T.

    Where most entries are known, a masked product is kept as the whole product less its few missing entries.
    """

    pattern: Pattern
    entries: ndarray
    products: tuple[tuple[ndarray, ndarray], ...] = ()

    @classmethod
    def product(cls, pattern: Pattern, weights: float | ndarray, left: ndarray, right: ndarray) -> "Masked":
        """left @ right.T on Ω, with one weight for all entries or one for each."""
        if np.ndim(weights):
            return cls(pattern, weights * pattern.sample(left, right))
        left = weights * left
        if pattern.mostly_known:
            return cls(pattern.complement, pattern.complement.sample(-left, right), ((left, right),))
        return cls(pattern, pattern.sample(left, right))

    def __add__(self, other: "Masked") -> "Masked":
        assert other.pattern is self.pattern
        return Masked(self.pattern, self.entries + other.entries, self.products + other.products)

    def times(self, other: ndarray) -> ndarray:
        terms = (left @ (right.T @ other) for left, right in self.products)
        return sum(terms, self.pattern.times(self.entries, other))

    def transposed_times(self, other: ndarray) -> ndarray:
        terms = (right @ (left.T @ other) for left, right in self.products)
        return sum(terms, self.pattern.transposed_times(self.entries, other))


@dataclass(frozen=True)
class Whole:
    """All m×n entries, zeros too. Products are in the matrix's own precision."""

    matrix: ndarray

    def times(self, other: ndarray) -> ndarray:
        other = other.astype(self.matrix.dtype, order="C")
        return np.concatenate([self.matrix[rows] @ other for rows in self._spans(other)], dtype=float)

    def transposed_times(self, other: ndarray) -> ndarray:
        other = other.astype(self.matrix.dtype, order="C")
        return np.sum([other[rows].T @ self.matrix[rows] for rows in self._spans(other)], axis=0).T.astype(float)

    def _spans(self, other: ndarray) -> list[slice]:
        height, width = self.matrix.shape
        step = rows_of_a_small_product(width, other.shape[1]) or height
        return [slice(top, top + step) for top in range(0, height, step)]


def for_many_products(pattern: Pattern, entries: ndarray) -> Masked | Whole:
    """The matrix that holds `entries` on Ω, to seven digits at least."""
    if not pattern.mostly_known:
        return Masked(pattern, entries)
    return Whole(pattern.spread(entries).astype(np.float32 if pattern.size > _CACHED else float, copy=False))
