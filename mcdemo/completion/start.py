"""Where the fixed-rank solvers start."""

import threading
import time
from collections import deque
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from mcdemo.completion.lowrank import LowRank, from_factors
from mcdemo.completion.problem import Problem
from mcdemo.completion.selection.sketch import Sketch
from mcdemo.completion.spectral import leading_svd
from mcdemo.options import option

_PLAIN = 1.45  # terms this many times the noise need no polishing
_SWEEPS = 60  # the most that polish the terms found so far
_LAST_SWEEPS = 3  # and all the terms, since from there on the work is the solver's
_TALL = 50  # rows for each column, from which a sample of the rows shows the row space
_SAMPLED = 500_000  # entries in that sample
_ROW_STEPS = 4


def start_option() -> Any:
    return option(
        "spectral",
        "Start from SVDs that find the large terms first, from one plain SVD of the known entries, or at random.",
        choices=("spectral", "svd", "random"),
    )


def starting_point(problem: Problem, kind: str = "spectral") -> LowRank:
    """The estimate to continue from, if there is one, or else one of the starts of `start_option`.

    "svd" is the papers' truncated SVD, without the rows and columns that have over twice the mean number of entries.
    "spectral" is nearly that where one SVD shows all the terms plainly, and is otherwise grown by `Sketch`, from a
    sample of the rows if they are very many. "random" has entries of unit size.
    """
    observed, rank = problem.observed, problem.rank
    if problem.start is not None:
        return problem.start
    if kind == "random":
        left, right = (problem.rng.standard_normal((side, rank)) for side in observed.shape)
        return from_factors(left / np.sqrt(rank), right)
    if kind == "svd":
        pattern = observed.pattern
        rows, columns = (counts > 2 * counts.mean() for counts in (pattern.counts, pattern.column_counts))
        trimmed = np.where(np.repeat(rows, pattern.counts) | columns[pattern.cols], 0.0, observed.values)
        svd = leading_svd(problem, trimmed if trimmed.any() else observed.values, rank)
        return LowRank(svd.u[:, :rank], svd.s[:rank] / observed.pattern.share, svd.vt[:rank])
    (m, n), share = observed.shape, max(_SAMPLED / observed.pattern.size, _TALL * rank / observed.shape[0])
    if m >= _TALL * n and observed.pattern.mostly_known and share < 0.5:
        sampled = observed.rows_where(problem.rng.random(m) < share)
        few = _sketched(replace(problem, observed=sampled))
        return Sketch(problem, robust=True).fit_rows(few.s / np.sqrt(share), few.vt, _ROW_STEPS)
    return _sketched(problem)


def _sketched(problem: Problem) -> LowRank:
    sketch, rank = Sketch(problem, robust=True), problem.rank
    if sketch.grow(rank) >= _PLAIN and sketch.rank == rank:
        return sketch.estimate
    while sketch.rank < rank:
        deque(sketch.polish(_SWEEPS), 0)
        sketch.grow(rank - sketch.rank)
    deque(sketch.polish(_LAST_SWEEPS), 0)
    return sketch.estimate


class SharedStart:
    """The spectral start of several runs with the same entries, rank and seed. The first to ask computes it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._found: tuple[LowRank, Any, float] | None = None

    def given_to(self, problem: Problem) -> tuple[Problem, float]:
        """The problem as if it had computed the start itself, and the seconds that it has been spared."""
        began = time.perf_counter()
        with self._lock:
            if self._found is None:
                self._found = starting_point(problem), problem.rng.bit_generator.state, time.perf_counter() - began
        start, problem.rng.bit_generator.state, seconds = self._found
        return replace(problem, start=deepcopy(start)), seconds - (time.perf_counter() - began)
