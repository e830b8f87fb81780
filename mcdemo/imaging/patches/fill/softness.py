"""How soft a picture is around its holes.

Where it is out of focus or enlarged there is no detail to continue. Groups and copies then only add blotches, and the
biharmonic fill is hard to beat.
"""

import cv2
import numpy as np

from mcdemo.imaging.filters import binomial, box_mean, chessboard_distance, dilate, double, halve
from mcdemo.imaging.patches.fill.biharmonic import biharmonic_fill
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill
from mcdemo.imaging.patches.tiles import Box, Tile
from mcdemo.pixels import to_unit

# Measuring
_CELL = 8  # pixels; softness is kept for squares of this side
_AROUND = 2  # cells to each side that are averaged, twice over
_SHADING = 5  # pixels to each side: a mean over this leaves out shapes as large as a stroke
_LEAST_CLEAR = 0.05  # the share of those pixels that must lie clear of holes; with fewer, nothing is taken for soft
_FINE_SHARE = 0.135, 0.165  # the finest detail over those shapes: from enlarged threefold to as sharp as a lens
_FINE_LEVEL = (0.5 / 255, 1 / 255)  # or its own size: from too faint to be seen to plain grain

# Smoothing
_NEGLIGIBLE = 0.2  # a smaller share of the biharmonic fill is not worth computing
_DEEPEST = 36  # pixels from known ones; in a deeper hole the half-size fill stands,
_RIM, _RIM_STEPS = 8, 60  # but for a rim of this many pixels, which settles in this many steps
_MOST_STEPS = 300  # beyond which it is quicker to settle the rim, and carry its slope inward at half size
_STEPS_PER_DEPTH = 5  # steps of conjugate gradients for each square pixel of depth, which settle a slanted stroke too


class Softness:
    """From 0 on crisp ground to 1 on soft. It is measured on the known pixels, and spans the holes smoothly."""

    def __init__(self, holes: np.ndarray) -> None:
        """`measure` each tile around the holes, then `join` them."""
        self._holes = holes
        self._parts: dict[tuple[int, int], tuple[Box, np.ndarray]] = {}
        self._cells = np.zeros([-(-n // _CELL) for n in holes.shape], np.float32)

    def measure(self, picture: np.ndarray, tile: Tile) -> None:
        """The H×W×C `picture` must be filled in."""
        cells = _cells_of(tile.window)
        box = tuple(slice(_CELL * part.start, _CELL * part.stop) for part in cells)
        self._parts[tile.corner] = cells, _energies(picture[box], self._holes[box])

    def join(self) -> None:
        sums = np.zeros((*self._cells.shape, 3), np.float32)
        for corner in sorted(self._parts):
            cells, energies = self._parts.pop(corner)
            sums[cells] = energies
        fine, shapes, count = np.moveaxis(box_mean(box_mean(sums, _AROUND), _AROUND), 2, 0)
        share, level = np.sqrt(fine / (shapes + 1e-14)), np.sqrt(fine / (count + 1e-9))
        crisp = np.interp(share, _FINE_SHARE, (0, 1)) * np.interp(level, _FINE_LEVEL, (0, 1))
        measured = count > _LEAST_CLEAR
        soft = ((1 - crisp) * measured).astype(np.float32)
        self._cells = harmonic_fill(soft[..., None], measured[..., None])[..., 0]

    def at(self, box: Box) -> np.ndarray:
        """For each pixel of a box, interpolated between the cells."""
        return _between_cells(self._cells, box)

    def least(self, box: Box) -> float:
        rows, cols = _cells_of(box)
        return float(self._cells[rows, cols].min())

    def smoothed(self, picture: np.ndarray, tile: Tile) -> np.ndarray | None:
        """A tile's core, with its holes moved towards the biharmonic fill; None if they are all on crisp ground."""
        holes, share = self._holes[tile.window], self.at(tile.window)
        if not (free := holes & (share > _NEGLIGIBLE)).any():
            return None
        own, depth = to_unit(picture[tile.window]), chessboard_distance(~holes)
        deepest = int(depth[free].max())
        smooth = (
            biharmonic_fill(own, free & (depth <= _RIM), _RIM_STEPS)
            if deepest > _DEEPEST
            else _settled(own, free, deepest)
        )
        return (own + share[..., None] * (smooth - own))[tile.inner]


def _settled(picture: np.ndarray, free: np.ndarray, depth: int) -> np.ndarray:
    """The biharmonic fill of holes of this depth."""
    steps = round(_STEPS_PER_DEPTH * (1 + depth) ** 2)
    if steps <= _MOST_STEPS:
        return biharmonic_fill(picture, free, steps)
    picture = biharmonic_fill(picture, free, _MOST_STEPS // 2)
    small, inside = halve(picture), halve(free)[..., 0] == 1
    picture += free[..., None] * double(biharmonic_fill(small, inside, _MOST_STEPS) - small, picture.shape)
    return biharmonic_fill(picture, free, _MOST_STEPS // 2)


def _cells_of(box: Box) -> Box:
    rows, cols = (slice(part.start // _CELL, -(-part.stop // _CELL)) for part in box)
    return rows, cols


def _between_cells(cells: np.ndarray, box: Box) -> np.ndarray:
    (top, height), (left, width) = (((part.start + 0.5) / _CELL - 0.5, part.stop - part.start) for part in box)
    rows, cols = (slice(max(part.start - 1, 0), part.stop + 1) for part in _cells_of(box))
    to_cells = np.array([[1 / _CELL, 0, left - cols.start], [0, 1 / _CELL, top - rows.start]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return cv2.warpAffine(
        cells[rows, cols].copy(), to_cells, (width, height), flags=flags, borderMode=cv2.BORDER_REPLICATE
    )


def _energies(picture: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """For each cell: the mean squares of its finest detail and of its shapes, and the share of it that was measured."""
    plane = to_unit(picture) @ np.full(picture.shape[2], 1 / picture.shape[2], np.float32)
    clear, smooth = ~dilate(holes, 1), binomial(plane)
    clear[[0, -1]] = clear[:, [0, -1]] = False
    shapes = smooth - cv2.blur(smooth, (2 * _SHADING + 1,) * 2)
    planes = np.dstack([clear * np.square(plane - smooth), clear * np.square(shapes), clear])
    cells = [-(-n // _CELL) for n in holes.shape]
    return cv2.resize(planes, cells[::-1], interpolation=cv2.INTER_AREA)
