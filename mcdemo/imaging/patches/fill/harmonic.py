"""The harmonic fill: a membrane that meets the known pixels, relaxed from coarse to fine."""

import numpy as np

from mcdemo.cores import kernel


def harmonic_fill(picture: np.ndarray, trust: np.ndarray, sweeps: int = 8) -> np.ndarray:
    """Keep `picture` where `trust` is 1 and span a membrane where it is 0. `trust` is H×W×1 or H×W×C."""
    levels = [(np.array(picture, np.float32, order="C"), np.broadcast_to(trust, picture.shape).astype(np.float32, "C"))]
    while levels[-1][0].shape[:2] != (1, 1) and levels[-1][1].min() < 1:
        height, width, channels = levels[-1][0].shape
        means, weights = np.empty((2, (height + 1) // 2, (width + 1) // 2, channels), np.float32)
        _halve(*levels[-1], means, weights)
        levels.append((means, weights))
    filled = levels.pop()[0]
    for values, weights in reversed(levels):
        coarse, filled = filled, values.copy()
        _relax(values, weights, coarse, sweeps, np.empty((values[..., 0].size, 2), np.int32), filled)
    return filled


@kernel
def _halve(picture: np.ndarray, trust: np.ndarray, means: np.ndarray, weights: np.ndarray) -> None:
    """The weighted mean of each 2×2 block, and its trust: full if it holds as much as one trusted value."""
    height, width, channels = picture.shape
    for y in range(len(means)):
        for x in range(means.shape[1]):
            for c in range(channels):
                total = weight = np.float32(0)
                for v in (2 * y, min(2 * y + 1, height - 1)):
                    for u in (2 * x, min(2 * x + 1, width - 1)):
                        total, weight = total + trust[v, u, c] * picture[v, u, c], weight + trust[v, u, c]
                means[y, x, c], weights[y, x, c] = total / max(weight, np.float32(1e-20)), min(weight, np.float32(1))


@kernel
def _relax(
    picture: np.ndarray, trust: np.ndarray, coarse: np.ndarray, sweeps: int, doubted: np.ndarray, out: np.ndarray
) -> None:
    """Start from the half-size fill, then move each untrusted value to the mean of its four neighbours."""
    height, width, channels = picture.shape
    count = 0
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
