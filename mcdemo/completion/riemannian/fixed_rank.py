"""The manifold of m×n matrices of rank r, embedded in ℝ^(m×n) (Cambier & Absil, section 2)."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, from_factors

# Dividing by a singular value this small beside the step, or beside the largest, would spoil U's orthogonality.
_GENTLE, _NEGLIGIBLE = 0.5, 1e-6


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
    """The matrix of rank r nearest to point + step·tangent: an SVD of size 2r, in the bases [U left] and [V right]."""
    rank, sides = len(point.s), (tangent.left, tangent.right)
    corner = np.diag(point.s) + step * tangent.core
    squares, axes = np.linalg.eigh([side.T @ side for side in sides])
    roots = step * axes * np.sqrt(np.maximum(squares, 0))[:, None]  # stand in for the R of each side's QR
    core = np.zeros((2 * rank, 2 * rank))
    core[:rank, :rank], core[rank:, :rank], core[:rank, rank:] = corner, roots[0].T, roots[1]
    u, s, vt = np.linalg.svd(core)
    u, s, v = u[:rank, :rank], s[:rank], vt[:rank, :rank].T
    if s[-1] > _GENTLE * np.abs(roots).max() + _NEGLIGIBLE * s[0]:  # then Q is never needed
        new_u, new_v = point.u @ u, point.vt.T @ v
        new_u += tangent.left @ (v * (step / s))
        new_v += tangent.right @ (u * (step / s))
        return LowRank(new_u, s, new_v.T)
    core = step * (np.eye(2 * rank, k=rank) + np.eye(2 * rank, k=-rank))
    core[:rank, :rank] = corner
    return from_factors(np.hstack([point.u, tangent.left]), np.hstack([point.vt.T, tangent.right]), core, rank)


def transport(origin: LowRank, target: LowRank, tangent: Tangent) -> Tangent:
    """Carry a tangent vector to another point, by projection."""
    us, vs = origin.u.T @ target.u, origin.vt @ target.vt.T
    times_v = origin.u @ (tangent.core @ vs + tangent.right.T @ target.vt.T)
    times_v += tangent.left @ vs
    transposed_times_u = origin.vt.T @ (tangent.core.T @ us + tangent.left.T @ target.u)
    transposed_times_u += tangent.right @ us
    return project(target, times_v, transposed_times_u)


def scaled(point: LowRank, tangent: Tangent, rows: ndarray, columns: ndarray) -> Tangent:
    """Divide each row and column of a tangent vector by a positive number of its own: a symmetric map."""
    left, right = tangent.left / rows[:, None], tangent.right / columns[:, None]
    left -= point.u @ (point.u.T @ left)
    right -= point.vt.T @ (point.vt @ right)
    return Tangent(tangent.core / rows.mean(), left, right)


def onward(origin: LowRank, point: LowRank) -> Tangent:
    """The tangent part of point − origin: the direction in which a path from `origin` goes on."""
    times_v = point.u * point.s - origin.u @ (origin.s[:, None] * (origin.vt @ point.vt.T))
    transposed_times_u = point.vt.T * point.s - origin.vt.T @ (origin.s[:, None] * (origin.u.T @ point.u))
    return project(point, times_v, transposed_times_u)
