"""Choosing a table's offsets, scales, rank and shrinkage, by the solver's own fits to all but the held-out entries."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.description import MatrixSolver
from mcdemo.completion.lowrank import LowRank, entries_of, from_factors, truncated, zero
from mcdemo.completion.observed import Observed
from mcdemo.completion.penalty import noise_edge
from mcdemo.completion.problem import Iterate, Problem, typical
from mcdemo.completion.selection.rank_search import FOLDS, RankSearch
from mcdemo.completion.spectral import leading_svd
from mcdemo.completion.standardise import (
    OFFSETS,
    Standardisation,
    means_and_spreads,
    standardisation,
    without_thin_lines,
)
from mcdemo.errors import DivergenceError

_RANKS = (1, 2, 3, 5, 8, 13, 21, 34, 55, 100)
_ENOUGH = 2000  # held-out entries; a small table holds out several tenths in turn to come near this
_MOST_FOLDS = 4  # and half as many for a solver without shrinkage, whose every trial starts afresh
_FEWEST = 30  # known entries with which anything can be chosen
_EXACT = 1e-4  # a median error, in spreads, that leaves nothing to tune
_NEARLY_LOW_RANK = 0.35  # the plain fit is a candidate if its sketch's median error is under this many spreads,
_NEAR = 1.3  # and under this multiple of the tuned fit's,
_PLAIN_MARGIN = 0.03  # and is kept unless tuning gains this share, and more than luck would
_GAIN = 0.001  # the share of the score that a move must gain
_STEP = 2.5  # the factor of one move in the shrinkage or the knee
_DEAR = 5  # beyond that rank, fits are slow, and must gain this many times as much
_AMPLE = 21  # the rank at which a search with the log-det penalty begins
_ITERATIONS, _STILL = 25, 0.03  # a trial ends when its predictions move by less than this share of their error
_HOPELESS = 1.04  # or when their error has grown by this factor
_FAR = 15.0  # median errors
_KNEES = (0.5, 2.5)  # the least knee, in median errors, and the greatest, in spreads
_SHRINKING = ("penalty", "lam", "gamma")  # the options that do

Solve = Callable[[Problem, Any], Iterator[Iterate]]
_Split = tuple[Standardisation, Observed, Observed, ndarray | None]  # the training and test entries, and confidence


@dataclass(frozen=True)
class Setting:
    offsets: str
    scale: bool
    rank: int
    options: Mapping[str, Any]  # for the solver, beside the caller's own


@dataclass(frozen=True)
class Validation:
    """The errors of a fit on entries that it had not seen, and the spreads of those entries' columns."""

    entries: ndarray  # places in Ω
    errors: ndarray
    spreads: ndarray
    robust: bool

    @property
    def relative(self) -> ndarray:
        return self.errors / self.spreads

    @property
    def score(self) -> float:
        """The solver's own kind of loss: the RMS, or the mean size, to which an outlier adds the same in any fit."""
        sizes = np.abs(self.relative)
        return float(sizes.mean() if self.robust else np.sqrt(np.mean(sizes**2)))

    def rms(self, residual: ndarray) -> tuple[float, float]:
        """In the matrix's units and in spreads, given the `residual` on Ω of the fit that has seen every entry.

        What a robust fit still misses by far is an outlier, and is left out. Nor can the error be less than that fit's.
        """
        seen = residual[self.entries]
        reach = _FAR * max(typical(self.relative), typical(seen / self.spreads), _EXACT)
        kept = np.abs(seen) <= self.spreads * (reach if self.robust else np.inf)
        errors = max(self.errors[kept], seen[kept], key=lambda errors: np.linalg.norm(errors / self.spreads[kept]))
        return float(np.sqrt(np.mean(errors**2))), float(np.sqrt(np.mean((errors / self.spreads[kept]) ** 2)))


@dataclass(frozen=True)
class _Trial:
    setting: Setting
    fits: list[LowRank | None]  # one for each fold
    validation: Validation
    score: float


def shrinks(options: Mapping[str, Any]) -> bool:
    return any(options.get(name) for name in _SHRINKING)


class Tuning:
    """A coordinate search, in which each trial goes on from the best fit so far.

    `offsets`, `scale` and the solver's options are searched only where the caller has left them out.
    """

    def __init__(
        self,
        problem: Problem,
        unit: float,
        solver: MatrixSolver,
        solve: Solve,
        given: Mapping[str, Any],
        *,
        robust: bool,
    ) -> None:
        self._problem, self._solver, self._solve, self._given, self._robust = problem, solver, solve, given, robust
        self._search, self._unit = RankSearch(problem), unit
        observed, folds = problem.observed, self._search.folds
        count = min(-(-_ENOUGH * FOLDS // folds.size), _MOST_FOLDS if solver.shrinkage else _MOST_FOLDS // 2)
        # Gross outliers say nothing of a fit, and are not held out.
        sound = standardisation(observed, "columns", True, robust=robust).sound(observed)
        self._held = [held for fold in range(count) if (held := (folds == fold) & sound).any()]
        self._splits = [(observed.select(~held), observed.select(held)) for held in self._held]
        self._spreads = means_and_spreads(observed, robust=robust)[1]
        self._standardised: dict[tuple[int, str, bool], _Split] = {}
        self._tried: list[Setting] = []

    def choose(self, offsets: str | None, scale: bool | None) -> tuple[Setting, Validation | None]:
        """The plain fit, with no offsets, scales or shrinkage, is kept where it is exact or hardly worse."""
        plain, pattern = Setting(offsets or "none", bool(scale), 1, {}), self._problem.observed.pattern
        if not (self._search.possible and self._held):
            return plain, None
        rough = None
        if (plain.offsets, plain.scale) == ("none", False):
            sketch = self._search.outcome(robust=self._robust)
            plain = replace(plain, rank=len(sketch.s))
            rough = self._validation(np.flatnonzero(self._search.folds == 0), self._search.errors(sketch))
            if pattern.size < _FEWEST or self._is_exact(rough, plain.rank):
                return plain, rough
        best = self._tuned(offsets, scale)
        if rough and pattern.counts.all() and pattern.column_counts.all():
            middle = typical(rough.relative)
            if middle < min(_NEARLY_LOW_RANK, _NEAR * typical(best.validation.relative)):
                trial, luck = self._trial(plain, None), 2 / np.sqrt(best.validation.errors.size)
                if "shrinkage" in self._solver.options.describe():  # its rank sets γ, and more terms may shrink less
                    trial = self._with_best_rank(trial)
                best = trial if (1 - max(_PLAIN_MARGIN, luck)) * trial.score <= best.score else best
        return best.setting, best.validation

    def gain(self, validation: Validation) -> float:
        """The share by which a tuned fit's score is under that of the columns' centres alone."""
        splits = (self._standardise(fold, Setting("columns", True, 1, {})) for fold in range(len(self._held)))
        errors = np.hstack([test.values * standard.scales[test.pattern.cols] for standard, _, test, _ in splits])
        centres = self._validation(validation.entries, errors).score
        return 1 - validation.score / centres if centres > _EXACT else 1.0

    def _is_exact(self, validation: Validation, rank: int) -> bool:
        """A robust fit need match only most entries. That says little of zeros, or at nearly full rank."""
        observed = self._problem.observed
        if not self._robust:
            return validation.score < _EXACT
        telling = validation.relative[observed.values[validation.entries] != 0]
        return bool(telling.size and typical(telling) < _EXACT and 2 * rank <= min(observed.shape))

    def _tuned(self, offsets: str | None, scale: bool | None) -> _Trial:
        pattern, shrinkage = self._problem.observed.pattern, self._solver.shrinkage
        first = Setting(offsets or ("columns" if pattern.mostly_known else "both"), scale is not False, 1, {})
        moves = []
        if shrinkage and self._given.keys().isdisjoint(_SHRINKING):
            edge = noise_edge(pattern)
            options = {shrinkage.option: shrinkage.first(edge)} | ({shrinkage.knee: 1.0} if shrinkage.knee else {})
            moves = [name for name in options if name not in self._given]
            options = {name: value for name, value in {**options, **shrinkage.held}.items() if name not in self._given}
            first = replace(first, options=self._rounded(options))
        if "penalty" in first.options:  # it silences spare terms, and does badly without enough of them
            first = replace(first, rank=min(_AMPLE, *pattern.shape))
        best = self._trial(first, None)
        if "penalty" not in first.options:
            best = self._with_best_rank(best)
        for step in (_STEP, _STEP**0.5, _STEP**0.25):
            for name in moves:
                best = self._with_best_option(best, name, step)
            for other in [] if offsets else [kind for kind in OFFSETS if kind != first.offsets]:
                best = self._better(best, replace(best.setting, offsets=other))
            if scale is None:
                best = self._better(best, replace(best.setting, scale=False), -_GAIN)
            offsets, scale = best.setting.offsets, best.setting.scale
            best = self._with_best_rank(best) if step > _STEP**0.25 else best
        return best

    def _with_best_rank(self, best: _Trial) -> _Trial:
        """Go up for as long as that gains, or else down for as long as that loses nothing."""
        ranks, first = sorted({min(rank, *self._problem.observed.shape) for rank in (*_RANKS, best.setting.rank)}), best
        here = ranks.index(best.setting.rank)
        for onward, gain in ((ranks[here + 1 :], _GAIN), (ranks[:here][::-1], -_GAIN / 4)):
            for rank in onward:
                before, best = (
                    best,
                    self._better(best, replace(best.setting, rank=rank), gain * (_DEAR if rank > _AMPLE else 1)),
                )
                if best is before:
                    break
            if best is not first:
                break
        return best

    def _with_best_option(self, best: _Trial, name: str, step: float) -> _Trial:
        first = best
        for factor in (1 / step, step):
            before = None
            while best is not before:
                before, best = best, self._better(best, self._moved(best, name, factor))
            if best is not first:
                break
        return best

    def _moved(self, trial: _Trial, name: str, factor: float) -> Setting:
        """A new knee changes the size of the loss's slopes, which is the noise that the shrinkage must match."""
        options, shrinkage = dict(trial.setting.options), self._solver.shrinkage
        if shrinkage and name == shrinkage.knee:
            errors = trial.validation.relative
            factor = np.clip(factor * options[name], _KNEES[0] * typical(errors), _KNEES[1]) / options[name]
            if abs(np.log(factor)) < np.log(_STEP) / 3:
                return trial.setting
            old, new = (np.linalg.norm(errors / np.hypot(errors, k * options[name])) for k in (1, factor))
            options[shrinkage.option] *= new / old if old else 1
        options[name] *= factor
        return replace(trial.setting, options=self._rounded(options))

    def _rounded(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Within their ranges, and short enough to type."""
        known = self._solver.options.describe()
        return {
            name: value if known[name].choices else float(f"{np.clip(value, known[name].low, known[name].high):.2g}")
            for name, value in options.items()
        }

    def _better(self, best: _Trial, setting: Setting, gain: float = _GAIN) -> _Trial:
        if setting in self._tried:
            return best
        trial = self._trial(setting, best)
        return trial if trial.score < (1 - gain) * best.score else best

    def _trial(self, setting: Setting, last: _Trial | None) -> _Trial:
        self._tried.append(setting)
        starts: list[LowRank | None] = [None] * len(self._held)  # an unshrunk fit depends too much on its start
        if shrinks({**self._given, **setting.options}) and self._solver.resumes:
            starts = last.fits if last else [zero(self._problem.observed.shape)] * len(self._held)
        fits, errors = zip(*(self._fit(k, setting, start) for k, start in enumerate(starts)), strict=True)
        validation = self._validation(np.concatenate([np.flatnonzero(held) for held in self._held]), np.hstack(errors))
        return _Trial(setting, list(fits), validation, validation.score if all(fits) else np.inf)

    def _fit(self, fold: int, setting: Setting, start: LowRank | None) -> tuple[LowRank | None, ndarray]:
        """The fit in its own units, or None if it diverged, and its errors in the problem's."""
        standard, training, test, confidence = self._standardise(fold, setting)
        given = {**self._given, **setting.options}
        if setting.offsets != "none" and not shrinks(given):
            training = without_thin_lines(training, setting.rank)
        problem = replace(self._problem, observed=training, rank=setting.rank, confidence=confidence)
        problem = replace(problem, start=start and _resized(start, problem))
        fit, errors = None, test.values - (entries_of(problem.start, test.pattern) if problem.start else 0)
        hopeless = _HOPELESS * np.abs(errors).mean()
        try:
            iterates = self._solve(problem, self._solver.options.build(self._solver.name, given))
            for count, iterate in enumerate(islice(iterates, _ITERATIONS)):
                fit, before, errors = iterate.estimate, errors, test.values - entries_of(iterate.estimate, test.pattern)
                still = np.abs(errors - before).mean() < _STILL * typical(errors)
                if start and count and (still or np.abs(errors).mean() > hopeless):
                    break
        except DivergenceError:
            fit = None
        return fit, errors * standard.unit * standard.scales[test.pattern.cols]

    def _standardise(self, fold: int, setting: Setting) -> _Split:
        key, (training, test) = (fold, setting.offsets, setting.scale), self._splits[fold]
        if key not in self._standardised:
            standard = standardisation(training, setting.offsets, setting.scale, robust=self._robust)
            kept = standard.sound(training)
            if (setting.offsets, setting.scale) == ("none", False):
                standard = replace(standard, unit=1.0)
            training, test = (standard.apply(part) for part in (training.select(kept), test))
            training, test = (part.with_values(part.values / standard.unit) for part in (training, test))
            confidence = self._problem.confidence
            confidence = None if confidence is None else confidence[~self._held[fold]][kept]
            self._standardised[key] = standard, training, test, confidence
        return self._standardised[key]

    def _validation(self, entries: ndarray, errors: ndarray) -> Validation:
        spreads = self._spreads[self._problem.observed.pattern.cols[entries]]
        return Validation(entries, self._unit * errors, self._unit * spreads, self._robust)


def _resized(fit: LowRank, problem: Problem) -> LowRank:
    """The fit at the problem's rank, with any new terms taken from the SVD of its clipped residual."""
    observed, more = problem.observed, problem.rank - len(fit.s)
    if more <= 0:
        return truncated(fit, problem.rank)
    residual = observed.values - entries_of(fit, observed.pattern)
    reach = 3 * typical(residual) or np.inf
    new = truncated(leading_svd(problem, residual.clip(-reach, reach), more, sweeps=2), more)
    return from_factors(np.hstack([fit.u * fit.s, new.u * new.s]), np.hstack([fit.vt.T, new.vt.T]))
