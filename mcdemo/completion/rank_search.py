"""Choosing the rank on held-out entries."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.problem import Iterate, Problem

_HELD_OUT = 0.1
_LADDER = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64, 100)
_PATIENCE = ((16, 1), (8, 2), (1, 3))  # from each best rank, the rungs without a gain that end the climb
_CAP = 10.0  # errors count up to this many times the size of the entries
_NEGLIGIBLE = 1e-3
_WORTHWHILE = 0.005  # the share of the score that a higher rank must gain
_STEADY = 0.003  # a trial ends when its score has moved by less than this share over its last third
_SHARP = 0.03  # a gap between ranks is searched only if the score differs across it by this share
_EXACT_UP_TO = 24  # above this rank, where trials are slow, only a cliff is searched
_CLIFF = 2.0  # a fall of the score by this factor


def search_rank(
    problem: Problem, fit: Callable[[Problem], Iterator[Iterate]], channels: int = 1
) -> Generator[Iterate, None, int]:
    """Yield the iterates of every trial fit, and return the lowest rank that predicts as well as any.

    The score is the mean absolute error. An outlier, however large, adds nearly the same to every rank's score, so it
    does not sway the comparison. Ranks within one standard error of the best, entry by entry, or within a
    negligible margin, count as equal.
    A pixel's `channels` are held out together, or fitting a speck in two of them would seem to predict the third.
    """
    observed = problem.observed
    held = np.repeat(problem.rng.random(observed.values.size // channels) < _HELD_OUT, channels)
    if held.sum() < 2 or not observed.values[~held].any():
        return 1
    confidence = None if problem.confidence is None else problem.confidence[~held]
    training, test = replace(problem, observed=observed.select(~held), confidence=confidence), observed.select(held)
    errors: dict[int, ndarray] = {}

    def trial(rank: int) -> Iterator[Iterate]:
        scores = []
        for iterate in fit(replace(training, rank=rank)):
            yield replace(iterate, details=iterate.details | {"trial rank": rank})
            errors[rank] = np.minimum(np.abs(test.values - entries_of(iterate.estimate, test.pattern)), _CAP)
            scores.append(errors[rank].mean())
            recent = scores[-max(4, len(scores) // 3) :]
            steady = len(recent) >= 4 and np.ptp(recent) < _STEADY * scores[-1]
            if scores[-1] < _NEGLIGIBLE / 10 or (steady and len(iterate.estimate.s) == rank):
                return

    m, n = observed.shape
    supported = [r for r in range(2, min(m, n, _LADDER[-1] + 1)) if r * (m + n - r) <= (~held).sum()]
    highest = max(supported, default=1)
    for rank in sorted({min(rung, highest) for rung in _LADDER}):
        yield from trial(rank)
        best = _simplest(errors)
        if sum(tried > best for tried in errors) >= next(rungs for low, rungs in _PATIENCE if best >= low):
            break
    while between := _next_between(errors):
        yield from trial(between)
    return _simplest(errors)


def _next_between(errors: dict[int, ndarray]) -> int | None:
    """The middle of a gap that may hide a better rank: one beside the choice, or a cliff below it."""
    best = _simplest(errors)
    for low, high in pairwise(sorted(errors)):
        scores = errors[low].mean(), errors[high].mean()
        beside = best <= _EXACT_UP_TO and best in (low, high) and max(scores) > (1 + _SHARP) * min(scores)
        cliff = high <= best and scores[0] > _CLIFF * scores[1]
        if high - low > 1 and (beside or cliff):
            return (low + high) // 2
    return None


def _simplest(errors: dict[int, ndarray]) -> int:
    least = min(errors.values(), key=np.mean)
    slack = _NEGLIGIBLE + _WORTHWHILE * least.mean()
    return min(
        rank
        for rank, error in errors.items()
        if np.mean(error - least) <= np.std(error - least) / np.sqrt(least.size) + slack
    )
