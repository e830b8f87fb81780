"""What the layouts share: which pixels a fit may replace, and which it judges corrupt."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import Solver
from mcdemo.imaging.draft import Repair
from mcdemo.imaging.filters import spread
from mcdemo.pixels import to_unit

GREY_LEVEL = 1 / 255
_OUTLIER_SIGMAS = 4.0
_LEAST_OUTLIER = 0.1


class Layout(ABC):
    """`pixels` is H×W×C, or T×H×W×C for a clip. `holes` has that shape without the channels."""

    row: ClassVar[str]  # what becomes a row of the matrix, in words
    rank: ClassVar[int | None] = None  # one that suits most pictures
    tuning: ClassVar[Mapping[str, Mapping[str, Any]]] = {}  # by solver: the options that differ from a picture's

    def __init__(self, pixels: np.ndarray, holes: np.ndarray, repair: Repair) -> None:
        self._pixels, self._holes, self._repair = pixels, holes, repair
        self._precision = np.float64 if pixels.dtype == np.float64 else np.float32

    @classmethod
    def defaults(cls, solver: Solver) -> dict[str, Any]:
        """The options that replace a solver's own defaults."""
        return {**solver.picture_defaults, **cls.tuning.get(solver.name, {})}

    @staticmethod
    @abstractmethod
    def rank_limit(shape: tuple[int, ...]) -> tuple[int, str]:
        """The highest rank for pixels of this shape, channels included, and those pixels in words."""

    @abstractmethod
    def observed(self) -> Observed:
        """There: the known pixels as the entries of a matrix."""

    @abstractmethod
    def model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        """And back: a new float array like the pixels, on a scale up to `white`, plus `offset`."""

    def auto_rank(self, observed: Observed) -> int | None:
        """The rank to use when none is given. None leaves it to the search on held-out entries."""
        return None

    def caveats(self, observed: Observed, rank: int | None) -> list[str]:
        """The doubts that can be raised before a run."""
        counts = observed.pattern.counts
        known = int(np.median(counts[counts > 0]))
        if rank is None or rank == 1 or rank < known:
            return []
        return [f"Rank {rank} can match all the {known} known values of {self.row}, so any fill fits. Lower the rank."]

    def image(self, estimate: LowRank) -> np.ndarray:
        """The pixels, with the estimate wherever `repair` allows it."""
        dtype = self._pixels.dtype
        white, half = (np.iinfo(dtype).max, 0.5) if dtype.kind == "u" else (1, 0.0)
        model = self.model(estimate, white, half)
        model = model.clip(0, white, out=model).astype(dtype, order="C", copy=False)
        if self._repair == "all":
            return model
        free = self._holes | self.outliers(estimate) if self._repair == "outliers" else self._holes
        return np.where(free[..., None], model, self._pixels)

    def outliers(self, estimate: LowRank) -> np.ndarray:
        """The known pixels that lie far from the estimate in some channel."""
        residual = np.abs(self.model(estimate) - to_unit(self._pixels))
        # The 0.3 quantile of |N(0, σ²)| is 0.385σ; unlike the median, it holds up when half the pixels are corrupt.
        sigma = np.quantile(sample_of_known(residual, self._holes, 16_384), 0.3) / 0.385
        far = residual > max(_OUTLIER_SIGMAS * sigma, _LEAST_OUTLIER)
        return np.logical_or.reduce([far[..., channel] for channel in range(far.shape[-1])]) & ~self._holes


def sample_of_known(pixels: np.ndarray, holes: np.ndarray, count: int) -> np.ndarray:
    """About `count` of the pixels outside the holes, evenly spread, one in each row."""
    places = np.flatnonzero(~holes)
    return pixels.reshape(holes.size, -1)[places[:: (len(places) // count) | 1]]


def nearest_known(unknown: np.ndarray) -> tuple[np.ndarray, ...]:
    """The index that gives each place the value of the nearest place that is not `unknown`."""
    from scipy import ndimage

    return tuple(ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True))


def fill_smoothly(picture: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Fill the holes of an H×W×C float picture in place, with means of what lies nearest."""
    if holes.any() and picture.size:
        picture[holes] = spread(picture.astype(np.float32, copy=False), (~holes).astype(np.float32), 1)[holes]
    return picture
