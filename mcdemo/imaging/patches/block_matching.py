"""Grouping each reference patch with the nearby patches most like it."""

from dataclasses import dataclass

import numpy as np

from mcdemo.cores import kernel, split, subroutine
from mcdemo.imaging.filters import binomial
from mcdemo.simd import LANES, blank, load, spread, store

GROUP = 2 * LANES  # patches in a group at most; the work grows with its square
_SPAN = 2 * LANES  # the search window's side, in pixels; look-alikes are mostly near
_SPARSE = 11  # pixels; from this side on, every other column of a patch is enough to compare
MIN_SIDE = 52  # a picture must be this high and wide, to hold a window of the largest patches


@dataclass(frozen=True)
class Groups:
    side: int  # of a patch, in pixels
    corners: np.ndarray  # groups × size: each patch's top left pixel, as row · width + column
    useful: np.ndarray  # how many of each group's patches, which come first, cover or touch a wanted pixel

    @property
    def size(self) -> int:
        return self.corners.shape[1]


class Matcher:
    """Finds groups for the H×W `wanted` pixels of a picture, again and again."""

    def __init__(self, wanted: np.ndarray, rng: np.random.Generator) -> None:
        self._rng = rng
        self._above_left = np.pad(wanted.cumsum(axis=1, dtype=np.int32).cumsum(axis=0, dtype=np.int32), (1, 0))

    def groups(self, picture: np.ndarray, side: int, stride: int, size: int = GROUP, span: int = _SPAN) -> Groups:
        """One group for each patch on a randomly shifted grid that covers a wanted pixel.

        8 divides `size`, and the window's side `span` is one or two vectors.
        """
        rows, cols = (_grid(n - side, stride, int(self._rng.integers(stride))) for n in picture.shape[:2])
        in_rows = self._above_left[rows + side] - self._above_left[rows]
        at_row, at_col = np.nonzero(in_rows[:, cols + side] > in_rows[:, cols])
        found = np.empty((len(at_row), size), np.int64), np.empty(len(at_row), np.int64)
        # Matching a blurred picture keeps the present errors from choosing patches that confirm them.
        channels = picture.shape[2]
        plane = binomial(sum((picture[..., c] for c in range(1, channels)), picture[..., 0]))
        places = rows[at_row], cols[at_col]

        def search(start: int, stop: int) -> None:
            distances = blank(1, span * span, np.float32)[0]
            room = distances, distances.view(np.int32), np.empty(size + 1, np.int32)
            _search(start, stop, plane, self._above_left, *places, side, span, room, *found)

        split(search, len(at_row), work=len(at_row) * 8000)
        return Groups(side, *found)


def _grid(last: int, stride: int, shift: int) -> np.ndarray:
    return np.array([0, *range(shift or stride, last, stride), last])


@kernel
def _search(
    start: int,
    stop: int,
    plane: np.ndarray,
    above_left: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    side: int,
    span: int,
    room: tuple,
    corners: np.ndarray,
    useful: np.ndarray,
) -> None:
    (height, width), size = plane.shape, corners.shape[1]
    (distances, keys, places), bits = room, 4 if span == LANES else 5
    for g in range(start, stop):
        y, x = rows[g], cols[g]
        top = min(max(y - span // 2, 0), height - side + 1 - span)
        left = min(max(x - span // 2, 0), width - side + 1 - span)
        _distances(plane, y, x, top, left, side, span, distances)
        distances[(y - top) * span + x - left] = 0  # the reference is in its group, even among equals
        _smallest(keys, places)
        count = 0
        for k in range(size):
            v, u = top + (places[k] >> bits), left + (places[k] & span - 1)
            v0, v1, u0, u1 = max(v - 1, 0), min(v + side + 1, height), max(u - 1, 0), min(u + side + 1, width)
            touches = above_left[v1, u1] - above_left[v0, u1] > above_left[v1, u0] - above_left[v0, u0]
            corners[g, count if touches else size - 1 - k + count] = v * width + u
            count += touches
        useful[g] = count


@subroutine
def _distances(plane: np.ndarray, y: int, x: int, top: int, left: int, side: int, span: int, out: np.ndarray) -> None:
    """From the patch at (y, x) to each in the window at (top, left), four rows of the window at a time."""
    width = plane.shape[1]
    for row in range(0, span, 4):
        for col in range(0, span, LANES):
            s0 = s1 = s2 = s3 = spread(1e-12)
            for j in range(0, side, 1 if side < _SPARSE else 2):
                at = (top + row + j % 2) * width + left + col + j
                b0, b1 = load(plane, at), load(plane, at + width)
                for i in range(j % 2, side, 2):  # a chequerboard says as much, the picture being blurred
                    at += 2 * width
                    own, b2, b3 = spread(plane[y + i, x + j]), load(plane, at), load(plane, at + width)
                    d0, d1, d2, d3 = b0 - own, b1 - own, b2 - own, b3 - own
                    s0, s1, s2, s3 = s0 + d0 * d0, s1 + d1 * d1, s2 + d2 * d2, s3 + d3 * d3
                    b0, b1 = b2, b3
            for n, total in enumerate((s0, s1, s2, s3)):
                store(out, (row + n) * span + col, total)


@subroutine
def _smallest(keys: np.ndarray, places: np.ndarray) -> None:
    """Put the indices of the smallest distances, whose bits are the `keys`, in all `places` but the last."""
    # Positive floats sort as their bits do. With a scrambled index in the lowest bits no two tie, so bisection
    # finds a limit that exactly enough lie below, several times faster than sorting.
    count, size = len(keys), len(places) - 1
    for k in range(count):
        keys[k] = np.int32((keys[k] & -count) | (k * 1237 & count - 1))
    low, high = -(2**31), 2**31 - 1
    while True:
        limit, below = np.int32((low + high) // 2), np.int32(0)
        for k in range(count):
            below = np.int32(below + np.int32(keys[k] <= limit))
        if below == size:
            break
        low, high = (int(limit) + 1, high) if below < size else (low, int(limit) - 1)
    found = np.uint64(0)
    for k in range(count):
        places[found] = k
        found += np.uint64(keys[k] <= limit)
