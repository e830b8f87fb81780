"""Line segments, and the vanishing points on which they agree."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from mcdemo.imaging.perspective.pencils import Pencil

_SHORTEST = 8.0  # pixels; shorter segments have no reliable direction
_MOST_SEGMENTS = 1500
_LONGEST_VOTE = 80.0  # pixels; one long wire must not outvote a row of windows
_END_ERROR = 0.5  # pixels by which a segment's end may miss its line, and beside that:
_ANGLE_ERROR = np.radians(1.0)
_GUESSES = 400  # pairs of segments; a family with an eighth of the votes is missed once in 500 tries


@dataclass(frozen=True)
class Segments:
    middles: ndarray
    directions: ndarray  # unit vectors, with the brighter side always on the same hand
    lengths: ndarray

    def __getitem__(self, chosen: ndarray) -> "Segments":
        return Segments(self.middles[chosen], self.directions[chosen], self.lengths[chosen])

    @property
    def votes(self) -> ndarray:
        return np.minimum(self.lengths, _LONGEST_VOTE)

    @property
    def lines(self) -> ndarray:
        (x, y), (dx, dy) = self.middles.T, self.directions.T
        return np.c_[-dy, dx, dy * x - dx * y]

    def agreement(self, points: ndarray) -> ndarray:
        """For homogeneous points by segments: 1 where the segment aims at the point, falling to 0 where it misses."""
        x, y = (points[..., [axis]] - points[..., [2]] * self.middles[:, axis] for axis in (0, 1))
        squared_sine = (points @ self.lines.T) ** 2 / (x * x + y * y + 1e-18)
        return np.maximum(0, 1 - squared_sine / (_ANGLE_ERROR + 2 * _END_ERROR / self.lengths) ** 2)

    def dots(self, step: float) -> tuple[ndarray, ndarray]:
        """Points along the segments, about `step` apart, and the segment of each."""
        counts = np.ceil(self.lengths / step).astype(int)
        owner = np.repeat(np.arange(len(counts)), counts)
        share = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner] - 0.5
        return self.middles[owner] + (share * self.lengths[owner])[:, None] * self.directions[owner], owner


def detect_segments(grey: ndarray) -> Segments:
    """The longest straight edges of a uint8 picture."""
    import cv2

    found = cv2.createLineSegmentDetector().detect(grey)[0]
    ends = np.empty((0, 2, 2)) if found is None else found.reshape(-1, 2, 2).astype(float) + 0.5
    spans = ends[:, 1] - ends[:, 0]
    lengths = np.hypot(*spans.T)
    kept = np.argsort(-lengths, kind="stable")[: min(_MOST_SEGMENTS, np.count_nonzero(lengths >= _SHORTEST))]
    return Segments(ends[kept].mean(axis=1), spans[kept] / lengths[kept, None], lengths[kept])


def vanishing_points(segments: Segments, count: int) -> list[ndarray]:
    """Up to `count` homogeneous points by RANSAC, each from the segments that the earlier ones left."""
    rng = np.random.default_rng(0)
    found: list[ndarray] = []
    while len(found) < count and len(segments.lengths) >= 4:
        votes = segments.votes
        first, second = segments.lines[rng.choice(len(votes), (2, _GUESSES), p=votes / votes.sum())]
        guesses = np.cross(first, second)
        sizes = np.linalg.norm(guesses, axis=1)
        if not (sizes > 1e-9).any():
            break
        guesses = guesses[sizes > 1e-9] / sizes[sizes > 1e-9, None]
        point = _refitted(guesses[np.argmax(segments.agreement(guesses) @ votes)], segments)
        found.append(point)
        segments = segments[segments.agreement(point) == 0]
    return found


def _refitted(point: ndarray, segments: Segments) -> ndarray:
    """Reweighted least squares on how far the segments' ends lie from their lines to the point."""
    size = np.array([1, 1, 1 / (1 + segments.middles.max())])  # conditions the homogeneous coordinates
    for _ in range(4):
        reach = np.hypot(*(point[:2] - point[2] * segments.middles).T) + 1e-9
        weighted = segments.lines * size * (segments.agreement(point) * segments.votes / reach)[:, None]
        point = np.linalg.eigh(weighted.T @ weighted)[1][:, 0] * size
    return point / np.linalg.norm(point)


def sharpened(point: ndarray, segments: Segments, centre: ndarray) -> ndarray:
    """Move a vanishing point until the edges that aim at it pile up on the fewest lines.

    A short edge says little about its direction, but the sills of one storey must also lie in one row. That is what
    lowers the rank.
    """
    from scipy import ndimage, optimize

    own = segments[segments.agreement(point) > 0]
    dots, owner = own.dots(6)
    start = Pencil.through(point, centre)
    radius = np.sqrt(np.mean((dots - centre) ** 2)) + 1
    polarity = np.sign(own.directions @ start.towards)[owner]

    def moved(step: ndarray) -> ndarray:
        """Either step shifts a typical dot by about as many pixels."""
        angle = np.arctan2(*start.towards[::-1]) + step[0] / radius
        nearness = 1 / start.distance + step[1] / radius**2
        return np.array([np.cos(angle) + nearness * centre[0], np.sin(angle) + nearness * centre[1], nearness])

    def scatter(step: ndarray, blur: float) -> float:
        numbers = Pencil.through(moved(step), centre).number(*dots.T)
        bins, share = np.divmod(2 * (numbers - numbers.min()) + 16, 1)  # half-pixel bins, with a margin
        piles = np.bincount(np.r_[bins, bins + 1].astype(int), np.r_[polarity * (1 - share), polarity * share])
        return -float(np.sum(ndimage.gaussian_filter1d(np.pad(piles, 16), 2 * blur) ** 2))

    step = np.zeros(2)
    for blur in (1.5, 0.6):
        simplex = step + blur * np.array([[0, 0], [1, 0], [0, 1]])
        settings = {"initial_simplex": simplex, "xatol": 0.05, "fatol": np.inf, "maxfev": 40}
        step = optimize.minimize(scatter, step, (blur,), "Nelder-Mead", options=settings).x
    return moved(step)
