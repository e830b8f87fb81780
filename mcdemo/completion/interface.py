"""`complete` and `iterate`: choose what the caller left out, run the solver, and answer in the caller's units."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mcdemo.completion.driver import Run, warn, warning_at_end
from mcdemo.completion.inputs import Kind
from mcdemo.completion.lowrank import entries_of
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import MATRIX_SOLVERS, look_up
from mcdemo.completion.result import Completion, Record, Step
from mcdemo.completion.selection import diagnosis
from mcdemo.completion.selection.tuning import shrinks
from mcdemo.completion.standardise import OFFSETS, Standardisation, standardisation, without_thin_lines
from mcdemo.cores import serial_blas
from mcdemo.options import Option

_OFFSETS = Option("offsets", str, None, "", choices=OFFSETS)
_SCALE = Option("scale", bool, None, "")


class _Call:
    """Checked arguments. `steps` first fills in those left out, and then runs just as if they had been given."""

    def __init__(
        self, matrix: Any, rank: Any, solver: Any, seed: Any, offsets: Any, scale: Any, options: dict[str, Any]
    ) -> None:
        self.observed, self._solver = Observed.read(matrix), look_up(solver, MATRIX_SOLVERS)
        self._rank, self._seed, self._options = rank, seed, options
        self._offsets, self._scale = _OFFSETS.check(offsets), _SCALE.check(scale)
        self._standard: Standardisation | None = None
        self._choosing = rank is None and options.get("gamma") is None
        self.run = Run(self.observed, rank, self._solver, seed, options)
        self.errors: tuple[float, float] | None = None  # on held-out entries, in the matrix's units and in spreads
        if not self._choosing:
            self._prepare()
        self.caveats = [] if self._choosing else list(self.run.caveats)

    @property
    def chosen(self) -> dict[str, Any]:
        setting = {"rank": self._rank and int(self._rank), "offsets": self._offsets, "scale": self._scale}
        return {"solver": self._solver.name, **setting, **self._options, "seed": int(self._seed)}

    def steps(self) -> Iterator[Step]:
        began, validation = time.perf_counter(), None
        if self._choosing:
            with serial_blas():
                tuning = self.run.tuning(self._options)
                setting, validation = tuning.choose(self._offsets, self._scale)
            self._rank, self._offsets, self._scale = setting.rank, setting.offsets, setting.scale
            self._options = {**self._options, **setting.options}
            self._prepare()
        choosing = time.perf_counter() - began
        for step in self.run.steps():
            with serial_blas():
                estimate = self._standard.undo(step.estimate) if self._standard else step.estimate
            yield replace(step, seconds=choosing + step.seconds, estimate=estimate)
        self.caveats += [caveat for caveat in self.run.caveats if caveat not in self.caveats]
        if validation:
            self.errors = validation.rms(self.observed.values - entries_of(estimate, self.observed.pattern))
            if self._offsets != "none" or self._scale or shrinks(self._options):
                self.caveats += diagnosis.after_tuning(self.observed, tuning.gain(validation), robust=self.run.robust)

    def _prepare(self) -> None:
        """Make the run for settings that are now all known. The diagnosis of an exact rank is for unshrunk fits."""
        observed, options, unit = self.observed, self._options, None
        self._offsets, self._scale = self._offsets or "none", bool(self._scale)
        centred = self._offsets != "none"
        if centred or self._scale:
            self._standard = standardisation(observed, self._offsets, self._scale, robust=self.run.robust)
            observed, unit = self._standard.apply(observed.select(self._standard.sound(observed))), self._standard.unit
        if centred and not shrinks(options):
            observed = without_thin_lines(observed, self._rank or 1)
        if self._standard or self._choosing or options.get("penalty"):
            diagnose = not shrinks(options) and not (self._choosing and self._standard)
            self.run = Run(
                observed, self._rank, self._solver, self._seed, options, diagnose=diagnose, unit=unit, centred=centred
            )


def iterate(
    matrix: Any,
    rank: int | None = None,
    *,
    solver: str = "rmc",
    seed: int = 0,
    offsets: str | None = None,
    scale: bool | None = None,
    **options: Any,
) -> Iterator[Step]:
    """Complete a matrix step by step. The arguments are those of `complete`, and are checked at once.

    Examples
    --------
    >>> import numpy as np, mcdemo
    >>> steps = mcdemo.iterate(np.outer([1, 2, 3], [1, 2, 4]), 1, solver="als")
    >>> next(steps).iteration
    1
    """
    call = _Call(matrix, rank, solver, seed, offsets, scale, options)
    warn(call.caveats)
    return warning_at_end(call.steps(), call.caveats)


def complete(
    matrix: Any,
    rank: int | None = None,
    *,
    solver: str = "rmc",
    seed: int = 0,
    offsets: str | None = None,
    scale: bool | None = None,
    **options: Any,
) -> Completion:
    """Fit a low-rank matrix to the observed entries of `matrix`.

    Parameters
    ----------
    matrix : (m, n) array, masked array, pandas DataFrame or SciPy sparse array
        NaN, `pd.NA` and masked entries are missing. In a sparse array the stored entries, zeros too, are the observed
        ones; each must be listed once, and the padded formats BSR and DIA are refused.
        It is never modified, and may be in any units.
    rank : int, optional
        From 1 to min(m, n). With a rank, the solver is its paper's method. By default the rank is chosen on held-out
        entries, and with it whichever of `offsets`, `scale` and the solver's shrinkage are left out. Nothing is
        chosen if the option `gamma` is given.
    solver : str
        A matrix solver from `mcdemo.SOLVERS`.
    seed : int
        Seeds the start and the choice of held-out entries.
    offsets : {"none", "columns", "both"}, optional
        Fit an offset to each column, or to each row as well, and complete what is left. A line with few entries, or
        none, falls back on them.
    scale : bool, optional
        Divide each column by its spread first, so that columns in different units count alike.
    **options
        The solver's own. All take `max_iter` and `tol`.

    Returns
    -------
    Completion
        The `estimate`, what was `chosen`, the `held_out_error`, and the matrix `filled()`.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Warns
    -----
    RecoveryWarning
        If the data do not determine the result. The message names the likely cause and the remedy.

    Examples
    --------
    >>> import numpy as np, mcdemo
    >>> matrix = np.array([[1, 2, 4], [2, 4, 8], [3, 6, np.nan]])
    >>> float(mcdemo.complete(matrix, 1).estimate.at(2, 2).round(3))
    12.0
    """
    call = _Call(matrix, rank, solver, seed, offsets, scale, options)
    warn(call.caveats)
    history, known = [], len(call.caveats)
    for step in call.steps():
        history.append(Record(step.iteration, step.seconds, step.objective, step.details))
    warn(call.caveats[known:])
    error, relative = call.errors or (None, None)
    source = call.observed, Kind(matrix)
    return Completion(step.estimate, call.run.status, history, call.chosen, error, relative, source)
