"""Searching a picture for the place whose surroundings best match those of a block to be filled."""

import numpy as np
from numpy import uint64

from mcdemo.cores import kernel, subroutine
from mcdemo.imaging.patches.tiles import Box
from mcdemo.pixels import from_unit, to_unit

EMPTY, COPIED, REAL = 0, 1, 2
_POINTS = 500  # pixels around a block that are compared; a tenth of them weeds out the random tries
_GLANCE = 12  # of them weed out three tries in four before that, where there is much to fill
_SPREAD = 0.35  # block sides: how far out those pixels lie, on average
_COPIED_CHANCE = 0.4  # of being compared, for a pixel that is itself a copy and may be wrong
_NEARBY = 5  # block sides: the reach of the search, unless nothing there is clear
_PER_DISTANCE = 0.02  # added to the cost for each block side, since near places are likelier to be alike
_FINALISTS = 6  # shifts that are moved downhill
_FORGIVEN = 0.7  # of a constant offset, since the membrane removes it
_TEXTURE = 3  # the weight of differences in roughness and contrast; squares alone would favour flat sources
_LEAST_SEEN = 0.4  # of the points; a source that shows fewer is a last resort
_MOVES = np.array([(0, 1), (1, 0), (0, -1), (-1, 0)])


class TemplateMatcher:
    """An 8-bit copy of a picture that is being filled, and the `status` of each pixel."""

    def __init__(self, canvas: np.ndarray, mask: np.ndarray, clearance: np.ndarray, tries: int, *, hasty: bool) -> None:
        """`clearance` is the distance to the mask. A `hasty` search begins with a mere glance at each try."""
        self._guide = canvas if canvas.dtype == np.uint8 else np.empty(canvas.shape, np.uint8)
        for top in range(0, len(canvas), 64):
            self.refresh(canvas, (slice(top, top + 64), slice(None)))
        self.status = np.full(mask.shape, REAL, np.uint8)
        self.status[mask] = EMPTY
        self._clearance, self._tries, self._hasty = clearance, tries, hasty
        self._recent = np.zeros((0, 2), np.int64)

    def refresh(self, canvas: np.ndarray, box: Box) -> None:
        if canvas is not self._guide:
            self._guide[box] = from_unit(to_unit(canvas[box]), np.uint8)

    def remember(self, shift: np.ndarray) -> None:
        """Try a shift that served for the next blocks too."""
        self._recent = np.vstack([self._recent[-63:], shift])

    def surroundings(self, box: Box, side: int, rng: np.random.Generator) -> np.ndarray:
        """N×2 positions around a block, densest beside it, and real pixels before copied ones."""
        low, high = ends(box)
        shape = (5 * _POINTS, 2)
        points = rng.integers(low, high, shape) + rng.laplace(0, _SPREAD * side, shape).round().astype(np.int64)
        points = points[((points >= 0) & (points < np.array(self.status.shape) - 1)).all(axis=1)]
        chance = np.array([0, _COPIED_CHANCE, 1])[self.status[points[:, 0], points[:, 1]]]
        return points[rng.random(len(points)) < chance][:_POINTS]

    def best_shift(
        self, box: Box, side: int, points: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, float] | None:
        """The shift from a block to its source, and the share of the surroundings' variance that this explains.

        It is the best of many random tries and of the shifts that served lately, with the finalists moved downhill.
        """
        low, high = ends(box)
        size: np.ndarray = np.array(self.status.shape)
        scene = self._guide, self.status, self._clearance, low, high, side
        for reach in (_NEARBY * side, size.max()):
            tries = rng.integers(np.maximum(-low, -reach), np.minimum(size - high, reach) + 1, (self._tries, 2))
            shifts = np.vstack([self._recent, tries])
            if np.isfinite(cost := _search(scene, points, shifts, len(self._recent), self._hasty)):
                break
        else:
            return None
        variance = self._guide[points[:, 0], points[:, 1]].var(axis=0).sum() if len(points) else 0
        return shifts[0], float(1 - cost / (variance + 1))

    def graininess(self, points: np.ndarray, lag: int, rng: np.random.Generator) -> float:
        """Near 1 where pixels `lag` apart are as unlike as any two, as in grass; near 0 among shapes and shading."""
        others = np.minimum(
            points + rng.permuted(np.tile([0, lag], (len(points), 1)), axis=1), np.array(self.status.shape) - 1
        )
        usable = self.status[others[:, 0], others[:, 1]] != EMPTY
        here, beside = (self._guide[p[usable, 0], p[usable, 1]].astype(int) for p in (points, others))
        return float(np.abs(here - beside).sum() / (np.abs(here - beside[::-1]).sum() + 1))


def ends(box: Box) -> tuple[np.ndarray, np.ndarray]:
    return np.array([part.start for part in box]), np.array([part.stop for part in box])


@kernel
def _search(scene: tuple, points: np.ndarray, shifts: np.ndarray, recent: int, hasty: bool) -> float:
    """Leave the best shift first, and return its cost. It is one kernel so that searches can run side by side."""
    if hasty:
        fresh = shifts[recent:]
        shifts = shifts[: recent + len(fresh) // 4]
        _best_first(fresh, _mismatch(scene, points[:_GLANCE], fresh), len(fresh) // 4)
    _best_first(shifts, _mismatch(scene, points[: _POINTS // 10], shifts), 6 * _FINALISTS)
    costs, count = _mismatch(scene, points, shifts[: 6 * _FINALISTS]), _FINALISTS
    _best_first(shifts, costs, count)
    around = np.empty_like(_MOVES)
    for step, kept in ((max(scene[5] // 10, 2), 5), (2, 3), (1, 2), (1, 1), (1, 1)):
        for k in range(count):
            for move in range(len(_MOVES)):
                around[move, 0], around[move, 1] = (
                    shifts[k, 0] + step * _MOVES[move, 0],
                    shifts[k, 1] + step * _MOVES[move, 1],
                )
            for move, cost in enumerate(_mismatch(scene, points, around)):
                if cost < costs[k]:
                    costs[k], shifts[k, 0], shifts[k, 1] = cost, around[move, 0], around[move, 1]
        _best_first(shifts, costs[:count], kept)
        count = kept
    return costs[0]


@subroutine
def _best_first(shifts: np.ndarray, costs: np.ndarray, count: int) -> None:
    """Bring the `count` cheapest to the front, in order."""
    for k in range(count):
        best = k
        for other in range(k + 1, len(costs)):
            best = other if costs[other] < costs[best] else best
        costs[k], costs[best] = costs[best], costs[k]
        for axis in range(2):
            shifts[k, axis], shifts[best, axis] = shifts[best, axis], shifts[k, axis]


@subroutine
def _mismatch(scene: tuple, points: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """How unlike `points` the same points are after each shift; infinite if it takes the block to no clear place."""
    guide, status, clearance, low, high, side = scene
    height, width, channels = guide.shape
    tall, wide, count = high[0] - low[0], high[1] - low[1], len(points)
    out, values, marks = np.full(len(shifts), np.inf), guide.ravel(), status.ravel()
    own, other = np.empty((channels + 3, count), np.float32), np.empty((channels + 3, count), np.float32)
    _look(values, marks, guide.shape, points, 0, 0, own)
    for k in range(len(shifts)):
        top, left = low[0] + shifts[k, 0], low[1] + shifts[k, 1]
        if top < 0 or left < 0 or top + tall > height or left + wide > width:
            continue
        if clearance[top + tall // 2, left + wide // 2] > max(tall, wide) // 2:
            _look(values, marks, guide.shape, points, shifts[k, 0], shifts[k, 1], other)
            out[k] = _cost(own, other) * (1 + _PER_DISTANCE * (shifts[k, 0] ** 2 + shifts[k, 1] ** 2) ** 0.5 / side)
    return out


@subroutine
def _look(
    values: np.ndarray, marks: np.ndarray, shape: tuple, points: np.ndarray, down: int, across: int, out: np.ndarray
) -> None:
    """For each shifted point: whether it is filled, whether the one below and right is, that one's first channel, and
    its own channels. This has no branches, so that many reads from memory are under way at once."""
    height, width, channels = uint64(shape[0]), uint64(shape[1]), uint64(shape[2])
    for n in range(len(points)):
        y, x = uint64(points[n, 0] + down), uint64(points[n, 1] + across)
        inside = (y < height - uint64(1)) & (x < width - uint64(1))
        at = (y * width + x) * uint64(inside)
        beyond = at + (width + uint64(1)) * uint64(inside)
        out[0, n], out[1, n] = inside & (marks[at] != EMPTY), marks[beyond] != EMPTY
        out[2, n] = values[beyond * channels]
        for c in range(channels):
            out[uint64(3) + c, n] = values[at * channels + c]


@subroutine
def _cost(own: np.ndarray, other: np.ndarray) -> float:
    """From two results of `_look`."""
    channels, points = own.shape[0] - 3, own.shape[1]
    count = roughness = own_sum = own_squares = other_sum = other_squares = 0.0
    for n in range(points):
        filled, here, there = other[0, n], own[3, n], other[3, n]
        count += filled
        own_sum, own_squares = own_sum + filled * here, own_squares + filled * here * here
        other_sum, other_squares = other_sum + filled * there, other_squares + filled * there * there
        roughness += filled * own[1, n] * other[1, n] * (abs(here - own[2, n]) - abs(there - other[2, n]))
    each, seen = 1 / max(count, 1), (count + 1) / (points + 1)
    contrast = abs(own_squares * each - (own_sum * each) ** 2) ** 0.5
    contrast -= abs(other_squares * each - (other_sum * each) ** 2) ** 0.5
    cost = _TEXTURE * channels * ((roughness * each) ** 2 + contrast**2)
    for c in range(3, 3 + channels):
        offset = squares = 0.0
        for n in range(points):
            difference = other[0, n] * (own[c, n] - other[c, n])
            offset, squares = offset + difference, squares + difference * difference
        cost += squares * each - _FORGIVEN * (offset * each) ** 2
    return (cost + 1) / seen + (1e6 if seen < _LEAST_SEEN else 0)
