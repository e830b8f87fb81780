"""Preconditioned conjugate gradients on the fixed-rank manifold, with Hestenes–Stiefel and Armijo rules."""

from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.riemannian.fixed_rank import Tangent, retract, transport

_SUFFICIENT_DECREASE = 1e-4
_BACKTRACKS = 20


class Evaluation(Protocol):
    """A cost at one point."""

    point: LowRank
    value: float

    @property
    def gradient(self) -> Tangent: ...

    @property
    def scaled_gradient(self) -> Tangent:
        """The gradient after preconditioning."""

    def trial_step(self, direction: Tangent) -> float:
        """A good guess at the best step along `direction`."""


_E = TypeVar("_E", bound=Evaluation)


def conjugate_gradient(cost: Callable[[LowRank], _E], here: _E) -> Iterator[_E]:
    """Yield ever lower points, until no step descends."""
    direction = -1.0 * here.scaled_gradient
    while (slope := here.gradient @ direction) < 0:
        step = here.trial_step(direction)
        for _ in range(_BACKTRACKS):
            there = cost(retract(here.point, direction, step))
            if there.value <= here.value + _SUFFICIENT_DECREASE * step * slope:
                break
            step /= 2
        else:
            return
        yield there

        direction = transport(here.point, there.point, direction)
        change = there.gradient - transport(here.point, there.point, here.gradient)
        curvature = direction @ change
        beta = max(0.0, (there.scaled_gradient @ change) / curvature) if curvature > 0 else 0.0
        direction = beta * direction - there.scaled_gradient
        if there.gradient @ direction >= 0:
            direction = -1.0 * there.scaled_gradient
        here = there
