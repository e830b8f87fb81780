"""Shrinking groups of patches towards low rank, and averaging them back into a picture.

A group is a matrix A with one patch in each row, less their mean. With P = τ(AAᵀ + τI)⁻¹, the shrunk group A − PA has
each singular value σ multiplied by σ²/(σ² + τ): a gradient step on log det(AAᵀ + τI), a smooth stand-in for the rank.
It takes one small inverse and no SVD.
"""

import numpy as np

from mcdemo.cores import kernel, split
from mcdemo.imaging.patches.matching import Groups
from mcdemo.imaging.patches.smooth import blur

# Groups are summed in batches of a fixed size and order, so that rounding does not depend on the number of cores.
_BATCH = 64


def threshold(level: float, groups: Groups, channels: int) -> float:
    """The τ that shrinks away noise of standard deviation `level`: about the squared singular values that it has."""
    return float(level**2 * (groups.corners.shape[1] + groups.side**2 * channels))


def shrink(
    picture: np.ndarray, groups: Groups, tau: float, *, pilot: np.ndarray | None = None, with_slope: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return what shrinking takes away from `picture`: the mean of PA over the patches that cover each pixel.

    With a `pilot`, P comes from that cleaner picture, which makes this a Wiener filter.

    The second result, given `with_slope`, is how much more is taken from a value for each unit that it is raised.
    The first divided by the second is thus how far a value lies from what its groups predict without it.
    """
    height, width, channels = picture.shape
    side, corners = groups.side, groups.corners
    offsets = (np.arange(side)[:, None] * width * channels + np.arange(side * channels)).ravel().astype(np.uint64)
    values = picture.ravel()
    guide = values if pilot is None else pilot.ravel()

    def run(start: int, stop: int) -> list[tuple[int, np.ndarray, np.ndarray]]:
        done = []
        for k in range(start, stop):
            batch = corners[k * _BATCH : (k + 1) * _BATCH]
            first, last = int(batch.min()), int(batch.max()) + (side - 1) * width + side
            sums = np.zeros((1 + with_slope, (last - first) * channels), np.float32)
            counts = np.zeros(last - first, np.float32)
            span = slice(first * channels, last * channels)
            _shrink(values[span], guide[span], pilot is not None, batch - first, offsets, tau, sums, counts)
            done.append((first, sums, counts))
        return done

    totals = np.zeros((1 + with_slope, picture.size), np.float32)
    cover = np.zeros(height * width, np.float32)
    for part in split(run, -(-len(corners) // _BATCH), work=corners.size * corners.shape[1] * len(offsets)):
        for first, sums, counts in part:
            totals[:, first * channels : first * channels + sums.shape[1]] += sums
            cover[first : first + len(counts)] += counts
    # Patches were counted at their corners; spread each count over its patch.
    cover = side**2 * blur(np.roll(cover, side // 2 * (width + 1)).reshape(height, width), side // 2)
    totals /= np.repeat(np.maximum(cover, 1), channels)
    return totals[0].reshape(picture.shape), totals[1].reshape(picture.shape) if with_slope else None


@kernel
def _shrink(
    values: np.ndarray,
    guide: np.ndarray,
    guided: bool,
    corners: np.ndarray,
    offsets: np.ndarray,
    tau: float,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    count, size, channels = corners.shape[1], len(offsets), len(values) // len(counts)
    a, pa = np.empty((count, size), np.float32), np.empty((count, size), np.float32)
    p = np.empty((count, count), np.float32)
    row = np.empty(size, np.float32)
    for members in corners:
        _gather(guide, members, channels, offsets, a, row)
        np.dot(a, a.T, p)
        ridge = _regularised_inverse(p, tau)
        if guided:
            _gather(values, members, channels, offsets, a, row)
        np.dot(p, a, pa)
        if len(sums) > 1:
            row[:] = 1  # becomes the diagonal of τ(AᵀA + τI)⁻¹
            for i in range(count):
                for j in range(size):
                    row[j] -= a[i, j] * pa[i, j] / ridge
        for i in range(count):
            counts[members[i]] += 1
            taken = sums[0, members[i] * channels :]
            for j in range(size):
                taken[offsets[j]] += pa[i, j]
            if len(sums) > 1:
                free = p[i, i] - np.float32(1 / count)
                slope = sums[1, members[i] * channels :]
                for j in range(size):
                    a[i, j] = free * row[j] + pa[i, j] ** 2 / ridge
                for j in range(size):
                    slope[offsets[j]] += a[i, j]


@kernel
def _gather(
    values: np.ndarray, members: np.ndarray, channels: int, offsets: np.ndarray, a: np.ndarray, mean: np.ndarray
) -> None:
    """Copy a group's patches into the rows of `a`, and subtract their mean."""
    count = len(members)
    mean[:] = 0
    for i in range(count):
        patch = values[members[i] * channels :]
        for j in range(len(offsets)):
            a[i, j] = patch[offsets[j]]
        for j in range(len(offsets)):
            mean[j] += a[i, j] * np.float32(1 / count)
    for i in range(count):
        for j in range(len(offsets)):
            a[i, j] -= mean[j]


@kernel
def _regularised_inverse(gram: np.ndarray, tau: float) -> np.float32:
    """Replace G by τ(G + τI)⁻¹, by Gauss-Jordan elimination. Returns τ, raised if single precision needs that."""
    n = len(gram)
    trace = 0.0
    for i in range(n):
        trace += gram[i, i]
    ridge = np.float32(max(tau, 1e-5 * trace, 1e-12))
    for i in range(n):
        gram[i, i] += ridge
    pivot_row, column = np.empty(n, np.float32), np.empty(n, np.float32)
    for k in range(n):
        scale = np.float32(1) / gram[k, k]
        for i in range(n):
            column[i], gram[i, k] = gram[i, k], 0
        gram[k, k] = 1
        for j in range(n):
            pivot_row[j] = gram[k, j] * scale
        for i in range(n):
            factor = column[i]
            for j in range(n):
                gram[i, j] -= factor * pivot_row[j]
        for j in range(n):
            gram[k, j] = pivot_row[j]
    for i in range(n):
        for j in range(n):
            gram[i, j] *= ridge
    return ridge
