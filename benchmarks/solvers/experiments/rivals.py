"""The races in Cambier & Absil's Figures 4 and 5 and in Boumal & Absil's Figures 1 and 2, at smaller sizes"""

import time
from typing import Any
from unittest.mock import patch

import numpy as np

import mcdemo
from benchmarks.report import panels, save, table
from mcdemo import cores
from mcdemo.completion.solvers.rmc import PAPER
from mcdemo.completion.synthetic import Synthetic, boumal, cambier

GOAL = 1e-6
LIMIT = 3.0  # seconds of processor time for one run
Entrants = dict[str, tuple[str, dict[str, Any]]]  # by label: the solver, and the options nearest to the paper's run
Curve = list[tuple[float, float]]  # seconds and RMSE

SVD = {"start": "svd"}
RTRMC = SVD | {"precondition": False}
ROBUST: Entrants = {
    "rmc": ("rmc", PAPER),
    "aopmc": ("aopmc", SVD | {"outliers": None, "trust_start": False, "fit_steps": 20}),
    "grasta": ("grasta", SVD | {"step_rule": "multi-level", "inner_steps": 30}),
    "robust-impute": ("robust-impute", {"accelerate": False}),
    "rpca": ("rpca", {}),
    "rtrmc": ("rtrmc", RTRMC),
}
LEAST_SQUARES: Entrants = {
    "rtrmc, order 2": ("rtrmc", RTRMC),
    "rtrmc, order 1": ("rtrmc", RTRMC | {"order": 1}),
    "optspace": ("optspace", SVD | {"precondition": False}),
    "lmafit": ("lmafit", SVD),
    "svt": ("svt", {}),
    "als": ("als", SVD),
}


def curve(problem: Synthetic, solver: str, options: dict[str, Any]) -> Curve:
    """Up to the goal, the limit or the solver's own stop. Measuring the error is not timed."""
    if "outliers" in options:  # the paper told AOPMC how many there are
        wrong = ~np.isclose(problem.matrix.data, problem.truth.at(*problem.matrix.coords), rtol=0, atol=1e-9)
        options = options | {"outliers": float(wrong.mean())}
    points, seconds, began = [], 0.0, time.process_time()
    for step in mcdemo.iterate(problem.matrix, len(problem.truth.s), solver=solver, max_iter=100_000, **options):
        seconds += time.process_time() - began
        points.append((seconds, problem.rmse(step.estimate)))
        if points[-1][1] <= GOAL or seconds > LIMIT:
            break
        began = time.process_time()
    return points


def cell(points: Curve) -> str:
    seconds, error = points[-1]
    return f"{seconds:.2f} s" if error <= GOAL else f"({error:.0e})"


def race(name: str, entrants: Entrants, problems: dict[str, Synthetic]) -> None:
    figure, all_axes = panels(len(problems), sharey=True)
    rows = []
    for label, (solver, options) in entrants.items():
        for oversampling in (3, 9):  # compiles the sparse and the dense kernels
            mcdemo.complete(boumal((60, 70), 2, oversampling, 0).matrix, 2, solver=solver, max_iter=2)
        defaults = {key: options[key] for key in options.keys() & {"order"}}
        row = [f"`{solver}`{label.removeprefix(solver)}"]
        for axes, problem in zip(all_axes, problems.values(), strict=True):
            points = curve(problem, solver, options)
            style = ":" if "order" in options else "-"
            axes.loglog(*zip(*points, strict=True), style, color=mcdemo.SOLVERS[solver].colour, label=label)
            row += [cell(points), cell(points if options == defaults else curve(problem, solver, defaults))]
        rows.append(row)
    table(["To RMSE 1e-6", *(heading for title in problems for heading in (title, "defaults"))], rows)
    for axes, title in zip(all_axes, problems, strict=True):
        axes.set(title=title, xlabel="Processor seconds", ylim=(GOAL / 2, 10))
    all_axes[0].set_ylabel("RMSE")
    figure.legend(*all_axes[0].get_legend_handles_labels(), loc="outside right")
    save(figure, name)


@patch.object(cores, "CORES", 1)
def run() -> None:
    sizes = ((500, 0.1), (500, 1), (1500, 5))
    race("rivals-robust", ROBUST, {f"{side}², μ = σ = {mu}": cambier(side, 0, strength=mu) for side, mu in sizes})
    problems = {
        "2000², rank 10, 2.5d": boumal((2000, 2000), 10, 2.5, 0),
        "200×6000, rank 5, 5d": boumal((200, 6000), 5, 5, 0),
    }
    race("rivals-least-squares", LEAST_SQUARES, problems)
