"""How do the solvers move?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from mcdemo.completion import synthetic
from mcdemo.completion.interface import iterate
from mcdemo.completion.registry import BOUMAL, CAMBIER, RUPPEL
from mcdemo.lab.display import GREY, colour_of
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Line
from mcdemo.options import Settings, option

_STAGE = 20  # steps


@dataclass(frozen=True)
class Controls(Settings):
    theta: int = option(5, "δ shrinks at each stage to, %", 2, 50)
    starts: int = option(8, "Random starts", 1, 20)


def _staircase(theta: int) -> Iterator[list[Line]]:
    problem, errors, deltas = synthetic.cambier(150, 0, rank=4, oversampling=8), [], []
    schedule: dict[str, Any] = {"theta": theta / 100, "inner_steps": _STAGE, "settle": 0, "floor": 0}
    for step in iterate(problem.matrix, 4, solver="rmc", max_iter=6 * _STAGE, **schedule):
        errors.append(problem.rmse(step.estimate))
        deltas.append(step.details["delta"])
    x = list(range(1, len(errors) + 1))
    yield [Line("RMSE", x, errors, colour_of("rmc")), Line("δ", x, deltas, GREY, "dot")]


def _order(order: int) -> Iterator[Line]:
    problem = synthetic.boumal((200, 200), 4, 5, 0)
    errors = [problem.rmse(s.estimate) for s in iterate(problem.matrix, 4, solver="rtrmc", order=order, max_iter=40)]
    name, dash = ("First order", "dot") if order == 1 else ("Second order", "solid")
    yield Line(name, list(range(1, len(errors) + 1)), errors, colour_of("rtrmc"), dash)


def _scale(seed: int) -> Iterator[Line]:
    steps = iterate(synthetic.ruppel(0).matrix, 10, solver="pseudo-huber", start="random", seed=seed, max_iter=25)
    scales = [step.details["sigma"] for step in steps]
    yield Line("", list(range(1, len(scales) + 1)), scales, colour_of("pseudo-huber"), width=1.2)


def figure(controls: Controls, compute: Compute) -> Figure:
    staircase = compute(_staircase, controls.theta) or ()
    orders = [line for order in (1, 2) if (line := compute(_order, order))]
    scales = [line for seed in range(controls.starts) if (line := compute(_scale, seed))]
    charts = [
        Chart("RMC's staircase", "Iteration", staircase, log_y=True, y_range=(1e-9, 2)),
        Chart("RTRMC's RMSE", "Iteration", orders, log_y=True),
        Chart("Pseudo-Huber's scale σ", "Iteration", scales, log_y=True),
    ]
    return Figure(charts=charts)


LESSON = Lesson(
    slug="motion",
    label="Convergence",
    title="How do the solvers move?",
    text="**RMC** rounds off the corner of ℓ1 over a width δ. Its error falls to a level set by δ, and waits there "
    "until δ shrinks.\n\n**RTRMC** with the gradient alone gains digits at a steady rate. With the Hessian too, it "
    "gains them faster and faster.\n\n**The M-estimator** fits the noise's scale σ along with the matrix. From every "
    "random start, σ settles at the same value.",
    formula=r"\rho_\delta(e)=\sqrt{\delta^2+e^2},\quad\delta\leftarrow\theta\delta",
    to_try="Shrink δ gently, to 50% at each stage. The stairs get shallow, and the same steps end at a larger error.",
    citation=f"{CAMBIER}; {BOUMAL}; {RUPPEL}",
    controls=Controls,
    figure=figure,
)
