"""Finding the holes that a picture of a mask marks."""

from functools import reduce

import numpy as np
from scipy import ndimage

from mcdemo.files.picture import Picture
from mcdemo.pixels import from_unit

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
    return ndimage.binary_dilation(holes) if soft else holes  # the last of a soft edge is lost among the ringing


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
