"""The manifold of m×n matrices of rank r, embedded in ℝ^(m×n) (Cambier & Absil, section 2)."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, from_factors


@dataclass(frozen=True)
class Tangent:
    """The matrix U·core·Vᵀ + left·Vᵀ + U·rightᵀ at the point UΣVᵀ, with Uᵀleft = Vᵀright = 0 (equation 6)."""

    core: ndarray
    left: ndarray
    right: ndarray

    def __rmul__(self, factor: float) -> "Tangent":
        return Tangent(factor * self.core, factor * self.left, factor * self.right)

    def __sub__(self, other: "Tangent") -> "Tangent":
        return Tangent(self.core - other.core, self.left - other.left, self.right - other.right)

    def __matmul__(self, other: "Tangent") -> float:
        """The inner product."""
        return float(np.vdot(self.core, other.core) + np.vdot(self.left, other.left) + np.vdot(self.right, other.right))


def project(point: LowRank, times_v: ndarray, transposed_times_u: ndarray) -> Tangent:
    """The tangent part of a matrix Z, from ZV and ZᵀU (equation 7)."""
    core = point.u.T @ times_v
    return Tangent(core, times_v - point.u @ core, transposed_times_u - point.vt.T @ core.T)


def factors(point: LowRank, tangent: Tangent) -> tuple[ndarray, ndarray]:
    """A and B such that the tangent vector is the matrix ABᵀ."""
    return np.hstack([point.u @ tangent.core + tangent.left, point.u]), np.hstack([point.vt.T, tangent.right])


def retract(point: LowRank, tangent: Tangent, step: float) -> LowRank:
    """The matrix of rank r nearest to point + step·tangent."""
    rank = len(point.s)
    core = step * (np.eye(2 * rank, k=rank) + np.eye(2 * rank, k=-rank))
    core[:rank, :rank] = np.diag(point.s) + step * tangent.core
    return from_factors(np.hstack([point.u, tangent.left]), np.hstack([point.vt.T, tangent.right]), core, rank)


def transport(origin: LowRank, target: LowRank, tangent: Tangent) -> Tangent:
    """Carry a tangent vector to another point, by projection."""
    a, b = factors(origin, tangent)
    return project(target, a @ (target.vt @ b).T, b @ (a.T @ target.u))
