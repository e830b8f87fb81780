"""Whether a picture is of low rank as it stands, as a facade or a fabric is that is seen square on."""

import cv2
import numpy as np

from mcdemo.pixels import to_unit

_SIDES = (200, 400)  # a wall's pattern may be coarse or fine
_RANK, _EXPLAINED = 10, 0.66  # ornate facades reach 0.63 to 0.8, and most other photographs stay under 0.64
_FAINT = 0.03  # an edge of this step from pixel to pixel counts half
_AXIAL = 0.33  # a street of houses reaches 0.29; streaks on a photograph cost more than blocks on a facade


def suggested_layout(image: np.ndarray) -> str:
    """The layout for an H×W or H×W×C picture to start on: "whole" for a facade or a fabric, else "blocks"."""
    step = max(1, max(image.shape[:2]) // 800)
    grey = np.nan_to_num(np.atleast_3d(to_unit(image[::step, ::step])).mean(axis=2))
    return "whole" if _explained(grey) > _EXPLAINED or any(_axial(grey, side) > _AXIAL for side in _SIDES) else "blocks"


def _explained(grey: np.ndarray) -> float:
    """The share of the picture's detail that a low rank explains, if it has detail both across and down."""
    small = cv2.resize(grey, (192, 192), interpolation=cv2.INTER_AREA)
    across, down = (np.abs(np.diff(small, axis=axis)).mean() for axis in (1, 0))
    if min(across, down) < 0.1 * max(across, down) + 1e-4:
        return 0.0
    detail = small - cv2.GaussianBlur(small, (0, 0), 4)
    energy = np.linalg.svd(np.tanh(detail / np.abs(detail).mean()), compute_uv=False) ** 2
    return float(energy[:_RANK].sum() / energy.sum())


def _axial(grey: np.ndarray, side: int) -> float:
    """The mean of cos 4θ over the edges' directions θ. A horizon is not enough, so the weaker axis counts."""
    size = [max(1, length * side // max(*grey.shape, side)) for length in grey.shape[::-1]]
    small = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)
    slope = (cv2.Scharr(small, -1, 1, 0) + 1j * cv2.Scharr(small, -1, 0, 1)) / 32
    weight = np.abs(slope) ** 2 / (np.abs(slope) ** 2 + _FAINT**2)
    votes, upright = weight * np.cos(4 * np.angle(slope)), np.abs(slope.real) > np.abs(slope.imag)
    return float(2 * min(votes[upright].sum(), votes[~upright].sum()) / max(weight.sum(), 1))
