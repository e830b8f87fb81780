"""Wong & Lee (2017), Algorithm 1: any ℓ2 solver becomes robust when it is refitted to pseudo-data."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.problem import Iterate, Problem, largest_change, settled, typical
from mcdemo.completion.solvers.impute import SoftImputeOptions, huber_loss, threshold

_EFFICIENT = 1.345 / 0.6745  # c = 1.345σ, with σ from the median residual
_FIRST_C = 3.0
_LAST_C = 1e-9
_NEAR = 0.9  # a next c this close is no reason to go on
_SETTLE = 0.25
_LOOSER = 10  # each iteration here is several of the solver's, so `tol` is eased by this factor
_FIRST_FIT = 30
_WARM_FIT = 2
_COLD_FIT = 200


def with_pseudo_data(
    solve: Callable[[Problem, Any], Iterator[Iterate]], problem: Problem, options: Any, *, resumes: bool
) -> Iterator[Iterate]:
    """Repeat: Z = Y + clip(X − Y, −c, c) on Ω (equation 3), then Y = the ℓ2 completion of Z.

    With Soft-Impute at a given γ this minimises the paper's objective (2), with its c.

    Departures: otherwise c starts wide and falls, as the fit settles, to the usual 1.345σ. A solver that `resumes`
    takes two warm-started iterations on each Z, which is all that Proposition 1 asks. The first Z is made from Y = 0,
    since a fixed-rank fit never lets go of a huge outlier that it has once matched.
    """
    observed = problem.observed
    gamma = None
    if isinstance(options, SoftImputeOptions):  # where the rank sets γ, each Z needs a path of its own
        gamma, resumes = problem.gamma, problem.gamma is not None
    c = threshold(gamma, observed.pattern) if gamma else _FIRST_C
    estimate, residual = None, observed.values
    while True:
        pseudo = observed.values - residual + np.clip(residual, -c, c)
        steps = (_FIRST_FIT if estimate is None else _WARM_FIT) if resumes else _COLD_FIT
        fit = solve(
            replace(problem, observed=observed.with_values(pseudo), start=estimate if resumes else None), options
        )
        last = deque(islice(fit, steps), maxlen=1)
        if not last:
            return
        before, after = residual, observed.values - entries_of(last[0].estimate, observed.pattern)
        # A cold fit is only so precise, and may be no better than the last one.
        if resumes or estimate is None or huber_loss(after, c) < huber_loss(before, c):
            estimate, residual = last[0].estimate, after
        yield Iterate(estimate, huber_loss(residual, c) + (gamma or 0) * estimate.s.sum(), last[0].details | {"c": c})

        lower = c if gamma else max(c / 2, _EFFICIENT * typical(residual))
        if (lower > _NEAR * c or c < _LAST_C) and settled(before, residual, _LOOSER * options.tol):
            return
        # Pseudo-data moves an entry by c at most, so c must not shrink away from entries that still have far to go.
        if largest_change(before, residual) < _SETTLE * c:
            c = min(c, lower)
