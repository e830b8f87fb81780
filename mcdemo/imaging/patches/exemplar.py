"""Filling wide holes with pieces from elsewhere in the picture.

A low-rank group predicts the average of what might be there, and far from any known pixel that average is a smudge.
So a wide hole is tiled from its rim inwards. Each block is copied from the place whose surroundings best match its own,
and a membrane is added that makes it meet them exactly. Further passes on shifted grids, which see every block's
surroundings filled, heal the joints.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from mcdemo.completion.cores import kernel
from mcdemo.imaging.patches.smooth import smooth_fill
from mcdemo.imaging.pixels import from_unit, to_unit

PASSES = 3
_EMPTY, _COPIED, _REAL = 0, 1, 2
_TRIES, _FINALISTS, _POINTS = 3000, 8, 500
_MAX_BLOCK = 192
_OVERLAP = 2
_Box = tuple[slice, slice]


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
                last = min(np.int64(row[x]), min(last, np.int64(min(done[x - 1], done[x], done[x + 1]))) + 1)
                row[x] = last


class Quilt:
    """The wide holes of one picture, and the blocks that will fill them."""

    def __init__(self, holes: np.ndarray, reach: int) -> None:
        """A hole is wide around the pixels that lie more than `reach` from every known one."""
        depth = distance_to(~holes)
        self.mask = np.zeros_like(holes)
        self._passes: list[list[_Box]] = []
        if depth.max() <= reach:
            return
        self.mask = holes & (distance_to(depth > reach) <= 2 * reach)
        self._clearance = distance_to(self.mask)
        if np.count_nonzero(self._clearance > 8) < 256 or holes[~self.mask].mean() > 0.9:
            self.mask[:] = False  # there is nothing to copy from
            return
        # Holes are told apart at a quarter of the size, which is much faster and as good.
        labels, _ = ndimage.label(self._clearance[::4, ::4] <= 3)
        self._passes = [[] for _ in range(PASSES)]
        for label, small in enumerate(ndimage.find_objects(labels), 1):
            deepest = int(depth[::4, ::4][small][labels[small] == label].max())
            side = int(min(max(_SIDEK * deepest, _SIDEMIN), _MAX_BLOCK, self._clearance.max()))
            cells = np.argwhere(labels[small] == label) * 4 + [4 * small[0].start, 4 * small[1].start]
            for turn, boxes in enumerate(self._passes):
                boxes += self._cover(cells, side, turn * side // PASSES, depth)

    def _cover(self, cells: np.ndarray, side: int, shift: int, depth: np.ndarray) -> list[_Box]:
        """The squares of a shifted grid that hold some of one hole, the shallowest first."""
        index = (cells + shift) // side
        boxes = []
        for row, col in zip(*np.divmod(np.unique(index[:, 0] * 2**20 + index[:, 1]), 2**20), strict=True):
            top, left = int(row) * side - shift, int(col) * side - shift
            box = slice(max(top, 0), top + side), slice(max(left, 0), left + side)
            for tight in ndimage.find_objects(self.mask[box].view(np.uint8)):
                rows, cols = (slice(b.start + t.start, b.start + t.stop) for b, t in zip(box, tight, strict=True))
                boxes.append((int(depth[rows, cols].max()), (rows, cols), side))
        return [(box, side) for _, box, side in sorted(boxes, key=lambda item: item[0])]

    @property
    def blocks(self) -> int:
        return sum(map(len, self._passes))

    def fill(self, canvas: np.ndarray, rng: np.random.Generator) -> Iterator[int]:
        """Fill `canvas` in place, yielding the number of blocks done. Outside `mask` it must be restored already."""
        if not self._passes:
            return
        guide = _eight_bits(canvas)
        status = np.where(self.mask, np.uint8(_EMPTY), np.uint8(_REAL))
        shifts = np.zeros((0, 2), np.int64)
        done = 0
        for boxes in self._passes:
            for box, side in boxes:
                status[box][self.mask[box]] = _EMPTY
                shift = self._best_shift(guide, status, box, side, shifts, rng)
                if shift is not None:
                    self._paste(canvas, status, box, shift)
                    guide[box] = _eight_bits(canvas[box])
                    shifts = np.vstack([shifts[-63:], shift])
                status[box][self.mask[box]] = _COPIED
                done += 1
                yield done

    def _best_shift(
        self, guide: np.ndarray, status: np.ndarray, box: _Box, side: int, recent: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray | None:
        """From a block to its source: the best of many random tries, each finalist moved downhill."""
        low, high = np.array([[part.start, part.stop] for part in box]).T
        size = np.array(status.shape)
        # The surroundings are sampled, most densely beside the block, and real pixels before copied ones.
        points = rng.integers(low, high, (8 * _POINTS, 2)) + np.rint(rng.laplace(0, side * _CTX, (8 * _POINTS, 2)))
        points = points[((points >= 0) & (points < size - 1)).all(axis=1)].astype(np.int64)
        chance = np.array([0, _COPYW, 1])[status[points[:, 0], points[:, 1]]]
        points = points[rng.random(len(points)) < chance][:_POINTS]

        def costs(shifts: np.ndarray, count: int) -> np.ndarray:
            out = np.full(len(shifts), np.inf)
            inside = ((low + shifts >= 0) & (high + shifts <= size)).all(axis=1)
            centres = (low + high) // 2 + shifts[inside]
            inside[inside] = self._clearance[centres[:, 0], centres[:, 1]] > (high - low).max() // 2
            out[inside] = _mismatch(guide, status, points[:count], shifts[inside], _TEX)
            return out * (1 + 0.02 * np.abs(shifts).max(axis=1) / side)  # near places are likelier to be alike

        for reach in (5 * side, size.max()):
            tries = rng.integers(np.maximum(-low, -reach), np.minimum(size - high, reach) + 1, (_TRIES, 2))
            tries = np.vstack([recent, tries])
            rough = costs(tries, _POINTS // 8)
            if np.isfinite(rough).any():
                break
        else:
            return None
        tries = tries[np.argsort(rough, kind="stable")[: 8 * _FINALISTS]]
        best = tries[np.argsort(costs(tries, _POINTS), kind="stable")[:_FINALISTS]]
        moves = np.array([(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0)])
        for step in (max(side // 10, 2), 2, 1, 1, 1):
            around = best[:, None] + step * moves
            cost = costs(around.reshape(-1, 2), _POINTS).reshape(len(best), -1)
            best = around[np.arange(len(best)), cost.argmin(axis=1)]
        return best[cost.min(axis=1).argmin()] if np.isfinite(cost).any() else None

    def _paste(self, canvas: np.ndarray, status: np.ndarray, box: _Box, shift: np.ndarray) -> None:
        """Copy the source, plus the membrane that spans its differences from the block's surroundings."""
        rows, cols = (
            slice(max(part.start - _OVERLAP, 0, -by), min(part.stop + _OVERLAP, n, n - by))
            for part, by, n in zip(box, shift, status.shape, strict=True)
        )
        there = slice(rows.start + shift[0], rows.stop + shift[0]), slice(cols.start + shift[1], cols.stop + shift[1])
        source = to_unit(canvas[there])
        both = (status[rows, cols] != _EMPTY) & (status[there] != _EMPTY)
        source += smooth_fill(to_unit(canvas[rows, cols]) - source, both[..., None])
        inner = tuple(slice(b.start - o.start, b.stop - o.start) for b, o in zip(box, (rows, cols), strict=True))
        np.copyto(canvas[box], from_unit(source[inner], canvas.dtype), where=self.mask[box][..., None])


_SIDEK, _SIDEMIN, _CTX, _COPYW, _TEX = 0.8, 32, 0.35, 0.4, 2.0


def _eight_bits(pixels: np.ndarray) -> np.ndarray:
    if pixels.dtype == np.uint8:
        return pixels.copy()
    return np.stack([from_unit(to_unit(row), np.uint8) for row in pixels])


@kernel
def _mismatch(guide: np.ndarray, status: np.ndarray, points: np.ndarray, shifts: np.ndarray, tex: float) -> np.ndarray:
    """How unlike `points` the same points are after each shift."""
    height, width, channels = guide.shape
    out, offset = np.empty(len(shifts)), np.empty(channels)
    for k in range(len(shifts)):
        offset[:] = 0
        count, squares, roughness = 0, 0, 0
        for n in range(len(points)):
            y, x = points[n, 0], points[n, 1]
            v, u = y + shifts[k, 0], x + shifts[k, 1]
            if v < 0 or u < 0 or v >= height - 1 or u >= width - 1 or status[v, u] == _EMPTY:
                continue
            count += 1
            for c in range(channels):
                difference = np.int64(guide[y, x, c]) - np.int64(guide[v, u, c])
                squares += difference**2
                offset[c] += difference
            if status[y + 1, x + 1] != _EMPTY and status[v + 1, u + 1] != _EMPTY:
                roughness += abs(np.int64(guide[y, x, 0]) - np.int64(guide[y + 1, x + 1, 0]))
                roughness -= abs(np.int64(guide[v, u, 0]) - np.int64(guide[v + 1, u + 1, 0]))
        # Most of a constant offset is forgiven, since the membrane removes it. Squares alone would favour flat
        # sources, so a difference in roughness is charged as well.
        cost, seen = squares / max(count, 1), (count + 1) / (len(points) + 1)
        for c in range(channels):
            cost -= 0.7 * (offset[c] / max(count, 1)) ** 2
        cost += tex * channels * (roughness / max(count, 1)) ** 2
        out[k] = (cost + 1) / seen + (1e6 if seen < 0.4 else 0)
    return out
