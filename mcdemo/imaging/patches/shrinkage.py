"""Shrinking groups of patches towards low rank, and averaging them back into a picture.

A group is a matrix A with one patch in each row, less their mean. With P = τ(AAᵀ + τI)⁻¹, the shrunk group A − PA has
each singular value σ multiplied by σ²/(σ² + τ): a gradient step on log det(AAᵀ + τI), a smooth stand-in for the rank.
It takes one small inverse and no SVD.
"""

import numpy as np

from mcdemo.cores import kernel, split, subroutine
from mcdemo.imaging.patches.block_matching import GROUP, Groups
from mcdemo.simd import LANES, blank, fold, load, spread, store

_BATCH = 256  # groups at most, summed in a fixed order, so that rounding does not depend on the number of cores
_LEAST_TAU = 1e-5  # of a group's energy; single precision cannot invert with less


def threshold(level: float, groups: Groups, channels: int) -> float:
    """The τ that shrinks away noise of standard deviation `level`: about the squared singular values that it has."""
    return float(level**2 * (groups.size + groups.side**2 * channels))


def shrink(
    picture: np.ndarray, groups: Groups, tau: float, *, pilot: np.ndarray | None = None, with_slope: bool = False
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return what shrinking takes away from `picture`: the mean of PA over the patches that cover each pixel.

    With a `pilot`, P comes from that cleaner picture, which makes this a Wiener filter.

    The second result, given `with_slope`, is how much more is taken from a value for each unit that it is raised.
    The first divided by the second is thus how far a value lies from what its groups predict without it.
    """
    _, width, channels = picture.shape
    side, line = groups.side, width * channels
    starts = groups.corners * channels
    useful = np.full_like(groups.useful, groups.size) if with_slope else groups.useful
    values = _with_room(picture)
    guide = values if pilot is None else _with_room(pilot)
    batches = 2 * -(-len(starts) // (2 * _BATCH))

    def run(start: int, stop: int) -> list[tuple[int, np.ndarray]]:
        done, (a, pa, p) = [], _room(side * side * channels)
        for k in range(start, stop):
            part = slice(len(starts) * k // batches, len(starts) * (k + 1) // batches)
            if len(batch := starts[part]):
                first, last = int(batch.min()), int(batch.max()) + (side - 1) * line + side * channels
                sums = np.zeros((1 + with_slope, last - first + LANES), np.float32)
                pictures = values[first:], guide[first:], pilot is not None
                layout = side, side * channels, line
                _shrink(*pictures, batch - first, useful[part], layout, tau, a, pa, p, _IDENTITY, _FIRST, sums)
                done.append((first, sums[:, :-LANES]))
        return done

    totals = np.zeros((1 + with_slope, picture.size), np.float32)
    for part in split(run, batches, work=starts.size * side * side * channels * 4):
        for first, sums in part:
            totals[:, first : first + sums.shape[1]] += sums
    _average(totals, starts, useful, side, channels, np.zeros((len(picture) + 1, width + 1), np.int32))
    return totals[0].reshape(picture.shape), totals[1].reshape(picture.shape) if with_slope else None


def _with_room(picture: np.ndarray) -> np.ndarray:
    return np.concatenate([picture.ravel(), np.zeros(LANES, np.float32)])


def _room(size: int) -> tuple[np.ndarray, ...]:
    """Space for A, PA and P, each with a spare row."""
    width = (-(-size // LANES) + 1) * LANES
    shapes = (GROUP + 1, width), (GROUP + 1, width), (GROUP + 1, GROUP)
    return tuple(blank(*shape, np.float32) for shape in shapes)


_IDENTITY = np.eye(GROUP, dtype=np.float32)
_FIRST = np.tri(LANES + 1, LANES, -1, np.float32)  # row n keeps the first n lanes


@kernel
def _shrink(
    values: np.ndarray,
    guide: np.ndarray,
    guided: bool,
    starts: np.ndarray,
    useful: np.ndarray,
    layout: tuple[int, int, int],
    tau: float,
    a: np.ndarray,
    pa: np.ndarray,
    p: np.ndarray,
    identity: np.ndarray,
    first: np.ndarray,
    sums: np.ndarray,
) -> None:
    """`layout` is a patch's rows, the values in each, and the values in a row of the picture."""
    rows, length, line = layout
    width, size = a.shape[1], starts.shape[1]
    for g in range(len(starts)):
        _gather(guide, starts[g], layout, a)
        _gram(a, size, p)
        ridge = _regularised_inverse(p, size, tau, identity)
        if guided:
            _gather(values, starts[g], layout, a)
        _multiply(p, a, size, useful[g], pa)
        for layer in range(len(sums)):
            if layer:
                _slopes(a, p, size, ridge, pa)
            for j in range(0, length, LANES):
                keep = load(first, min(length - j, LANES) * LANES)
                for i in range(useful[g]):
                    at = layer * sums.shape[1] + starts[g, i] + j
                    for r in range(rows):
                        added = keep * load(pa, i * width + r * length + j)
                        store(sums, at + r * line, load(sums, at + r * line) + added)


@subroutine
def _gather(values: np.ndarray, starts: np.ndarray, layout: tuple[int, int, int], a: np.ndarray) -> None:
    """Copy a group's patches into the rows of `a`, and subtract their mean."""
    rows, length, line = layout
    width, size = a.shape[1], len(starts)
    for i in range(size):
        for r in range(rows):
            for j in range(0, length, LANES):  # what runs over is overwritten next
                store(a, i * width + r * length + j, load(values, starts[i] + r * line + j))
        store(a, i * width + rows * length, spread(0))
    for j in range(0, width - LANES, LANES):
        mean = spread(0)
        for i in range(size):
            mean = mean + load(a, i * width + j)
        mean = mean * spread(1 / size)
        for i in range(size):
            store(a, i * width + j, load(a, i * width + j) - mean)


@subroutine
def _gram(a: np.ndarray, size: int, p: np.ndarray) -> None:
    """p = AAᵀ, in blocks of 4×4."""
    width = a.shape[1]
    for i in range(0, size, 4):
        for k in range(0, i + 1, 4):
            s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = spread(0)
            for j in range(0, width - LANES, LANES):
                m, n = i * width + j, k * width + j
                s, t, u, v = load(a, m), load(a, m + width), load(a, m + 2 * width), load(a, m + 3 * width)
                b0, b1, b2, b3 = load(a, n), load(a, n + width), load(a, n + 2 * width), load(a, n + 3 * width)
                s0, s1, s2, s3 = s0 + s * b0, s1 + s * b1, s2 + s * b2, s3 + s * b3
                t0, t1, t2, t3 = t0 + t * b0, t1 + t * b1, t2 + t * b2, t3 + t * b3
                u0, u1, u2, u3 = u0 + u * b0, u1 + u * b1, u2 + u * b2, u3 + u * b3
                v0, v1, v2, v3 = v0 + v * b0, v1 + v * b1, v2 + v * b2, v3 + v * b3
            upper = fold(fold(fold(s0, s1), fold(s2, s3)), fold(fold(t0, t1), fold(t2, t3)))
            lower = fold(fold(fold(u0, u1), fold(u2, u3)), fold(fold(v0, v1), fold(v2, v3)))
            store(p, GROUP * GROUP, fold(upper, lower))
            for n in range(LANES):
                p[i + n // 4, k + n % 4] = p[k + n % 4, i + n // 4] = p[GROUP, n]


@subroutine
def _regularised_inverse(p: np.ndarray, size: int, tau: float, identity: np.ndarray) -> float:
    """Replace G by τ(G + τI)⁻¹, by the symmetric sweep operator. Returns τ, raised if single precision needs that."""
    trace = 0.0
    for i in range(size):
        trace += p[i, i]
    ridge = max(tau, _LEAST_TAU * trace, 1e-12)
    scale = 1 / (trace + ridge)  # with no pivot above 1, the sweep below cancels no digits
    for j in range(0, size * GROUP, LANES):
        store(p, j, (load(p, j) + spread(ridge) * load(identity, j)) * spread(scale))
    for k in range(size):
        # With 1 taken from the pivot, one rank-one update sweeps its row and column too, and leaves it 2 too high.
        left = load(p, k * GROUP) - load(identity, k * GROUP)
        right = load(p, k * GROUP + LANES) - load(identity, k * GROUP + LANES)
        store(p, GROUP * GROUP, left * spread(np.float32(1) / p[k, k]))
        store(p, GROUP * GROUP + LANES, right * spread(np.float32(1) / p[k, k]))
        for i in range(size):
            store(p, i * GROUP, load(p, i * GROUP) - spread(p[GROUP, i]) * left)
        for i in range(size if size > LANES else 0):
            store(p, i * GROUP + LANES, load(p, i * GROUP + LANES) - spread(p[GROUP, i]) * right)
    for j in range(0, size * GROUP, LANES):
        store(p, j, (spread(2) * load(identity, j) - load(p, j)) * spread(ridge * scale))
    return ridge


@subroutine
def _multiply(p: np.ndarray, a: np.ndarray, size: int, rows: int, pa: np.ndarray) -> None:
    """At least the first `rows` rows of PA, eight at a time."""
    width = a.shape[1]
    for block in range(-(-rows // 8)):
        i = 8 * block
        for j in range(0, width - LANES, LANES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = spread(0)
            for k in range(size):
                b = load(a, k * width + j)
                s0, s1 = s0 + spread(p[k, i]) * b, s1 + spread(p[k, i + 1]) * b
                s2, s3 = s2 + spread(p[k, i + 2]) * b, s3 + spread(p[k, i + 3]) * b
                s4, s5 = s4 + spread(p[k, i + 4]) * b, s5 + spread(p[k, i + 5]) * b
                s6, s7 = s6 + spread(p[k, i + 6]) * b, s7 + spread(p[k, i + 7]) * b
            for n, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                store(pa, (i + n) * width + j, total)


@subroutine
def _slopes(a: np.ndarray, p: np.ndarray, size: int, ridge: float, pa: np.ndarray) -> None:
    """Replace each entry of PA by its derivative with respect to the same entry of A."""
    width, share = a.shape[1], spread(1 / ridge)
    for j in range(0, width - LANES, LANES):
        diagonal = spread(1)  # of τ(AᵀA + τI)⁻¹
        for i in range(size):
            diagonal = diagonal - share * load(a, i * width + j) * load(pa, i * width + j)
        for i in range(size):
            taken = load(pa, i * width + j)
            store(pa, i * width + j, spread(p[i, i] - 1 / size) * diagonal + share * taken * taken)


@kernel
def _average(
    totals: np.ndarray, starts: np.ndarray, useful: np.ndarray, side: int, channels: int, cover: np.ndarray
) -> None:
    """Divide each total by the number of patches that cover it, which is the running sum of marks at their corners."""
    height, width = cover.shape[0] - 1, cover.shape[1] - 1
    for g in range(len(starts)):
        for i in range(useful[g]):
            y, x = divmod(starts[g, i] // channels, width)
            cover[y, x] += 1
            cover[y, x + side] -= 1
            cover[y + side, x] -= 1
            cover[y + side, x + side] += 1
    for y in range(height):
        count = 0
        for x in range(width):
            cover[y + 1, x] += cover[y, x]
            count += cover[y, x]
            if count > 1:
                for layer in range(len(totals)):
                    for c in range(channels):
                        totals[layer, (y * width + x) * channels + c] *= np.float32(1) / np.float32(count)
