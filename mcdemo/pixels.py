"""The dtype policy for pictures."""

import numpy as np
from numpy.typing import DTypeLike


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
        clipped *= 256 ** np.dtype(dtype).itemsize - 1
        clipped += 0.5
    return clipped.astype(dtype, copy=False)
