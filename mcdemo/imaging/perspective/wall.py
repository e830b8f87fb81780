"""The wall as a robust low-rank fit sees it: straightened, fitted, and carried back to the picture's pixels."""

import numpy as np
from numpy import ndarray

from mcdemo.completion.driver import Run
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.imaging.filters import blur, dilate, erode, norm, ramp
from mcdemo.imaging.findings import Search
from mcdemo.imaging.perspective.pencils import Grid, pixel_centres
from mcdemo.imaging.perspective.rectangle import sample
from mcdemo.imaging.perspective.repetition import with_repeats

_SOLVER = "pseudo-huber"
_RANK = 3  # a higher one starts to absorb trunks and rails
_ITERATIONS = 8
_MOST_LINES = 900  # rows or columns of the straightened wall
_PLAIN_SIDE = 450  # pixels; lengths are meant for a picture up to this size, and grow with a larger one
# To brightness and two hues. Hue counts 1.5 times: light and shade change it less, and it tells bark from dark glass.
_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [0.612, 0, -0.612], [-0.354, 0.707, -0.354]], np.float32)
_FAINT, _PLAIN = 0.04, 0.16  # a misfit begins to count at the first, and counts fully from the second
_ALIGNED, _SLANTED = 0.05, 0.18  # likewise for the sine of an edge's angle with the wall's rows and columns
_BETTER = 0.9  # a second wall takes the places where its error is below this share of the first one's


class Wall:
    """A picture beside its fit. Colours are brightness and two hues, with white at a distance of 1 from black."""

    def __init__(self, picture: ndarray, fit: ndarray, axes: ndarray, region: ndarray) -> None:
        self.picture, self.fit, self.region, self._axes = picture @ _OPPONENT.T, fit @ _OPPONENT.T, region, axes
        self.unit = _unit(region.shape)
        self.slack = round(self.unit)  # pixels by which an edge of the fit may be out of place
        beyond = np.maximum(self.picture - dilate(self.fit, self.slack), erode(self.fit, self.slack) - self.picture)
        self.misfit = ramp(norm(beyond.clip(0)), _FAINT, _PLAIN) * region

    def slant(self, values: ndarray) -> tuple[ndarray, ndarray]:
        """From 0 to 1: how far a map's edges slant across the wall's grid, and how well they agree on a direction."""
        import cv2

        across, down = cv2.Scharr(values, -1, 1, 0), cv2.Scharr(values, -1, 0, 1)
        products = across * across - down * down, 2 * across * down, across * across + down * down
        cosine, sine, energy = (blur(product, 2.5 * self.unit) for product in products)
        strength = np.sqrt(cosine * cosine + sine * sine) + 1e-9
        squared_sine = (1 + (cosine * self._axes[:, 0] + sine * self._axes[:, 1]).min(axis=0) / strength) / 2
        return ramp(np.sqrt(squared_sine.clip(0)), _ALIGNED, _SLANTED), strength / (energy + 1e-6)


def fit_wall(picture: ndarray, region: ndarray, grids: list[Grid]) -> Search[Wall]:
    """Fit the `region` of an RGB picture on each grid, and keep for each place the one that suits it best."""
    least, shape = np.full(region.shape, np.inf, np.float32), region.shape
    fit, axes, covered = picture.copy(), np.zeros((2, 2, *shape), np.float32), np.zeros(shape, bool)
    for index, grid in enumerate(grids):
        own = region & grid.reaches(*pixel_centres(shape))
        straight = _Straightened(picture, own, grid) if own.any() else None
        if straight is None or not straight.known.any():
            continue
        colours, known = straight.colours, straight.known
        # As in the papers, the matrix has the channels side by side.
        observed = Observed.from_dense(colours.reshape(len(known), -1).astype(float), np.repeat(known, 3, axis=1))
        run = Run(observed, min(_RANK, *observed.shape), MATRIX_SOLVERS[_SOLVER], 0, {"max_iter": _ITERATIONS})
        for step in run.steps():
            yield (index + step.iteration / _ITERATIONS) / len(grids)
        low_rank = step.estimate.to_dense().reshape(colours.shape).clip(-1, 1).astype(np.float32)
        model = straight.carried_back(with_repeats(colours, known, low_rank, _unit(shape)))
        error = blur(np.where(own, norm(picture - model), np.float32(1)).clip(0, 0.3), 10 * _unit(shape))
        better = own & (~covered | (error < _BETTER * least))
        np.copyto(fit, model, where=better[..., None])
        np.copyto(axes, _axes(grid, shape), where=better)
        np.copyto(least, error, where=better)
        covered |= own
    return Wall(picture, fit, axes, covered)


class _Straightened:
    """The picture on a grid, less its median colour. What lies outside the region is not `known`."""

    def __init__(self, picture: ndarray, region: ndarray, grid: Grid) -> None:
        lines, self._places = [], []
        for pencil in grid.rows, grid.columns:
            numbers = pencil.number(*pixel_centres(region.shape))
            low, high = numbers[region].min() - 1, numbers[region].max() + 1
            count = min(int(high - low) + 1, _MOST_LINES)
            lines.append(np.linspace(low, high, count))
            self._places.append(((numbers - low) * (count - 1) / (high - low)).clip(-1, count).astype(np.float32))
        x, y = grid.crossings(*lines)
        height, width = region.shape
        at = (x.clip(0, width) - 0.5).astype(np.float32), (y.clip(0, height) - 0.5).astype(np.float32)
        known = (x > 0) & (x < width) & (y > 0) & (y < height) & (sample(region.astype(np.float32), *at) > 0.75)
        self._centre: ndarray = np.median(picture[region][::7], axis=0)
        self.colours: ndarray = sample(picture - self._centre, *at)
        self.known: ndarray = known

    def carried_back(self, straight: ndarray) -> ndarray:
        return (sample(straight, self._places[1], self._places[0]) + self._centre).clip(0, 1)


def _unit(shape: tuple[int, ...]) -> float:
    return max(1.0, max(shape) / _PLAIN_SIDE)


def _axes(grid: Grid, shape: tuple[int, ...]) -> ndarray:
    """For the rows and for the columns, the cosine and sine of twice their angle at each pixel."""
    directions = (pencil.directions(shape) for pencil in (grid.rows, grid.columns))
    return np.array([[x * x - y * y, 2 * x * y] for x, y in directions])
