"""Deciding in which photographs each cell is covered.

Where photographs differ, all but one group of them are covered, and a vote would often pick the wrong group. But a
cover ends at an outline in the photograph that has it. So each cell has a few readings of who is covered, and the
readings are chosen together, such that each photograph's cover is small and ends where that photograph has an edge.
"""

import numpy as np

from mcdemo.cores import kernel
from mcdemo.imaging.bursts.cells import Cells
from mcdemo.imaging.bursts.planes import ramp, size_of

_GROUPS = 6  # the most groups of photographs that are tried as the scene in one cell
_DIFFERENT = 0.4, 0.8  # shares of a cell's pixels between which two photographs go from the same to different
_FAINT, _STRONG = 0.01, 0.25  # steps between cells, where white is 1
_ON_AN_EDGE = 0.05
_AREA = 0.15
_UNSEEN = 0.01
_COINCIDENCE = 0.1
_TV, _TV_STEP = 0.05, 0.05
_SWEEPS = 12
_NEVER = 1e6
_CHUNK = 4096


def find_cover(cells: Cells, differences: np.ndarray) -> np.ndarray:
    """n×K in 0..1: how surely each photograph fails to show the scene in each cell. The reference comes first."""
    readings, possible = _readings(cells.reached, differences)
    witnesses = ((1 - readings) * cells.reached[:, None]).sum(axis=2).clip(1)
    costs = _AREA / witnesses
    costs[:, -2:] += _COINCIDENCE * (1 - 1 / witnesses[:, :1])
    costs[:, -1] += _UNSEEN
    costs = np.where(possible, costs * cells.areas[:, None], _NEVER).astype(np.float32)
    chosen = _minimise(costs, cells.pairs, _border_costs(cells, readings))
    return np.where(cells.reached, readings[np.arange(len(chosen)), chosen], 1)


def _readings(reached: np.ndarray, differences: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """n×R×K covers, and which of the R exist in each cell.

    The scene is what one of the largest groups shows; or what the reference alone shows, as where leaves or water never
    hold still; or, last, what none shows.
    """
    cells, count = reached.shape
    groups, everywhere = min(_GROUPS, count), np.arange(cells)
    readings, possible = np.ones((cells, groups + 2, count), np.float32), np.ones((cells, groups + 2), bool)
    unlike = ramp(differences, *_DIFFERENT)
    support = np.einsum("njk,nk->nj", 1 - unlike, reached.astype(np.float32)) - differences.mean(axis=2)
    left = reached.copy()
    for group in range(groups):
        leader = np.where(left, support, -np.inf).argmax(axis=1)
        readings[:, group], possible[:, group] = unlike[everywhere, leader], left.any(axis=1)
        left &= readings[:, group] > 0.3
    readings[:, -2, 0], possible[:, -2] = 0, reached[:, 0]
    return readings, possible


def _border_costs(cells: Cells, readings: np.ndarray) -> np.ndarray:
    """m×R×R: for each pair of readings of two neighbours, the cost of the covers that end between them."""
    shown = (1 - readings) * cells.reached[:, None]
    scenes = shown @ cells.colours / (shown.sum(axis=2, keepdims=True) + 1e-6)
    tables = np.empty((len(cells.pairs), readings.shape[1], readings.shape[1]), np.float32)
    for start in range(0, len(tables), _CHUNK):
        part = slice(start, start + _CHUNK)
        one, two = cells.pairs[part].T
        step = size_of(cells.colours[one] - cells.colours[two])
        price = _ON_AN_EDGE + np.maximum(np.log(_STRONG / (step + _FAINT)), 0) / np.log(_STRONG / _FAINT)
        price *= cells.reached[one] & cells.reached[two]
        here, there = (readings[side] * price[:, None].astype(np.float32) for side in (one, two))
        squares = (here * here).sum(axis=2)[:, :, None] + (there * there).sum(axis=2)[:, None]
        jump = np.log1p(size_of(scenes[one, :, None] - scenes[two, None]) / _TV_STEP)
        jump[:, -1] = jump[:, :, -1] = jump[:, :1, 0]
        tables[part] = np.sqrt(np.maximum(squares - 2 * here @ there.transpose(0, 2, 1), 0)) + _TV * jump
    return tables * cells.lengths[:, None, None].astype(np.float32)


def _minimise(costs: np.ndarray, pairs: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """Each cell's reading, for a low sum of `costs` and `tables`, by sequential tree-reweighted message passing."""
    ends = pairs.ravel()
    links = np.argsort(ends, kind="stable")  # 2 × pair + side, cell by cell
    bounds = np.append(0, np.cumsum(np.bincount(ends, minlength=len(costs))))
    shares = 1 / np.maximum(*(np.bincount(side, minlength=len(costs)) for side in pairs.T)).clip(1)
    messages, chosen = np.zeros((len(ends), costs.shape[1]), np.float32), np.zeros(len(costs), np.int64)
    for sweep in range(2 * _SWEEPS + 1):
        _sweep(sweep % 2, costs, tables, ends, links, bounds, shares, messages, chosen)
    return chosen


@kernel
def _sweep(
    backward: int,
    costs: np.ndarray,
    tables: np.ndarray,
    ends: np.ndarray,
    links: np.ndarray,
    bounds: np.ndarray,
    shares: np.ndarray,
    messages: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Visit the cells in turn: choose a reading given those behind, and tell those ahead what each of theirs costs."""
    cells, count = costs.shape
    belief = np.empty(count)
    for turn in range(cells):
        cell, least = cells - 1 - turn if backward else turn, np.inf
        for a in range(count):
            belief[a] = given = costs[cell, a]
            for at in range(bounds[cell], bounds[cell + 1]):
                link = links[at]
                belief[a] += messages[link, a]
                given += tables[link // 2, chosen[ends[link ^ 1]], a] if link % 2 else messages[link, a]
            if given < least:
                least, chosen[cell] = given, a
        for at in range(bounds[cell], bounds[cell + 1]):
            link = links[at]
            if link % 2 != backward:
                continue
            floor = np.inf
            for b in range(count):
                best = np.inf
                for a in range(count):
                    if costs[cell, a] < _NEVER:
                        border = tables[link // 2, b, a] if backward else tables[link // 2, a, b]
                        best = min(best, shares[cell] * belief[a] - messages[link, a] + border)
                messages[link ^ 1, b], floor = best, min(floor, best)
            for b in range(count):
                messages[link ^ 1, b] -= floor
