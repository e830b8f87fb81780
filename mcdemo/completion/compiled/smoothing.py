"""Kernels for Cambier & Absil's smoothed ℓ1 loss ρ(x) = √(δ² + x²), whose slope is x/ρ."""

from math import sqrt

import numpy as np
from numpy import ndarray, uint64

from mcdemo.cores import kernel


@kernel
def evaluate(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    residual: ndarray,
    delta: float,
    slopes: ndarray,
    row_weights: ndarray,
    width: int,
) -> tuple[float, ndarray]:
    """Fill in the slopes, and each row's Σ1/ρ. Returns these rows' Σρ, and their share of each column's Σ1/ρ."""
    total, column_weights = 0.0, np.zeros(width)
    for e in range(uint64(starts[first]), uint64(starts[last])):
        rho = sqrt(delta * delta + residual[e] * residual[e])
        slopes[e] = 1 / rho
        total += rho
    for i in range(first, last):
        weight = 0.0
        for e in range(uint64(starts[i]), uint64(starts[i + 1])):
            weight += slopes[e]
            column_weights[cols[e]] += slopes[e]
            slopes[e] *= residual[e]
        row_weights[i] = weight
    return total, column_weights


@kernel
def probe(first: int, last: int, residual: ndarray, along: ndarray, step: float, delta: float) -> tuple[float, float]:
    """The slope of the loss at `step`, and the curvature of the parabola that majorises it there."""
    slope, curvature = 0.0, 0.0
    for e in range(uint64(first), uint64(last)):
        moved = residual[e] + step * along[e]
        weighted = along[e] / sqrt(delta * delta + moved * moved)
        slope += weighted * moved
        curvature += weighted * along[e]
    return slope, curvature
