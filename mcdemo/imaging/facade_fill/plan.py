"""The plan of a fill: what the wall's own copies expect of it, and a low-rank completion of the rest."""

from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.driver import Run
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.imaging.facade_fill.offsets import Offset, pattern_of
from mcdemo.imaging.facade_fill.rectification import moved
from mcdemo.imaging.filters import blur, channel_mean, dilate, fitting, resize, size_of, weighted_blur
from mcdemo.imaging.findings import Search, between

RANK = 30  # 12 predicts hidden walls less well, and 60 no better
_ITERATIONS = 40
_LIGHT, _NEARBY, _COARSE = 12.0, 30.0, 6  # pixels: of lighting, of a copy's likeness, and between its measurements
_PRIOR = 0.1  # where less than this share of the surroundings can be compared, a copy's overall correlation decides
_KEENNESS = 10.0  # a copy's weight is the exponential of this multiple of its correlation
_HUE_RANK, _HUE_ITERATIONS = 2, 6
_LEAST_STRAY, _STRAY = 0.035, 6.0  # a hue is an outlier this far from the fit, and at so many median residuals
_HUE_BIN, _MOSTLY = 0.03, 0.6  # and if so much of that hue does, all over the wall


def strays(wall: ndarray, known: ndarray) -> Search[ndarray]:
    """The pixels of an H×W×C wall whose hue a robust fit does not explain: missed leaves, signs, parked cars.

    Brightness is left out, since one window in five is far lighter or darker than its neighbours.
    """
    if wall.shape[2] < 3:
        return np.zeros_like(known)
    hue = wall - channel_mean(wall)[..., None]
    fit = yield from _fit(hue, known, "pseudo-huber", _HUE_RANK, max_iter=_HUE_ITERATIONS)
    misfit = size_of(hue - fit) * known
    odd = known & (blur(misfit, 0.6) > max(_LEAST_STRAY, _STRAY * np.median(misfit[known])))
    # The edges of painted shutters misfit too, but their hue fits in most other places.
    bins = ((hue[..., :2] / _HUE_BIN).round().astype(int).clip(-31, 31) + 32) @ [64, 1]
    share = np.bincount(bins[odd], minlength=64**2) / np.bincount(bins[known], minlength=64**2).clip(1)
    return dilate(odd & (share[bins] > _MOSTLY))


def completed(wall: ndarray, known: ndarray, offsets: list[Offset]) -> Search[ndarray]:
    """Soft-Impute's estimate of the whole wall. Its shrinkage leaves blurred what the known part does not settle."""
    # It shrinks towards zero, which should be the pattern that the copies expect, on the colour of each row: sky up
    # there, and shop fronts down there. A storey that is nearly all hidden then resembles the others.
    expected = yield from between(0, 0.4, _consensus(wall, known, offsets))
    counts = known.sum(axis=1)[:, None, None]
    means = np.sum((wall - expected) * known[..., None], axis=1, keepdims=True) / counts.clip(1)
    rows = weighted_blur(means.astype(np.float32), counts[..., 0] / known.shape[1], 4)
    rows[counts.ravel() == 0] = wall[known].mean(axis=0)
    rows = rows[np.arange(len(rows)).clip(*np.flatnonzero(counts)[[0, -1]])]  # beyond the first and last that show
    expected += rows
    rest = _fit(wall - expected, known, "soft-impute", RANK, max_iter=_ITERATIONS, tol=0.02)
    return expected + (yield from between(0.4, 1, rest))


def _consensus(wall: ndarray, known: ndarray, offsets: list[Offset]) -> Search[ndarray]:
    """The mean of the copies, without their lighting. As in non-local means, each counts by its likeness nearby."""
    seen, coarse = known.astype(np.float32), fitting(known.shape, known.size / _COARSE**2)
    detail = (wall - weighted_blur(wall, known, _LIGHT)) * seen[..., None]
    grey = pattern_of(channel_mean(wall), known)
    layers, power = np.dstack([grey, seen]), np.mean(grey[known] ** 2) + 1e-9
    total, weights = np.zeros_like(wall), np.ones_like(seen)
    for index, offset in enumerate(offsets):
        if index % 16 == 0:
            yield index / len(offsets)
        other, shown = moved(layers, offset.matrix).transpose(2, 0, 1)
        products = grey * other, (grey**2 * shown + other**2 * seen) / 2
        shared, energy = (blur(resize(each, coarse), _NEARBY / _COARSE) / power for each in products)
        likeness = (shared + _PRIOR * offset.correlation) / (energy + _PRIOR)
        weight = resize(np.exp(_KEENNESS * likeness), known.shape)
        total += weight[..., None] * moved(detail, offset.matrix)
        weights += weight * shown
    return total / weights[..., None]


def _fit(wall: ndarray, known: ndarray, solver: str, rank: int, **options: Any) -> Search[ndarray]:
    """As in the papers, the matrix has the channels side by side."""
    centre, channels = np.median(wall[known], axis=0), wall.shape[2]
    matrix = (wall - centre).reshape(len(wall), -1).astype(float)
    observed = Observed.from_dense(matrix, np.repeat(known, channels, axis=1))
    for step in Run(observed, min(rank, *observed.shape), MATRIX_SOLVERS[solver], 0, options).steps():
        yield step.iteration / options["max_iter"]
    return step.estimate.to_dense().reshape(wall.shape).astype(np.float32) + centre
