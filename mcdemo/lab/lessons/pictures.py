"""The tiles that several lessons share: a scene's input, and a solver's result on it."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from mcdemo.imaging.restore import Frame
from mcdemo.lab.experiment import METHODS, Task
from mcdemo.lab.lessons.board import Compute, Tile
from mcdemo.lab.scene import Setup
from mcdemo.lab.views import colour_of, data_uri, with_holes

_REDRAW = 0.15  # seconds


def input_tile(compute: Compute, setup: Setup, title: str, caption: str = "") -> Tile:
    return Tile(title, caption, compute(_input, setup))


def result_tile(compute: Compute, task: Task, title: str = "") -> Tile:
    tile = compute(_result, task) or Tile("")
    return replace(tile, title=title or METHODS[task.solver].title, colour=colour_of(task.solver))


def last_frame(task: Task) -> Frame:
    return deque(task.restoration().frames(), maxlen=1)[0]


def _input(setup: Setup) -> Iterator[str]:
    yield data_uri(with_holes(setup.scene.image, setup.scene.hidden))


def _result(task: Task) -> Iterator[Tile]:
    def draw(frame: Frame) -> Tile:
        pixels, scene = frame.image, task.setup.scene
        error, _ = scene.errors(pixels)
        return Tile("", f"RMSE {error:.3f}", data_uri(scene.picture.with_pixels(pixels)), error=error)

    due = 0.0
    for frame in task.restoration().frames():
        if time.monotonic() > due:
            tile, due = draw(frame), time.monotonic() + _REDRAW
        yield tile
    yield draw(frame)
