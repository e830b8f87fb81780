"""A picture as one matrix, as in the papers: its channels side by side, each less its median."""

from functools import cached_property

import numpy as np

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.layouts.base import Layout, sample_of_known
from mcdemo.pixels import to_unit


class Whole(Layout):
    row = "a row of the picture"

    @staticmethod
    def rank_limit(shape: tuple[int, ...]) -> tuple[int, str]:
        return min(shape[:2]), f"a {size_text(shape)} picture"

    @cached_property
    def _centre(self) -> np.ndarray:
        return np.median(to_unit(sample_of_known(self._pixels, self._holes, 65_536), np.float64), axis=0)

    def observed(self) -> Observed:
        height, _, channels = self._pixels.shape
        centred = to_unit(self._pixels, np.float64) - self._centre
        return Observed.from_dense(centred.reshape(height, -1), np.repeat(~self._holes, channels, axis=1))

    def caveats(self, observed: Observed, rank: int | None) -> list[str]:
        return []  # the driver's own, which speak of rows and columns, hold for the picture as they stand

    def model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        """The centre and the offset go in as one more term, which spares a pass."""
        left = np.column_stack([estimate.u * (white * estimate.s), np.ones(len(estimate.u))])
        right = np.vstack([estimate.vt, np.tile(white * self._centre + offset, self._pixels.shape[1])])
        return (left.astype(self._precision) @ right.astype(self._precision)).reshape(self._pixels.shape)
