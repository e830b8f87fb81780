"""Boumal & Absil, scenarios 1 and 2"""

from collections.abc import Iterator
from typing import Any

import mcdemo
from benchmarks.report import BLUE, ORANGE, panels, save, table
from mcdemo.completion.synthetic import boumal

SCENARIOS = {"10,000², rank 10, 2.5d": ((10_000, 10_000), 10, 2.5), "1000×30,000, rank 5, 5d": ((1000, 30_000), 5, 5)}
GOAL = 1e-6


def errors(title: str, order: int, seed: int) -> list[float]:
    """The RMSE of each iterate. The first-order method is slow, and is followed only as far as the goal."""
    shape, rank, oversampling = SCENARIOS[title]
    problem, found = boumal(shape, rank, oversampling, seed), []
    for step in mcdemo.iterate(problem.matrix, rank, solver="rtrmc", seed=seed, order=order):
        found.append(problem.rmse(step.estimate))
        if order == 1 and found[-1] <= GOAL:
            break
    return found


def rows(title: str, axes: Any) -> Iterator[list[object]]:
    for order, seeds, colour in ((1, 1, ORANGE), (2, 3, BLUE)):
        curves = [errors(title, order, seed) for seed in range(seeds)]
        axes.loglog(range(1, len(curves[0]) + 1), curves[0], "o-", color=colour, label=f"order {order}", ms=2 * order)
        reached = next((k for k, error in enumerate(curves[0], 1) if error <= GOAL), len(curves[0]))
        approach = ", ".join(f"{error:.1e}" for error in curves[0][max(reached - 4, 0) : reached])
        yield [title, order, seeds, f"{max(curve[-1] for curve in curves):.1e}", reached, approach]
    axes.set(title=title, xlabel="Iteration", ylabel="RMSE")
    axes.legend()


def run() -> None:
    figure, both = panels(2)
    table(
        ["Scenario", "`order`", "Seeds", "Worst RMSE", "Iterations to 1e-6", "RMSE at the last four of those"],
        (row for title, axes in zip(SCENARIOS, both, strict=True) for row in rows(title, axes)),
    )
    save(figure, "rtrmc")
