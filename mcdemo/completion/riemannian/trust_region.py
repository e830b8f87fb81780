"""Riemannian trust regions with truncated conjugate gradients on the Grassmannian (Absil, Baker & Gallivan 2007).

A point is a matrix U with orthonormal columns, and a tangent vector a matrix H with UᵀH = 0.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import thin_qr

_REJECTIONS = 30


class Model(Protocol):
    """A cost at one point, with its quadratic model."""

    point: ndarray
    value: float

    @property
    def gradient(self) -> ndarray: ...

    @property
    def metric(self) -> ndarray:
        """The r×r matrix M that approximates the Hessian by H ↦ HM. It preconditions, and shapes the region."""

    def hessian(self, tangent: ndarray) -> ndarray: ...


_M = TypeVar("_M", bound=Model)


@dataclass(frozen=True)
class Trial(Generic[_M]):
    """One iteration: the tangent `step` proposed at `here` within `radius`, and what became of it."""

    here: _M
    radius: float  # in the metric of `here`
    step: ndarray
    inner_steps: int
    there: _M  # the step's retraction
    agreement: float  # ρ: the cost's fall, as a share of the fall that the model promised
    next_radius: float

    @property
    def accepted(self) -> bool:
        return self.agreement > 0.1

    @property
    def outcome(self) -> _M:
        return self.there if self.accepted else self.here


def project(point: ndarray, matrix: ndarray) -> ndarray:
    return matrix - point @ (point.T @ matrix)


def retract(point: ndarray, tangent: ndarray) -> ndarray:
    """Boumal & Absil, equation 8."""
    return thin_qr(point + tangent)[0]


def trust_region(cost: Callable[[ndarray], _M], here: _M, max_inner: int) -> Iterator[Trial[_M]]:
    """Yield every trial, the rejected ones too."""
    widest = np.pi / 2 * np.sqrt(np.trace(here.metric))  # the manifold's diameter
    radius, rejections = widest / 8, 0
    # The gradient's fall is counted from a poor start, about a radian off, however good this one is.
    first_gradient = np.linalg.norm(here.gradient)
    far_gradient = max(first_gradient, np.linalg.norm(here.hessian(here.gradient / (first_gradient or 1))))
    while rejections < _REJECTIONS and (gradient := np.linalg.norm(here.gradient)) > 0:
        # Solving the model ever more exactly as the gradient falls is what makes convergence quadratic.
        fallen = float(gradient / far_gradient)
        accuracy = max(min(0.1, fallen), 1e-13 / fallen)
        step, promised, inner, at_boundary = _truncated_cg(here, radius, accuracy, max_inner)
        there = cost(retract(here.point, step))
        rounding = 1e3 * np.finfo(float).eps * abs(here.value) + np.finfo(float).tiny
        agreement = (here.value - there.value + rounding) / (promised + rounding)
        next_radius = radius
        if agreement < 0.25:
            next_radius = min(radius, np.sqrt(np.vdot(step, step @ here.metric))) / 4
        elif agreement > 0.75 and at_boundary:
            next_radius = min(2 * radius, widest)
        trial = Trial(here, float(radius), step, inner, there, float(agreement), float(next_radius))
        here, radius, rejections = trial.outcome, next_radius, 0 if trial.accepted else rejections + 1
        yield trial


def _truncated_cg(model: Model, radius: float, accuracy: float, max_inner: int) -> tuple[ndarray, float, int, bool]:
    """Steihaug–Toint: the step, the decrease it promises, the steps taken, and whether the region stopped it."""
    metric, inverse = model.metric, np.linalg.inv(model.metric)
    step, residual = np.zeros_like(model.gradient), model.gradient
    direction = -residual @ inverse
    size, goal = -np.vdot(residual, direction), accuracy * np.linalg.norm(residual)
    promised = 0.0
    for inner in range(1, max_inner + 1):
        curved = model.hessian(direction)
        curvature = np.vdot(direction, curved)
        stretched = direction @ metric
        a, b, c = np.vdot(direction, stretched), np.vdot(step, stretched), np.vdot(step, step @ metric)
        to_boundary = (np.sqrt(max(0.0, b * b + a * (radius**2 - c))) - b) / a
        at_boundary = curvature * to_boundary <= size
        length = to_boundary if at_boundary else size / curvature
        step = step + length * direction
        promised += float(length * size - length**2 * curvature / 2)
        residual = project(model.point, residual + length * curved)
        if at_boundary or np.linalg.norm(residual) <= goal:
            return step, promised, inner, bool(at_boundary)
        preconditioned = residual @ inverse
        size, previous = np.vdot(residual, preconditioned), size
        direction = size / previous * direction - preconditioned
    return step, promised, max_inner, False
