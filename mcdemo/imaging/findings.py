"""What every finder returns. A finder only marks; `inpaint` fills."""

import numbers
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from mcdemo.cores import serial_blas
from mcdemo.errors import InputError

NEVER = 255

_T = TypeVar("_T")
# A search yields the share of its work that is done, a few times a second, and returns its result.
Search = Generator[float, None, _T]


@dataclass(frozen=True, eq=False)
class Findings:
    """The masks of all sensitivities at once, so that a slider only moves a threshold and the mask only grows."""

    levels: np.ndarray  # H×W uint8: the least sensitivity, in percent, that marks each pixel; or NEVER
    caveats: tuple[str, ...] = ()

    def mask(self, sensitivity: float) -> np.ndarray:
        return self.levels <= round(100 * check_sensitivity(sensitivity))


def check_sensitivity(sensitivity: Any) -> float:
    if isinstance(sensitivity, bool) or not isinstance(sensitivity, numbers.Real) or not 0 <= float(sensitivity) <= 1:
        raise InputError(f"The sensitivity must be a number from 0 to 1, not {sensitivity!r:.40}.")
    return float(sensitivity)


def finish(search: Search[_T]) -> _T:
    """Run a search to its end."""
    with serial_blas():
        try:
            while True:
                next(search)
        except StopIteration as end:
            return end.value


def between(start: float, end: float, search: Search[_T]) -> Search[_T]:
    """One stage of a search, with its progress scaled to its place in the whole."""
    try:
        while True:
            yield start + (end - start) * next(search)
    except StopIteration as stop:
        return stop.value
