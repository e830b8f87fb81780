"""One outlier's pull on the ℓ2 minimum and on the robust one."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, takewhile

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import from_factors
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Problem
from mcdemo.completion.solvers.rmc import RmcOptions, rmc
from mcdemo.lab.display import colour_of
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Globe, Line, Shape, View
from mcdemo.lab.lessons.manifold.sphere import (
    CLEAN,
    TRUTH,
    graticule,
    paint,
    robust_cost,
    squared_cost,
    table_tile,
    unit,
    vector,
)
from mcdemo.lab.lessons.manifold.walk import trials

MOVED = (0, 3)
START = unit(np.array([[0.4], [3.0], [0.3]]))

_ROW = np.eye(3)[MOVED[0]]  # the column that fits the outlier's row alone
_TOWARDS = unit(_ROW - (_ROW @ TRUTH) * TRUTH)
_ASIDE = np.cross(TRUTH, _TOWARDS)
_VIEW = View(vector(unit(TRUTH + 0.3 * _TOWARDS)), vector(_ASIDE), zoom=1.08)
_STEPS = 200
_TRUTH, _MINIMUM = "#5CF2B0", "#FF9A3D"


def table(outlier: int) -> ndarray:
    entries = CLEAN.copy()
    entries[MOVED] += outlier
    return entries


def figure(outlier: int, delta: float, compute: Compute) -> Figure:
    parts = [
        compute(_squared, outlier) or (Globe("ℓ2, by RTRMC"), None),
        compute(_robust, outlier, delta) or (Globe("Robust, by RMC"), None),
    ]
    lines = [line for _, line in parts if line]
    chart = Chart("Each cost, scaled", "Degrees from the truth, towards row 1", lines, y_range=(-0.05, 1.05))
    tile = table_tile(table(outlier), f"The table: rank 1, but for one entry that is {outlier:+}")
    return Figure([tile], [chart], columns=1, globes=[globe for globe, _ in parts])


def _squared(outlier: int) -> Iterator[tuple[Globe, Line]]:
    path = [trial.outcome.point for trial in trials(table(outlier), START)]
    yield _drawn("ℓ2, by RTRMC", "ℓ2", "rtrmc", partial(squared_cost, table(outlier)), path)


def _robust(outlier: int, delta: float) -> Iterator[tuple[Globe, Line]]:
    """The first stage of `rmc` alone, so that δ is held. It moves u and w together, and u is drawn."""
    start = from_factors(START, CLEAN.T @ START)
    problem = Problem(Observed.read(table(outlier)), 1, np.random.default_rng(0), start)
    steps = rmc(problem, RmcOptions(delta=delta, inner_steps=_STEPS, settle=1e-4))
    stage = takewhile(lambda step: step.details["delta"] == delta, islice(steps, _STEPS))
    path = [step.estimate.u for step in stage]
    yield _drawn("Robust, by RMC", "Robust", "rmc", partial(robust_cost, table(outlier), delta), path)


def _drawn(
    title: str, name: str, solver: str, cost: Callable[[ndarray], ndarray], iterates: list[ndarray]
) -> tuple[Globe, Line]:
    path = [vector(START)]
    for u in iterates:
        path.append(vector(u * np.sign(u.ravel() @ path[-1])))  # u and −u are the same fit
    off = np.degrees(np.arccos(min(abs(iterates[-1].ravel() @ TRUTH), 1)))
    shapes = [
        *graticule(),
        Shape("dots", [vector(_ROW)], label="row 1", label_side="below", stroke="thin"),
        Shape("arc", path, stroke="thin"),
        Shape("dots", path, stroke="thin"),
        Shape("dots", path[:1], label="start", stroke="thin"),
        Shape("arc", [vector(TRUTH), path[-1]], _MINIMUM, stroke="dashed"),
        Shape("disc", [vector(TRUTH), vector(0.075 * _TOWARDS), vector(0.075 * _ASIDE)], _TRUTH, "truth", "below"),
        Shape("dots", path[-1:], _MINIMUM, "minimum"),
    ]
    globe = Globe(title, f"{off:.1f}° from the truth", colour_of(solver), paint(cost, 96), shapes, _VIEW)

    degrees = np.arange(-30, 75.1, 0.5)
    costs = cost(np.outer(TRUTH, np.cos(np.radians(degrees))) + np.outer(_TOWARDS, np.sin(np.radians(degrees))))
    scaled = ((costs - costs.min()) / np.ptp(costs)).round(4)
    return globe, Line(name, degrees.tolist(), scaled.tolist(), colour_of(solver), "dash" if name == "ℓ2" else "solid")
