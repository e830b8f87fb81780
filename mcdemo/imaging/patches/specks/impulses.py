"""Judging which known values are impulses: specks that say nothing about the scene.

A pixel is either clean, or some of its channels were replaced by an extreme (black or white) or by any value at all.
A clean pixel misses its prediction by a heavy-tailed error as large as its neighbours' errors, so edges, text and stars
get the benefit of the doubt. How often each kind of impulse occurs is learnt from the picture by
expectation-maximisation; on a clean photograph those rates fall until nothing is suspected.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from mcdemo.cores import kernel, split
from mcdemo.imaging.filters import binomial, box_mean
from mcdemo.imaging.patches.specks.impulse_statistics import highest_rate, shows_impulses, vouched_for
from mcdemo.imaging.patches.specks.posterior import LEVEL, posterior

_ROUNDS, _ROUNDS_WHEN_RARE = 6, 3  # of screening; each sees through one more layer of a cluster
_FIRST_RATE = 0.1  # of the pixels, before any is judged
_FIRST_EXTREME = 1e-3  # the first trust in black or white that has no look-alikes
_FIRST_MISS = 0.15  # level: a value this far from its neighbours starts half trusted
_FAR_WEIGHT = 0.02  # of the 7×7 mean in a prediction, for where no nearer pixel is trusted
_PRIOR_WEIGHT = 0.05  # in neighbours: how far the two scales below count, where few neighbours are trusted
_PRIOR_COMMON, _PRIOR_APART = 0.05, 0.02  # levels: a photograph's usual errors of brightness and of hue
_LEAST_APART = 0.7 * LEVEL  # rounding alone moves the hue this much
_COMMON = 0.04  # a rate that shows impulses even in a picture too rough for any to be blatant


class Impulses:
    """The belief about one picture. `trust` is H×W×C: the probability that a value is clean, and 0 in holes."""

    def __init__(self, observed: np.ndarray, known: np.ndarray, spared: np.ndarray | None = None) -> None:
        """The H×W `spared` pixels are never suspected."""
        self._observed, self._known = observed, known if spared is None else known & ~spared
        channels = observed.shape[2]
        self.trust = np.repeat(known[..., None], channels, axis=2).astype(np.float32)
        self._judged = np.repeat(self._known[..., None], channels, axis=2)
        # One row for each set of channels that an impulse may hit; row 0 hits none.
        if channels <= 4:
            self._hits = np.array(list(itertools.product([False, True], repeat=channels)))
        else:
            self._hits = np.vstack([np.zeros(channels), np.eye(channels), np.ones(channels)]).astype(bool)
        self._rates = np.full((len(self._hits), 2), _FIRST_RATE / len(self._hits))  # columns: extreme, any value
        self._vouched = np.zeros(observed.shape, bool)
        self.found = True
        self.roughness = np.ones(known.shape, np.float32)  # how far clean pixels miss their neighbours' prediction

    @property
    def corrupt(self) -> np.ndarray:
        """H×W×C, True at the known values that are more likely impulses than not."""
        return self._judged & (self.trust < 0.5)

    def screen(self) -> Iterator[None]:
        """Form a first belief from each pixel's neighbours, pausing after each round. Sets `found`."""
        observed, known = self._observed, self.trust.copy()
        self._vouched = vouched_for(observed, known)
        judged = known * self._judged
        self._vouched |= known > judged
        ceiling = highest_rate(observed, judged)
        self.trust[((observed <= 0) | (observed >= 1)) & ~self._vouched] *= _FIRST_EXTREME
        self.trust /= 1 + np.square(np.square((observed - self._from_neighbours()) / _FIRST_MISS)) * ~self._vouched

        self._rates *= min(1, ceiling / self._rates[1:].sum())
        for done in range(1, _ROUNDS + 1):
            predicted = self._from_neighbours()
            error, common, apart = self._errors(predicted)
            self.roughness, frequent = np.sqrt(common + apart), False
            blatant = shows_impulses(judged * (observed - predicted), predicted, self.roughness)
            if blatant or ceiling > _COMMON:  # a clean picture is spared Bayes' rule
                self._rates = self._update(self._known, error, common, apart) / max(self._known.sum(), 1) + 1e-9
                self._rates *= min(1, ceiling / self._rates[1:].sum())
                frequent = bool(self._rates[1:].sum() > _COMMON)
            self.found = frequent or blatant
            if not self.found:
                self.trust = known
                return
            yield
            if done >= _ROUNDS_WHEN_RARE and not frequent:
                return

    def _from_neighbours(self) -> np.ndarray:
        def around(values: np.ndarray) -> np.ndarray:
            near, far = binomial(values), box_mean(values, 3)
            _combine(values.ravel(), near.ravel(), far.ravel())
            return near

        sums, weights = around(self.trust * self._observed), around(self.trust)
        weights += 1e-9
        return np.divide(sums, weights, out=sums)

    def judge(self, predicted: np.ndarray, where: np.ndarray) -> None:
        """Update the belief, given what each value would be if it were predicted from the other pixels."""
        self._update(where & self._known, *self._errors(predicted))

    def _errors(self, predicted: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each value's error, and the H×W variances of a clean pixel's error in brightness and in hue."""
        error = self._observed - np.clip(predicted, 0, 1)
        channels = error.shape[2]
        # The channels' errors mostly move together, so a change of hue is more telling than one of brightness.
        mean = np.full(channels, 1 / channels, np.float32)
        common = np.square(error @ mean)
        apart = np.maximum(np.square(error) @ mean - common, 0) * (channels / max(channels - 1, 1))
        # Only well trusted neighbours set the scale, or impulses would vouch for one another.
        weight = np.square(np.square(np.minimum.reduce([self.trust[..., c] for c in range(channels)])))
        total = _neighbours(weight) + _PRIOR_WEIGHT
        common = (_neighbours(weight * common) + _PRIOR_WEIGHT * _PRIOR_COMMON**2) / total
        apart = (_neighbours(weight * apart) + _PRIOR_WEIGHT * _PRIOR_APART**2) / total
        common = np.maximum(common - apart / channels, 0) + LEVEL**2
        return error, common, apart + _LEAST_APART**2

    def _update(self, where: np.ndarray, error: np.ndarray, common: np.ndarray, apart: np.ndarray) -> np.ndarray:
        """Returns the expected number of impulses of each kind."""
        self.trust, tallies = self.trust.copy(), np.zeros((len(error), len(self._hits), 2))
        model = self._hits, self._rates, where, error, common, apart, self._vouched
        split(posterior, len(error), self._observed, *model, self.trust, tallies, work=100 * error.size)
        return tallies.sum(axis=0)


@kernel
def _combine(own: np.ndarray, near: np.ndarray, far: np.ndarray) -> None:
    """Take each value's own share out of `near`, and add a little of `far`."""
    for k in range(len(own)):
        others = near[k] - own[k] * np.float32(0.25)
        near[k] = (others if others > 0 else np.float32(0)) + np.float32(_FAR_WEIGHT) * far[k]


def _neighbours(plane: np.ndarray) -> np.ndarray:
    """A weighted sum over the 24 pixels around each, in which the nearest 8 count most."""
    return np.maximum(9 * box_mean(plane, 1) + 12.5 * box_mean(plane, 2) - 1.5 * plane, 0)
