"""Deciding in which photographs each cell is covered.

Where photographs differ, all but one group of them are covered, and a vote would often pick the wrong group. But a
cover ends at an outline in the photograph that has it. So each cell has a few readings of who is covered, and the
readings are chosen together, such that the scene has many witnesses and each cover ends on an edge of its photograph.
"""

from collections.abc import Generator

import numpy as np

from mcdemo.imaging.bursts.mrf import IMPOSSIBLE, minimise
from mcdemo.imaging.bursts.superpixels import Superpixels
from mcdemo.imaging.filters import channel_mean, size_of

_GROUPS = 6  # the most groups of photographs that are tried as the scene in one cell
_FAINT, _STRONG = 0.01, 0.25  # steps between cells that are no edge and a sure one, where white is 1
_ON_AN_EDGE = 0.05  # what a cover pays for ending there, for each pixel of outline; on flat ground it pays about 1
_BOLD = 0.1  # the contrast with the scene at which it pays that in full; a faint shadow may end anywhere
# Costs for each pixel of area, in a picture of _PIXELS. They shrink in a larger one, whose figures are larger too.
_PIXELS = 120_000
_ONE_WITNESS = 0.15  # divided by the number of witnesses, so the second counts most and a majority little
_NO_WITNESS = 0.07  # on top of that, divided by the number of other photographs that failed to confirm any reading
_COINCIDENCE = 0.15  # for calling photographs covered although they agree
_SUSPECT_COLOUR = 0.15
_IN_SHADOW = 0.03  # a shadow has no outline to tell whose it is, but it is the darker reading
_SHADOW = 0.5, 0.95  # the share of the light that a shadow leaves
_SAME_HUE = 0.08  # by how much that share may differ between the channels
_ENTRIES = 4_000_000  # of the arrays that are worked on at once


def find_cover(cells: Superpixels, unlike: np.ndarray, suspect: np.ndarray) -> Generator[None, None, np.ndarray]:
    """n×K: True where a photograph does not show the scene in a cell. The reference comes first."""
    readings, possible = _readings(cells.reached, cells.partial, unlike)
    shown = (1 - readings) * cells.reached[:, None]
    witnesses = shown.sum(axis=2).clip(1)
    costs = (_ONE_WITNESS + _SUSPECT_COLOUR * np.einsum("nrk,nk->nr", shown, suspect)) / witnesses
    scenes = shown @ cells.colours / witnesses[..., None]
    costs[:, :-1] += _IN_SHADOW * _shaded(scenes[:, :-1], possible[:, :-1])
    costs[:, -2:] += _COINCIDENCE * (1 - 1 / witnesses[:, :1])
    costs[:, -1] += _NO_WITNESS / cells.reached[:, 1:].sum(axis=1).clip(1)
    costs *= cells.areas[:, None] * np.sqrt(_PIXELS / cells.labels.size)
    tables = yield from _border_costs(cells, readings, scenes)
    chosen = minimise(np.where(possible, costs, IMPOSSIBLE).astype(np.float32), cells.pairs, tables)
    return shown[np.arange(len(chosen)), chosen] <= 0.5


def _readings(reached: np.ndarray, partial: np.ndarray, unlike: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """n×R×K covers in 0..1, and which of the R exist in each cell.

    The scene is what one of the groups shows, the largest first; or what the reference alone shows, as where leaves or
    water never hold still; or, last, what none shows.
    """
    cells, count = reached.shape
    groups, everywhere = min(_GROUPS, count), np.arange(cells)
    readings, possible = np.ones((cells, groups + 2, count), np.float32), np.ones((cells, groups + 2), bool)
    # A partial entry agrees with things that differ from each other, so it should not lead a group.
    support = -np.einsum("njk,nk->nj", unlike, reached.astype(np.float32)) - count * partial
    left = reached.copy()
    for group in range(groups):
        leader = np.where(left, support, -np.inf).argmax(axis=1)
        readings[:, group], possible[:, group] = unlike[everywhere, leader], left.any(axis=1)
        left &= readings[:, group] > 0.3
    readings[:, -2, 0], possible[:, -2] = 0, reached[:, 0]
    return readings, possible


def _shaded(scenes: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """n×R: whether a reading's colour is another's in less light."""
    ratios = (scenes[:, :, None] + _FAINT) / (scenes[:, None] + _FAINT)
    light = channel_mean(ratios)
    darker = (_SHADOW[0] < light) & (light < _SHADOW[1]) & (size_of(ratios - light[..., None]) < _SAME_HUE / 2)
    return (darker & possible[:, None]).any(axis=2)


def _border_costs(cells: Superpixels, readings: np.ndarray, scenes: np.ndarray) -> Generator[None, None, np.ndarray]:
    """m×R×R: for each pair of readings of two neighbours, the cost of the covers that end between them.

    The photographs' costs add in squares, since someone who lingers is one piece of evidence and not many.
    """
    boldness = np.sqrt((size_of(scenes[:, :, None] - cells.colours[:, None]) + _FAINT) / _BOLD)
    boldness[:, -1] = 1
    count = readings.shape[1]
    tables, at_once = np.empty((len(cells.pairs), count, count), np.float32), _ENTRIES // (count * readings[0].size)
    for start in range(0, len(tables), at_once):
        yield
        part = slice(start, start + at_once)
        one, two = cells.pairs[part].T
        step = size_of(cells.colours[one] - cells.colours[two])
        price = _ON_AN_EDGE + np.maximum(np.log(_STRONG / (step + _FAINT)), 0) / np.log(_STRONG / _FAINT)
        price = (price * (cells.reached[one] & cells.reached[two])).astype(np.float32)
        change = readings[one, :, None] - readings[two, None]
        change *= np.where(change > 0, boldness[one, :, None], boldness[two, None])
        tables[part] = np.sqrt((change * change) @ (price * price)[:, None, :, None])[..., 0]
        tables[part] *= cells.lengths[part, None, None]
    return tables
