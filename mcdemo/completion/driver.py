"""The one driver of all matrix solvers: validation, scaling, timing, the iteration cap and the check for divergence."""

import numbers
import time
import warnings
from collections.abc import Generator, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from mcdemo.completion.lowrank import LowRank, zero
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Iterate, Problem
from mcdemo.completion.registry import MatrixSolver
from mcdemo.completion.result import Status, Step
from mcdemo.completion.selection import diagnosis
from mcdemo.completion.selection.auto_rank import with_auto_rank
from mcdemo.completion.selection.rank_search import RankSearch
from mcdemo.completion.selection.tuning import Tuning
from mcdemo.completion.solvers.pseudo_data import with_pseudo_data
from mcdemo.completion.start import SharedStart, starting_point
from mcdemo.cores import serial_blas
from mcdemo.errors import DivergenceError, InputError, RecoveryWarning

_IN_DATA_UNITS = {"delta", "sigma", "gamma", "c"}
_ROUGH_TOL = 0.1  # above it a caller has asked for a rough fit
_T = TypeVar("_T")


def timed(source: Iterator[_T]) -> Generator[tuple[float, _T], None, None]:
    """Yield each item of a generator with the seconds spent inside it so far, holding BLAS to one thread there."""
    seconds = 0.0
    try:
        while True:
            began = time.perf_counter()
            with serial_blas():
                item = next(source, None)
            if item is None:
                return
            seconds += time.perf_counter() - began
            yield seconds, item
    finally:
        if isinstance(source, Generator):
            source.close()


def check_seed(seed: Any) -> int:
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r:.40}.")
    return int(seed)


def check_rank(rank: Any, highest: int, what: str) -> None:
    whole = isinstance(rank, numbers.Integral) and not isinstance(rank, bool)
    if rank is not None and not (whole and 1 <= rank <= highest):
        raise InputError(
            f"The rank must be a whole number from 1 to {highest} for {what}, not {rank!r:.40}. "
            "Leave it unset to have it chosen."
        )


class Run:
    """One checked problem. Iterate over `steps()`; `status` then says why they ended.

    The list `caveats` holds the doubts that the input raises, and by the time the steps end those about the result.
    """

    def __init__(
        self,
        observed: Observed,
        rank: int | None,
        solver: MatrixSolver,
        seed: int,
        options: Mapping[str, Any],
        *,
        channels: int = 1,  # neighbouring entries that make one pixel
        resolution: float = 0.0,  # an error too small to be worth a higher rank
        start: SharedStart | None = None,
        diagnose: bool = True,  # False leaves the caveats to a caller who knows what the rows stand for
        unit: float | None = None,  # the size of a typical entry, where that is known
        centred: bool = False,  # whether offsets have been taken out
    ) -> None:
        m, n = observed.shape
        check_rank(rank, min(m, n), f"a {m}×{n} matrix")
        self.status, self._resolution = Status.CONVERGED, resolution
        self._solver, self._options = solver, solver.options.build(solver.name, options)
        self._rank, self._seed, self._channels = rank and int(rank), check_seed(seed), channels
        self._start, self._spared = start, 0.0  # a run's seconds include its start, whoever computed that
        self._scale = unit or _size_of(observed.values)
        gamma = getattr(self._options, "gamma", None)
        self._problem = Problem(
            observed.with_values(observed.values / self._scale),
            self._rank or min(m, n),
            np.random.default_rng([self._seed, 1]),  # not the stream from which a caller's own test data came
            gamma=gamma and gamma / self._scale,
            confidence=_confidence_on(observed, getattr(self._options, "confidence", None)),
        )
        self._diagnose, self._centred = diagnose, centred
        self.caveats = diagnosis.before_run(observed, self._rank, centred=centred) if diagnose else []

    def tuning(self, given: Mapping[str, Any]) -> Tuning:
        """A search over this problem. Its errors are in the matrix's units."""
        return Tuning(self._problem, self._scale, self._solver, self._solve, given, robust=self.robust)

    def steps(self, *, trials: bool = False) -> Iterator[Step]:
        """With `trials`, the fits of a rank search are yielded too, as iteration 0."""
        iteration, scale = 0, self._scale
        for seconds, iterate in timed(self._iterates()):
            is_trial = "trial rank" in iterate.details
            iteration += not is_trial
            if trials or not is_trial:
                details = {k: float(v) * (scale if k in _IN_DATA_UNITS else 1) for k, v in iterate.details.items()}
                details["rank"] = float(len(iterate.estimate.s))
                objective = float(iterate.objective) * scale * scale ** (self._solver.degree - 1)
                # Callers get their own factors: solvers go on using these.
                estimate = LowRank(iterate.estimate.u.copy(), iterate.estimate.s * scale, iterate.estimate.vt.copy())
                yield Step(iteration, seconds + self._spared, objective, details, estimate)
            if iteration == self._options.max_iter:
                self.status = Status.MAX_ITER
                break
        self._judge(iterate.estimate)

    @property
    def robust(self) -> bool:
        """Whether the fit is meant to pass over some of the entries."""
        weighted = self._problem.confidence is not None
        return self._solver.robust or weighted or getattr(self._options, "pseudo_data", False)

    def _iterates(self) -> Iterator[Iterate]:
        problem = self._problem
        if not problem.observed.values.any():
            yield Iterate(zero(problem.observed.shape, self._rank or 1), 0.0)
        elif self._rank is None and problem.gamma is None:
            search = RankSearch(problem, self._channels, self._resolution / self._scale)
            problem = replace(problem, rng=np.random.default_rng([self._seed, 1]))  # as if the rank had been given
            yield from with_auto_rank(self._solve, problem, self._options, search, robust=self.robust)
        else:
            yield from self._solve(problem, self._options)

    def _judge(self, fit: LowRank) -> None:
        """Add any doubt about the last fit, unless the caller cut the run short or set its shrinkage."""
        converged, problem, options = self.status is Status.CONVERGED, self._problem, self._options
        in_full = options.tol <= _ROUGH_TOL if converged else options.max_iter >= self._solver.options().max_iter
        if self._diagnose and in_full and problem.gamma is None:
            problem = replace(problem, rank=len(fit.s), rng=np.random.default_rng([self._seed, 2]))
            with serial_blas():
                doubts = diagnosis.after_run(
                    problem, fit, robust=self.robust, converged=converged, centred=self._centred
                )
            self.caveats += [doubt for doubt in doubts if doubt not in self.caveats]

    def _solve(self, problem: Problem, options: Any) -> Iterator[Iterate]:
        solver, count = self._solver, 0
        try:
            if getattr(options, "pseudo_data", False):
                iterates = with_pseudo_data(solver.solve, problem, options, resumes=solver.resumes)
            else:
                if self._start and self._rank and getattr(options, "start", None) == "spectral":
                    problem, self._spared = self._start.given_to(problem)
                iterates = solver.solve(problem, options)
            for count, iterate in enumerate(iterates, 1):  # noqa: B007
                if not (np.isfinite(iterate.objective) and np.isfinite(iterate.estimate.s).all()):
                    raise FloatingPointError
                yield iterate
        except (FloatingPointError, np.linalg.LinAlgError) as error:
            raise DivergenceError(
                f"{solver.name} diverged after {count} iterations. Try a lower rank or the default options."
            ) from error
        if count == 0:  # the start was already stationary
            yield Iterate(starting_point(problem), 0.0)


def _size_of(values: np.ndarray) -> float:
    """The size of a typical entry: 1 for standard normal ones, and unmoved by a quarter of outliers."""
    sizes = np.abs(values[values != 0])
    return float(np.quantile(sizes[:: (sizes.size // 100_000) | 1], 0.6)) / 0.8416 if sizes.size else 1.0


def _confidence_on(observed: Observed, confidence: Any) -> np.ndarray | None:
    if confidence is None:
        return None
    try:
        table = sparse.csr_array(confidence) if sparse.issparse(confidence) else np.asarray(confidence, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError("The confidence must be an array of numbers with the matrix's shape.") from error
    if table.shape != observed.shape:
        raise InputError(f"The confidence has the shape {table.shape}, but the matrix has {observed.shape}.")
    entries = np.asarray(table[observed.pattern.rows, observed.pattern.cols], dtype=float)
    if not (np.isfinite(entries) & (entries > 0)).all():
        raise InputError("The confidence must be positive and finite at every observed entry.")
    return entries


def warn(caveats: list[str]) -> None:
    """Warn on behalf of a public function's caller."""
    for caveat in caveats:
        warnings.warn(caveat, RecoveryWarning, stacklevel=3)


def warning_at_end(steps: Iterator[_T], caveats: list[str]) -> Iterator[_T]:
    """Pass `steps` on, and then warn of what they have added to `caveats`."""
    known = len(caveats)
    yield from steps
    warn(caveats[known:])
