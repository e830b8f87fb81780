"""The wall as a robust low-rank fit sees it: straightened, fitted, and carried back to the picture's pixels."""

import numpy as np
from numpy import ndarray

from mcdemo.completion.driver import Run
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.imaging.findings import Search
from mcdemo.imaging.perspective.pencils import Grid, pixel_centres
from mcdemo.imaging.perspective.rectangle import sample

_SOLVER = "pseudo-huber"
_ITERATIONS = 8
_MOST_LINES = 900  # rows or columns of the straightened wall


class Wall:
    def __init__(self, picture: ndarray, region: ndarray, grid: Grid) -> None:
        x, y = pixel_centres(region.shape)
        lines, self._places = [], []
        for pencil in grid.rows, grid.columns:
            numbers = pencil.number(x, y)
            low, high = numbers[region].min() - 1, numbers[region].max() + 1
            count = min(int(high - low) + 1, _MOST_LINES)
            lines.append(np.linspace(low, high, count))
            self._places.append(((numbers - low) * (count - 1) / (high - low)).clip(-1, count).astype(np.float32))
        x, y = grid.crossings(*lines)
        height, width = region.shape
        self._inside = (x > 0) & (x < width) & (y > 0) & (y < height)
        self._at = (x.clip(0, width) - 0.5).astype(np.float32), (y.clip(0, height) - 0.5).astype(np.float32)
        self._region = region
        self._centre = np.median(picture[region][::7], axis=0)
        self._straight = sample(picture - self._centre, *self._at)

    def fit(self, rank: int, hidden: ndarray) -> Search[ndarray]:
        """The picture as the wall alone would make it, judged without the `hidden` pixels."""
        known = self._inside & (sample((hidden | ~self._region).astype(np.float32), *self._at) < 0.25)
        matrix = self._straight.reshape(len(known), -1).astype(float)
        observed = Observed.from_dense(matrix, np.repeat(known, 3, axis=1))
        run = Run(observed, min(rank, *known.shape), MATRIX_SOLVERS[_SOLVER], 0, {"max_iter": _ITERATIONS})
        for step in run.steps():
            yield step.iteration / _ITERATIONS
        model = step.estimate.to_dense().reshape(self._straight.shape).astype(np.float32)
        return (sample(model, self._places[1], self._places[0]) + self._centre).clip(0, 1)
