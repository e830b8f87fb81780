"""Following strokes: the best gently bending path through every pixel, by dynamic programming."""

import numpy as np
from numpy import ndarray

from mcdemo.cores import kernel, split

_SLOPES = 9  # a step goes 3 rows down, and from 4 columns left to 4 right
_TURN = 1.0  # the price of changing to the next slope, in pixels of sure stroke
_MEMORY = 60.0  # a path carries at most this much evidence, so that it cannot pay its way far beyond a stroke's end
# How far to either side a stroke is compared with its surroundings, and what that is worth: wide ones arise by chance.
_SIDES = (2, 1.0), (4, 1.0), (7, 0.8), (13, 0.5)
_SOME = 0.2  # evidence below which a pixel is only passed through


def trace(
    distance: ndarray, floor: ndarray, rise: float, limit: ndarray, worth: ndarray, toll: ndarray, unit: float
) -> ndarray:
    """For each pixel of a stroke, the evidence along the best path through it, in `unit`s of length; elsewhere 0.

    A stroke is a valley of `distance`. A pixel is in one, from 0 to 1, as far as both of its sides lie between `floor`
    and `floor + rise`, and no further than `limit`. A path earns that times `worth`, and pays `toll`, at each pixel.
    """
    maps = distance, floor, limit, worth, toll
    views = [maps, [np.ascontiguousarray(each.T) for each in maps]]

    def in_views(first: int, last: int) -> list[ndarray]:
        return [_downwards(*view, rise=rise, unit=unit) for view in views[first:last]]

    down, across = (scores for part in split(in_views, 2, work=100 * distance.size) for scores in part)
    return np.maximum(down, across.T)


def _downwards(
    distance: ndarray, floor: ndarray, limit: ndarray, worth: ndarray, toll: ndarray, *, rise: float, unit: float
) -> ndarray:
    """`trace` for the paths within 53° of upright."""
    (height, width), margin = distance.shape, round(_SIDES[-1][0] * unit)
    padded = np.pad(distance / rise, margin, "edge")
    floor = floor / rise
    sides = _SIDES if unit < 1.4 else (_SIDES[0], *((reach * unit, share) for reach, share in _SIDES))
    valley = np.zeros((_SLOPES, height, width), np.float32)
    for slope in range(_SLOPES):
        normal = np.array([3, 4 - slope]) / np.hypot(3, 4 - slope)
        for reach, share in sides:
            x, y = np.round(reach * normal).astype(int)
            left, right = (padded[margin + s * y :, margin + s * x :][:height, :width] for s in (-1, 1))
            depth = np.minimum(left, right)
            depth -= floor
            depth.clip(0, 1, out=depth)
            depth *= share
            np.maximum(valley[slope], depth, out=valley[slope])
    np.minimum(valley, limit, out=valley)
    earnings = valley * worth - toll
    memory = np.float32(_MEMORY * unit)
    through = _best_from_above(earnings, memory)
    through += _best_from_above(np.ascontiguousarray(earnings[:, ::-1, ::-1]), memory)[:, ::-1, ::-1]
    through *= valley > _SOME
    return through.max(axis=0).clip(0) / unit


@kernel
def _best_from_above(earnings: ndarray, memory: np.float32) -> ndarray:
    """For each slope and pixel, the most that a path has earned which ends there. It may start anywhere."""
    slopes, height, width = earnings.shape
    best = np.zeros((slopes + 2, height, width), np.float32)  # with a slope to spare on either side
    for y in range(3, height):
        for slope in range(slopes):
            step = slope - slopes // 2
            first, count = max(0, step), max(0, width - abs(step))
            straight = best[slope + 1, y - 3, first - step :]
            lefter, righter = best[slope, y - 3, first - step :], best[slope + 2, y - 3, first - step :]
            third = earnings[slope, y - 2, first - round(2 * step / 3) :]
            two_thirds = earnings[slope, y - 1, first - round(step / 3) :]
            here, out = earnings[slope, y, first:], best[slope + 1, y, first:]
            for x in range(count):
                before = max(straight[x], max(lefter[x], righter[x]) - np.float32(_TURN)) + third[x] + two_thirds[x]
                out[x] = min(memory, here[x] + max(np.float32(0), before))
    return best[1:-1]
