"""Errors between pictures, on a scale from 0 (black) to 1 (white)."""

import math

import numpy as np

from mcdemo.pixels import to_unit


def _difference(image: np.ndarray, other: np.ndarray) -> np.ndarray:
    """H×W and H×W×1 are the same grey picture, and must not broadcast against each other."""
    return np.atleast_3d(to_unit(image)) - np.atleast_3d(to_unit(other))


def rmse(image: np.ndarray, truth: np.ndarray) -> float:
    return math.sqrt(np.mean(np.square(_difference(image, truth)), dtype=np.float64))


def psnr(error: float) -> float:
    """In dB, from an RMSE."""
    return -20 * math.log10(error) if error else math.inf


def median_error(image: np.ndarray, reference: np.ndarray) -> float:
    """The median absolute difference, which corrupt pixels in the reference hardly move.

    Differences of whole levels tie in their thousands, so this averages the middle fifth of them.
    """
    sizes = np.sort(np.abs(_difference(image, reference)), axis=None)
    return float(sizes[sizes.size * 2 // 5 : sizes.size * 3 // 5 + 1].mean())


def ssim(image: np.ndarray, truth: np.ndarray) -> float | None:
    """None for a picture smaller than SSIM's window."""
    from skimage.metrics import structural_similarity  # slow to import, and needed only at the end of a run

    if min(truth.shape[:2]) < 7:
        return None
    a, b = np.atleast_3d(to_unit(image), to_unit(truth))
    return float(structural_similarity(a, b, data_range=1, channel_axis=2))
