"""A rectangle on a plane, given by its corners in the picture, and the view of it square on.

Coordinates are in pixels from the picture's top left corner, so the first pixel's centre is (0.5, 0.5).
"""

import numbers
from typing import Any

import numpy as np

from mcdemo.errors import InputError
from mcdemo.imaging.arrays import pixels_and_holes, size_text

Point = tuple[float, float]
Corners = tuple[Point, Point, Point, Point]  # clockwise from the top left

_SHORTEST_SIDE = 4  # pixels
_LEAST_TURN = np.sin(np.radians(3))  # a flatter or sharper corner leaves the perspective undetermined
_OVERHANG = 1.0  # how far outside the picture a corner may lie, in widths and heights
_LEAST_INSIDE = 0.1  # share of the straightened rectangle that the picture must show
_ORDER = "Give the top left, top right, bottom right and bottom left, in that order."


def check_corners(corners: Any, shape: tuple[int, ...]) -> Corners:
    """`corners` as plain floats, if they can be a rectangle seen in a picture of this shape."""
    try:
        given = np.asarray(corners)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape != (4, 2) or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise InputError(f"The corners must be four (x, y) pairs of finite numbers, not {corners!r:.80}.")
    points, size = given.astype(float), np.array(shape[1::-1])
    advice = "Give x and then y, in pixels from its top left."
    if (np.abs(points / size - 0.5) > 0.5 + _OVERHANG).any():
        raise InputError(f"A corner lies far outside the {size_text(shape)} picture. {advice}")
    sides = np.roll(points, -1, axis=0) - points
    lengths = np.hypot(*sides.T)
    if lengths.min() < _SHORTEST_SIDE:
        raise InputError(f"Two corners are less than {_SHORTEST_SIDE} pixels apart. Move them further apart.")
    (x, y), (next_x, next_y) = sides.T / lengths, np.roll(sides.T / lengths, -1, axis=1)
    turns = x * next_y - y * next_x
    if (turns < 0).all():
        raise InputError(f"The corners run anticlockwise. {_ORDER}")
    if turns.min() < -_LEAST_TURN:
        raise InputError(f"The corners' outline crosses itself or has a dent, which no rectangle's does. {_ORDER}")
    if turns.min() < _LEAST_TURN:
        raise InputError("Three corners lie almost in one line. Move them to the corners of a rectangle on the wall.")
    if _outside(*_samples(points, 32, 32), shape).mean() > 1 - _LEAST_INSIDE:
        raise InputError(f"The corners enclose almost nothing of the {size_text(shape)} picture. {advice}")
    a, b, c, d = ((float(x), float(y)) for x, y in points)
    return a, b, c, d


def from_unit_square(points: np.ndarray) -> np.ndarray:
    """The homography that takes the unit square to four points. Its first two columns are their vanishing points."""
    a, b, c, d = np.c_[points, np.ones(4)]
    at_b, at_d, at_a = np.linalg.solve(np.c_[b, d, -a], c)
    return np.c_[at_b * b - at_a * a, at_d * d - at_a * a, at_a * a]


def straighten(image: Any, corners: Any, max_side: int = 768) -> tuple[np.ndarray, np.ndarray]:
    """The rectangle seen square on, in the picture's dtype, and which of its pixels the picture does not show.

    Its width is the mean length of the top and bottom sides, and its height that of the other two; both shrink alike
    to fit `max_side`. What lies outside the picture, or touches a NaN or masked pixel, is not shown, and is zero.
    """
    pixels, holes = pixels_and_holes(image, None)
    view = _View(corners, pixels.shape, max_side)
    straight = np.dstack([view.of(pixels[..., channel]) for channel in range(pixels.shape[2])])
    unseen = view.outside | (view.of(holes) > 0) if holes.any() else view.outside
    straight[unseen] = 0
    if pixels.dtype.kind == "u":
        straight = straight.round()
    given = np.asarray(image)
    return straight.astype(given.dtype).reshape(unseen.shape + given.shape[2:]), unseen


def straighten_mask(mask: Any, corners: Any, max_side: int = 768) -> np.ndarray:
    """True wherever a pixel that is set in the H×W `mask` contributes to the result of `straighten`."""
    marked = np.asarray(mask) != 0
    if marked.ndim != 2 or marked.size == 0:
        raise InputError(f"The mask must be an H×W array that is not empty, but its shape is {marked.shape}.")
    view = _View(corners, marked.shape, max_side)
    return (view.of(marked) > 0) & ~view.outside


class _View:
    """One linear resampling with no negative weight, for pictures and masks alike."""

    def __init__(self, corners: Any, shape: tuple[int, ...], max_side: int) -> None:
        if not isinstance(max_side, numbers.Integral) or max_side < 1:
            raise InputError(f"max_side must be a whole number of pixels from 1 up, not {max_side!r:.40}.")
        points = np.array(check_corners(corners, shape))
        top, right, bottom, left = np.hypot(*(np.roll(points, -1, axis=0) - points).T)
        size = np.array([top + bottom, left + right]) / 2
        scale = min(1.0, max_side / size.max())
        x, y = _samples(points, *(max(1, round(side * scale)) for side in size))
        self.outside: np.ndarray = _outside(x, y, shape)
        # Averaging down first keeps fine brickwork from turning into moiré.
        width, height = max(1, round(shape[1] * scale)), max(1, round(shape[0] * scale))
        self._reduced: tuple[int, int] = width, height
        x, y = (x * width / shape[1] - 0.5).clip(0, width - 1), (y * height / shape[0] - 0.5).clip(0, height - 1)
        column, row = int(x.min()), int(y.min())
        # OpenCV samples no picture of over 32,767 pixels a side, as a panorama may be.
        self._box: tuple[slice, slice] = slice(row, int(y.max()) + 2), slice(column, int(x.max()) + 2)
        self._x: np.ndarray = (x - column).astype(np.float32)
        self._y: np.ndarray = (y - row).astype(np.float32)

    def of(self, channel: np.ndarray) -> np.ndarray:
        import cv2

        reduced = cv2.resize(channel.astype(np.float32), self._reduced, interpolation=cv2.INTER_AREA)
        return sample(reduced[self._box], self._x, self._y)


def sample(picture: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolate linearly at float32 column and row indices, repeating the picture's edge beyond it."""
    import cv2

    return cv2.remap(picture, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _samples(points: np.ndarray, width: int, height: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each pixel of the straightened rectangle lies in the picture."""
    across, down = (np.arange(width) + 0.5) / width, (np.arange(height)[:, None] + 0.5) / height
    x, y, w = (row[0] * across + row[1] * down + row[2] for row in from_unit_square(points))
    return x / w, y / w


def _outside(x: np.ndarray, y: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return (x < 0) | (x > shape[1]) | (y < 0) | (y > shape[0])
