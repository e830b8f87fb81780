"""Small filters on float32 pictures. They keep their H×W or H×W×C layout, whatever the number of channels."""

from collections.abc import Callable

import cv2
import numpy as np
from numpy import int64, uint8, uint64

from mcdemo.cores import kernel
from mcdemo.pixels import from_unit

Box = tuple[slice, slice]


def by_channel(function: Callable[[np.ndarray], np.ndarray], picture: np.ndarray) -> np.ndarray:
    """OpenCV drops a single channel's axis, and many of its functions refuse more than four."""
    if picture.ndim == 2 or 2 <= picture.shape[2] <= 4:
        return function(picture)
    return np.stack([function(picture[..., channel]) for channel in range(picture.shape[2])], axis=2)


def blur(picture: np.ndarray, sigma: float) -> np.ndarray:
    """Gaussian."""
    return by_channel(lambda part: cv2.GaussianBlur(part, (2 * round(2.5 * sigma) + 1,) * 2, sigma), picture)


def weighted_blur(picture: np.ndarray, weights: np.ndarray, sigma: float) -> np.ndarray:
    """The Gaussian mean under H×W `weights`. It is zero where none is within reach."""
    weights = weights.astype(np.float32, copy=False).reshape(picture.shape[:2] + (1,) * (picture.ndim - 2))
    return blur(picture * weights, sigma) / (blur(weights, sigma) + 1e-6)


def box_mean(picture: np.ndarray, radius: int) -> np.ndarray:
    """The mean over a square of side 2·radius + 1, with zeros beyond the border."""
    taps = np.full(2 * radius + 1, 1 / (2 * radius + 1), np.float32)
    return _separable(picture, taps, cv2.BORDER_CONSTANT)  # running sums would not return to exactly zero


def binomial(picture: np.ndarray) -> np.ndarray:
    """Blur by [1, 2, 1] / 4 in both directions, mirrored at the border. As a matrix this is symmetric."""
    return _separable(picture, np.array([0.25, 0.5, 0.25], np.float32), cv2.BORDER_REFLECT)


def _separable(picture: np.ndarray, taps: np.ndarray, border: int) -> np.ndarray:
    values = np.ascontiguousarray(picture, np.float32)
    return cv2.sepFilter2D(values, -1, taps, taps, borderType=border).reshape(picture.shape)


def median(plane: np.ndarray, side: int) -> np.ndarray:
    """Over a square of odd `side`, to the nearest of 256 levels."""
    padded, inner = np.pad(from_unit(plane, np.uint8), side // 2, "symmetric"), slice(side // 2, -(side // 2))
    return cv2.medianBlur(padded, side)[inner, inner] / np.float32(255)


def dilate(values: np.ndarray, radius: int = 1) -> np.ndarray:
    """The maximum of an H×W map or mask over a square of side 2·radius + 1."""
    return _morphology(cv2.dilate, values, radius)


def erode(values: np.ndarray, radius: int = 1) -> np.ndarray:
    """The minimum, likewise."""
    return _morphology(cv2.erode, values, radius)


def _morphology(operation: Callable[..., np.ndarray], values: np.ndarray, radius: int) -> np.ndarray:
    square = np.ones((2 * radius + 1,) * 2, np.uint8)
    return operation(values.view(np.uint8), square) > 0 if values.dtype == bool else operation(values, square)


def components(mask: np.ndarray, connectivity: int = 8) -> tuple[int, np.ndarray]:
    """The number of connected components, counting the background, and each pixel's own, which is 0 there."""
    return cv2.connectedComponents(mask.view(np.uint8), connectivity=connectivity)


def halve(picture: np.ndarray) -> np.ndarray:
    """The means of 2×2 blocks, as H×W×C. An odd last row or column counts twice."""
    height, width = picture.shape[:2]
    even = np.pad(np.atleast_3d(picture).astype(np.float32), ((0, height % 2), (0, width % 2), (0, 0)), "edge")
    return resize(even, (len(even) // 2, even.shape[1] // 2))


def double(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halve` by linear interpolation, for a picture that had this `shape`."""
    return binomial(picture.repeat(2, axis=0).repeat(2, axis=1)[: shape[0], : shape[1]])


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


def any_channel(flags: np.ndarray) -> np.ndarray:
    """As `any(axis=2)`, but many times faster."""
    return np.logical_or.reduce([flags[..., c] for c in range(flags.shape[2])])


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


def norm(colours: np.ndarray) -> np.ndarray:
    """The Euclidean length of each of H×W×3 colours, or differences of colours."""
    return np.sqrt(cv2.transform(colours * colours, np.ones((1, 3), np.float32)))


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


def chessboard_distance(targets: np.ndarray) -> np.ndarray:
    """H×W uint8: the number of king's moves to the nearest True pixel, up to 255."""
    distance = np.full((targets.shape[0] + 2, targets.shape[1] + 2), 255, np.uint8)
    distance[1:-1, 1:-1][targets] = 0
    _chamfer(distance)
    return distance[1:-1, 1:-1]


@kernel
def _chamfer(distance: np.ndarray) -> None:
    """A shortest way can go along its row first, and then only up or only down. The second part vectorises."""
    height, width = distance.shape
    for y in range(1, height - 1):
        row = distance[y]
        for x in range(uint64(1), uint64(width - 1)):
            if row[x] == 0 and row[x - uint64(1)] | row[x + uint64(1)]:
                for step in (1, -1):
                    at, away = int64(x) + step, 1
                    while 0 < at < width - 1 and row[at] > away:
                        row[at], at, away = away, at + step, away + 1
    for step in (1, -1):
        for i in range(1, height - 1):
            y = i if step > 0 else height - 1 - i
            row, left, middle, right = (
                distance[y, 1:],
                distance[y - step],
                distance[y - step, 1:],
                distance[y - step, 2:],
            )
            for k in range(width - 2):
                nearest = min(left[k], middle[k], right[k])
                row[k] = uint8(nearest + uint8(1)) if nearest < row[k] else row[k]


def grow(mask: np.ndarray, pixels: int) -> np.ndarray:
    """Dilate by a disc."""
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
