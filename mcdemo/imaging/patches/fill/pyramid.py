"""Passing a picture with wide holes down to half size, and their fill back up."""

import cv2
import numpy as np

from mcdemo.imaging.filters import by_channel, chessboard_distance, resize
from mcdemo.imaging.patches.fill.biharmonic import biharmonic_fill
from mcdemo.imaging.patches.tiles import Box, within
from mcdemo.pixels import to_unit

_RIM = 5  # pixels inside a hole's edge, over which the enlarged fill is bent to meet the picture
_BEND_STEPS = 12  # of conjugate gradients, enough for such a strip
_MARGIN = 12  # pixels around a box, beyond which neither the bending nor the interpolation is felt


def reduced(picture: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means of an H×W×C picture's 2×2 blocks, in its dtype, and the blocks that hold some of the `holes`."""
    if len(holes) % 2 or holes.shape[1] % 2:
        extra = (0, len(holes) % 2), (0, holes.shape[1] % 2)
        picture, holes = np.pad(picture, (*extra, (0, 0)), "edge"), np.pad(holes, extra, "edge")
    rows = holes[::2] | holes[1::2]
    lost = rows[:, ::2] | rows[:, 1::2]
    return resize(picture, lost.shape), lost


def enlarged(small: np.ndarray, picture: np.ndarray, holes: np.ndarray, box: Box) -> np.ndarray:
    """One `box` of `picture` as float32, with its `holes` filled from the completed `small` one."""
    rows, cols = (slice(max(part.start - _MARGIN, 0) // 2 * 2, part.stop + _MARGIN) for part in box)
    own, lost = to_unit(picture[rows, cols]), holes[rows, cols]
    source = to_unit(small[rows.start // 2 : (rows.stop + 1) // 2, cols.start // 2 : (cols.stop + 1) // 2])
    doubled = by_channel(lambda part: cv2.resize(part, None, fx=2, fy=2, interpolation=cv2.INTER_LANCZOS4), source)
    np.copyto(own, doubled[: len(own), : own.shape[1]], where=lost[..., None])
    return biharmonic_fill(own, lost & (chessboard_distance(~lost) <= _RIM), _BEND_STEPS)[within(box, (rows, cols))]
