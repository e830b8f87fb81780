"""Ruppel, Muma & Zoubir, section 5"""

from typing import Any

import numpy as np

import mcdemo
from benchmarks.report import BLUE, GREEN, ORANGE, SKY, panels, save, table
from mcdemo.completion.synthetic import ruppel

STYLES = {"als": (ORANGE, "o-"), "svt": (GREEN, "o-"), "huber": (SKY, "s-"), "pseudo-huber": (BLUE, ".--")}
SWEEPS = (
    ("Figure 2", "snr_db", "SNR, dB", (0, 3, 6, 9, 12, 15)),
    ("Figure 3", "observed", "Observed share", (0.2, 0.3, 0.45, 0.6, 0.8)),
    ("Figure 4", "outliers", "Share of outliers", (0, 0.1, 0.2, 0.3, 0.4, 0.5)),
)
DRAWS, STARTS, SWEEP_DRAWS = 20, 20, 4


def error(solver: str, draw: int, setting: dict[str, float], **options: Any) -> float:
    problem = ruppel(draw, **setting)
    return problem.rmse(mcdemo.complete(problem.matrix, 10, solver=solver, **options).estimate)


def standard_row(solver: str) -> list[object]:
    drawn = [error(solver, draw, {}, seed=draw) for draw in range(DRAWS)]
    spread = "no start to choose"
    if "start" in mcdemo.SOLVERS[solver].options.describe():
        started = [error(solver, 0, {}, seed=seed, start="random") for seed in range(STARTS)]
        spread = f"{min(started):.4f} to {max(started):.4f}"
    return [f"`{solver}`", f"{np.mean(drawn):.4f}", f"{drawn[0]:.4f}", spread]


def run() -> None:
    table(
        ["Solver", f"Mean RMSE of {DRAWS} draws", "First draw", f"First draw, {STARTS} random starts"],
        map(standard_row, STYLES),
    )
    figure, three = panels(3, sharey=True)
    for axes, (title, name, label, values) in zip(three, SWEEPS, strict=True):
        means = {
            solver: [np.mean([error(solver, k, {name: value}) for k in range(SWEEP_DRAWS)]) for value in values]
            for solver in STYLES
        }
        table([label, *map(str, values)], ([f"`{s}`", *(f"{e:.3f}" for e in row)] for s, row in means.items()))
        for solver, (colour, line) in STYLES.items():
            axes.semilogy(values, means[solver], line, color=colour, label=solver)
        axes.set(title=f"As {title}", xlabel=label)
    three[0].set_ylabel("RMSE")
    figure.legend(*three[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, "m-estimation")
