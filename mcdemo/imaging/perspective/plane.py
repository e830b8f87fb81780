"""Finding the regular plane of a picture: two families of straight edges that cover the same part of it."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.errors import InputError
from mcdemo.imaging.arrays import pixels_and_holes
from mcdemo.imaging.filters import dilate, resize
from mcdemo.imaging.perspective.pencils import Grid, pixel_centres
from mcdemo.imaging.perspective.rectangle import Corners, check_corners
from mcdemo.imaging.perspective.vanishing import Segments, detect_segments, sharpened, vanishing_points
from mcdemo.imaging.perspective.working import working_copy

_SIDE = 640  # pixels; smaller pictures are enlarged to this, since the detector misses edges that lie close together
SMALLEST = 32  # pixels a side
_FAMILIES = 5  # two walls, the uprights, and a railing's bars and rails
_CELL = 16  # pixels, for maps of where a family's edges lie
_SPREAD = 2.0  # cells over which an edge counts
_LEAST_CROSSING = np.sin(np.radians(30))
# Edge length per pixel of area that both families have. Portraits and landscapes stay under 0.006; most facades pass
# 0.01, and one with a few large windows makes up for that by having few edges that belong to neither family.
_AMPLE_SUPPORT, _LEAST_SUPPORT = 0.007, 0.004
_ORDERLY = 0.6  # share of all edges
_MARGIN = 0.02  # share of the picture that is kept clear around the corners, so that a page can draw handles there
_SECOND_WALL = 0.08  # the support that another plane must add, as a share of the main one's
_STEPS = 28  # places for each side of the rectangle


def find_plane(image: Any) -> Corners | None:
    """A large rectangle on the picture's regular plane, with its corners inside the picture; None if it has none."""
    return next(iter(planes_of(*pixels_and_holes(image, None))), None)


def planes_of(pixels: ndarray, holes: ndarray) -> list[Corners]:
    """A rectangle on the main plane, and one on the wall round its corner, as far as the picture shows them."""
    import cv2

    if min(holes.shape) < max(SMALLEST, max(holes.shape) * SMALLEST / _SIDE):
        return []
    picture, unseen = working_copy(pixels, holes, _SIDE)
    zoom = _SIDE / max(picture.shape)
    grey = cv2.resize(picture.mean(axis=2), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_CUBIC)
    segments = detect_segments((255 * grey).clip(0, 255).astype(np.uint8))
    if unseen.any():  # the rim of a hole is no edge of the wall
        beside = dilate(resize(unseen.astype(np.float32), grey.shape) > 0, 2)
        x, y = segments.middles.T.astype(int)
        segments = segments[~beside[y.clip(0, len(grey) - 1), x.clip(0, grey.shape[1] - 1)]]
    found = []
    for first, second, support in _walls(segments, grey.shape):
        centre = _centre(support)
        grid = Grid.through(sharpened(first, segments, centre), sharpened(second, segments, centre), centre)
        corners = _largest_rectangle(grid, support, grey.shape) * np.divide(holes.shape, grey.shape)[::-1]
        with suppress(InputError):  # a sliver of a plane is none
            found.append(check_corners(corners.round(2), holes.shape))
    return found


def _walls(segments: Segments, shape: tuple[int, ...]) -> Iterator[tuple[ndarray, ndarray, ndarray]]:
    """Up to two pairs of vanishing points, each with a map of its support."""
    families = [(point, _density(segments, point, shape)) for point in vanishing_points(segments, _FAMILIES)]
    pairs = [(a, b, _support(a, b, np.sqrt(of_a * of_b))) for (a, of_a), (b, of_b) in combinations(families, 2)]
    if not pairs:
        return
    first, second, main = max(pairs, key=lambda pair: pair[2].sum())
    order = np.average(segments.agreement(np.array([first, second])).any(axis=0), weights=segments.lengths)
    if main.mean() < (_LEAST_SUPPORT if order > _ORDERLY else _AMPLE_SUPPORT):
        return
    yield first, second, main
    first, second, beyond = max(((a, b, (own - main).clip(0)) for a, b, own in pairs), key=lambda pair: pair[2].sum())
    if beyond.sum() > _SECOND_WALL * main.sum():
        yield first, second, beyond


def _density(segments: Segments, point: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The length of edge that aims at the point, for each pixel of area, cell by cell."""
    from scipy import ndimage

    own = segments[segments.agreement(point) > 0]
    dots, _ = own.dots(4)
    edges = [np.arange(0, side + _CELL, _CELL) for side in shape]
    counts = np.histogram2d(dots[:, 1], dots[:, 0], edges)[0]
    return ndimage.gaussian_filter(4 * counts / _CELL**2, _SPREAD)


def _centre(weights: ndarray) -> ndarray:
    return np.array([np.sum(_CELL * along * weights) for along in pixel_centres(weights.shape)]) / weights.sum()


def _support(first: ndarray, second: ndarray, shared: ndarray) -> ndarray:
    """The density that two families share, where they cross at a fair angle, on their better side of the horizon."""
    x, y = (_CELL * along for along in pixel_centres(shared.shape))
    (ax, ay), (bx, by) = ((point[0] - point[2] * x, point[1] - point[2] * y) for point in (first, second))
    sine = (ax * by - ay * bx) / (np.hypot(ax, ay) * np.hypot(bx, by) + 1e-18)
    return max((shared * side * (side > _LEAST_CROSSING) for side in (sine, -sine)), key=np.sum)


def _largest_rectangle(grid: Grid, support: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The corners of the grid's rectangle that holds the most wall, and the least of anything else."""
    x, y = np.broadcast_arrays(*(_CELL * along for along in pixel_centres(support.shape)))
    reached = grid.reaches(x, y)
    if not reached.any():
        return np.zeros((4, 2))
    numbers = (pencil.number(x[reached], y[reached]) for pencil in (grid.rows, grid.columns))
    x, y = grid.crossings(*(np.linspace(each.min(), each.max(), _STEPS) for each in numbers))
    inside = (np.maximum(abs(x / shape[1] - 0.5), abs(y / shape[0] - 0.5)) < 0.5 - _MARGIN) & grid.reaches(x, y)
    cells = tuple((along.clip(0, side - 1) // _CELL).astype(int) for along, side in zip((y, x), shape, strict=True))
    typical = np.sum(support**2) / support.sum()
    worth = np.where(inside, np.minimum(support[cells] / typical, 0.6) - 0.25, -(_STEPS**2))
    sums = np.pad(worth.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
    bands = sums[None, 1:] - sums[:-1, None]
    totals = bands[:, :, None, 1:] - bands[:, :, :-1, None]
    ordered = np.triu(np.ones((_STEPS, _STEPS), bool), 2)
    totals[~(ordered[:, :, None, None] & ordered)] = -np.inf
    top, bottom, left, right = np.unravel_index(totals.argmax(), totals.shape)
    if totals.max() <= 0:
        return np.zeros((4, 2))
    at = [top, top, bottom, bottom], [left, right, right, left]
    return _clockwise(np.c_[x[at], y[at]])


def _clockwise(points: ndarray) -> ndarray:
    """Clockwise from the corner at which the side that runs most nearly to the right begins."""
    x, y = (points - points.mean(axis=0)).T
    points = points[np.argsort(np.arctan2(y, x))]
    sides = np.roll(points, -1, axis=0) - points
    sides /= np.hypot(*sides.T)[:, None]
    rightward = sides[:, 0] - np.roll(sides[:, 0], 2) + np.roll(sides[:, 1], -1) - np.roll(sides[:, 1], 1)
    return np.roll(points, -rightward.argmax(), axis=0)
