"""Searching a picture for the place whose surroundings best match those of a block to be filled."""

import numpy as np

from mcdemo.cores import kernel
from mcdemo.imaging.patches.smooth import distance_to
from mcdemo.imaging.patches.tiles import Box
from mcdemo.pixels import from_unit, to_unit

EMPTY, COPIED, REAL = 0, 1, 2
_POINTS = 500  # pixels around a block that are compared; a tenth of them weeds out the random tries
_SPREAD = 0.35  # block sides: how far out those pixels lie, on average
_COPIED_CHANCE = 0.4  # of being compared, for a pixel that is itself a copy and may be wrong
_NEARBY = 5  # block sides: the reach of the search, unless nothing there is clear
_PER_DISTANCE = 0.02  # added to the cost for each block side, since near places are likelier to be alike
_FINALISTS = 6  # shifts that are moved downhill
_FORGIVEN = 0.7  # of a constant offset, since the membrane removes it
_TEXTURE = 3  # the weight of differences in roughness and contrast; squares alone would favour flat sources
_LEAST_SEEN = 0.4  # of the points; a source that shows fewer is a last resort
_MOVES = np.array([(0, 0), (0, 1), (1, 0), (0, -1), (-1, 0)])


class Sources:
    """An 8-bit copy of a picture that is being filled, and the `status` of each pixel."""

    def __init__(self, canvas: np.ndarray, mask: np.ndarray, tries: int, rng: np.random.Generator) -> None:
        self._guide = np.empty(canvas.shape, np.uint8)
        for top in range(0, len(canvas), 64):
            self.refresh(canvas, (slice(top, top + 64), slice(None)))
        self.status = np.where(mask, np.uint8(EMPTY), np.uint8(REAL))
        self._clearance = distance_to(mask)
        self._recent = np.zeros((0, 2), np.int64)
        self._tries, self._rng = tries, rng

    def refresh(self, canvas: np.ndarray, box: Box) -> None:
        self._guide[box] = canvas[box] if canvas.dtype == np.uint8 else from_unit(to_unit(canvas[box]), np.uint8)

    def surroundings(self, box: Box, side: int) -> np.ndarray:
        """N×2 positions around a block, densest beside it, and real pixels before copied ones."""
        low, high = _ends(box)
        shape = (5 * _POINTS, 2)
        points = self._rng.integers(low, high, shape) + self._rng.laplace(0, _SPREAD * side, shape).round().astype(
            np.int64
        )
        points = points[((points >= 0) & (points < np.array(self.status.shape) - 1)).all(axis=1)]
        chance = np.array([0, _COPIED_CHANCE, 1])[self.status[points[:, 0], points[:, 1]]]
        return points[self._rng.random(len(points)) < chance][:_POINTS]

    def best_shift(self, box: Box, side: int, points: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The shift from a block to its source, and the share of the surroundings' variance that this explains.

        It is the best of many random tries and of the shifts that served lately, with the finalists moved downhill.
        """
        low, high = _ends(box)
        size = np.array(self.status.shape)

        def costs(shifts: np.ndarray, count: int = _POINTS) -> np.ndarray:
            found = _mismatch(self._guide, self.status, self._clearance, low, high, points[:count], shifts)
            return found * (1 + _PER_DISTANCE * np.hypot(*shifts.T) / side)

        for reach in (_NEARBY * side, size.max()):
            tries = self._rng.integers(np.maximum(-low, -reach), np.minimum(size - high, reach) + 1, (self._tries, 2))
            tries = np.vstack([self._recent, tries])
            rough = costs(tries, _POINTS // 10)
            if np.isfinite(rough).any():
                break
        else:
            return None
        tries = tries[np.argpartition(rough, 6 * _FINALISTS)[: 6 * _FINALISTS]]
        best = tries[np.argsort(costs(tries), kind="stable")[:_FINALISTS]]
        for step, kept in ((max(side // 10, 2), 5), (2, 3), (1, 2), (1, 1), (1, 1)):
            around = best[:, None] + step * _MOVES
            cost = costs(around.reshape(-1, 2)).reshape(len(best), -1)
            leaders = np.argsort(cost.min(axis=1), kind="stable")[:kept]
            best = around[leaders, cost[leaders].argmin(axis=1)]
        shift = best[0]
        self._recent = np.vstack([self._recent[-63:], shift])
        variance = self._guide[points[:, 0], points[:, 1]].var(axis=0).sum() if len(points) else 0
        return shift, float(1 - cost.min() / (variance + 1))

    def graininess(self, points: np.ndarray, lag: int) -> float:
        """Near 1 where pixels `lag` apart are as unlike as any two, as in grass; near 0 among shapes and shading."""
        others = np.minimum(
            points + self._rng.permuted(np.tile([0, lag], (len(points), 1)), axis=1), np.array(self.status.shape) - 1
        )
        usable = self.status[others[:, 0], others[:, 1]] != EMPTY
        here, beside = (self._guide[p[usable, 0], p[usable, 1]].astype(int) for p in (points, others))
        return float(np.abs(here - beside).sum() / (np.abs(here - beside[::-1]).sum() + 1))


def _ends(box: Box) -> tuple[np.ndarray, np.ndarray]:
    return np.array([part.start for part in box]), np.array([part.stop for part in box])


@kernel
def _mismatch(
    guide: np.ndarray,
    status: np.ndarray,
    clearance: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    points: np.ndarray,
    shifts: np.ndarray,
) -> np.ndarray:
    """How unlike `points` the same points are after each shift; infinite if it takes the block to no clear place."""
    height, width, channels = guide.shape
    tall, wide = high[0] - low[0], high[1] - low[1]
    out, offset = np.full(len(shifts), np.inf), np.empty(channels)
    for k in range(len(shifts)):
        top, left = low[0] + shifts[k, 0], low[1] + shifts[k, 1]
        if top < 0 or left < 0 or top + tall > height or left + wide > width:
            continue
        if clearance[top + tall // 2, left + wide // 2] <= max(tall, wide) // 2:
            continue
        offset[:] = 0
        count, squares, roughness = 0, np.int64(0), np.int64(0)
        own_sum = own_squares = other_sum = other_squares = 0.0
        for n in range(len(points)):
            y, x = points[n, 0], points[n, 1]
            v, u = y + shifts[k, 0], x + shifts[k, 1]
            if v < 0 or u < 0 or v >= height - 1 or u >= width - 1 or status[v, u] == EMPTY:
                continue
            count += 1
            own, other = float(guide[y, x, 0]), float(guide[v, u, 0])
            own_sum, own_squares = own_sum + own, own_squares + own**2
            other_sum, other_squares = other_sum + other, other_squares + other**2
            for c in range(channels):
                difference = np.int64(guide[y, x, c]) - np.int64(guide[v, u, c])
                squares += difference**2
                offset[c] += difference
            if status[y + 1, x + 1] != EMPTY and status[v + 1, u + 1] != EMPTY:
                roughness += abs(np.int64(guide[y, x, 0]) - np.int64(guide[y + 1, x + 1, 0]))
                roughness -= abs(np.int64(guide[v, u, 0]) - np.int64(guide[v + 1, u + 1, 0]))
        each, seen = 1 / max(count, 1), (count + 1) / (len(points) + 1)
        cost = squares * each
        for c in range(channels):
            cost -= _FORGIVEN * (offset[c] * each) ** 2
        contrast = abs(own_squares * each - (own_sum * each) ** 2) ** 0.5
        contrast -= abs(other_squares * each - (other_sum * each) ** 2) ** 0.5
        cost += _TEXTURE * channels * ((roughness * each) ** 2 + contrast**2)
        out[k] = (cost + 1) / seen + (1e6 if seen < _LEAST_SEEN else 0)
    return out
