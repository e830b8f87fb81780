"""What `iterate` yields and what `complete` returns."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from mcdemo.completion.inputs import Kind
from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.errors import InputError


class Status(StrEnum):
    """Why a solver stopped. It compares equal to its text."""

    CONVERGED = "converged"
    MAX_ITER = "max_iter"

    @property
    def advice(self) -> str:
        return "Converged" if self is Status.CONVERGED else "Reached the iteration limit; raise max_iter to go on"


@dataclass(frozen=True)
class Record:
    """The numbers of one iteration. `seconds` is the solver's own time so far, without its consumer's."""

    iteration: int
    seconds: float
    objective: float
    details: dict[str, float]


@dataclass(frozen=True)
class Step(Record):
    """One iteration with its estimate, which later iterations leave alone."""

    estimate: LowRank


@dataclass(frozen=True, repr=False)
class Completion:
    """A finished fit. It prints as a short summary.

    Attributes
    ----------
    estimate : LowRank
        In the matrix's units, with any offsets and scales folded in. Each kind of offset adds one to its rank.
    status : str
        "converged" or "max_iter".
    history : list
        The numbers of every step.
    chosen : dict
        The arguments that repeat this fit: ``complete(matrix, **result.chosen)``.
    held_out_error : float or None
        The RMSE on known entries that were hidden while the settings were chosen, in the matrix's units. A robust
        solver leaves gross outliers out of it. None if nothing was held out, as when the rank is given.
    """

    estimate: LowRank
    status: Status
    history: list[Record]
    chosen: dict[str, Any] = field(default_factory=dict)
    held_out_error: float | None = None
    _relative_error: float | None = None  # the same in each column's own spread
    _source: tuple[Observed, Kind] | None = None

    def filled(self) -> Any:
        """The matrix with its gaps filled and its known entries kept, outliers too, as the kind that came in.

        All m×n entries are formed, even for a sparse array. `estimate.at` gives only those asked for.
        """
        if self._source is None:
            raise InputError("This Completion has no matrix to fill, since `complete` did not make it.")
        (observed, kind), table = self._source, self.estimate.to_dense()
        table[observed.pattern.rows, observed.pattern.cols] = observed.values
        return kind.holding(table)

    def __repr__(self) -> str:
        (m, n), count = self.estimate.shape, len(self.history)
        lines = [f"Completion of a {m}×{n} matrix: {self.status} after {count} iteration{'s' * (count != 1)}"]
        if plain := {name: value for name, value in self.chosen.items() if isinstance(value, str | int | float)}:
            lines.append("chosen: " + ", ".join(f"{name}={value!r}" for name, value in plain.items()))
        if self.held_out_error is not None:
            share = "" if self._relative_error is None else f", or {self._relative_error:.0%} of a column's spread"
            lines.append(f"held-out error: {self.held_out_error:.3g}{share}")
        return "\n  ".join(lines)
