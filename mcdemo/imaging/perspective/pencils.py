"""The lines through a vanishing point, and the grid that two such pencils make."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.imaging.perspective.rectangle import from_unit_square

_FARTHEST = 1e7  # pixels; a vanishing point beyond this is at infinity for every purpose
_LEAST_NEARNESS = 0.2  # the plane is followed until it is five times as far away as at its centre


@dataclass(frozen=True)
class Pencil:
    """The lines through a vanishing point, numbered by angle so that they are one pixel apart at `centre`."""

    centre: ndarray
    towards: ndarray  # the unit vector from the centre to the vanishing point
    distance: float

    @classmethod
    def through(cls, point: ndarray, centre: ndarray) -> "Pencil":
        """`point` is homogeneous."""
        offset = (point[:2] - point[2] * centre) * np.copysign(1, point[2])
        length = max(float(np.hypot(*offset)), 1e-12)
        return cls(centre, offset / length, length / max(abs(point[2]), length / _FARTHEST))

    def number(self, x: ndarray, y: ndarray) -> ndarray:
        """Which line passes through each point."""
        (dx, dy), x, y = self.towards, x - self.centre[0], y - self.centre[1]
        return self.distance * np.arctan2(y * dx - x * dy, self.distance - x * dx - y * dy)

    def directions(self, shape: tuple[int, ...]) -> tuple[ndarray, ndarray]:
        """The x and y of the unit vector along the line through each pixel."""
        (x, y), point = pixel_centres(shape), self.centre + self.distance * self.towards
        across, down = (point[0] - x).astype(np.float32), (point[1] - y).astype(np.float32)
        length = np.sqrt(across * across + down * down) + 1e-6
        return across / length, down / length

    def lines(self, numbers: ndarray) -> ndarray:
        """The (a, b, c) of ax + by + c = 0, along a new last axis."""
        (dx, dy), angle = self.towards, numbers / self.distance
        a, b = dx * np.sin(angle) - dy * np.cos(angle), dy * np.sin(angle) + dx * np.cos(angle)
        return np.stack([a, b, -self.distance * np.sin(angle) - a * self.centre[0] - b * self.centre[1]], axis=-1)


@dataclass(frozen=True)
class Grid:
    """A plane's rows and columns.

    Stretching the rows or the columns of a matrix leaves its rank alone. So they are spaced evenly in the picture, not
    on the wall, and the wall's far end takes no more of the matrix than it does of the picture.
    """

    rows: Pencil
    columns: Pencil
    horizon: ndarray  # a line, scaled to be 1 at the centre

    @classmethod
    def through(cls, first: ndarray, second: ndarray, centre: ndarray) -> "Grid":
        horizon = np.cross(first, second)
        return cls(Pencil.through(first, centre), Pencil.through(second, centre), horizon / (horizon @ [*centre, 1]))

    @classmethod
    def of_rectangle(cls, points: ndarray) -> "Grid":
        homography = from_unit_square(points)
        centre = homography @ [0.5, 0.5, 1]
        return cls.through(homography[:, 0], homography[:, 1], centre[:2] / centre[2])

    def reaches(self, x: ndarray, y: ndarray) -> ndarray:
        """Which points lie on the plane's side of its horizon, and not too near it."""
        return self.horizon[0] * x + self.horizon[1] * y + self.horizon[2] > _LEAST_NEARNESS

    def crossings(self, rows: ndarray, columns: ndarray) -> tuple[ndarray, ndarray]:
        """The x and y at which each of the numbered rows meets each of the numbered columns."""
        (a, b, c), (d, e, f) = self.rows.lines(rows).T[..., None], self.columns.lines(columns).T
        w = a * e - b * d
        w[np.abs(w) < 1e-9] = 1e-9
        return (b * f - c * e) / w, (c * d - a * f) / w


def pixel_centres(shape: tuple[int, ...]) -> tuple[ndarray, ndarray]:
    """The x and y of every pixel, ready to broadcast."""
    return np.arange(shape[1]) + 0.5, np.arange(shape[0])[:, None] + 0.5
