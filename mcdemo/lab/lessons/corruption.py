"""How much corruption is too much?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from mcdemo.completion.registry import RUPPEL
from mcdemo.lab.experiments.experiment import FIRST, Experiment
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Tile, solver_line
from mcdemo.lab.lessons.tiles import input_tile, last_frame, result_tile
from mcdemo.options import Settings, option

SHARES = (0, 10, 20, 30, 40, 50, 60, 70, 80, 95)
SOLVERS = ("als", "pseudo-huber", "rmc")
_BRIEF = {"als": {"max_iter": 10}, "pseudo-huber": {"max_iter": 14}, "rmc": {"max_iter": 30}}


@dataclass(frozen=True)
class Controls(Settings):
    share: int = option(50, "Salt and pepper in the last row, %", 0, 95)


def _experiment(share: int) -> Experiment:
    setup = replace(FIRST.setup, damage=replace(FIRST.setup.damage, salt_pepper=share / 100))
    return Experiment(setup, SOLVERS, 4, options=_BRIEF)


def _sweep(solver: str) -> Iterator[list[tuple[float, float]]]:
    points: list[tuple[float, float]] = []
    for share in SHARES:
        task = _experiment(share).task(solver)
        points = [*points, (share, task.setup.scene.errors(last_frame(task).image)[0] or 0.0)]
        yield points


def _row(share: int, compute: Compute) -> list[Tile]:
    experiment = _experiment(share)
    return [
        input_tile(compute, experiment.setup, f"Input, {share}%"),
        result_tile(compute, experiment.task("als"), "ℓ2"),
        result_tile(compute, experiment.task("pseudo-huber")),
    ]


def figure(controls: Controls, compute: Compute) -> Figure:
    lines = [solver_line(solver, compute(_sweep, solver)) for solver in SOLVERS]
    chart = Chart("RMSE", "Salt and pepper, %", lines, x_range=(-2, 98), y_range=(0, 0.4), marks=[(controls.share, "")])
    last = _row(controls.share, compute)
    return Figure([*_row(0, compute), *_row(30, compute), *last], [chart], beside=True)


LESSON = Lesson(
    slug="corruption",
    label="Corruption",
    title="How much corruption is too much?",
    text="The solvers are told that the lettering is hidden. Nobody tells them about the specks or the tree: to a "
    "low-rank fit, both are just entries that disagree.\n\nThe ℓ2 error climbs from the first speck on. A robust fit "
    "hardly notices while the good pixels are a clear majority, and then it **breaks down** too.",
    formula=r"M=X+S,\quad S\text{ sparse but large}",
    to_try="At 30%, both robust solvers have less than half the error of ℓ2. Go on to 95%, where none of the three "
    "is much better than a flat grey.",
    citation=f"Figure 1 of {RUPPEL}",
    controls=Controls,
    figure=figure,
    experiment=lambda controls: _experiment(controls.share),
)
