"""Choosing a shifted copy for each cell of the holes, by a Markov random field (Pritch et al., "Shift-map", 2009)."""

import cv2
import numpy as np
from numpy import ndarray

from mcdemo.imaging.facade_fill.offsets import Offset
from mcdemo.imaging.facade_fill.rectification import CELL, moved, scaling
from mcdemo.imaging.filters import blur, channel_mean, dilate, erode, resize, size_of, weighted_blur
from mcdemo.imaging.findings import Search
from mcdemo.imaging.mrf import IMPOSSIBLE, minimise

NONE = -1  # the label of a cell that no copy reaches
_CANDIDATES, _AROUND = 16, 5.0  # each cell chooses among so many copies: the best over about so many cells around it
_BAY = 5, 41  # cells, wide and tall
_LIGHT = 12.0  # pixels; most of any slower difference is lighting, which the blending corrects
# Costs, in units of the distance from the plan, where white is 1.
_RIM = 3.0  # a known pixel counts this many times as much as one of the plan
_SEAM, _CUT = 1.5, 0.03  # the weight of a step across a seam, and what any seam costs
_DISLIKE = 0.12  # what a copy costs more, if it has no correlation with the wall, than a perfect one
# The plan is an average, and so is faint, and blank wall would be nearest to it. So its contrast is raised, and a copy
# pays for having less detail than its row and column promise.
_CONTRAST, _BLANKNESS = 2.2, 1.25


def labels_of(wall: ndarray, plan: ndarray, known: ndarray, holes: ndarray, offsets: list[Offset]) -> Search[ndarray]:
    """For each cell at or beside the holes, the index of its offset."""
    cells = len(wall) // CELL, wall.shape[1] // CELL
    centres, seen = scaling(cells, known.shape), known.astype(np.float32)
    wanted, hidden = dilate(resize(holes.astype(np.float32), cells) > 0), 1 - resize(seen, cells)
    whole = np.where(known[..., None], wall, plan)
    light = blur(whole, _LIGHT)
    detail, tone = whole - light, 0.4 * light
    soft = blur(detail + tone, 1)
    across = detail - cv2.blur(detail, (61, 1)).reshape(detail.shape)  # windows, which fade more than ledges do
    raised = 0.5 * detail + _CONTRAST * across
    aim = moved(blur(detail + tone + ~known[..., None] * raised, 1), centres, cells)
    clear = erode(np.pad(seen, 2), 2)[2:-2, 2:-2]
    grey = channel_mean(detail)
    busy = weighted_blur(np.abs(grey - blur(grey, 2)), seen, 4)
    mean = busy[known].mean() + 1e-6
    rows, columns = (((busy * seen).mean(axis) + 0.1 * mean) / (seen.mean(axis) + 0.1) for axis in (1, 0))
    usual = resize(np.outer(rows, columns) / mean, cells)
    weight = _RIM * (1 - hidden) + hidden

    costs, ranks = [], []
    for index, offset in enumerate(offsets):
        if index % 8 == 0:
            yield 0.6 * index / len(offsets)
        source = offset.matrix @ centres
        usable = wanted & (moved(clear, source, cells) > 0.999)
        distance = size_of(moved(soft, source, cells) - aim) * weight
        distance += _BLANKNESS * hidden * (usual - moved(busy, source, cells)).clip(0)
        distance += _DISLIKE * (1 - offset.correlation)
        # A copy must suit its whole bay, or windows would be put side by side wherever a storey is dark.
        bay = cv2.blur(distance * usable, _BAY) / (cv2.blur(usable.astype(np.float32), _BAY) + 1e-4)
        distance = (distance + bay) / 2
        costs.append(np.where(usable, distance, IMPOSSIBLE)[wanted])
        ranks.append(np.where(usable, weighted_blur(distance, usable, _AROUND), IMPOSSIBLE)[wanted])
    candidates = np.argsort(ranks, axis=0, kind="stable")[:_CANDIDATES].T
    cost = np.take_along_axis(np.transpose(costs), candidates, axis=1).astype(np.float32)
    reached = cost.min(axis=1) < IMPOSSIBLE
    wanted[wanted] = reached
    labels = np.full(cells, NONE)
    if reached.any():
        candidates = candidates[reached]
        pairs, tables = _seams(detail + tone, wanted, candidates, offsets)
        yield 0.7
        labels[wanted] = candidates[np.arange(len(candidates)), minimise(cost[reached], pairs, tables)]
    return labels


def _seams(wall: ndarray, wanted: ndarray, candidates: ndarray, offsets: list[Offset]) -> tuple[ndarray, ndarray]:
    """The pairs of neighbouring cells, and for any two of their candidates how those differ along the border."""
    number = np.cumsum(wanted).reshape(wanted.shape) - 1
    sign, across, down = np.array([(each.sign, each.across, each.down) for each in offsets], np.float32).T
    pairs, tables = [], []
    for dy, dx in (0, 1), (1, 0):
        rows, columns = np.nonzero(wanted[: len(wanted) - dy, : wanted.shape[1] - dx] & wanted[dy:, dx:])
        pair = np.c_[number[rows, columns], number[rows + dy, columns + dx]]
        along = np.arange(CELL)
        y = (CELL * rows[:, None, None] + (CELL - 0.5 if dy else along)).astype(np.float32)
        x = (CELL * columns[:, None, None] + (CELL - 0.5 if dx else along)).astype(np.float32)
        sides = []
        for own in candidates[pair[:, 0], :, None], candidates[pair[:, 1], :, None]:
            from_x, from_y = (
                each.reshape(len(pair), -1) for each in np.broadcast_arrays(sign[own] * x + across[own], y + down[own])
            )
            sides.append(cv2.remap(wall, from_x, from_y, cv2.INTER_LINEAR).reshape(*own.shape[:2], -1))
        first, second = sides
        squares = np.sum(first**2, axis=2)[:, :, None] + np.sum(second**2, axis=2)[:, None] - 2 * first @ second.mT
        other = candidates[pair[:, 0], :, None] != candidates[pair[:, 1], None]
        pairs.append(pair)
        tables.append(other * (_CUT + _SEAM * np.sqrt(squares.clip(0) / first.shape[2])))
    return np.concatenate(pairs), np.concatenate(tables, dtype=np.float32)
