"""The Passers-by lesson's figure for a clip: one frame, its two backgrounds, and one row of the matrix."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mcdemo.files.picture import Picture
from mcdemo.lab.display import colour_of, dash_of, data_uri
from mcdemo.lab.experiments.experiment import Experiment
from mcdemo.lab.experiments.scene import Setup
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Line, Tile

EXPERIMENT = Experiment(Setup("street"), ("als", "pseudo-huber"), 2, layout="frames")
_TITLES = {"als": "ℓ2 fit", "pseudo-huber": "Robust fit"}
_Y, _X = 76, 117  # a pixel that the walkers cross


class _Fit(NamedTuple):
    frames: np.ndarray
    outliers: np.ndarray | None


def through_time(frames: np.ndarray) -> np.ndarray:
    """One row of the matrix: the green of the marked pixel."""
    return frames[:, _Y, _X, 1].astype(int)


def _fit(solver: str) -> Iterator[_Fit]:
    for frame in EXPERIMENT.task(solver).restoration().frames():
        yield _Fit(frame.image, frame.outliers)


def _tile(title: str, caption: str, pixels: np.ndarray | None, colour: str | None = None) -> Tile:
    return Tile(title, caption, None if pixels is None else data_uri(Picture(pixels), lossless=True), colour=colour)


def figure(frame: int, compute: Compute) -> Figure:
    clip, time = EXPERIMENT.setup.scene.image, frame - 1
    times, marked = list(range(1, len(clip) + 1)), clip[time].copy()
    rows, cols = np.ogrid[: marked.shape[0], : marked.shape[1]]
    marked[np.maximum(abs(rows - _Y), abs(cols - _X)) == 3] = (255, 220, 0)
    tiles = [_tile(f"Frame {frame}", "One column", marked)]
    lines = [Line("The clip", times, through_time(clip).tolist(), mode="markers")]
    for solver, title in _TITLES.items():
        fit, colour = compute(_fit, solver), colour_of(solver)
        tiles.append(_tile(title, "Rank 2", fit and fit.frames[time], colour))
        if fit:
            lines.append(Line(title, times, through_time(fit.frames).tolist(), colour, dash_of(solver)))
    tiles.append(_tile("Its outliers", "", fit and np.where(fit.outliers[time, ..., None], clip[time], 255), colour))
    chart = Chart("One row: the marked pixel's green", "Frame", lines, y_range=(0, 255), marks=[(frame, "")])
    return Figure(tiles, [chart], columns=4)
