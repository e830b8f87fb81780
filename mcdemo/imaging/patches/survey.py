"""What is measured once for a whole picture, or some tiles would come out smoother than their neighbours."""

from dataclasses import replace

import numpy as np

from mcdemo.imaging.patches.grain import measure_grain
from mcdemo.imaging.patches.impulses import Impulses
from mcdemo.imaging.patches.lettering import spared_print
from mcdemo.imaging.patches.matching import MIN_SIDE
from mcdemo.imaging.patches.smears import measure_smear
from mcdemo.imaging.patches.smooth import smooth_fill
from mcdemo.imaging.patches.stages import Brief
from mcdemo.imaging.patches.tiles import WHOLE, Box
from mcdemo.pixels import to_unit

_WINDOWS, _SIDE = 4, 112  # a large picture is judged by 4×4 windows of this many pixels, which meet most of its tones
_SPECKED = 0.25  # the share of them that must show specks; one or two may just hold highlights


def survey(pixels: np.ndarray, holes: np.ndarray, brief: Brief) -> Brief:
    """Add what the picture's specks look like, if they are smeared, and a large picture's grain."""
    if brief.repair == "holes":
        # Specks matter only beside a hole here, and looking for them in every tile would take longer than the fill.
        if brief.robust and brief.large:
            specked = [_screened(*sample).found for sample in _samples(pixels, holes, _SIDE // 2)]
            brief = replace(brief, robust=bool(np.mean(specked) >= _SPECKED))
        return brief
    samples = _samples(pixels, holes, _SIDE)
    if brief.robust and min(holes.shape) >= MIN_SIDE:
        brief = replace(brief, smear=measure_smear([(part, known & ~spared_print(part)) for part, known in samples]))
    if brief.large and brief.repair == "all" and brief.grain is None:
        brief = replace(brief, grain=measure_grain([_without_specks(*sample, brief) for sample in samples]))
    return brief


def _samples(pixels: np.ndarray, holes: np.ndarray, side: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Parts of the picture with their holes filled smoothly, and the known pixels of each."""
    parts = ((to_unit(pixels[box]), ~holes[box]) for box in _windows(holes.shape, side))
    return [(smooth_fill(part, known[..., None]), known) for part, known in parts]


def _screened(picture: np.ndarray, known: np.ndarray) -> Impulses:
    impulses = Impulses(picture, known)
    list(impulses.screen())
    return impulses


def _windows(shape: tuple[int, ...], side: int) -> list[Box]:
    if shape[0] * shape[1] <= WHOLE:
        return [(slice(None), slice(None))]
    tops, lefts = (np.unique(np.linspace(0, max(n - side, 0), 2 * _WINDOWS + 1)[1::2].astype(int)) for n in shape)
    return [(slice(top, top + side), slice(left, left + side)) for top in tops for left in lefts]


def _without_specks(picture: np.ndarray, known: np.ndarray, brief: Brief) -> tuple[np.ndarray, np.ndarray]:
    reliable = np.broadcast_to(known[..., None], picture.shape)
    if brief.smear:
        reliable = reliable & ~brief.smear.find(picture, known)[..., None]
    elif brief.robust:
        reliable = _screened(picture, known).trust > 0.5
    return smooth_fill(picture, reliable), reliable
