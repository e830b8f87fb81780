"""The tiles that several lessons share: a scene's input, and a solver's result on it."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcdemo.files.picture import Picture
from mcdemo.imaging.restore import Frame
from mcdemo.lab.display import colour_of, data_uri, error_map, with_holes
from mcdemo.lab.experiments.experiment import METHODS, Task
from mcdemo.lab.experiments.scene import Setup
from mcdemo.lab.lessons.figure import Compute, Tile

_REDRAW = 0.15  # seconds


def input_tile(compute: Compute, setup: Setup, title: str, caption: str = "") -> Tile:
    return Tile(title, caption, compute(_input, setup))


def result_tile(compute: Compute, task: Task, title: str = "") -> Tile:
    tile, _ = compute(_result, task) or (Tile(""), None)
    return replace(tile, title=title or METHODS[task.solver].title, colour=colour_of(task.solver))


def error_tile(compute: Compute, task: Task) -> Tile:
    _, image = compute(_result, task) or (None, None)
    return Tile("Its error", "Black is none", image, colour=colour_of(task.solver))


def truth_tile(compute: Compute, setup: Setup) -> Tile:
    return Tile("The truth", "", compute(_truth, setup))


def last_frame(task: Task) -> Frame:
    return deque(task.restoration().frames(), maxlen=1)[0]


def _input(setup: Setup) -> Iterator[str]:
    yield data_uri(with_holes(setup.scene.image, setup.scene.hidden))


def _truth(setup: Setup) -> Iterator[str]:
    yield data_uri(Picture(setup.scene.reference))


def _result(task: Task) -> Iterator[tuple[Tile, str | None]]:
    """The picture as it converges, and at the end its error map too."""
    scene = task.setup.scene

    def draw(pixels: np.ndarray) -> Tile:
        error, _ = scene.errors(pixels)
        return Tile("", f"RMSE {error:.3f}", data_uri(scene.picture.with_pixels(pixels)), error=error)

    due = 0.0
    for frame in task.restoration().frames():
        if time.monotonic() > due:
            tile, due = draw(frame.image), time.monotonic() + _REDRAW
        yield tile, None
    pixels = frame.image
    yield draw(pixels), data_uri(error_map(pixels, scene.reference))
