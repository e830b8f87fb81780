"""Low-rank estimates, held as thin singular value decompositions."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from mcdemo.completion.observed import Pattern


def thin_qr(tall: ndarray) -> tuple[ndarray, ndarray]:
    """QR by Cholesky, several times faster than Householder's, to which ill-conditioned input falls back."""
    gram = tall.T @ tall
    norms = np.sqrt(np.diagonal(gram))
    if norms.size and norms.min() > 1e-140:
        try:
            r = np.linalg.cholesky(gram / norms / norms[:, None]).T
        except np.linalg.LinAlgError:
            return np.linalg.qr(tall)
        inverse = np.linalg.inv(r)
        condition = np.abs(inverse).max()
        if condition < 1e5:
            q, r = tall @ (inverse / norms[:, None]), r * norms
            if condition < 10:
                return q, r
            q, again = thin_qr(q)  # one pass loses orthogonality as the condition number squared
            return q, again @ r
    return np.linalg.qr(tall)


@dataclass(frozen=True, eq=False)
class LowRank:
    """The m×n matrix `u @ diag(s) @ vt`: `u` and `vt.T` have orthonormal columns, and `s` descends."""

    u: ndarray
    s: ndarray
    vt: ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.u), self.vt.shape[1]

    def to_dense(self) -> ndarray:
        """The whole m×n array."""
        return (self.u * self.s) @ self.vt

    def at(self, rows: ArrayLike, cols: ArrayLike) -> ndarray:
        """The entries at `rows` and `cols`, which broadcast against each other, without forming the matrix."""
        return np.einsum("...k,...k->...", (self.u * self.s)[np.asarray(rows)], self.vt.T[np.asarray(cols)])


def from_factors(left: ndarray, right: ndarray, core: ndarray | None = None, rank: int | None = None) -> LowRank:
    """The SVD of left @ core @ right.T, cut to `rank`."""
    (q_left, r_left), (q_right, r_right) = thin_qr(left), thin_qr(right)
    u, s, vt = np.linalg.svd((r_left if core is None else r_left @ core) @ r_right.T, full_matrices=False)
    return LowRank(q_left @ u[:, :rank], s[:rank], (q_right @ vt[:rank].T).T)


def zero(shape: tuple[int, int], rank: int = 0) -> LowRank:
    return LowRank(np.eye(shape[0], rank), np.zeros(rank), np.eye(rank, shape[1]))


def truncated(matrix: LowRank, rank: int) -> LowRank:
    return LowRank(matrix.u[:, :rank], matrix.s[:rank], matrix.vt[:rank])


def entries_of(matrix: LowRank, pattern: Pattern) -> ndarray:
    """The matrix on Ω."""
    return pattern.sample(matrix.u * matrix.s, matrix.vt.T)


def balanced_factors(matrix: LowRank) -> tuple[ndarray, ndarray]:
    """The factors of least norm whose product left @ right.T is the matrix."""
    root = np.sqrt(matrix.s)
    return matrix.u * root, matrix.vt.T * root


def distance(a: LowRank, b: LowRank) -> float:
    """‖a − b‖_F. The QR factors of the stacked factors keep the digits that the trace formula cancels."""
    left = np.linalg.qr(np.hstack([a.u * a.s, -b.u * b.s]), mode="r")
    right = np.linalg.qr(np.hstack([a.vt.T, b.vt.T]), mode="r")
    return float(np.linalg.norm(np.matmul(left, np.transpose(right))))
