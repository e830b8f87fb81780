"""Matrices harder than the papers' own: a solver is right, or warns"""

import warnings
from typing import Any

import mcdemo
from benchmarks.report import table
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.completion.synthetic import Synthetic, hard

SHAPE, RANK = (200, 260), 4
# How each is made, and the rank asked for.
CASES: dict[str, tuple[dict[str, Any], int | None]] = {
    "Condition 1e4": ({"condition": 1e4}, RANK),
    "2.5d known": ({"oversampling": 2.5}, RANK),
    "Outliers, condition 10, Auto": ({"outliers": 0.05, "condition": 10}, None),
    "Outliers, condition 100": ({"outliers": 0.05, "condition": 100}, RANK),
    "Outliers, popular rows, Auto": ({"outliers": 0.05, "skew": 0.8, "oversampling": 8}, None),
    "Outliers, twice the rank": ({"outliers": 0.05, "oversampling": 8}, 2 * RANK),
    "35% outliers": ({"outliers": 0.35, "oversampling": 14}, RANK),
}


def outcome(problem: Synthetic, rank: int | None, solver: str) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        error = problem.relative_error(mcdemo.complete(problem.matrix, rank, solver=solver).estimate)
    return ("exact" if error <= 1e-6 else f"{error:.0e}") + (", warns" if caught else "")


def run() -> None:
    cases = [(hard(SHAPE, RANK, 0, **recipe), rank, "outliers" in recipe) for recipe, rank in CASES.values()]
    table(
        ["Relative error", *CASES],
        (
            [f"`{name}`", *(outcome(p, rank, name) if solver.robust or not wrong else "" for p, rank, wrong in cases)]
            for name, solver in MATRIX_SOLVERS.items()
        ),
    )
