"""Blurs, distances and changes of size for H×W×C float32 pictures, and the smooth fill that is built from them."""

import numpy as np

from mcdemo.cores import kernel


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


def soften(picture: np.ndarray) -> np.ndarray:
    """Blur by [1, 2, 1] / 4 in both directions, mirrored at the border. As a matrix this is symmetric."""
    rows = np.ascontiguousarray(picture, np.float32).reshape(len(picture), -1)
    out = np.empty_like(rows)
    _binomial(rows, rows.shape[1] // picture.shape[1], out)
    return out.reshape(picture.shape)


@kernel
def _binomial(rows: np.ndarray, channels: int, out: np.ndarray) -> None:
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
            out[y, x] = (left[x] + middle[x] + middle[x] + right[x]) * np.float32(1 / 16)


def near(mask: np.ndarray, radius: int) -> np.ndarray:
    """True within `radius` rows and columns of a True pixel."""
    return blur(mask, radius) > 0


def distance_to(targets: np.ndarray) -> np.ndarray:
    """H×W uint8: the number of king's moves to the nearest True pixel, up to 255."""
    distance = np.full((targets.shape[0] + 2, targets.shape[1] + 2), 255, np.uint8)
    distance[1:-1, 1:-1][targets] = 0
    _chamfer(distance)
    return distance[1:-1, 1:-1]


@kernel
def _chamfer(distance: np.ndarray) -> None:
    height, width = distance.shape
    for step in (1, -1):
        for i in range(1, height - 1):
            y = i if step > 0 else height - 1 - i
            row, done, last = distance[y], distance[y - step], 255
            for j in range(1, width - 1):
                x = j if step > 0 else width - 1 - j
                last = min(row[x], last + 1, min(done[x - 1], done[x], done[x + 1]) + 1)
                row[x] = last


def halve(picture: np.ndarray) -> np.ndarray:
    """The means of 2×2 blocks. An odd last row or column counts twice."""
    if picture.shape[0] % 2:
        picture = np.concatenate([picture, picture[-1:]])
    picture = picture[::2] + picture[1::2]
    if picture.shape[1] % 2:
        picture = np.concatenate([picture, picture[:, -1:]], axis=1)
    return (picture[:, ::2] + picture[:, 1::2]) / 4


def double(picture: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halve` by linear interpolation, for a picture that had this `shape`."""
    return soften(picture.repeat(2, axis=0).repeat(2, axis=1)[: shape[0], : shape[1]])


def smooth_fill(picture: np.ndarray, trust: np.ndarray, sweeps: int = 8) -> np.ndarray:
    """Keep `picture` where `trust` is 1 and span a membrane where it is 0. `trust` is H×W×1 or H×W×C."""
    trust = np.broadcast_to(trust, picture.shape).astype(np.float32, order="C")
    picture = np.ascontiguousarray(picture)
    if picture.shape[:2] == (1, 1) or trust.min() >= 1:
        return picture.copy()
    share = halve(trust)
    coarse = smooth_fill(halve(picture * trust) / np.maximum(share, 1e-20), np.minimum(4 * share, 1), sweeps)
    filled = np.empty_like(picture)
    _relax(picture, trust, coarse, sweeps, filled)
    return filled


@kernel
def _relax(picture: np.ndarray, trust: np.ndarray, coarse: np.ndarray, sweeps: int, out: np.ndarray) -> None:
    """Start from the half-size fill, then move each untrusted value to the mean of its four neighbours."""
    height, width, channels = picture.shape
    for sweep in range(sweeps + 1):
        for y in range(height):
            up, down = max(y - 1, 0), min(y + 1, height - 1)
            for x in range(width):
                left, right = max(x - 1, 0), min(x + 1, width - 1)
                for c in range(channels):
                    weight = trust[y, x, c]
                    if sweep == 0:
                        guess = coarse[y // 2, x // 2, c]
                    elif weight < 1:
                        guess = (out[up, x, c] + out[down, x, c] + out[y, left, c] + out[y, right, c]) / np.float32(4)
                    else:
                        continue
                    out[y, x, c] = weight * picture[y, x, c] + (1 - weight) * guess
