"""Ornament that is regular without being of low rank: braces, arches, the slanted shadows of balconies.

A diagonal needs as high a rank as it is long, so the fit misses it, just as it misses a branch. But it comes again in
the storeys most like its own, and in the bays most like its own. An occluder does at most one of the two.
"""

import numpy as np
from numpy import ndarray

from mcdemo.imaging.filters import norm, ramp

_MATCHES = 5  # rows that are asked; two of them must agree, since one may by chance
_APART = 6  # units of length between them, so that none is merely a neighbour of another
_LEAST_OVERLAP = 0.4  # share of a row that another must also show
_SAME, _FADE = 0.45, 0.7  # a repeat lies nearer than the first share of the misfit, and is gone at the second


def with_repeats(straight: ndarray, known: ndarray, fit: ndarray, unit: float) -> ndarray:
    """The `fit` of an H×W×3 straightened wall, moved to the wall itself wherever its misfit repeats."""
    apart = round(_APART * unit)
    in_rows = _nearest_repeat(straight, known, apart)
    in_columns = _nearest_repeat(np.ascontiguousarray(straight.swapaxes(0, 1)), known.T, apart).T
    residual = straight - fit
    fresh = ramp(np.maximum(in_rows, in_columns) / (norm(residual) + 1e-6), _SAME, _FADE)
    return fit + (1 - fresh)[..., None] * residual


def _nearest_repeat(straight: ndarray, known: ndarray, apart: int) -> ndarray:
    """How far each pixel is from the second nearest of those above and below it in the rows most like its own."""
    seen = known.astype(np.float32)
    rows = (straight * seen[..., None]).reshape(len(seen), -1)
    energy, overlap = (norm(straight) ** 2 * seen) @ seen.T, seen @ seen.T
    unlikeness = (energy + energy.T - 2 * rows @ rows.T) / np.maximum(overlap, 1)
    unlikeness[overlap <= _LEAST_OVERLAP * overlap.diagonal()[:, None]] = np.inf
    index = match = np.arange(len(seen))
    nearest = second = np.full(seen.shape, 9, np.float32)
    for _ in range(_MATCHES):
        unlikeness[abs(index - match[:, None]) <= apart] = np.inf
        match = unlikeness.argmin(axis=1)
        usable = known[match] & np.isfinite(unlikeness[index, match])[:, None]
        distance = np.where(usable, norm(straight[match] - straight), 9)
        nearest, second = np.minimum(nearest, distance), np.minimum(second, np.maximum(nearest, distance))
    return second
