"""A clip as one matrix: each frame is a column, so a row is one channel of one pixel through time."""

import math

import numpy as np

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.layouts.base import Layout
from mcdemo.pixels import to_unit


class Frames(Layout):
    row = "one pixel through time"
    rank = 1

    @staticmethod
    def rank_limit(shape: tuple[int, ...]) -> tuple[int, str]:
        return min(shape[0], math.prod(shape[1:])), f"{shape[0]} frames of {size_text(shape[1:])}"

    def auto_rank(self) -> int:
        return 1

    def observed(self) -> Observed:
        count, channels = len(self._pixels), self._pixels.shape[3]
        known = np.repeat(~self._holes.reshape(count, -1).T, channels, axis=0)
        return Observed.from_dense(to_unit(self._pixels.reshape(count, -1).T, np.float64), known)

    def model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        times = np.column_stack([estimate.vt.T * (white * estimate.s), np.full(len(self._pixels), offset)])
        pictures = np.vstack([estimate.u.T, np.ones(len(estimate.u))])
        return (times.astype(self._precision) @ pictures.astype(self._precision)).reshape(self._pixels.shape)
