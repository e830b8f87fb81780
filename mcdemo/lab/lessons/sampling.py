"""How few pixels are enough?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdemo.completion.driver import Run
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import BOUMAL, MATRIX_SOLVERS
from mcdemo.completion.synthetic import boumal
from mcdemo.imaging.damage import Damage
from mcdemo.lab.experiments.experiment import Experiment
from mcdemo.lab.experiments.scene import Setup
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Heat, Lesson, Line
from mcdemo.lab.lessons.tiles import input_tile, result_tile
from mcdemo.options import Settings, option

SIDE = 60
RANKS = tuple(range(1, 13))
SHARES = tuple(range(5, 85, 5))
TRIALS = 3
_RECOVERED = 1e-3


@dataclass(frozen=True)
class Controls(Settings):
    share: int = option(15, "Pixels of the plaid that are shown, %", 1, 30)


def freedom(rank: float) -> float:
    """The degrees of freedom, in percent of the entries."""
    return 100 * rank * (2 * SIDE - rank) / SIDE**2


def _experiment(controls: Controls) -> Experiment:
    setup = Setup("plaid", damage=Damage(drop=round(1 - controls.share / 100, 2)))
    return Experiment(setup, ("als",), 4, options={"als": {"max_iter": 40}})


def _recovers(rank: int, share: int, seed: int) -> bool:
    problem = boumal((SIDE, SIDE), rank, share / freedom(rank), seed)
    run = Run(Observed.read(problem.matrix), rank, MATRIX_SOLVERS["als"], seed, {"max_iter": 40})
    return any(problem.relative_error(step.estimate) < _RECOVERED for step in run.steps() if step.iteration % 5 == 0)


def _sweep() -> Iterator[list[list[float | None]]]:
    """Every cell is tried once before any is tried again."""
    successes = np.zeros((len(SHARES), len(RANKS)))
    cells = np.full(successes.shape, None)
    for trial in range(TRIALS):
        for column, rank in enumerate(RANKS):
            for row, share in enumerate(SHARES):
                successes[row, column] += _recovers(rank, share, trial)
                cells[row, column] = successes[row, column] / (trial + 1)
                yield cells.tolist()


def figure(controls: Controls, compute: Compute) -> Figure:
    experiment, ranks = _experiment(controls), np.linspace(0.5, RANKS[-1] + 0.5, 25).tolist()
    tiles = [
        input_tile(compute, experiment.setup, f"A plaid of rank 4, {controls.share}% shown"),
        result_tile(compute, experiment.task("als"), "Completed"),
    ]
    chart = Chart(
        f"Random {SIDE}×{SIDE} matrices: blue where recovered",
        "Rank r",
        [Line("r(m + n − r)", ranks, [freedom(rank) for rank in ranks], "#D55E00")],
        y_title="Entries shown, %",
        x_range=(0.5, RANKS[-1] + 0.5),
        y_range=(SHARES[0] - 2.5, SHARES[-1] + 2.5),
        heat=Heat(RANKS, SHARES, compute(_sweep) or []),
    )
    return Figure(tiles, [chart], columns=1, beside=True)


LESSON = Lesson(
    slug="sampling",
    label="Few pixels",
    title="How few pixels are enough?",
    text="An m×n matrix of rank r is fixed by only r(m + n − r) numbers. With fewer entries than that, many matrices "
    "fit and no method can tell which is meant: nothing below the line is recovered.\n\nA few times as many, at random "
    f"places, are enough. Each cell is {TRIALS} random {SIDE}×{SIDE} matrices, completed by alternating least "
    "squares. The plaid is far larger, and so needs a smaller share.",
    formula=r"|\Omega|\ \ge\ r\,(m+n-r)",
    to_try="From just 15% of its pixels, the plaid comes back whole. At 1% it is below its own line, and lost.",
    citation=BOUMAL,
    controls=Controls,
    figure=figure,
    experiment=_experiment,
)
