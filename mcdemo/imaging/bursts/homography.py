"""Where the reference's pixels lie in another photograph."""

from dataclasses import dataclass

import numpy as np

from mcdemo.imaging.filters import Box, enlarged_part

_SQUEEZE, _ZOOM = 1.6, 5  # the most by which one side may shrink against the other, and both together
_CORNERS = np.array([[-0.5, 0.5, 0.5, -0.5], [-0.5, -0.5, 0.5, 0.5], [1, 1, 1, 1]])


@dataclass(frozen=True, eq=False)
class Warp:
    """Coordinates run from −½ to ½ along both sides of a picture, so one warp serves copies of every size."""

    homography: np.ndarray  # 3×3, from the reference's (x, y, 1) to the other's
    bend: np.ndarray | None = None  # a coarse grid of (x, y) shifts that come first, for parallax and the lens

    def maps(
        self, reference: tuple[int, ...], other: tuple[int, ...], box: Box | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The other's pixel coordinates x and y for each pixel of the reference's `box`, given the two shapes."""
        box = box or (slice(0, reference[0]), slice(0, reference[1]))
        y, x = centres(reference[0])[box[0], None], centres(reference[1])[box[1]]
        if self.bend is not None:
            shift = enlarged_part(self.bend, reference, box)
            x, y = x + shift[..., 0], y + shift[..., 1]
        matrix = (to_pixels(other) @ self.homography).astype(np.float32)
        across, down, depth = (a * x + (b * y + c) for a, b, c in matrix)
        return across / depth, down / depth

    def shifted(self, across: float, down: float) -> "Warp":
        return Warp(self.homography @ np.array([[1, 0, across], [0, 1, down], [0, 0, 1]]))

    def area(self) -> float:
        """About how much of the other's frame the reference's takes up."""
        return float(abs(np.linalg.det(self.homography / self.homography[2, 2])))

    def corners(self) -> np.ndarray:
        """Where the reference's corners go, as x + iy."""
        x, y, depth = self.homography @ _CORNERS
        return (x + 1j * y) / depth

    def gap(self, other: "Warp") -> float:
        """The furthest that the two put a corner apart, as a share of the picture's side."""
        return float(np.abs(self.corners() - other.corners()).max())

    def motion(self, reference: tuple[int, ...], other: tuple[int, ...]) -> float:
        """How far the view moved and was distorted, as a share of its size. Quarter turns do not count."""
        before, after = (
            (corners.real * shape[1] + 1j * corners.imag * shape[0]) / np.hypot(shape[0], shape[1])
            for corners, shape in ((_CORNERS[0] + 1j * _CORNERS[1], reference), (self.corners(), other))
        )
        return float(min(np.abs(after - before * 1j**turns).max() for turns in range(4)))

    def plausible(self, reference: tuple[int, ...], other: tuple[int, ...]) -> bool:
        """Whether a camera that turned, zoomed or took a few steps could have caused it."""
        matrix = np.diag([other[1], other[0], 1]) @ self.homography @ np.diag([1 / reference[1], 1 / reference[0], 1])
        if not np.isfinite(matrix).all() or matrix[2, 2] <= np.abs(self.homography[2, :2]).sum():
            return False
        middle = matrix[:2, :2] / matrix[2, 2] - np.outer(matrix[:2, 2], matrix[2, :2]) / matrix[2, 2] ** 2
        most, least = np.linalg.svd(middle, compute_uv=False)
        return bool(np.linalg.det(middle) > 0 and most < _SQUEEZE * least and least > 1 / _ZOOM and most < _ZOOM)


def centres(count: int) -> np.ndarray:
    return (np.arange(count, dtype=np.float32) + 0.5) / count - 0.5


def to_pixels(shape: tuple[int, ...]) -> np.ndarray:
    return np.array([[shape[1], 0, (shape[1] - 1) / 2], [0, shape[0], (shape[0] - 1) / 2], [0, 0, 1]])


def from_pixels(matrix: np.ndarray, reference: tuple[int, ...], other: tuple[int, ...]) -> Warp:
    """The warp of a homography between pixel coordinates."""
    homography = np.linalg.solve(to_pixels(other), matrix @ to_pixels(reference))
    return Warp(homography if homography[2, 2] > 0 else -homography)
