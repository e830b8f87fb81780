"""The dtype policy for pictures, and what a picture solver yields."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

Repair = Literal["holes", "outliers", "all"]


@dataclass(frozen=True)
class Draft:
    """One state of a restoration. Its arrays are never written to again."""

    image: np.ndarray  # H×W×C in the input's dtype; only the pixels that `repair` frees differ from the input
    progress: float  # the share of the work that is done, 0 to 1
    outliers: np.ndarray | None = None  # H×W, True where a known pixel was judged corrupt
    objective: float | None = None
    details: dict[str, float] = field(default_factory=dict)


def to_unit(pixels: np.ndarray, dtype: DTypeLike = np.float32) -> np.ndarray:
    """A new float array in 0..1."""
    unit = pixels.astype(dtype, order="C")
    if pixels.dtype.kind == "u":
        unit /= np.iinfo(pixels.dtype).max
    return unit


def from_unit(unit: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Clip to 0..1 and convert to `dtype`, rounding to the nearest level."""
    clipped = np.clip(unit, 0, 1)
    if np.dtype(dtype).kind == "u":
        clipped *= np.iinfo(np.dtype(dtype).type).max
        clipped += 0.5
    return clipped.astype(dtype, copy=False)
