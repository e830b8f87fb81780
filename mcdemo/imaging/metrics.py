"""Errors between pictures, on a scale from 0 (black) to 1 (white)."""

import math

import numpy as np

from mcdemo.pixels import to_unit

_WINDOW = 7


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
    """scikit-image's SSIM with its default settings, in a quarter of the time. None for a picture under 7×7."""
    import cv2

    if min(truth.shape[:2]) < _WINDOW:
        return None
    first, second = np.atleast_3d(image, truth)
    inner, scores = (slice(_WINDOW // 2, -(_WINDOW // 2)),) * 2, []
    for channel in range(first.shape[2]):
        a, b = to_unit(first[..., channel]), to_unit(second[..., channel])
        # Written in the sum and the difference of the two, the formula needs four means in place of five.
        total, gap = a + b, a - b
        means = [np.square(cv2.blur(each, (_WINDOW, _WINDOW))) for each in (total, gap)]
        spreads = [cv2.sqrBoxFilter(each, cv2.CV_32F, (_WINDOW, _WINDOW)) for each in (total, gap)]
        light = _likeness(means[0], means[1], 0.01**2)
        structure = _likeness(spreads[0] - means[0], spreads[1] - means[1], 0.03**2 * (1 - _WINDOW**-2))
        scores.append(cv2.mean((light * structure)[inner])[0])
    return float(np.mean(scores))


def _likeness(total: np.ndarray, gap: np.ndarray, floor: float) -> np.ndarray:
    """(2ab + floor) / (a² + b² + floor), from (a + b)² and (a − b)²."""
    total = total + 2 * floor
    return (total - gap) / (total + gap)
