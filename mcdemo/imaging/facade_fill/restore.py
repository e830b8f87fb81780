"""Sharing a picture's holes between the facade fill and the patch solver."""

import time
from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from numpy import ndarray

from mcdemo.imaging.draft import Draft, Repair
from mcdemo.imaging.facade_fill.rebuild import Rebuilt, has_large, rebuild, thick_holes
from mcdemo.imaging.findings import Search
from mcdemo.imaging.patches import PatchOptions, restore_patches
from mcdemo.imaging.patches.tiles import TURN, WHOLE

_SHARE = 0.5  # of the progress, that the wall takes
_DRAFTS = 8  # at most, while a small picture's wall is rebuilt


def restore_picture(
    pixels: ndarray, holes: ndarray, repair: Repair, options: PatchOptions, seed: int, *, robust: bool
) -> Iterator[Draft]:
    """As `restore_patches`, except that large holes in a regular wall are rebuilt to a low-rank plan."""
    drafts = _drafts(pixels, holes, repair, options, seed, robust)
    for count, draft in enumerate(drafts, 1):
        if count < options.max_iter or holes.size > WHOLE or draft.progress == 1:
            yield draft


def _drafts(
    pixels: ndarray, holes: ndarray, repair: Repair, options: PatchOptions, seed: int, robust: bool
) -> Iterator[Draft]:
    if not has_large(holes):
        yield from restore_patches(pixels, holes, repair, options, seed, robust=robust)
    elif repair == "holes":
        waiting = Draft(pixels, 0.0, np.zeros_like(holes) if robust else None)
        wall, done = yield from _paced(rebuild(pixels, holes, thick_holes(holes)), waiting)
        image, rest, plan = (wall.image, holes & ~wall.filled, wall.plan) if wall else (pixels, holes, None)
        for draft in restore_patches(image, rest, repair, options, seed, robust=robust):
            last = draft.progress == 1
            yield replace(draft, progress=1.0 if last else done + (1 - done) * draft.progress, plan=plan)
    else:  # specks and grain go first, or they would be copied
        for draft in restore_patches(pixels, holes, repair, options, seed, robust=robust):
            yield replace(draft, progress=(1 - _SHARE) * draft.progress)
        large = thick_holes(holes)
        wall, _ = yield from _paced(rebuild(draft.image, large, large), replace(draft, progress=1 - _SHARE))
        yield replace(draft, image=wall.image, plan=wall.plan) if wall else draft


def _paced(search: Search[Rebuilt | None], waiting: Draft) -> Generator[Draft, None, tuple[Rebuilt | None, float]]:
    """Show the `waiting` draft now and then. A small picture's drafts are counted, and so cannot follow the clock."""
    timed, due, shown = np.prod(waiting.image.shape[:2]) > WHOLE, 0.0, 0.0
    while True:
        try:
            share = next(search)
        except StopIteration as end:
            return end.value, _SHARE * shown
        if time.monotonic() >= due if timed else share >= shown + 1 / _DRAFTS:
            due, shown = time.monotonic() + 0.9 * TURN, share
            yield replace(waiting, progress=min(waiting.progress + _SHARE * share, 0.999))
