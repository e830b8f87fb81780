"""Offsets and scales, which a real table needs taken out before what is left is nearly of low rank.

Every estimate here is shrunk towards that of the whole table by empirical Bayes, as far as its line has few entries.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, from_factors
from mcdemo.completion.observed import Observed

OFFSETS = ("none", "columns", "both")
_TAIL, _FAR = 0.05, 5.0  # with this share winsorised at each end of a column, outliers are this many deviations out
_KNEE = 3.0  # of Huber's loss for robust offsets, in spreads
_GROSS = 4.0  # spreads
_THIN = 5  # without shrinkage, a line needs this many entries for each term
_SWEEPS = 6
_SURELY_CONSTANT = 10  # entries, if they are all equal


@dataclass(frozen=True)
class Standardisation:
    """Mᵢⱼ = centresⱼ + scalesⱼ·(row_offsetsᵢ + Zᵢⱼ), where a solver fits Z, whose entries are about `unit` in size."""

    centres: ndarray
    scales: ndarray
    row_offsets: ndarray
    unit: float
    spreads: ndarray  # of the columns, over their scales
    robust: bool = False

    def apply(self, observed: Observed) -> Observed:
        pattern = observed.pattern
        values = observed.values - self.centres[pattern.cols]
        values /= self.scales[pattern.cols]
        values -= np.repeat(self.row_offsets, pattern.counts)
        return observed.with_values(values)

    def sound(self, observed: Observed) -> ndarray:
        """The entries to fit. Robust offsets set aside those far beyond their column's spread and their row's others.

        A convex loss does not suffice for these. At a high rank it is cheaper to give them a term than to miss them.
        """
        pattern = observed.pattern
        if not self.robust:
            return np.ones(pattern.size, bool)
        logs = np.log(np.maximum(np.abs(self.apply(observed).values) / self.spreads[pattern.cols], 1))
        others = np.repeat(pattern.row_sums(logs), pattern.counts) - logs
        return logs - others / np.repeat(np.maximum(pattern.counts - 1, 1), pattern.counts) <= np.log(_GROSS)

    def undo(self, fit: LowRank) -> LowRank:
        """M from Z. Each kind of offset adds one to the rank."""
        left, right = [fit.u * fit.s], [fit.vt.T * self.scales[:, None]]
        for rows, columns in ((np.ones(len(fit.u)), self.centres), (self.row_offsets, self.scales)):
            if rows.any() and columns.any():
                left, right = [*left, rows], [*right, columns]
        return from_factors(np.column_stack(left), np.column_stack(right))


def standardisation(observed: Observed, offsets: str, scale: bool, *, robust: bool) -> Standardisation:
    """Fit the offsets by backfitting: rows and columns in turn, under Huber's loss if `robust`."""
    pattern, counts = observed.pattern, observed.pattern.column_counts
    means, spreads = means_and_spreads(observed, robust=robust)
    pooled = float(np.sqrt(np.average(spreads**2, weights=counts)))
    scales, unit = (spreads, 1.0) if scale else (np.ones_like(spreads), pooled)
    fit = Standardisation(np.zeros_like(means), scales, np.zeros(pattern.shape[0]), unit, spreads / scales)
    if offsets == "none":
        return fit
    knees = _KNEE * fit.spreads[pattern.cols] if robust else np.inf
    fit = replace(fit, centres=_shrunk(means, counts, spreads**2), robust=robust)
    for _ in range(_SWEEPS):
        if offsets == "both":
            rest = fit.apply(observed).values.clip(-knees, knees)
            means = fit.row_offsets + pattern.row_sums(rest) / np.maximum(pattern.counts, 1)
            fit = replace(fit, row_offsets=_shrunk(means, pattern.counts, np.full_like(means, rest.var()), around=0.0))
        rest = fit.apply(observed).values.clip(-knees, knees)
        means = fit.centres + scales * pattern.column_sums(rest) / np.maximum(counts, 1)
        fit = replace(fit, centres=_shrunk(means, counts, spreads**2))
    return fit


def without_thin_lines(observed: Observed, rank: int) -> Observed:
    """Zero the rows and columns that are far emptier than most, and that an unshrunk fit would only interpolate."""
    pattern = observed.pattern
    rows, columns = (n < min(_THIN * rank, np.median(n) / 2) for n in (pattern.counts, pattern.column_counts))
    return observed.with_values(np.where(np.repeat(rows, pattern.counts) | columns[pattern.cols], 0, observed.values))


def means_and_spreads(observed: Observed, *, robust: bool) -> tuple[ndarray, ndarray]:
    """Each column's mean and a positive standard deviation, without its outliers if `robust`."""
    counts = observed.pattern.column_counts
    if not robust:
        means, spreads = _moments(observed)
    else:
        tamed_means, tamed = _moments(_winsorised(observed))
        reach = np.where(tamed > 0, _FAR * tamed, np.inf)  # else nearly all are one value, and the rest are the data
        cols = observed.pattern.cols
        means, spreads = _moments(observed.select(np.abs(observed.values - tamed_means[cols]) <= reach[cols]))
    varies = spreads > 0
    if not varies.any():
        return means, np.full_like(means, np.abs(means).max() or 1.0)
    logs = np.log(np.where(varies, spreads, 1.0))
    spreads = np.exp(_shrunk(logs, np.where(varies, counts - 1, 0), np.ones_like(logs)))
    return means, np.where(~varies & (counts >= _SURELY_CONSTANT), spreads.min(), spreads)


def _moments(observed: Observed) -> tuple[ndarray, ndarray]:
    pattern, counts = observed.pattern, observed.pattern.column_counts
    means = pattern.column_sums(observed.values) / np.maximum(counts, 1)
    spreads = np.sqrt(pattern.column_sums((observed.values - means[pattern.cols]) ** 2) / np.maximum(counts - 1, 1))
    return means, np.where(spreads > 1e-12 * np.abs(means), spreads, 0.0)


def _winsorised(observed: Observed) -> Observed:
    pattern, counts = observed.pattern, observed.pattern.column_counts
    ordered = observed.values[np.lexsort((observed.values, pattern.cols))]
    ends, tails = np.cumsum(counts), np.minimum(np.ceil(_TAIL * counts).astype(int), counts // 5)
    low, high = (ordered.take(places, mode="clip") for places in (ends - counts + tails, ends - 1 - tails))
    return observed.with_values(observed.values.clip(low[pattern.cols], high[pattern.cols]))


def _shrunk(means: ndarray, counts: ndarray, noise: ndarray, around: float | None = None) -> ndarray:
    """The posterior means of a one-way random-effects model, where an entry of each line has the variance `noise`."""
    centre = np.average(means, weights=counts) if around is None else around
    between = (counts @ (means - centre) ** 2 - noise[counts > 0].sum()) / counts.sum()
    # The prior is worth this many entries. Where the lines hardly differ, it is no surer than their pooled mean.
    prior = np.maximum(noise, 1e-300) / max(between, noise.mean() / counts.sum(), 1e-300)
    trust = counts / (counts + prior)
    if around is None:
        centre = np.average(means, weights=trust)
    return trust * means + prior / (counts + prior) * centre
