"""Choosing the rank on held-out entries."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, entries_of, truncated
from mcdemo.completion.problem import Iterate, Problem
from mcdemo.completion.selection.sketch import Sketch

FOLDS = 10
_HIGHEST = 100
_GROWTH = 0.5  # the share by which one stage may raise the rank
_SWEEPS = 60  # the most in one stage
_PATIENCE = ((16, 1), (1, 2))  # from each best rank, the stages without a gain that end the climb
_ERRORS = (1e-5, 10.0)  # an error counts as no less and no more than these, on entries of unit size
_COARSEST = 0.02  # the most that a resolution counts for, or a faint picture would have no terms at all
_WORTHWHILE = 0.002  # the score that a higher rank must gain, beyond its standard error


class RankSearch:
    """A tenth of the entries, held out, and the scores of fits to the rest.

    An entry's score is the square root of its error. An outlier, however large, then adds nearly the same to every
    fit's score, and a few badly fitted rows cannot hide a gain on all the others.
    A pixel's `channels` are held out together, or fitting a speck in two of them would seem to predict the third.
    Errors under the `resolution` count as equal, or the search would add terms to fit a picture's rounding.
    """

    def __init__(self, problem: Problem, channels: int = 1, resolution: float = 0.0) -> None:
        self._least_error = max(resolution, _ERRORS[0])
        observed = problem.observed
        draws = problem.rng.random(observed.values.size // channels)
        self.folds = np.repeat((FOLDS * draws).astype(np.uint8), channels)  # each entry's tenth; the first is held out
        held = self.folds == 0
        confidence = None if problem.confidence is None else problem.confidence[~held]
        self._training = replace(problem, observed=observed.select(~held), confidence=confidence)
        self.test = observed.select(held)
        (m, n), known = observed.shape, self._training.observed.values.size
        ranks = range(2, min(m - 1, n - 1, problem.rank, _HIGHEST) + 1)
        self._highest = max((r for r in ranks if r * (m + n - r) <= known), default=1)

    @property
    def possible(self) -> bool:
        return self.test.values.size >= 2 and bool(self._training.observed.values.any())

    def errors(self, estimate: LowRank) -> ndarray:
        return self.test.values - entries_of(estimate, self.test.pattern)

    def climb(self, *, robust: bool) -> Generator[Iterate, None, LowRank]:
        """Yield a sketch as it grows, and return it at the lowest rank that predicts as well as any."""
        sketch = Sketch(self._training, robust=robust)
        best, least, misses = sketch.estimate, None, 0
        while sketch.rank < self._highest and misses < next(k for low, k in _PATIENCE if max(len(best.s), 1) >= low):
            most = min(max(2, round(_GROWTH * sketch.rank)), self._highest - sketch.rank)
            sketch.grow(most, sweeps=3)
            for estimate in sketch.polish(_SWEEPS):
                yield Iterate(estimate, 0.0, {"trial rank": sketch.rank})
            scores = self._scores(self.errors(sketch.estimate))
            misses += 1
            if least is None or _is_better(scores, least):
                best, least, misses = sketch.estimate, scores, 0
        return self._pruned(best)

    def outcome(self, *, robust: bool) -> LowRank:
        """What `climb` returns."""
        climb = self.climb(robust=robust)
        while True:
            try:
                next(climb)
            except StopIteration as stop:
                return stop.value

    def climb_with(self, fit: Callable[[Problem], Iterator[Iterate]], rank: int) -> Generator[Iterate, None, int]:
        """Go on from `rank` with a solver's own fits. One that shrinks its terms may do better with more of them."""
        best, least = rank, None
        while True:
            for iterate in fit(replace(self._training, rank=rank)):
                yield replace(iterate, details=iterate.details | {"trial rank": rank})
            scores = self._scores(self.errors(iterate.estimate))
            if least is not None and not _is_better(scores, least):
                return best
            best, least, rank = rank, scores, min(rank + max(1, round(_GROWTH * rank)), self._highest)
            if rank == best:
                return best

    def _scores(self, errors: ndarray) -> ndarray:
        return np.sqrt(np.clip(np.abs(errors), min(self._least_error, _COARSEST), _ERRORS[1]))

    def _pruned(self, estimate: LowRank) -> LowRank:
        """Drop the weakest terms for as long as the fit predicts as well as the best so far."""
        errors, rows, cols = self.errors(estimate), self.test.pattern.rows, self.test.pattern.cols.astype(np.intp)
        least = self._scores(errors)
        for last in range(len(estimate.s) - 1, 0, -1):
            errors += (estimate.s[last] * estimate.u[:, last])[rows] * estimate.vt[last][cols]
            scores = self._scores(errors)
            if _is_better(least, scores):
                return truncated(estimate, last + 1)
            least = min(least, scores, key=np.mean)
        return truncated(estimate, 1)


def _is_better(scores: ndarray, others: ndarray) -> bool:
    """By more than a standard error, entry by entry, and a margin."""
    gains = others - scores
    return bool(gains.mean() > gains.std() / np.sqrt(gains.size) + _WORTHWHILE)
