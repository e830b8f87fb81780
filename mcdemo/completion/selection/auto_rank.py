"""A run whose rank is not given: the search for it, and then the solver's own fit."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.problem import Iterate, Problem, typical
from mcdemo.completion.selection.diagnosis import looks_like_a_picture
from mcdemo.completion.selection.rank_search import RankSearch

_TRIAL_ITERATIONS, _TRIAL_TOL = 100, 0.01  # for a solver's own fits in the search
_NOISY = 1e-3  # the median held-out error, on entries of unit size, above which shrinkage has something to remove
_DRIFTS_FROM = 9  # the rank from which a picture's fit is ended early
_LEAST_GAIN = 0.005  # it ends when its iterations lower the objective by less than this share
_IMPATIENCE = 3.0  # from the search's own fit, where little is left to gain, that share grows by this factor
_GAIN_PER_TOL = 2.5  # the share is this multiple of `tol` where a caller has asked for more than the defaults


def with_auto_rank(
    solve: Callable[[Problem, Any], Iterator[Iterate]],
    problem: Problem,
    options: Any,
    search: RankSearch,
    *,
    robust: bool,
) -> Iterator[Iterate]:
    """Yield the search's trials, which have a "trial rank", and then the iterates at the rank chosen.

    Those are the same as if that rank had been given, except on a picture of high rank. A long run there only lets the
    fit drift within the wider holes, so the solver goes on from the search's fit and ends when its gains are small.
    The nuclear-norm solvers, which have no `start`, are held in place by their shrinkage.
    """
    if not search.possible:
        yield from solve(replace(problem, rank=1), options)
        return
    sketch = yield from search.climb(robust=robust)
    problem, observed = replace(problem, rank=len(sketch.s)), problem.observed
    if getattr(options, "shrinkage", None) == 1 and typical(search.errors(sketch)) > _NOISY:
        quick = replace(options, tol=max(options.tol, _TRIAL_TOL))
        rank = yield from search.climb_with(lambda trial: islice(solve(trial, quick), _TRIAL_ITERATIONS), problem.rank)
        yield from solve(replace(problem, rank=rank), options)
    elif (
        hasattr(options, "start")
        and problem.rank >= _DRIFTS_FROM
        and looks_like_a_picture(observed.pattern, observed.values - entries_of(sketch, observed.pattern))
    ):
        if warm := options.start == "spectral":
            problem = replace(problem, start=sketch)
        share = min(_LEAST_GAIN, _GAIN_PER_TOL * options.tol)
        yield from _while_gaining(solve(problem, options), share, _IMPATIENCE if warm else 1.0)
    else:
        yield from solve(problem, options)


def _while_gaining(iterates: Iterator[Iterate], share: float, impatience: float) -> Iterator[Iterate]:
    """Until two iterations have lowered the objective by less than `share` each, which grows by `impatience`."""
    objectives: deque[float] = deque(maxlen=3)
    for iterate in iterates:
        yield iterate
        objectives.append(iterate.objective)
        if len(objectives) == 3 and abs(objectives[0] - objectives[2]) < 2 * share * objectives[2]:
            return
        share *= impatience if len(objectives) == 3 else 1
