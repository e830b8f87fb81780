"""A picture as one matrix, as in the papers: its channels side by side, each less its median."""

import numpy as np

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.imaging.draft import Repair
from mcdemo.pixels import to_unit

_OUTLIER_SIGMAS = 4.0
_LEAST_OUTLIER = 0.1


class WholePicture:
    def __init__(self, pixels: np.ndarray, holes: np.ndarray, repair: Repair) -> None:
        self._pixels, self._holes, self._repair = pixels, holes, repair
        known = pixels[~holes]
        self._centre = np.median(to_unit(known[:: (len(known) // 65_536) | 1], np.float64), axis=0)

    def observed(self) -> Observed:
        height, _, channels = self._pixels.shape
        centred = to_unit(self._pixels, np.float64) - self._centre
        return Observed.from_dense(centred.reshape(height, -1), np.repeat(~self._holes, channels, axis=1))

    def image(self, estimate: LowRank) -> np.ndarray:
        """The picture with the estimate wherever `repair` allows it."""
        dtype = self._pixels.dtype
        white, half = (np.iinfo(dtype).max, 0.5) if dtype.kind == "u" else (1, 0.0)
        model = self._model(estimate, white, half)
        model = model.clip(0, white, out=model).astype(dtype, copy=False)
        if self._repair == "all":
            return model
        free = self._holes | self.outliers(estimate) if self._repair == "outliers" else self._holes
        return np.where(free[..., None], model, self._pixels)

    def outliers(self, estimate: LowRank) -> np.ndarray:
        """The known pixels that lie far from the estimate in some channel."""
        residual = np.abs(self._model(estimate) - to_unit(self._pixels))
        # The 0.3 quantile of |N(0, σ²)| is 0.385σ; unlike the median, it holds up when half the pixels are corrupt.
        sample = residual[~self._holes]
        sigma = np.quantile(sample[:: (len(sample) // 16_384) | 1], 0.3) / 0.385
        far = residual > max(_OUTLIER_SIGMAS * sigma, _LEAST_OUTLIER)
        return np.logical_or.reduce([far[..., channel] for channel in range(far.shape[2])]) & ~self._holes

    def _model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        """On a scale up to `white`. The centre and the offset go in as one more term, which spares a pass."""
        dtype = np.float64 if self._pixels.dtype == np.float64 else np.float32
        left = np.column_stack([estimate.u * (white * estimate.s), np.ones(len(estimate.u))])
        right = np.vstack([estimate.vt, np.tile(white * self._centre + offset, self._pixels.shape[1])])
        return (left.astype(dtype) @ right.astype(dtype)).reshape(self._pixels.shape)
