"""Growing a mask."""

import math

import numpy as np

from mcdemo.cores import kernel
from mcdemo.errors import InputError

MAX_GROWTH = 1000


def grow(holes: np.ndarray, pixels: int) -> np.ndarray:
    """A new H×W mask of everything within a distance of `pixels` from a hole. The time does not depend on `pixels`."""
    if not 0 <= pixels <= MAX_GROWTH:
        raise InputError(f"A mask can grow by 0 to {MAX_GROWTH} pixels, not by {pixels}.")
    holes = np.ascontiguousarray(holes, bool)
    grown = np.zeros(holes.shape, bool)
    # How many pixels a disc covers from its centre line outward, at each height; none beyond its top.
    widths = np.array([math.isqrt(pixels**2 - height**2) + 1 for height in range(pixels + 1)] + [0])
    occupied = holes.max(axis=1)
    for rows in (np.arange(len(holes)), np.arange(len(holes))[::-1].copy()):
        _sweep(holes, occupied, rows, widths, grown)
    return grown


@kernel
def _sweep(holes: np.ndarray, occupied: np.ndarray, rows: np.ndarray, widths: np.ndarray, grown: np.ndarray) -> None:
    """Draw the half discs that open in the direction of `rows`. In each column only the latest hole matters."""
    columns, beyond = holes.shape[1], len(widths) - 1
    heights, idle = np.full(columns, beyond), beyond
    for row in rows:
        idle = 0 if occupied[row] else idle + 1
        if idle > beyond:
            continue
        left_to_draw = 0
        for x in range(columns):
            heights[x] = 0 if holes[row, x] else min(heights[x] + 1, beyond)
            left_to_draw = max(left_to_draw - 1, widths[heights[x]])
            grown[row, x] |= left_to_draw > 0
        left_to_draw = 0
        for x in range(columns - 1, -1, -1):
            left_to_draw = max(left_to_draw - 1, widths[heights[x]])
            grown[row, x] |= left_to_draw > 0
