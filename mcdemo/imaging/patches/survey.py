"""What is measured once for a whole picture, or some tiles would come out smoother than their neighbours."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcdemo.cores import split
from mcdemo.imaging.patches.block_matching import MIN_SIDE
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill
from mcdemo.imaging.patches.grain.spectrum import measure_grain
from mcdemo.imaging.patches.specks.impulses import Impulses
from mcdemo.imaging.patches.specks.jpeg_specks import measure_jpeg_specks
from mcdemo.imaging.patches.specks.lettering import spared_print
from mcdemo.imaging.patches.stages import TileSettings
from mcdemo.imaging.patches.tiles import WHOLE, Box
from mcdemo.pixels import to_unit

_WINDOWS, _SIDE = 4, 112  # a large picture is judged by 4×4 windows of this many pixels, which meet most of its tones
_SPECKED = 0.25  # the share of them that must show specks; one or two may just hold highlights


def survey(pixels: np.ndarray, holes: np.ndarray, settings: TileSettings) -> TileSettings:
    """Add what the picture's specks look like, if they are smeared, and a large picture's grain."""
    if settings.repair == "holes":
        # Specks matter only beside a hole here, and looking for them in every tile would take longer than the fill.
        if settings.robust and settings.large:
            specked = _each(lambda *sample: _screened(*sample).found, _samples(pixels, holes, _SIDE // 2))
            settings = replace(settings, robust=bool(np.mean(specked) >= _SPECKED))
        return settings
    samples = _samples(pixels, holes, _SIDE)
    if settings.robust and min(holes.shape) >= MIN_SIDE:
        settings = replace(
            settings,
            jpeg_specks=measure_jpeg_specks(_each(lambda part, known: (part, known & ~spared_print(part)), samples)),
        )
    if settings.large and settings.repair == "all" and settings.grain is None:
        settings = replace(settings, grain=measure_grain(_each(partial(_without_specks, settings=settings), samples)))
    return settings


def _each(task: Callable[..., Any], samples: list[tuple[np.ndarray, np.ndarray]]) -> list[Any]:
    parts = split(lambda start, stop: [task(*sample) for sample in samples[start:stop]], len(samples), work=1e12)
    return [result for part in parts for result in part]


def _samples(pixels: np.ndarray, holes: np.ndarray, side: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Parts of the picture with their holes filled smoothly, and the known pixels of each."""
    parts = ((to_unit(pixels[box]), ~holes[box]) for box in _windows(holes.shape, side))
    return [(harmonic_fill(part, known[..., None]), known) for part, known in parts]


def _screened(picture: np.ndarray, known: np.ndarray) -> Impulses:
    impulses = Impulses(picture, known)
    list(impulses.screen())
    return impulses


def _windows(shape: tuple[int, ...], side: int) -> list[Box]:
    if shape[0] * shape[1] <= WHOLE:
        return [(slice(None), slice(None))]
    tops, lefts = (np.unique(np.linspace(0, max(n - side, 0), 2 * _WINDOWS + 1)[1::2].astype(int)) for n in shape)
    return [(slice(top, top + side), slice(left, left + side)) for top in tops for left in lefts]


def _without_specks(picture: np.ndarray, known: np.ndarray, settings: TileSettings) -> tuple[np.ndarray, np.ndarray]:
    reliable = np.broadcast_to(known[..., None], picture.shape)
    if settings.jpeg_specks:
        reliable = reliable & ~settings.jpeg_specks.find(picture, known)[..., None]
    elif settings.robust:
        reliable = _screened(picture, known).trust > 0.5
    return harmonic_fill(picture, reliable), reliable
