"""The robust rank-one fit of the stack: for each channel, column k is the scene times one gain."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.filters import blur, distance_to, size_of, steepness

_WARY = 5.0  # pixels from its occluder at which a photograph has its full weight
_LAST_RESORT = 0.02  # the weight of a clipped or grey entry, which has only part of the truth


@dataclass(frozen=True, eq=False)
class Fit:
    scene: np.ndarray  # h×w×C, at the reference's gain
    gains: np.ndarray  # K×C
    weights: list[np.ndarray]  # K of h×w; 0 at the missing and the occluded entries


def fit_scene(columns: list[Column], clear: list[np.ndarray], tolerance: np.ndarray) -> Generator[None, None, Fit]:
    """Alternate least squares for the scene and the gains, reweighted by a redescending (Geman-McClure) loss.

    Such a loss has a minimum at each group of photographs that agree. Starting from the `clear` entries picks one.
    One round is enough, since the exposures are matched already.
    """
    weights, gains = [], np.ones((len(columns), columns[0].values.shape[2]), np.float32)
    for column, mask in zip(columns, clear, strict=True):
        wary = mask * np.minimum(distance_to(column.reached & ~mask) / _WARY, 1) ** 4
        weights.append((wary * column.detail**2 * np.where(column.partial(), _LAST_RESORT, 1)).astype(np.float32))
    scene = least_squares_scene(columns, gains, weights)
    allowed = tolerance + 0.5 * steepness(scene)
    for column, weight, gain in zip(columns, weights, gains, strict=True):
        yield
        weight /= (1 + blur(size_of(column.values - scene) / allowed, 1) ** 2) ** 2
        weighted = (weight[..., None] * scene)[::2, ::2]
        sums = (np.einsum("ijc,ijc->c", weighted, each[::2, ::2], dtype=float) for each in (column.values, scene))
        gain[:] = (next(sums) + 1) / (next(sums) + 1)
    gains /= gains[0].copy()
    return Fit(least_squares_scene(columns, gains, weights), gains, weights)


def least_squares_scene(columns: list[Column], gains: np.ndarray, weights: list[np.ndarray]) -> np.ndarray:
    """The reference stands in where no entry has weight."""
    above, below = 1e-20 * columns[0].values, np.full_like(columns[0].values, 1e-20)
    for column, gain, weight in zip(columns, gains, weights, strict=True):
        scaled = weight[..., None] * gain
        above += scaled * column.values
        below += scaled * gain
    return above / below
