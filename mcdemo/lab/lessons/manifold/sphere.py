"""The sphere of a table with three rows: each point u is the column of a fit uwᵀ, with the best w for that u."""

import base64
from collections.abc import Callable

import numpy as np
from numpy import ndarray

from mcdemo.lab.lessons.figure import Shape, Tile, Vector

CLEAN = np.outer([2, 3, 2], [2, 1, 3, 2, 1, 3]).astype(float)
TRUTH = CLEAN[:, 0] / np.linalg.norm(CLEAN[:, 0])

_HALVINGS = 18  # of the interval that holds the best w, which leaves it a hundredth as wide as the least δ


def unit(vectors: ndarray) -> ndarray:
    return vectors / np.linalg.norm(vectors, axis=0)


def vector(array: ndarray) -> Vector:
    return array.ravel().round(5).tolist()


def squared_cost(table: ndarray, points: ndarray) -> ndarray:
    """Half the squared misfit on the known entries, at each column of the 3×N `points`."""
    known, values = np.isfinite(table).astype(float), np.nan_to_num(table)
    explained = (values.T @ points) ** 2 / (known.T @ points**2)
    return (np.sum(values**2) - explained.sum(axis=0)) / 2


def robust_cost(table: ndarray, delta: float, points: ndarray) -> ndarray:
    """RMC's loss Σ√(δ² + e²) on a table with no gaps. It is convex in each entry of w, which bisection finds."""
    u, values = points.astype(np.float32)[:, None], table.astype(np.float32)[..., None]
    w = np.zeros((table.shape[1], points.shape[1]), np.float32)
    reach = 2 * np.abs(values).sum(axis=0) + 3 * delta  # a longer w costs more than w = 0
    for _ in range(_HALVINGS):
        residual, reach = u * w - values, reach / 2
        w -= reach * np.sign((u * residual / np.sqrt(delta**2 + residual**2)).sum(axis=0))
    return np.sqrt(delta**2 + (u * w - values) ** 2).sum(axis=(0, 1), dtype=float)


def paint(cost: Callable[[ndarray], ndarray], side: int) -> str:
    """A cost on the sphere from its least to its greatest, as 16-bit little-endian levels in base 64.

    Since u and −u cost the same, three faces of a cube hold it all. Face k is a side×side grid on which u[k] is 1,
    u[k + 1] runs from −1 to 1 down the rows, and u[k + 2] along them. An even `side` keeps clear of the axes, where
    a table with gaps has no single cost.
    """
    down, along = np.meshgrid(*[np.linspace(-1, 1, side)] * 2, indexing="ij")
    face = unit(np.stack([np.ones(side * side), down.ravel(), along.ravel()]))
    costs = np.concatenate([cost(np.roll(face, k, axis=0)) for k in range(3)])
    levels = (costs - costs.min()) / np.ptp(costs) * 65535
    return base64.b64encode(levels.round().astype("<u2").tobytes()).decode()


def graticule() -> list[Shape]:
    """The three great circles on which an entry of u is zero."""
    axes = np.eye(3)
    circles = ([a, b, -a, -b, a] for a, b in zip(axes, np.roll(axes, 1, axis=0), strict=True))
    return [Shape("arc", [vector(point) for point in circle], stroke="faint") for circle in circles]


def table_tile(table: ndarray, title: str) -> Tile:
    return Tile(title, numbers=[[None if np.isnan(entry) else entry for entry in row] for row in table.tolist()])
