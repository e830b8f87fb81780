"""Blurs, distances and changes of size for H×W×C float32 pictures, and the smooth fill that is built from them."""

import numpy as np
from numpy import int64, uint8, uint64

from mcdemo.cores import kernel
from mcdemo.pixels import from_unit


def blur(picture: np.ndarray, radius: int) -> np.ndarray:
    """The mean over a square of side 2·radius + 1, with zeros beyond the border. H×W is taken too."""
    rows = np.ascontiguousarray(picture, np.float32).reshape(len(picture), -1)
    out = np.zeros_like(rows)
    _box(rows, rows.shape[1] // picture.shape[1], radius, out)
    return out.reshape(picture.shape)


@kernel
def _box(rows: np.ndarray, channels: int, radius: int, out: np.ndarray) -> None:
    height, length = rows.shape
    column_sums = np.empty(length + 2 * radius * channels, np.float32)
    share = np.float32(1 / (2 * radius + 1) ** 2)
    for y in range(height):
        column_sums[:] = 0
        middle = column_sums[radius * channels :]
        for other in range(max(y - radius, 0), min(y + radius + 1, height)):
            for x in range(length):
                middle[x] += rows[other, x]
        for shift in range(2 * radius + 1):
            shifted = column_sums[shift * channels :]
            for x in range(length):
                out[y, x] += share * shifted[x]


def soften(picture: np.ndarray, blurred: float = 1, own: float = 0) -> np.ndarray:
    """Blur by [1, 2, 1] / 4 in both directions, mirrored at the border. As a matrix this is symmetric.

    The result is `blurred` times that, plus `own` times the picture.
    """
    rows = np.ascontiguousarray(picture, np.float32).reshape(len(picture), -1)
    out = np.empty_like(rows)
    _binomial(rows, rows.shape[1] // picture.shape[1], np.float32(blurred / 16), np.float32(own), out)
    return out.reshape(picture.shape)


@kernel
def _binomial(rows: np.ndarray, channels: int, share: np.float32, own: np.float32, out: np.ndarray) -> None:
    height, length = rows.shape
    left = np.empty(length + 2 * channels, np.float32)
    middle, right = left[channels:], left[2 * channels :]
    for y in range(height):
        above, below = rows[max(y - 1, 0)], rows[min(y + 1, height - 1)]
        for x in range(length):
            middle[x] = above[x] + rows[y, x] + rows[y, x] + below[x]
        for c in range(channels):
            left[c], middle[length + c] = middle[c], middle[length - channels + c]
        for x in range(length):
            out[y, x] = (left[x] + middle[x] + middle[x] + right[x]) * share + own * rows[y, x]


def median(plane: np.ndarray, side: int) -> np.ndarray:
    """Over a square of odd `side`, to the nearest of 256 levels."""
    import cv2

    padded, inner = np.pad(from_unit(plane, np.uint8), side // 2, "symmetric"), slice(side // 2, -(side // 2))
    return cv2.medianBlur(padded, side)[inner, inner] / np.float32(255)


def near(mask: np.ndarray, radius: int) -> np.ndarray:
    """True within `radius` rows and columns of a True pixel."""
    return blur(mask, radius) > 0


def any_channel(flags: np.ndarray) -> np.ndarray:
    """As `any(axis=2)`, but many times faster."""
    return np.logical_or.reduce([flags[..., c] for c in range(flags.shape[2])])


def distance_to(targets: np.ndarray) -> np.ndarray:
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


def halve(picture: np.ndarray) -> np.ndarray:
    """The means of 2×2 blocks. An odd last row or column counts twice."""
    rows = np.ascontiguousarray(np.atleast_3d(picture), np.float32)
    return _halved(rows, np.ones_like(rows))[0]


def double(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halve` by linear interpolation, for a picture that had this `shape`."""
    return soften(picture.repeat(2, axis=0).repeat(2, axis=1)[: shape[0], : shape[1]])


def smooth_fill(picture: np.ndarray, trust: np.ndarray, sweeps: int = 8) -> np.ndarray:
    """Keep `picture` where `trust` is 1 and span a membrane where it is 0. `trust` is H×W×1 or H×W×C."""
    levels = [(np.array(picture, np.float32, order="C"), np.broadcast_to(trust, picture.shape).astype(np.float32, "C"))]
    while levels[-1][0].shape[:2] != (1, 1) and levels[-1][1].min() < 1:
        levels.append(_halved(*levels[-1]))
    filled = levels.pop()[0]
    for values, weights in reversed(levels):
        filled = _relaxed(values, weights, filled, sweeps)
    return filled


@kernel
def _halved(picture: np.ndarray, trust: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The weighted mean of each 2×2 block, and its trust: full if it holds as much as one trusted value."""
    height, width, channels = picture.shape
    means = np.empty(((height + 1) // 2, (width + 1) // 2, channels), np.float32)
    weights = np.empty_like(means)
    for y in range(len(means)):
        for x in range(means.shape[1]):
            for c in range(channels):
                total = weight = np.float32(0)
                for v in (2 * y, min(2 * y + 1, height - 1)):
                    for u in (2 * x, min(2 * x + 1, width - 1)):
                        total, weight = total + trust[v, u, c] * picture[v, u, c], weight + trust[v, u, c]
                means[y, x, c], weights[y, x, c] = total / max(weight, np.float32(1e-20)), min(weight, np.float32(1))
    return means, weights


@kernel
def _relaxed(picture: np.ndarray, trust: np.ndarray, coarse: np.ndarray, sweeps: int) -> np.ndarray:
    """Start from the half-size fill, then move each untrusted value to the mean of its four neighbours."""
    height, width, channels = picture.shape
    out, doubted, count = picture.copy(), np.empty((height * width, 2), np.int32), 0
    for y in range(height):
        for x in range(width):
            doubted[count, 0], doubted[count, 1], least = y, x, np.float32(1)
            for c in range(channels):
                least = min(least, trust[y, x, c])
            count += int(least < 1)
    for sweep in range(sweeps + 1):
        for k in range(count):
            y, x = int(doubted[k, 0]), int(doubted[k, 1])
            up, down, left, right = max(y - 1, 0), min(y + 1, height - 1), max(x - 1, 0), min(x + 1, width - 1)
            for c in range(channels):
                if sweep == 0:
                    guess = coarse[y // 2, x // 2, c]
                else:
                    guess = (out[up, x, c] + out[down, x, c] + out[y, left, c] + out[y, right, c]) / np.float32(4)
                out[y, x, c] = trust[y, x, c] * picture[y, x, c] + (np.float32(1) - trust[y, x, c]) * guess
    return out
