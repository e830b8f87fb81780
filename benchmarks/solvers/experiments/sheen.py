"""Sheen, Tables 1, 3, 5 and 10"""

from collections.abc import Iterator
from typing import Any

import numpy as np

import mcdemo
from benchmarks.report import BLUE, GREY, ORANGE, panels, save, table
from mcdemo.completion.synthetic import sheen

RANKS, DRAWS = range(1, 6), 10
# The settings, and the CDL1 errors that the paper prints.
TABLES: dict[str, tuple[dict[str, Any], tuple[float, ...]]] = {
    "1: exact": ({}, (1.09e-16, 1.35e-8, 6.28e-8, 1.79e-6, 5.13e-5)),
    "3: one entry ×10": ({"magnify": 10}, (1.10e-16, 3.41e-9, 1.69e-7, 8.78e-7, 3.40e-5)),
    "5: one entry ×100": ({"magnify": 100}, (1.09e-16, 4.27e-8, 2.85e-8, 6.57e-7, 3.42e-5)),
    "10: 1000², 5% seen": (
        {"side": 1000, "observed": 0.05, "outliers": 0.005},
        (1.08e-16, 1.35e-9, 6.47e-9, 2.19e-7, 1.36e-5),
    ),
}


def mean_error(solver: str, rank: int, setting: dict[str, Any], **options: Any) -> float:
    problems = (sheen(rank, seed, **setting) for seed in range(DRAWS))
    fits = ((p, mcdemo.complete(p.matrix, rank, solver=solver, seed=k, **options)) for k, p in enumerate(problems))
    return float(np.mean([problem.relative_error(fit.estimate) for problem, fit in fits]))


def rows(title: str, axes: Any) -> Iterator[list[str]]:
    setting, printed = TABLES[title]
    for label, colour, line, errors in (
        ("`cd-l1`", BLUE, "o-", [mean_error("cd-l1", rank, setting) for rank in RANKS]),
        ("CDL1 in the paper", GREY, "o--", printed),
        ("`cd-l2`, 32 sweeps", ORANGE, "o-", [mean_error("cd-l2", rank, setting, max_iter=32) for rank in RANKS]),
    ):
        axes.semilogy(RANKS, errors, line, color=colour, label=label.replace("`", ""))
        yield [title, label, *(f"{error:.1e}" for error in errors)]
    axes.set_title(f"Table {title}", fontsize=9)
    axes.set(xlabel="Rank", xticks=RANKS)


def run() -> None:
    figure, four = panels(4, sharey=True)
    table(
        ["Table", "Method", *(f"Rank {rank}" for rank in RANKS)],
        (row for title, axes in zip(TABLES, four, strict=True) for row in rows(title, axes)),
    )
    four[0].set_ylabel("Relative error")
    figure.legend(*four[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save(figure, "coordinate-descent")
