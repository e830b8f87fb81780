"""Cutting a large picture into overlapping tiles, and advancing them on all cores in short turns."""

import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mcdemo import cores

Box = tuple[slice, slice]

WHOLE = 700 * 700  # pictures of up to this many pixels are one tile
_SIDE, _SIDE_AROUND_HOLES = 512, 256  # pixels; larger tiles waste less on margins, smaller ones hug a stroke
_MARGIN = 28  # pixels: as far as a group reaches, so that both tiles at a joint see the same patches
TURN = 0.3  # seconds between drafts, and so the longest wait for a cancel


@dataclass(frozen=True)
class Tile:
    core: Box  # the part of the picture that this tile writes
    window: Box  # the part that it reads

    @property
    def corner(self) -> tuple[int, int]:
        return self.core[0].start, self.core[1].start

    @property
    def inner(self) -> Box:
        """The core, within the window."""
        return within(self.core, self.window)


def within(box: Box, outer: Box) -> Box:
    """`box`, counted from the corner of `outer`."""
    rows, cols = (slice(b.start - o.start, b.stop - o.start) for b, o in zip(box, outer, strict=True))
    return rows, cols


def cut(holes: np.ndarray, only: np.ndarray | None) -> list[Tile]:
    """Tiles whose cores cover the picture without overlap, or cover just the True pixels of `only`."""
    side = _SIDE if only is None else _SIDE_AROUND_HOLES
    row_spans, col_spans = (_spans(n, n if holes.size <= WHOLE else side) for n in holes.shape)
    tiles = []
    for core in ((rows, cols) for rows in row_spans for cols in col_spans):
        if only is not None:
            if not only[core].any():
                continue
            core = _occupied(only[core].max(axis=1), core[0]), _occupied(only[core].max(axis=0), core[1])
        margin = _MARGIN
        while holes[window := _grow(core, margin, holes.shape)].all():
            margin *= 2
        tiles.append(Tile(core, window))
    return tiles


def _spans(length: int, at_most: int) -> list[slice]:
    count = -(-length // at_most)
    return [slice(length * k // count, length * (k + 1) // count) for k in range(count)]


def _occupied(flags: np.ndarray, span: slice) -> slice:
    places = np.flatnonzero(flags)
    return slice(span.start + int(places[0]), span.start + int(places[-1]) + 1)


def _grow(box: Box, margin: int, shape: tuple[int, ...]) -> Box:
    """Add a margin on all sides, and more where a small picture's tile would be too little to solve at half size."""
    spans, least = [], (4 if shape[0] * shape[1] <= WHOLE else 2) * _MARGIN
    for span, length in zip(box, shape, strict=True):
        size = min(max(span.stop - span.start + 2 * margin, least), length)
        start = min(max((span.start + span.stop - size) // 2, 0), length - size)
        spans.append(slice(start, start + size))
    return spans[0], spans[1]


def take_turns(jobs: Sequence[Iterator[float]]) -> Iterator[np.ndarray]:
    """Run `jobs`, which yield their progress, one to a core. After each turn, yield the progress of them all.

    Nothing runs between turns, so closing this generator ends the work, and other users of the pool get their share.
    """
    progress = np.zeros(len(jobs))
    waiting = deque(range(len(jobs)))
    lock = threading.Lock()

    def work(_start: int, _stop: int, deadline: float) -> None:
        while time.monotonic() < deadline:
            with lock:
                if not waiting:
                    return
                k = waiting.popleft()
            for done in jobs[k]:
                progress[k] = done
                if time.monotonic() >= deadline:
                    with lock:
                        waiting.appendleft(k)  # begun jobs come first, which bounds the memory in use
                    return

    while waiting:
        cores.split(work, cores.CORES, time.monotonic() + TURN, work=1e12)
        yield progress
