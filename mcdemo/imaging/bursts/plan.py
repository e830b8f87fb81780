"""Deciding, on the small copies, what to take out of the reference and what to put there."""

from collections.abc import Generator
from dataclasses import dataclass

import cv2
import numpy as np

from mcdemo.imaging.bursts.cells import cut_cells, differences, tolerance
from mcdemo.imaging.bursts.cover import find_cover
from mcdemo.imaging.bursts.fit import Fit, fit_scene
from mcdemo.imaging.bursts.planes import blur, distance_to, grow, ramp, resize, size_of, spread, steepness
from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.bursts.tone import gain_between

_MARGIN = 2.0, 5.0
_SEAM_SPAN = 8


@dataclass(frozen=True, eq=False)
class Donor:
    column: Column
    weight: np.ndarray  # h×w
    gain: np.ndarray  # coarse, and logarithmic: all that follows the column's curves


@dataclass(frozen=True, eq=False)
class Plan:
    blend: np.ndarray  # h×w: 0 keeps the reference, and 1 replaces it
    unseen: np.ndarray  # h×w: to be replaced, but no photograph shows the scene
    donors: list[Donor]
    doubtful: np.ndarray


def make_plan(columns: list[Column]) -> Generator[None, None, Plan]:
    cells = cut_cells(columns)
    yield
    unlike = differences(columns, cells)
    yield
    cover = find_cover(cells, unlike)
    clear = [(cover[:, index] < 0.5)[cells.labels] & column.reached for index, column in enumerate(columns)]
    fit = yield from fit_scene(columns, clear, tolerance(columns))
    covered = _whole(columns[0], ~clear[0], fit, tolerance(columns))
    shown = sum(fit.weights[1:]) > 1e-7
    blend = 1 - ramp(distance_to(covered), *_MARGIN)
    unseen = grow(covered, 1) & ~shown
    blend[~shown & ~unseen] = 0
    donors = []
    for column, weight, gain in list(zip(columns, fit.weights, fit.gains, strict=True))[1:]:
        yield
        assert column.light is not None
        both = np.minimum(weight / max(weight.max(), 1e-9), fit.weights[0]) * (blend == 0)
        seam = spread(gain_between(column.values / gain, columns[0].values), both, _SEAM_SPAN)
        donors.append(Donor(column, weight, column.light + resize(seam, column.light.shape) - np.log(gain)))
    return Plan(blend, unseen, donors, np.zeros_like(unseen))


def _whole(reference: Column, covered: np.ndarray, fit: Fit, tolerance: float) -> np.ndarray:
    misfit = size_of(blur(reference.values - fit.scene, 1)) / (tolerance + 0.3 * blur(steepness(fit.scene), 1))
    count, pieces = cv2.connectedComponents((covered | (misfit > 0.7)).view(np.uint8))
    strength = np.bincount(pieces.ravel(), (covered * np.maximum(misfit - 1, 0)).ravel(), count)
    strength += 100 * np.bincount(pieces[~reference.reached], minlength=count)
    strength[0] = 0
    return (strength > 20)[pieces]
