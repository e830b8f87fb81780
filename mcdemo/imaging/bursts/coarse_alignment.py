"""Rough warps to start from. Any of them may follow the people and not the scene; `alignment` judges that."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from mcdemo.imaging.bursts.homography import Warp, from_pixels
from mcdemo.imaging.filters import blur, fitting, resize

_FEATURE_PIXELS = 200_000  # features only have to bring the dense alignment within reach
_FEATURES = 2500
_LEAST_MATCHES = 4
_SLACK = 2.0  # pixels by which a match may miss
_PEAKS = 3


def local_contrast(grey: np.ndarray, sigma: float, floor: float) -> np.ndarray:
    """Detail finer than `sigma` pixels at one contrast everywhere, unless it is fainter than `floor`.

    Plain ground then counts as much as a patterned coat, and exposure does not count at all.
    """
    detail = grey - blur(grey, sigma)
    return detail / np.sqrt(blur(detail * detail, sigma) + floor**2)


@dataclass(frozen=True, eq=False)
class Features:
    shape: tuple[int, ...]
    points: np.ndarray
    descriptors: np.ndarray | None


def find_features(grey: np.ndarray) -> Features:
    small = resize(grey, fitting(grey.shape, _FEATURE_PIXELS))
    even = (128 + 48 * local_contrast(small, 6, 0.01)).clip(0, 255).astype(np.uint8)
    points, descriptors = cv2.SIFT.create(_FEATURES, contrastThreshold=0.03).detectAndCompute(even, None)
    return Features(small.shape, np.array([point.pt for point in points], np.float32), descriptors)


def by_features(reference: Features, other: Features, rng: np.random.Generator) -> Iterator[Warp]:
    """The similarity that most matches share, if there is one."""
    if reference.descriptors is None or other.descriptors is None or len(other.points) < 2:
        return
    nearest = cv2.BFMatcher().knnMatch(reference.descriptors, other.descriptors, 2)
    pairs = [(best.queryIdx, best.trainIdx) for best, second in nearest if best.distance < 0.8 * second.distance]
    if len(pairs) < _LEAST_MATCHES:
        return
    # OpenCV's RANSAC starts a generator of its own from a constant, so the order of the matches is its only seed.
    here, there = rng.permutation(pairs).T
    similarity, agreeing = cv2.estimateAffinePartial2D(
        reference.points[here], other.points[there], ransacReprojThreshold=_SLACK
    )
    if similarity is not None and agreeing.sum() >= _LEAST_MATCHES:
        yield from_pixels(np.vstack([similarity, [0, 0, 1]]), reference.shape, other.shape)


def unmoved(reference: tuple[int, ...], other: tuple[int, ...]) -> list[Warp]:
    """The same view at the other's size, upright or on either side as its proportions suggest."""
    scale = np.sqrt(other[0] * other[1] / (reference[0] * reference[1]))
    turned = (reference[0] - reference[1]) * (other[0] - other[1]) < 0
    turns = [np.array([[0, -way], [way, 0]]) for way in (1, -1)] if turned else [np.eye(2)]
    homographies = [np.eye(3) for _ in turns]
    for homography, turn in zip(homographies, turns, strict=True):
        homography[:2, :2] = scale * turn * reference[1::-1] / np.array(other[1::-1])[:, None]
    return [Warp(homography) for homography in homographies]


def by_correlation(reference: np.ndarray, placed: np.ndarray, warp: Warp) -> Iterator[Warp]:
    """`warp`, shifted to where two pictures correlate best. That needs no features, only faint texture."""
    height, width = reference.shape
    spectrum = np.fft.rfft2(placed) * np.fft.rfft2(reference).conj()
    surface = np.fft.fftshift(np.fft.irfft2(spectrum, reference.shape))
    for _ in range(_PEAKS):
        row, col = divmod(int(surface.argmax()), width)
        surface[max(row - 3, 0) : row + 4, max(col - 3, 0) : col + 4] = -np.inf
        yield warp.shifted((col - width // 2) / width, (row - height // 2) / height)
