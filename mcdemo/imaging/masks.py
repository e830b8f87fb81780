"""Finding the holes that a picture of a mask marks, and growing them."""

import math
from functools import reduce

import numpy as np
from scipy import ndimage

from mcdemo.completion.cores import kernel
from mcdemo.errors import InputError
from mcdemo.imaging.picture import Picture
from mcdemo.imaging.pixels import from_unit

MAX_GROWTH = 1000

_SURE = 110  # of 255: above the ringing of a rough JPEG, and below the middle of a thin anti-aliased line
_SOFTEST_EDGE = 32  # pixels


def marked_holes(picture: Picture, *, invert: bool = False) -> np.ndarray:
    """H×W, True at what is white, or at what is opaque where the picture has transparent areas.

    A soft edge belongs to its hole, or it would leave a halo of the old content. Ringing is as faint, but some of it
    stands apart from every hole, and that shows how faint a pixel must be to be ignored.
    """
    level = _paint_level(picture, invert)
    sure, floor = level > _SURE, 0
    if np.count_nonzero(level) == np.count_nonzero(sure):
        return sure
    for _ in range(4):
        holes = ndimage.binary_dilation(sure, np.ones((3, 3)), _SOFTEST_EDGE, mask=level > floor)
        if (stray := level.max(where=~holes, initial=0)) <= floor:
            break
        floor = stray
    soft = floor and ((level > 85) & (level < 170)).any()
    return grow(holes, 1) if soft else holes  # the last of a soft edge is lost among the ringing


def _paint_level(picture: Picture, invert: bool) -> np.ndarray:
    """From 0 on the bare ground to 255 on the strongest paint, so that 0/1 files and faint paint count in full."""
    white = np.iinfo(picture.pixels.dtype).max
    if picture.alpha is not None and picture.transparent.any():
        level = picture.alpha
    else:
        channels = np.moveaxis(np.atleast_3d(picture.pixels), 2, 0)
        brightest, darkest = reduce(np.maximum, channels), reduce(np.minimum, channels)
        # Coloured paint counts as white on a black ground, and as black on a white one.
        level = darkest if brightest.mean() + darkest.mean() > white else brightest
    low, high = int(level.min()), int(level.max())
    if low > 1 and high - low < white // 16:  # one flat tone, give or take noise
        low, high = (0, high) if high > white // 2 else (low, white)
    elif low == high:
        low, high = 0, 1
    scale = (np.arange(white + 1) - low) / (high - low)
    return from_unit(1 - scale if invert else scale, np.uint8)[level]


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
