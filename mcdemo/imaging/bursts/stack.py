"""The photographs' small copies in the reference's frame and tone: the columns of the matrix."""

from dataclasses import dataclass

import cv2
import numpy as np

from mcdemo.imaging.bursts.exposure import CLIPPED, Curves, fit_curves, fit_light, with_gain
from mcdemo.imaging.bursts.homography import Warp
from mcdemo.imaging.bursts.photograph import Photograph, resample
from mcdemo.imaging.filters import as_grey, blur, channel_mean, grow, resize, size_of, steepness

_PLAIN_TRUST = 0.02  # the say in the tone of a pixel whose detail does not prove that both show the same thing


@dataclass(frozen=True, eq=False)
class Column:
    photograph: Photograph
    values: np.ndarray  # h×w×C
    reached: np.ndarray  # h×w; elsewhere the entries are missing
    clipped: np.ndarray  # h×w×C; there the scene may be brighter than `values`
    scatter: float  # the usual difference from the reference where both show the same, where white is 1
    slip: float = 0.0  # the same on edges, as pixels of shift: shaken photographs differ there
    detail: float = 1.0  # the photograph's pixels for each of the reference's, but at most 1
    # How `values` came from the photograph. The reference has none of these.
    warp: Warp | None = None
    curves: Curves | None = None
    light: np.ndarray | None = None

    def partial(self) -> np.ndarray:
        """h×w: the entries that hold only part of the truth, being grey, or clipped below the reference's white."""
        return (channel_mean((self.clipped & (self.values < CLIPPED)).astype(np.float32)) > 0) | self.photograph.grey


def reference_column(photograph: Photograph) -> Column:
    return Column(photograph, photograph.small, photograph.known, np.zeros(photograph.small.shape, bool), 0.0)


def placed_column(photograph: Photograph, reference: Photograph, warp: Warp, same: np.ndarray) -> Column:
    """`same` is 1 where the two surely show the same thing."""
    height, width = photograph.known.shape
    x, y = warp.maps(reference.small.shape, (height, width))
    raw = resample(photograph.small, x, y, cv2.INTER_CUBIC)
    reached = (x > -0.25) & (y > -0.25) & (x < width - 0.75) & (y < height - 0.75)
    if not photograph.known.all():
        reached &= resample(grow(~photograph.known, 3).astype(np.float32), x, y) == 0
    target = as_grey(reference.small) if photograph.grey else reference.small
    clipped = raw > CLIPPED
    trust = (same + _PLAIN_TRUST) * (reached & reference.known)
    curves = fit_curves(raw, target, trust)
    toned = curves(raw)
    light = fit_light(toned, target, trust * (1 - channel_mean(clipped.astype(np.float32))))
    values = with_gain(toned, resize(light, trust.shape))
    misfit, slope = size_of(blur(values - target, 0.7)), blur(steepness(target), 1)
    scatter, slip = _usual(misfit, trust), _usual(misfit / (slope + 1e-3), same * slope**2)
    detail = min(1, warp.area() * photograph.shape[0] * photograph.shape[1] / np.prod(reference.shape))
    return Column(photograph, values, reached, clipped, scatter, slip, detail, warp, curves, light)


def _usual(values: np.ndarray, weights: np.ndarray) -> float:
    """A little under the weighted median, since the outliers are all large."""
    return float(np.quantile(values[::3, ::3], 0.4, weights=weights[::3, ::3] + 1e-12, method="inverted_cdf"))
