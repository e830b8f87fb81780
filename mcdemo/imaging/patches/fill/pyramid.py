"""Passing a picture with wide holes down to half size, and their fill back up."""

import numpy as np

from mcdemo.imaging.filters import chessboard_distance
from mcdemo.imaging.patches.fill.biharmonic import biharmonic_fill
from mcdemo.imaging.patches.tiles import Box, within
from mcdemo.pixels import to_unit

_RIM = 5  # pixels inside a hole's edge, over which the enlarged fill is bent to meet the picture
_BEND_STEPS = 12  # of conjugate gradients, enough for such a strip
_MARGIN = 12  # pixels around a box, beyond which neither the bending nor the interpolation is felt


def reduced(picture: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means of an H×W×C picture's 2×2 blocks, in its dtype, and the blocks that hold some of the `holes`."""
    import cv2

    if len(holes) % 2 or holes.shape[1] % 2:
        extra = (0, len(holes) % 2), (0, holes.shape[1] % 2)
        picture, holes = np.pad(picture, (*extra, (0, 0)), "edge"), np.pad(holes, extra, "edge")
    rows = holes[::2] | holes[1::2]
    lost = rows[:, ::2] | rows[:, 1::2]
    parts = [cv2.resize(part, lost.shape[::-1], interpolation=cv2.INTER_AREA) for part in _in_fours(picture)]
    return np.dstack(parts), lost


def enlarged(small: np.ndarray, picture: np.ndarray, holes: np.ndarray, box: Box) -> np.ndarray:
    """One `box` of `picture` as float32, with its `holes` filled from the completed `small` one."""
    import cv2

    rows, cols = (slice(max(part.start - _MARGIN, 0) // 2 * 2, part.stop + _MARGIN) for part in box)
    own, lost = to_unit(picture[rows, cols]), holes[rows, cols]
    source = to_unit(small[rows.start // 2 : (rows.stop + 1) // 2, cols.start // 2 : (cols.stop + 1) // 2])
    parts = [cv2.resize(part, None, fx=2, fy=2, interpolation=cv2.INTER_LANCZOS4) for part in _in_fours(source)]
    np.copyto(own, np.dstack(parts)[: len(own), : own.shape[1]], where=lost[..., None])
    return biharmonic_fill(own, lost & (chessboard_distance(~lost) <= _RIM), _BEND_STEPS)[within(box, (rows, cols))]


def _in_fours(picture: np.ndarray) -> list[np.ndarray]:
    """OpenCV resizes four channels at most."""
    return [picture[..., first : first + 4] for first in range(0, picture.shape[2], 4)]
