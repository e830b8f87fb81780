"""What is rank?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from mcdemo.files.picture import Picture
from mcdemo.imaging.metrics import rmse
from mcdemo.lab import gallery
from mcdemo.lab.display import data_uri
from mcdemo.lab.experiments.experiment import Experiment
from mcdemo.lab.experiments.scene import Setup
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Line, Tile
from mcdemo.options import Settings, option
from mcdemo.pixels import from_unit, to_unit

HIGHEST = 80
_PICTURES = {"facade": ("Facade", "#2F86D6"), "astronaut": ("Portrait", "#D55E00")}


@dataclass(frozen=True)
class Controls(Settings):
    rank: int = option(3, "Rank r", 1, HIGHEST)


@cache
def _svd(name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """U and ΣVᵀ up to the highest rank, all of Σ, and the median colour, which is taken out first as in Compare."""
    unit = to_unit(gallery.load(name).pixels, np.float64)
    centre = np.median(unit[::3, ::3], axis=(0, 1))
    matrix = (unit - centre).reshape(len(unit), -1)
    squares, u = np.linalg.eigh(matrix @ matrix.T)
    u = u[:, : -HIGHEST - 1 : -1]
    return u.astype(np.float32), (u.T @ matrix).astype(np.float32), np.sqrt(np.abs(squares[::-1])), centre


def _truncated(name: str, rank: int) -> Iterator[Tile]:
    (u, rest, _, centre), truth = _svd(name), gallery.load(name).pixels
    matrix = u[:, :rank] @ rest[:rank]
    pixels = from_unit(matrix.reshape(truth.shape) + centre.astype(np.float32), np.uint8)
    error, image = rmse(pixels, truth), data_uri(Picture(pixels))
    share = rank * (sum(matrix.shape) - rank) / matrix.size
    title, colour = _PICTURES[name]
    yield Tile(
        f"{title} at rank {rank}", f"RMSE {error:.3f}, from {share:.1%} of the numbers", image, None, colour, error
    )


def _spectrum(name: str) -> Iterator[Line]:
    title, colour = _PICTURES[name]
    yield Line(title, list(range(1, HIGHEST + 1)), _svd(name)[2][:HIGHEST].tolist(), colour)


def figure(controls: Controls, compute: Compute) -> Figure:
    tiles = [compute(_truncated, name, controls.rank) or Tile(title) for name, (title, _) in _PICTURES.items()]
    lines = [line for name in _PICTURES if (line := compute(_spectrum, name))]
    marks = [(controls.rank + 0.5, "dropped →")]
    chart = Chart(
        "The spectrum: each layer's weight σₖ", "Layer k", lines, x_range=(0, HIGHEST), log_y=True, marks=marks
    )
    return Figure(tiles, [chart], columns=2)


LESSON = Lesson(
    slug="rank",
    label="Rank",
    title="What is rank?",
    text="Lay a picture's colours side by side and it is a matrix. The singular value decomposition splits it into "
    "layers, each one column times one row, with the heaviest first. Keep **r** layers and you have the best "
    "picture of rank r.\n\nA facade repeats a few kinds of row, so its weights fall fast. A face never repeats.",
    formula=r"X_r=\sum_{k=1}^{r}\sigma_k\,u_k v_k^\top",
    to_try="Stop at rank 10. The facade is all but finished, and the portrait's error is over five times as large. "
    "Even at rank 80 the portrait has not caught up.",
    citation="The Eckart–Young theorem",
    controls=Controls,
    figure=figure,
    experiment=lambda controls: Experiment(
        Setup("astronaut"), ("als",), controls.rank, options={"als": {"start": "random"}}
    ),
)
