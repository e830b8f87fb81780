"""Which rank?"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcdemo.completion.registry import WONG
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import rmse
from mcdemo.imaging.restore import inpaint
from mcdemo.lab.experiments.experiment import Experiment
from mcdemo.lab.experiments.scene import Setup
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Line
from mcdemo.lab.lessons.tiles import input_tile, last_frame, result_tile
from mcdemo.options import Settings, option

RANKS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20)
_SETUP = Setup("plaid", damage=Damage(drop=0.7, gaussian=0.12))
_OPTIONS: dict[str, Any] = {"max_iter": 15, "start": "random"}


@dataclass(frozen=True)
class Controls(Settings):
    rank: int = option(2, "Rank r", 1, RANKS[-1])


def _experiment(rank: int | None) -> Experiment:
    return Experiment(_SETUP, ("als",), rank, options={"als": _OPTIONS})


def _sweep() -> Iterator[list[tuple[float, float]]]:
    """For each rank, the RMSE on the pixels that were fitted and on a tenth that was not."""
    scene, errors = _SETUP.scene, []
    held = ~scene.mask & (np.random.default_rng(0).random(scene.mask.shape) < 0.1)
    fitted = ~scene.mask & ~held
    for rank in RANKS:
        image = inpaint(scene.image, ~fitted, solver="als", rank=rank, repair="all", **_OPTIONS)
        errors.append((rmse(image[fitted], scene.image[fitted]), rmse(image[held], scene.image[held])))
        yield list(errors)


def _auto() -> Iterator[float]:
    yield last_frame(_experiment(None).task("als")).details["rank"]


def figure(controls: Controls, compute: Compute) -> Figure:
    errors, chosen = compute(_sweep) or [], compute(_auto)
    tiles = [
        input_tile(compute, _SETUP, "Input", "Noisy, and 70% hidden (black)"),
        result_tile(compute, _experiment(controls.rank).task("als"), f"Rank {controls.rank}"),
        result_tile(compute, _experiment(None).task("als"), f"Auto: rank {chosen:.0f}" if chosen else "Auto"),
    ]
    lines = [
        Line(name, RANKS[: len(errors)], [pair[k] for pair in errors], colour, dash, "lines+markers")
        for k, (name, colour, dash) in enumerate(
            (("Known pixels", "#D55E00", "dash"), ("Held out", "#2F86D6", "solid"))
        )
    ]
    marks = [(controls.rank, ""), *([(chosen, "Auto")] if chosen else [])]
    return Figure(
        tiles, [Chart("RMSE against the noisy input", "Rank r", lines, x_range=(0, RANKS[-1] + 1), marks=marks)]
    )


LESSON = Lesson(
    slug="validation",
    label="Which rank",
    title="Which rank?",
    text="More rank always fits the known pixels better, so they cannot choose it. Past some point the fit is "
    "memorising noise.\n\nSo **hold out** a tenth of the known pixels, fit the rest, and test on that tenth. This "
    "error falls and then rises again. Auto makes the same test, and lands near the bottom of the curve.",
    formula=r"\hat r=\arg\min_r\sum_{(i,j)\,\text{held out}}\big|M_{ij}-\hat X^{(r)}_{ij}\big|",
    to_try="The plaid is of rank 4. Go on to 20: the known pixels are fitted best of all, "
    "and the picture is worse than Auto's.",
    citation=WONG,
    controls=Controls,
    figure=figure,
    experiment=lambda controls: _experiment(controls.rank),
)
