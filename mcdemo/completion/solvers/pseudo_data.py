"""Wong & Lee (2017), Algorithm 1: any ℓ2 solver becomes robust when it is refitted to pseudo-data."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.problem import Iterate, Problem, settled, typical
from mcdemo.completion.solvers.impute import SoftImputeOptions, huber_loss, threshold

_EFFICIENT = 1.345 / 0.6745  # c = 1.345σ, with σ from the median residual
_FIRST_FIT = 30
_WARM_FIT = 2
_COLD_FIT = 200


def with_pseudo_data(
    solve: Callable[[Problem, Any], Iterator[Iterate]], problem: Problem, options: Any, *, resumes: bool
) -> Iterator[Iterate]:
    """Repeat: Z = Y + clip(X − Y, −c, c) on Ω (equation 3), then Y = the ℓ2 completion of Z.

    With Soft-Impute at a given γ this minimises the paper's objective (2), with its c.

    Departures: otherwise c is the usual 1.345σ, with σ re-estimated but never raised. A solver that `resumes` takes
    two warm-started iterations on each Z, which is all that Proposition 1 asks. The first fit is to clipped entries,
    since a fixed-rank fit never lets go of a huge outlier that it has once matched.
    """
    observed = problem.observed
    gamma = problem.gamma if isinstance(options, SoftImputeOptions) else None
    c, pseudo, estimate, residual = np.inf, np.clip(observed.values, -3, 3), None, observed.values
    while True:
        steps = (_FIRST_FIT if estimate is None else _WARM_FIT) if resumes else _COLD_FIT
        fit = solve(replace(problem, observed=observed.with_values(pseudo), start=estimate), options)
        last = deque(islice(fit, steps), maxlen=1)
        if not last:
            return
        estimate = last[0].estimate
        before, residual = residual, observed.values - entries_of(estimate, observed.pattern)
        c = threshold(gamma, observed.pattern) if gamma else min(c, _EFFICIENT * typical(residual))
        yield Iterate(estimate, huber_loss(residual, c) + (gamma or 0) * estimate.s.sum(), last[0].details | {"c": c})
        if settled(before, residual, options.tol):
            return
        pseudo = observed.values - residual + np.clip(residual, -c, c)
