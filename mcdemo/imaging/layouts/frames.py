"""A clip as one matrix: each frame is a column, so a row is one channel of one pixel through time.

Nothing is subtracted, so that rank 1 is a still scene under a light that may brighten and dim.
"""

import math
from collections import deque

import numpy as np

from mcdemo.completion.lowrank import LowRank, entries_of
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Problem
from mcdemo.completion.selection.sketch import Sketch
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.draft import Repair
from mcdemo.imaging.layouts.base import GREY_LEVEL, Layout, fill_smoothly
from mcdemo.imaging.layouts.steadiness import is_steady
from mcdemo.pixels import to_unit

_SAMPLED = 2500  # rows on which the rank is chosen
_HELD_OUT = 0.1
_FRAMES_A_TERM = 4
_SWEEPS = 10
_GAIN = 0.9  # a term must lower the median error to this share, and by a quarter of a grey level
_SPREAD = 0.4  # the least 1/(m Σu⁴) of a change of light: 1 if it is even over the picture, and near 0 for a walker
_TUNING = {"rmc": {"delta": 0.05, "tol": 0.1}, "pseudo-huber": {"tol": 0.05}, "huber": {"tol": 0.05}}
_UNSTEADY = (
    "The camera seems to move, or the clip cuts to another scene, so its frames share no one background and the fit "
    "will be smeared. Use a stretch from a still camera, or remove-occlusions for a hand-held one."
)


class Frames(Layout):
    row = "one pixel through time"
    rank = 1
    tuning = _TUNING

    def __init__(self, pixels: np.ndarray, holes: np.ndarray, repair: Repair) -> None:
        super().__init__(pixels, holes, repair)
        self._never_seen: np.ndarray = np.logical_and.reduce(holes)
        self._seen_frames = np.flatnonzero(~holes.all(axis=(1, 2)))

    @staticmethod
    def rank_limit(shape: tuple[int, ...]) -> tuple[int, str]:
        return min(shape[0], math.prod(shape[1:])), f"{shape[0]} frames of {size_text(shape[1:])}"

    def auto_rank(self, observed: Observed) -> int:
        """Add terms for as long as they lower the median error on held-out entries of a sample of the rows.

        A change of light helps to predict most pixels. A walker who lingers is predictable too, and would lower a mean
        error, but covers too few pixels to move the median. Yet any further term lets some pixels follow a walker. So
        where the fit is to replace what moves, each must also be spread over the picture, as robust PCA assumes.
        """
        rng, counts = np.random.default_rng(0), observed.pattern.counts
        sample = observed.rows_where((rng.random(len(counts)) < _SAMPLED / np.count_nonzero(counts)) & (counts > 0))
        held = rng.random(sample.values.size) < _HELD_OUT
        highest = min(sample.shape[0], sample.values.size // sample.shape[0]) // _FRAMES_A_TERM
        if highest < 2 or not (held.any() and sample.values[~held].any()):
            return 1
        sketch, test = Sketch(Problem(sample.select(~held), highest, rng), robust=True), sample.select(held)
        least = math.inf
        while sketch.rank < highest and least > GREY_LEVEL / 2:
            sketch.grow(1)
            deque(sketch.polish(_SWEEPS), 0)
            error = float(np.median(np.abs(test.values - entries_of(sketch.estimate, test.pattern))))
            spread = 1 / (sample.shape[0] * np.sum(sketch.estimate.u[:, -1] ** 4))
            ghostly = sketch.rank > 1 and self._repair != "holes" and spread < _SPREAD
            if ghostly or error > min(_GAIN * least, least - GREY_LEVEL / 4):
                return sketch.rank - 1
            least = error
        return sketch.rank

    def caveats(self, observed: Observed, rank: int | None) -> list[str]:
        found = super().caveats(observed, rank)
        if self._never_seen.any():
            found.append("Some pixels are hidden in every frame, so they are filled smoothly from their neighbours.")
        if hidden := len(self._holes) - len(self._seen_frames):
            found.append(f"No pixel is known in {hidden} of the frames, so those are blended from the frames nearest.")
        return found if is_steady(self._pixels, self._holes) else [*found, _UNSTEADY]

    def observed(self) -> Observed:
        count, channels = len(self._pixels), self._pixels.shape[3]
        known = np.repeat(~self._holes.reshape(count, -1).T, channels, axis=0)
        levels = self._pixels.reshape(count, -1).T
        return Observed.from_dense(to_unit(levels), known)

    def model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        """Each term is a picture times its strength in each frame. The offset goes in as one more."""
        count, height, width, _ = self._pixels.shape
        times, seen = np.arange(count), self._seen_frames
        strengths = [np.interp(times, seen, term[seen]) for term in white * estimate.s[:, None] * estimate.vt]
        pictures = fill_smoothly(estimate.u.reshape(height, width, -1).copy(), self._never_seen)
        left = np.column_stack([*strengths, np.full(count, offset)])
        right = np.vstack([pictures.reshape(estimate.u.shape).T, np.ones(len(estimate.u))])
        return (left.astype(self._precision) @ right.astype(self._precision)).reshape(self._pixels.shape)
