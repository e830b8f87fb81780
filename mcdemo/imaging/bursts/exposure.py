"""Matching a photograph's exposure and white balance to the reference's."""

from dataclasses import dataclass

import numpy as np

from mcdemo.imaging.filters import blur, channel_mean, resize, size_of, spread

_KNOTS = np.linspace(0, 1, 13)
_SAMPLES = 6000
_PEDESTAL = 0.1  # added before a gain applies, so that gains can also correct black, and noise near black is harmless
_LEAST_SCATTER = 0.003  # where white is 1
_LIGHT_SPANS = 8  # light may change this many times along the picture; anything smaller is an object or its shadow
CLIPPED = 0.975


@dataclass(frozen=True, eq=False)
class Curves:
    """For each channel, the reference's level at each knot of the other's."""

    levels: np.ndarray

    def __call__(self, picture: np.ndarray) -> np.ndarray:
        place = picture.clip(0, 1) * (len(_KNOTS) - 1)
        knot = np.minimum(place.astype(np.int32), len(_KNOTS) - 2)
        place -= knot
        knot += len(_KNOTS) * np.arange(len(self.levels), dtype=np.int32)
        levels = self.levels.ravel()
        return levels[knot] + place * np.diff(levels)[knot]


def fit_curves(picture: np.ndarray, reference: np.ndarray, trust: np.ndarray) -> Curves:
    """Fit smooth rising curves by reweighted least squares, from the pixels in proportion to `trust`."""
    running = np.cumsum(trust, dtype=float)
    chosen = np.searchsorted(running, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * running[-1])
    x, y = (blur(each, 1).reshape(trust.size, -1)[chosen].astype(float) for each in (picture, reference))
    usable = (x < CLIPPED) & (y < CLIPPED)
    gains = np.median((y + 0.01) / (x + 0.01), axis=0)
    hats = np.maximum(0, 1 - np.abs(x.T[..., None] - _KNOTS) / _KNOTS[1])
    bending = np.diff(np.eye(len(_KNOTS)), 2, axis=0)
    # Where the samples say nothing, a curve runs straight on, and in the end returns to a plain gain.
    prior = _SAMPLES * (1e-3 * bending.T @ bending + 1e-6 * np.eye(len(_KNOTS)))
    levels = lines = gains[:, None] * _KNOTS
    for _ in range(12):
        misfit = size_of(usable * (y - np.minimum((hats @ levels[..., None])[..., 0].T, 1)))
        scatter = max(np.quantile(misfit, 0.4), _LEAST_SCATTER)
        weighted = (hats * (usable.T / (1 + (misfit / (3 * scatter)) ** 2) ** 2)[..., None]).transpose(0, 2, 1)
        levels = lines + np.linalg.solve(weighted @ hats + prior, weighted @ (y - gains * x).T[..., None])[..., 0]
    return Curves(np.maximum.accumulate(levels, axis=1).astype(np.float32))


def gain_between(picture: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The logarithm of the gain that takes each pixel to its target."""
    return np.log((target.clip(0, 1) + _PEDESTAL) / (picture.clip(0, 1) + _PEDESTAL))


def with_gain(picture: np.ndarray, gain: np.ndarray) -> np.ndarray:
    return ((picture + _PEDESTAL) * np.exp(gain) - _PEDESTAL).clip(0, 1)


def fit_light(picture: np.ndarray, reference: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """A slowly varying gain for what curves cannot match: vignetting, haze, a passing cloud."""
    shape = trust.shape[0] // 4, trust.shape[1] // 4
    wanted, weights = resize(gain_between(picture, reference), shape), resize(trust, shape)
    light = np.zeros_like(wanted)
    for tolerance in (0.06, 0.04, 0.03):
        alike = 1 / (1 + channel_mean((wanted - light) ** 2) / tolerance**2) ** 3
        light = resize(spread(wanted, weights * alike, max(shape) / _LIGHT_SPANS), shape)
    return light
