"""The wall seen square on, where its windows repeat under plain shifts."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy import ndarray

from mcdemo.imaging.perspective.rectangle import Corners, from_unit_square

CELL = 3  # pixels; the straightened wall's sides are multiples of this, and seams run between such cells
_FARTHEST, _NEAREST = 2.0, 0.5  # the wall is followed between these multiples of its distance at the rectangle's middle
_PROBES = 48  # points a side, at which the picture is asked how far it reaches on the wall


@dataclass(frozen=True)
class Rectification:
    """A homography between the picture and an array of `shape`. Points are (column, row) indices, as in OpenCV."""

    to_picture: ndarray
    shape: tuple[int, int]

    @classmethod
    def of(cls, corners: Corners, size: tuple[int, ...], area: float) -> "Rectification":
        """As much of the plane as a picture of this `size` shows, in at most `area` pixels."""
        focus = np.mean(corners, axis=0)  # where the array's pixels are as square as the picture's
        to_wall = np.linalg.inv(from_unit_square(np.array(corners) - 0.5))
        to_wall /= to_wall[2] @ [*focus, 1]
        steps = apply(to_wall, focus + np.eye(2)) - apply(to_wall, focus)
        to_wall[:2] *= np.hypot(*np.linalg.inv(steps).T)[:, None]

        probes = np.dstack(np.meshgrid(*(np.linspace(0, side - 1, _PROBES) for side in size[1::-1]))).reshape(-1, 2)
        nearness = probes @ to_wall[2, :2] + to_wall[2, 2]
        seen = apply(to_wall, np.vstack([probes[(nearness > 1 / _FARTHEST) & (nearness < 1 / _NEAREST)], focus]))
        low, extent = seen.min(axis=0), np.ptp(seen, axis=0) + 1
        scale = min(1.0, np.sqrt(area / extent.prod()))
        to_wall = np.array([[scale, 0, -scale * low[0]], [0, scale, -scale * low[1]], [0, 0, 1]]) @ to_wall
        width, height = (CELL * np.ceil(scale * extent / CELL)).astype(int).tolist()
        return cls(np.linalg.inv(to_wall), (height, width))

    def straightened(self, reduced: ndarray, size: tuple[int, ...]) -> ndarray:
        """From a `reduced` float32 copy of the picture of this `size`. What that does not show is zero."""
        matrix, flags = scaling(size, reduced.shape) @ self.to_picture, cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpPerspective(reduced, matrix, self.shape[::-1], None, flags).reshape(
            self.shape + reduced.shape[2:]
        )

    def carried_back(self, straight: ndarray, size: tuple[int, ...], shape: tuple[int, ...]) -> ndarray:
        """Into a copy, with this `shape`, of the picture of this `size`. It is zero off the wall."""
        return cv2.warpPerspective(straight, scaling(size, shape) @ self.to_picture, (shape[1], shape[0]))


def apply(homography: ndarray, points: ndarray) -> ndarray:
    moved = points @ homography[:, :2].T + homography[:, 2]
    return moved[..., :2] / moved[..., 2:]


def scaling(old: tuple[int, ...], new: tuple[int, ...]) -> ndarray:
    """The homography that resizing a picture is."""
    down, across = new[0] / old[0], new[1] / old[1]
    return np.array([[across, 0, (across - 1) / 2], [0, down, (down - 1) / 2], [0, 0, 1]])


def moved(values: ndarray, matrix: ndarray, shape: tuple[int, ...] | None = None) -> ndarray:
    """Each pixel from where an affine `matrix` takes it, and zero if that is outside."""
    (height, width), flags = (shape or values.shape)[:2], cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(values, matrix[:2], (width, height), None, flags).reshape(height, width, *values.shape[2:])
