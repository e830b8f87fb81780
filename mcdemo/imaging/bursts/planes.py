"""Filters on float32 pictures that keep their H×W or H×W×C layout, whatever the number of channels."""

from collections.abc import Callable

import cv2
import numpy as np

Box = tuple[slice, slice]


def by_channel(function: Callable[[np.ndarray], np.ndarray], picture: np.ndarray) -> np.ndarray:
    """OpenCV drops a single channel's axis, and many of its functions refuse more than four."""
    if picture.ndim == 2 or 2 <= picture.shape[2] <= 4:
        return function(picture)
    return np.stack([function(picture[..., channel]) for channel in range(picture.shape[2])], axis=2)


def blur(picture: np.ndarray, sigma: float) -> np.ndarray:
    return by_channel(lambda part: cv2.GaussianBlur(part, (2 * round(2.5 * sigma) + 1,) * 2, sigma), picture)


def resize(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """By area when shrinking, and linearly when enlarging."""
    how = cv2.INTER_AREA if shape[0] < picture.shape[0] else cv2.INTER_LINEAR
    return by_channel(lambda part: cv2.resize(part, (shape[1], shape[0]), interpolation=how), picture)


def enlarged_part(small: np.ndarray, shape: tuple[int, ...], box: Box) -> np.ndarray:
    """`resize(small, shape)[box]`, without the rest."""
    (rows, cols), down, across = box, small.shape[0] / shape[0], small.shape[1] / shape[1]
    matrix = np.array([[across, 0, (cols.start + 0.5) * across - 0.5], [0, down, (rows.start + 0.5) * down - 0.5]])
    size, flags = (cols.stop - cols.start, rows.stop - rows.start), cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return by_channel(lambda part: cv2.warpAffine(part, matrix, size, None, flags, cv2.BORDER_REPLICATE), small)


def fitting(shape: tuple[int, ...], pixels: float) -> tuple[int, int]:
    """The same proportions within about so many pixels."""
    scale = min(1, (pixels / (shape[0] * shape[1])) ** 0.5)
    return max(1, round(shape[0] * scale)), max(1, round(shape[1] * scale))


def channel_mean(picture: np.ndarray) -> np.ndarray:
    """Several times quicker than `mean(axis=-1)`."""
    return sum(np.moveaxis(picture, -1, 0)[1:], picture[..., 0]) / picture.shape[-1]


def brightness(picture: np.ndarray) -> np.ndarray:
    """H×W, by the weights of Rec. 601."""
    if picture.shape[2] < 3:
        return np.ascontiguousarray(picture[..., 0])
    return 0.299 * picture[..., 0] + 0.587 * picture[..., 1] + 0.114 * picture[..., 2]


def as_grey(picture: np.ndarray) -> np.ndarray:
    """A copy with the brightness in its first three channels."""
    grey = picture.copy()
    grey[..., :3] = brightness(picture)[..., None]
    return grey


def size_of(difference: np.ndarray) -> np.ndarray:
    """The root mean square over the channels."""
    return np.sqrt(channel_mean(difference * difference))


def slopes(picture: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The change for each pixel across, and down."""
    return (
        by_channel(lambda part: cv2.Sobel(part, -1, 1, 0, ksize=1, scale=0.5), picture),
        by_channel(lambda part: cv2.Sobel(part, -1, 0, 1, ksize=1, scale=0.5), picture),
    )


def steepness(picture: np.ndarray) -> np.ndarray:
    across, down = slopes(picture)
    return np.sqrt(channel_mean(across * across + down * down))


def distance_to(mask: np.ndarray) -> np.ndarray:
    """In pixels, and at most 1000."""
    return np.minimum(cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L2, 5), 1000)


def grow(mask: np.ndarray, pixels: int) -> np.ndarray:
    disc = np.hypot(*np.ogrid[-pixels : pixels + 1, -pixels : pixels + 1]) <= pixels + 0.5
    return cv2.dilate(mask.view(np.uint8), disc.view(np.uint8)) > 0


def ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    """0 up to `low`, and 1 from `high`."""
    return np.clip((values - low) / (high - low), 0, 1)


def spread(values: np.ndarray, weights: np.ndarray, span: float) -> np.ndarray:
    """Weighted means of H×W×C `values` over about `span` pixels, and over more where weights are scarce.

    The result has one pixel for each span.
    """
    shape = fitting(weights.shape, weights.size / span**2)
    return _pull(resize(values * weights[..., None], shape), resize(weights, shape)[..., None])


def _pull(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if max(sums.shape[:2]) == 1:
        return sums / (weights + 1e-6)
    half = (sums.shape[0] + 1) // 2, (sums.shape[1] + 1) // 2
    wider = resize(_pull(resize(sums, half), resize(weights, half)), sums.shape)
    return (blur(sums, 0.8) + 0.05 * wider) / (blur(weights, 0.8) + 0.05)
