"""Which way a picture's edges run. A wall's run two ways, and a tree's run every way."""

import cv2
import numpy as np
from numpy import ndarray

from mcdemo.imaging.filters import blur
from mcdemo.imaging.perspective.pencils import Grid

_FLATTEST = 0.87  # the cosine of the least angle between a wall's rows and columns that is corrected for
_SECOND_WALL = 20  # pixels over which the better of two walls is chosen


def gradients(values: ndarray) -> tuple[ndarray, ndarray]:
    """By Scharr's kernel, whose direction is true to a fraction of a degree."""
    return cv2.Scharr(values, -1, 1, 0, scale=1 / 32), cv2.Scharr(values, -1, 0, 1, scale=1 / 32)


def coherence(values: ndarray, sigma: float) -> ndarray:
    """Of the structure tensor: 1 where all edges nearby are parallel, and near 0 where they run every way."""
    x, y = gradients(values)
    return np.hypot(blur(x * x - y * y, sigma), blur(2 * x * y, sigma)) / (blur(x * x + y * y, sigma) + 1e-8)


class Axes:
    """The directions of each wall's rows and columns, at every pixel."""

    def __init__(self, grids: list[Grid], shape: tuple[int, ...]) -> None:
        self._walls = [(grid.rows.directions(shape), grid.columns.directions(shape)) for grid in grids]

    def edges(self, levels: ndarray) -> tuple[ndarray, ndarray]:
        """For a map in grey levels: cos 4θ of each edge's angle on the wall, and from 0 to 1 how clear the edge is.

        The first is 1 along the wall's rows and columns, and averages 0 over edges that run every way.
        """
        x, y = gradients(levels)
        weight = (x * x + y * y) / (x * x + y * y + (1.5 + levels / 60) ** 2)
        best = None
        for (ax, ay), (bx, by) in self._walls:
            along, up = (x * ax + y * ay) ** 2, (x * bx + y * by) ** 2
            sine = np.sqrt(1 - np.minimum(abs(ax * bx + ay * by), _FLATTEST) ** 2)
            by_chance = (sine - 1) / (sine + 1)  # the mean on a skewed grid
            axial = (1 - 8 * along * up / ((along + up) ** 2 + 1e-9) - by_chance) / (1 - by_chance)
            best = axial if best is None else np.where(blur(weight * (axial - best), _SECOND_WALL) > 0, axial, best)
        return np.asarray(best), weight

    def alignment(self, angle: float) -> ndarray:
        """The cosine between a direction and the nearest of the walls' own."""
        cosine, sine = float(np.cos(angle)), float(np.sin(angle))
        return np.max([abs(x * cosine + y * sine) for wall in self._walls for x, y in wall], axis=0)
