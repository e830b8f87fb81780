"""Whether a picture is of low rank as it stands, as a facade or a fabric is that is seen square on."""

import numpy as np

from mcdemo.pixels import to_unit

_SIDES = (200, 400)  # a wall's pattern may be coarse or fine
_FAINT = 0.03  # an edge of this step from pixel to pixel counts half
_AXIAL = 0.33  # a street of houses reaches 0.29; streaks on a photograph cost more than blocks on a facade


def suggested_layout(image: np.ndarray) -> str:
    """The layout for an H×W or H×W×C picture to start on: "whole" if its edges are level and upright, else "blocks"."""
    return "whole" if any(_axial(image, side) > _AXIAL for side in _SIDES) else "blocks"


def _axial(image: np.ndarray, side: int) -> float:
    """The mean of cos 4θ over the edges' directions θ. A horizon is not enough, so the weaker axis counts."""
    import cv2

    step = max(1, max(image.shape[:2]) // (2 * side))
    grey = np.nan_to_num(np.atleast_3d(to_unit(image[::step, ::step])).mean(axis=2))
    size = [max(1, length * side // max(*grey.shape, side)) for length in grey.shape[::-1]]
    small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    slope = (cv2.Scharr(small, -1, 1, 0) + 1j * cv2.Scharr(small, -1, 0, 1)) / 32
    weight = np.abs(slope) ** 2 / (np.abs(slope) ** 2 + _FAINT**2)
    votes, upright = weight * np.cos(4 * np.angle(slope)), np.abs(slope.real) > np.abs(slope.imag)
    return float(2 * min(votes[upright].sum(), votes[~upright].sum()) / max(weight.sum(), 1))
