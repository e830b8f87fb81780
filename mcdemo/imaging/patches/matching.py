"""Grouping each reference patch with the nearby patches most like it."""

from dataclasses import dataclass

import numpy as np

from mcdemo.completion.cores import kernel, split

GROUP = 32  # patches in a group; fixed, so that the compiler unrolls the loops over it
_SPAN = 32  # the search window's side, fixed likewise
MIN_SIDE = 48  # a picture must be this high and wide, to hold a window of the largest patches


@dataclass(frozen=True)
class Groups:
    side: int  # of a patch, in pixels
    corners: np.ndarray  # groups × GROUP: each patch's top left pixel, as row · width + column


def find_groups(picture: np.ndarray, wanted: np.ndarray, side: int, stride: int, offset: tuple[int, int]) -> Groups:
    """One group for each patch on a grid that covers a `wanted` pixel. Together they cover all such pixels."""
    rows, cols = (_grid(n - side, stride, shift) for n, shift in zip(wanted.shape, offset, strict=True))
    in_rows = np.logical_or.reduce([wanted[rows + k] for k in range(side)])
    at_row, at_col = np.nonzero(np.logical_or.reduce([in_rows[:, cols + k] for k in range(side)]))
    corners = np.empty((len(at_row), GROUP), np.int64)
    brightness = picture @ np.ones(picture.shape[2], np.float32)
    work = len(corners) * (_SPAN * side) ** 2
    split(_search, len(corners), brightness, rows[at_row], cols[at_col], side, corners, work=work)
    return Groups(side, corners)


def _grid(last: int, stride: int, shift: int) -> np.ndarray:
    return np.unique(np.r_[0, np.arange(shift % stride, last, stride), last])


@kernel
def _search(
    start: int, stop: int, plane: np.ndarray, rows: np.ndarray, cols: np.ndarray, side: int, corners: np.ndarray
) -> None:
    height, width = plane.shape
    distances = np.empty(_SPAN * _SPAN, np.float32)
    strips = np.empty((side, (_SPAN + side) * _SPAN), np.float32)
    best = np.empty(GROUP, np.float32)
    for g in range(start, stop):
        y, x = rows[g], cols[g]
        top = min(max(y - _SPAN // 2, 0), height - side + 1 - _SPAN)
        left = min(max(x - _SPAN // 2, 0), width - side + 1 - _SPAN)
        # Strip j is the window moved right by j, so one pixel of the patch meets every candidate in one long loop.
        for j in range(side):
            for i in range(_SPAN + side - 1):
                source, strip = plane[top + i, left + j :], strips[j, i * _SPAN :]
                for k in range(_SPAN):
                    strip[k] = source[k]
        distances[:] = 0
        for j in range(side):
            for i in range(side):
                value, strip = plane[y + i, x + j], strips[j, i * _SPAN :]
                for k in range(_SPAN * _SPAN):
                    distances[k] += (strip[k] - value) ** 2
        distances[(y - top) * _SPAN + x - left] = -1  # the reference leads its group, even among equals

        best[:] = np.inf
        for turn in range(_SPAN * _SPAN):
            # Rows are visited from the middle outwards: good matches come early, and few are displaced later.
            ring = turn // _SPAN
            i, j = _SPAN // 2 + (ring // 2 if ring % 2 == 0 else -(ring + 1) // 2), turn % _SPAN
            distance, place = distances[i * _SPAN + j], GROUP - 1
            if distance < best[place]:
                while place > 0 and distance < best[place - 1]:
                    best[place], corners[g, place] = best[place - 1], corners[g, place - 1]
                    place -= 1
                best[place], corners[g, place] = distance, (top + i) * width + left + j
