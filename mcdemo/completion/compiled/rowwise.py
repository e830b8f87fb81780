"""Kernels for a robust regression in every row at once: each row has its own scale and its own step length.

A row's loss is Huber's or the pseudo-Huber loss of `losses.py`, with the knee cσ, since σ²ρ_c(e/σ) = ρ_cσ(e). The
formulas are written out here, because a kernel that calls others takes several times as long to compile.
"""

from math import sqrt

from numpy import ndarray, uint64

from mcdemo.completion.compiled import stand_ins
from mcdemo.completion.compiled.stand_ins import LEAST_SCALE
from mcdemo.cores import kernel


@stand_ins.replaceable(stand_ins.rescale)
@kernel
def rescale(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    residual: ndarray,
    scales: ndarray,
    budget: ndarray,
    is_huber: bool,
    c: float,
    pseudo: ndarray,
) -> None:
    """σ² ← σ² Σχ(e/σ) / budget, and then the pseudo-residuals σψ(e/σ). For both losses χ is half of a square."""
    for i in range(first, last):
        begin, end = uint64(starts[i]), uint64(starts[i + 1])
        chi, knee = 0.0, c * scales[i]
        for k in range(begin, end):
            size = abs(residual[k])
            root = (size if size < knee else knee) if is_huber else size * knee / (knee + size)
            chi += root * root / 2
        scale = sqrt(chi / budget[i])
        scales[i] = scale if scale > LEAST_SCALE else LEAST_SCALE
        knee = c * scales[i]
        for k in range(begin, end):
            size = abs(residual[k])
            share = knee / ((size if size > knee else knee) if is_huber else knee + size)
            pseudo[k] = residual[k] * (share if is_huber else share * (1 + share) / 2)


@stand_ins.replaceable(stand_ins.bend)
@kernel
def bend(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    residual: ndarray,
    along: ndarray,
    scales: ndarray,
    is_huber: bool,
    c: float,
    curvatures: ndarray,
) -> None:
    """The curvature, in the direction `along`, of the parabola that majorises each row's loss."""
    for i in range(first, last):
        curvature, knee = 0.0, c * scales[i]
        for k in range(uint64(starts[i]), uint64(starts[i + 1])):
            size = abs(residual[k])
            share = knee / ((size if size > knee else knee) if is_huber else knee + size)
            curvature += along[k] * along[k] * (share if is_huber else share * (1 + share) / 2)
        curvatures[i] = curvature


@stand_ins.replaceable(stand_ins.advance)
@kernel
def advance(
    first: int,
    last: int,
    starts: ndarray,
    cols: ndarray,
    residual: ndarray,
    along: ndarray,
    scales: ndarray,
    is_huber: bool,
    c: float,
    lengths: ndarray,
) -> float:
    """Take each row's multiple of `along` from its residual, and return Σσρ(e/σ)."""
    total = 0.0
    for i in range(first, last):
        rho, knee, length = 0.0, c * scales[i], lengths[i]
        for k in range(uint64(starts[i]), uint64(starts[i + 1])):
            moved = residual[k] = residual[k] - length * along[k]
            size = abs(moved)
            inside = size if size < knee else knee
            rho += inside * (size - inside / 2) if is_huber else knee * size * size / (2 * (knee + size))
        total += rho / scales[i]
    return total
