"""The robust rank-one fit of the stack: for each channel, column k is the scene times one gain."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.filters import blur, distance_to, size_of, steepness

_ROUNDS = 2  # the start is close, since the tones are matched already
_OUTLINE = 0.03  # a pixel that touches a cover and is this steep, where white is 1, is mixed with it
_WARY = 5.0  # pixels from its cover at which a photograph has its full weight
_LAST_RESORT = 0.02  # the weight of a clipped or grey entry, which has only part of the truth


@dataclass(frozen=True, eq=False)
class Fit:
    scene: np.ndarray  # h×w×C, at the reference's gain
    gains: np.ndarray  # K×C
    weights: list[np.ndarray]  # K of h×w; 0 at the missing and the covered entries


def fit_scene(columns: list[Column], clear: list[np.ndarray], tolerance: np.ndarray) -> Generator[None, None, Fit]:
    """Alternate least squares for the scene and the gains, reweighted by a redescending (Geman-McClure) loss.

    Such a loss has a minimum at each group of photographs that agree. Starting from the `clear` entries picks one.
    """
    priors = []
    for column, mask in zip(columns, clear, strict=True):
        distance = distance_to(column.reached & ~mask)
        wary = np.minimum(distance / _WARY, 1) ** 4 * ((distance > 1.2) | (steepness(column.values) < _OUTLINE))
        priors.append((wary * mask * column.detail**2 * np.where(column.partial(), _LAST_RESORT, 1)).astype(np.float32))
    weights, gains = priors, np.ones((len(columns), columns[0].values.shape[2]), np.float32)
    for _ in range(_ROUNDS):
        scene, weights = least_squares_scene(columns, gains, weights), []
        allowed = tolerance + 0.5 * steepness(scene)
        for column, prior, gain in zip(columns, priors, gains, strict=True):
            yield
            misfit = blur(size_of(column.values - gain * scene) / allowed, 1)
            weights.append(prior / (1 + misfit * misfit) ** 2)
            weighted = (weights[-1][..., None] * scene)[::2, ::2]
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
