"""Shrinkage for noisy data: the log-det penalty on singular values (Fazel, Hindi & Boyd 2003).

The nuclear norm lowers every singular value by the same amount, so the strong terms pay for silencing the weak ones.
This penalty treats the weak terms alike and spares the strong. Each row is then fitted much as a Gaussian with the
table's own covariance would have it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.observed import Pattern
from mcdemo.completion.problem import Problem
from mcdemo.options import option

_PATH_RATIO = 0.6
_BEND = 5.0  # a term this many times the threshold is shrunk half as much as a weak one
_ROUNDING = 0.1  # the corner at zero is rounded over this share of the threshold


def penalty_option() -> Any:
    return option(0.0, "The weight of a log-det penalty, which shrinks weak terms. The paper has none.", 0, 1e6)


def noise_edge(pattern: Pattern) -> float:
    """The largest singular value of noise of unit size on Ω."""
    return float(np.sqrt(pattern.share) * np.sqrt(pattern.shape).sum())


def path(problem: Problem, last: float, size: float = 1.0) -> Iterator[float]:
    """The weights that lead down to `last`, where the loss has slopes of this `size`.

    The penalty is not convex, and a light one has poor local minima. A given start is taken to be past them.
    """
    weight = 0.0 if problem.start else size * noise_edge(problem.observed.pattern)
    while (weight := _PATH_RATIO * weight) > last:
        yield weight


@dataclass(frozen=True)
class LogDet:
    """γε Σ log(1 + sₖ/ε), to be added to half the squared residuals on a `share` of the entries.

    Terms under the threshold γ/share all but vanish, and ε is `_BEND` thresholds.
    """

    gamma: float
    share: float

    def value(self, s: ndarray) -> float:
        bend = _BEND * self.gamma / self.share
        return float(self.gamma * bend * np.log1p(self._rounded(s) / bend).sum())

    def ridges(self, s: ndarray) -> ndarray:
        """Each term's slope over its size: the wₖ with which ½Σwₖsₖ² majorises the penalty at `s`."""
        rounded = self._rounded(s)
        return self.gamma / (rounded * (1 + rounded * self.share / (_BEND * self.gamma)))

    def _rounded(self, s: ndarray) -> ndarray:
        return np.hypot(s, _ROUNDING * self.gamma / self.share)
