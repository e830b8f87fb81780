"""What a solver is given, what it yields, and when it may stop."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.options import Options, option

EXACT = 1e-11  # a change this small, on entries of unit size, is rounding
_CACHED = 100_000  # entries of a temporary array that stays in the processor's cache


@dataclass(frozen=True)
class Problem:
    """A completion problem, scaled by the driver so that its entries are near unit size."""

    observed: Observed
    rank: int
    rng: np.random.Generator
    start: LowRank | None = None  # an estimate to continue from, in place of the solver's own start
    gamma: float | None = None  # the option `gamma` in the scaled units
    confidence: ndarray | None = None  # the option `confidence` on Ω


@dataclass(frozen=True)
class Iterate:
    estimate: LowRank
    objective: float
    details: dict[str, float] = field(default_factory=dict)


def tol_option(default: float) -> Any:
    return option(default, "Stop when an iteration moves the fit by less than this share of a typical residual.", 0, 1)


@dataclass(frozen=True)
class MatrixOptions(Options):
    tol: float = tol_option(2e-3)


@dataclass(frozen=True)
class LeastSquaresOptions(MatrixOptions):
    """The options of every ℓ2 solver."""

    pseudo_data: bool = option(False, "Make the solver robust by refitting it to pseudo-data (Wong & Lee).")


def thinned(entries: ndarray) -> ndarray:
    """An even sample, large enough to judge a size by. The step is odd so as not to fall in with a picture's grid."""
    return entries[:: (entries.size // 8192) | 1]


def typical(residual: ndarray) -> float:
    """The median absolute residual."""
    sizes = np.abs(thinned(residual))
    return float(np.partition(sizes, sizes.size // 2)[sizes.size // 2])


def settled(before: ndarray, after: ndarray, tol: float, *, reach: float = 1.0) -> bool:
    """Whether the step between two residuals on Ω is small beside the residual itself.

    One rule serves both kinds of data: a noisy fit stops once steps drown in the noise, while an exact one, whose
    residual shrinks with its steps, goes on to rounding level. `reach` is the share of a full step that was taken.
    """
    after = thinned(after).copy()
    step = after - thinned(before)
    return bool(np.sqrt(step @ step / step.size) <= reach * max(tol * typical(after), EXACT))


def largest_change(before: ndarray, after: ndarray) -> float:
    changes = (after[k : k + _CACHED] - before[k : k + _CACHED] for k in range(0, after.size, _CACHED))
    return float(max(max(change.max(), -change.min()) for change in changes))
