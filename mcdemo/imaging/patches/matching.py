"""Grouping each reference patch with the nearby patches most like it."""

from dataclasses import dataclass

import numpy as np

from mcdemo.cores import kernel, split
from mcdemo.imaging.patches.smooth import soften

GROUP = 32  # patches in a group; the work grows with its square
_SPAN = 32  # the search window's side, in pixels; look-alikes are mostly near
_SPARSE = 11  # pixels; from this side on, every other column of a patch is enough to compare
MIN_SIDE = 52  # a picture must be this high and wide, to hold a window of the largest patches


@dataclass(frozen=True)
class Groups:
    side: int  # of a patch, in pixels
    corners: np.ndarray  # groups × GROUP: each patch's top left pixel, as row · width + column


def find_groups(picture: np.ndarray, wanted: np.ndarray, side: int, stride: int, rng: np.random.Generator) -> Groups:
    """One group for each patch on a randomly shifted grid that covers a `wanted` pixel."""
    rows, cols = (_grid(n - side, stride, int(rng.integers(stride))) for n in wanted.shape)
    in_rows = np.logical_or.reduce([wanted[rows + k] for k in range(side)])
    at_row, at_col = np.nonzero(np.logical_or.reduce([in_rows[:, cols + k] for k in range(side)]))
    corners = np.empty((len(at_row), GROUP), np.int64)
    # Matching a blurred picture keeps the present errors from choosing patches that confirm them.
    brightness = soften(picture @ np.ones(picture.shape[2], np.float32))
    work = len(corners) * (_SPAN * side) ** 2
    split(_search, len(corners), brightness, rows[at_row], cols[at_col], side, _SPAN, corners, work=work)
    return Groups(side, corners)


def _grid(last: int, stride: int, shift: int) -> np.ndarray:
    return np.unique(np.r_[0, np.arange(shift, last, stride), last])


@kernel
def _search(
    start: int,
    stop: int,
    plane: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    side: int,
    span: int,
    corners: np.ndarray,
) -> None:
    height, width = plane.shape
    count = span * span
    distances = np.empty(count, np.float32)
    strip = np.empty((span + side) * span, np.float32)
    for g in range(start, stop):
        y, x = rows[g], cols[g]
        top = min(max(y - span // 2, 0), height - side + 1 - span)
        left = min(max(x - span // 2, 0), width - side + 1 - span)
        distances[:] = 1e-12
        for j in range(0, side, 1 if side < _SPARSE else 2):
            # The window, moved right by j and laid out flat: a pixel of the patch meets every candidate in one loop.
            for i in range(span + side - 1):
                source, line = plane[top + i, left + j :], strip[i * span :]
                for k in range(span):
                    line[k] = source[k]
            for i in range(j % 2, side, 2):  # a chequerboard says as much, the picture being blurred
                value, line = plane[y + i, x + j], strip[i * span :]
                for k in range(count):
                    distances[k] += (line[k] - value) ** 2
        distances[(y - top) * span + x - left] = 0  # the reference is in its group, even among equals
        _smallest(distances, corners[g])
        for k in range(corners.shape[1]):
            corners[g, k] = (top + corners[g, k] // span) * width + left + corners[g, k] % span


@kernel
def _smallest(distances: np.ndarray, places: np.ndarray) -> None:
    """Fill `places` with the indices of the smallest of at most 4096 `distances`, which are overwritten."""
    # Positive floats sort as their bits do. With a scrambled index in the lowest bits no two tie, so bisection
    # finds a limit that exactly enough lie below, several times faster than sorting.
    keys = distances.view(np.int32)
    for k in range(len(keys)):
        keys[k] = np.int32((keys[k] & ~4095) | (k * 1237 & 4095))
    low, high = -(2**31), 2**31 - 1
    while True:
        limit, below = np.int32((low + high) // 2), 0
        for k in range(len(keys)):
            below += keys[k] <= limit
        if below == len(places):
            break
        low, high = (int(limit) + 1, high) if below < len(places) else (low, int(limit) - 1)
    found = 0
    for k in range(len(keys)):
        if keys[k] <= limit:
            places[found] = k
            found += 1
