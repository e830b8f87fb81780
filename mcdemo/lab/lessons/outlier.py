"""Why does one bad pixel ruin ℓ2?"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdemo.completion import losses
from mcdemo.completion.interface import complete
from mcdemo.completion.registry import SHEEN
from mcdemo.lab.display import colour_of
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Line, Tile
from mcdemo.options import Settings, option

CLEAN = np.outer([2, 3, 1, 2, 3, 2], [2, 1, 3, 2, 1, 3, 2]).astype(float)
MOVED = (2, 4)
_FITS = {"cd-l2": "ℓ2 fit", "cd-l1": "ℓ1 fit"}


@dataclass(frozen=True)
class Controls(Settings):
    shift: int = option(20, "Add to one entry", -60, 60)


def _data(shift: int) -> np.ndarray:
    matrix = CLEAN.copy()
    matrix[MOVED] += shift
    return matrix


def _fit(solver: str, shift: int) -> Iterator[Tile]:
    fit = complete(_data(shift), 1, solver=solver, tol=1e-6).estimate.to_dense()
    error = float(np.sqrt(np.mean((fit - CLEAN) ** 2)))
    yield Tile(_FITS[solver], f"RMSE {error:.2f} from the clean table", None, fit.tolist(), colour_of(solver), error)


def _loss_charts() -> Iterator[list[Chart]]:
    x = np.linspace(-4, 4, 160)  # without 0, where ℓ1 has no weight
    smooth = losses.on_arrays(losses.smoothed_l1)(x, 1.0)
    huber, pseudo = (
        (losses.on_arrays(rho)(x, 1.0), losses.on_arrays(weight)(x, 1.0))
        for rho, weight in ((losses.huber, losses.huber_weight), (losses.pseudo_huber, losses.pseudo_huber_weight))
    )
    curves = {
        ("ℓ2", "cd-l2"): (x * x / 2, np.ones_like(x)),
        ("ℓ1", "cd-l1"): (np.abs(x), 1 / np.abs(x)),
        ("Smoothed ℓ1", "rmc"): (smooth, 1 / smooth),
        ("Huber", "robust-impute"): huber,
        ("Pseudo-Huber", "pseudo-huber"): pseudo,
    }
    lines = [
        [
            Line(name, x.tolist(), y.tolist(), colour_of(solver), {"ℓ2": "dash", "ℓ1": "dot"}.get(name, "solid"))
            for y in (rho, x * weight, weight)
        ]
        for (name, solver), (rho, weight) in curves.items()
    ]
    ranges = {"Loss ρ(e)": (0, 5), "Influence ψ(e)": (-3, 3), "Weight ψ(e)/e": (0, 2)}
    yield [
        Chart(title, "Residual e", column, y_range=limits)
        for (title, limits), column in zip(ranges.items(), zip(*lines, strict=True), strict=True)
    ]


def figure(controls: Controls, compute: Compute) -> Figure:
    data = Tile(
        "The data", f"Rank 1, but for the entry that is {controls.shift:+}", None, _data(controls.shift).tolist()
    )
    fits = [compute(_fit, solver, controls.shift) or Tile(title) for solver, title in _FITS.items()]
    return Figure([data, *fits], compute(_loss_charts) or ())


LESSON = Lesson(
    slug="outlier",
    label="One outlier",
    title="Why does one bad pixel ruin ℓ2?",
    text="A fit is a tug of war, and each entry pulls with the slope of its loss: its **influence**. Under ℓ2 the pull "
    "grows with the error, without limit, so one wild entry can outpull all the others.\n\nUnder ℓ1 and its smooth "
    "relatives the pull is bounded. The wild entry gets one vote like the rest, and loses.",
    formula=r"\min_X\sum_{ij}\rho(M_{ij}-X_{ij}),\quad\psi=\rho'",
    to_try="Push the entry to 60. The ℓ2 fit gives up the whole table to chase it, and the ℓ1 fit does not move.",
    citation=SHEEN,
    controls=Controls,
    figure=figure,
)
