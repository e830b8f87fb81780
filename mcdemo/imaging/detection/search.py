"""The whole search: the network at several scales, then the long scratches, tile by tile on all cores."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy.ndimage import distance_transform_edt

from mcdemo.cores import CORES, serial_blas, split
from mcdemo.imaging.arrays import pixels_and_holes
from mcdemo.imaging.detection import calibration, scratches
from mcdemo.imaging.detection.network import NETWORK
from mcdemo.imaging.findings import NEVER, Findings, Search, check_sensitivity, finish
from mcdemo.pixels import from_unit, to_unit

# Where the user has swept a brush, damage is far likelier than elsewhere.
BRUSH_SENSITIVITY = 0.85

_TILE = 640  # pixels; with its margin, a third of a second's work
_MARGIN = 32  # pixels around a tile; what lies further off hardly moves the network
_HOT_VALUES = 30  # so many of a tile's brightest values may be hot pixels, and do not count as its white
_SMALLEST = 8  # pixels; a narrower picture has no surroundings to judge a mark by
# A scan is searched again at these reductions, for marks too wide for the network, if its shorter side stays so long.
_REDUCTIONS, _SHORTEST_REDUCED = (3, 9), 128
# The mean over a picture's mirror images errs less than one look: as many, up to eight, as fit in so many pixels.
_VIEWED_PIXELS = 2_500_000
_VIEWS = [(turned, mirrored) for turned in (False, True) for mirrored in ((), (0, 1), (0,), (1,))]

_Job = TypeVar("_Job")
_Result = TypeVar("_Result")
_Tile = tuple[slice, slice]


@dataclass(frozen=True, eq=False, kw_only=True)
class DamageFindings(Findings):
    under_brush: np.ndarray  # H×W: what a rough sweep over a crack should mark


def find_damage(image: Any, *, sensitivity: float = 0.5) -> np.ndarray:
    """Mark the dust, hairs, scratches and creases of a scanned photograph, light or dark, for `inpaint` to fill.

    Parameters
    ----------
    image : (H, W) or (H, W, C) array
        uint8, uint16, or float in 0..1. The last of two or four channels is taken for alpha and ignored; more than
        four are averaged. It is not changed.
    sensitivity : float
        From 0, for only the surest damage, to 1, for all that resembles it. The mask only grows with it.

    Returns
    -------
    (H, W) bool array
        True on the damage and its soft edges. Never True at a NaN or masked pixel, which `inpaint` fills anyway.

    Raises
    ------
    InputError
        If the picture or the sensitivity is not as above.

    Notes
    -----
    A small neural network judges each pixel, and sums along straight lines find long faint scratches. They only mark.
    Real specks, such as snow or far birds, may be marked too: look at the mask before you keep the repair.

    Examples
    --------
    >>> import mcdemo, skimage.data
    >>> picture = skimage.data.camera()[:128, 320:448].copy()
    >>> picture[40:43, 60:64] = 20
    >>> mask = mcdemo.find_damage(picture)
    >>> bool(mask[40:43, 60:64].all()), bool(mask.mean() < 0.01)
    (True, True)
    >>> bool(mcdemo.inpaint(picture, mask)[40:43, 60:64].min() > 150)
    True
    """
    check_sensitivity(sensitivity)
    return finish(search_damage(image)).mask(sensitivity)


def search_damage(image: Any) -> Search[DamageFindings]:
    """`find_damage` for every sensitivity at once, with progress. The picture is checked now; closing cancels."""
    return _search(*pixels_and_holes(image, None))


def _search(pixels: np.ndarray, holes: np.ndarray) -> Search[DamageFindings]:
    import cv2

    yield 0.0
    if min(holes.shape) < _SMALLEST:
        caveat = f"A picture under {_SMALLEST} pixels across is too small to search for damage. Mark it by hand."
        return DamageFindings(np.full(holes.shape, NEVER, np.uint8), (caveat,), under_brush=np.zeros_like(holes))
    rgb = np.empty((*holes.shape, 3), np.uint8)
    gain = yield from _gain(pixels, 0, 0.01)
    yield from _on_all_cores(partial(_copy_as_rgb, pixels, holes, gain, rgb), _tiles(holes.shape), 0.01, 0.02)
    del pixels

    levels = yield from _network_levels(rgb, 1, 0.02, 0.78)
    for reduction, start, stop in zip(_REDUCTIONS, (0.78, 0.87), (0.87, 0.88), strict=True):
        if min(holes.shape) >= reduction * _SHORTEST_REDUCED:
            size = round(rgb.shape[1] / reduction), round(rgb.shape[0] / reduction)
            small = calibration.faded(cv2.resize(rgb, size, interpolation=cv2.INTER_AREA))
            coarse = yield from _network_levels(small, reduction, start, stop)
            np.minimum(levels, cv2.resize(coarse, holes.shape[::-1], interpolation=cv2.INTER_LINEAR), out=levels)
    levels[levels > 100] = NEVER

    grey = _grey(rgb)
    yield from _mark_scratches(grey, levels, 0.88, 1)
    levels[holes] = NEVER
    yield 1.0
    return DamageFindings(
        levels, under_brush=Findings(levels).mask(BRUSH_SENSITIVITY) | calibration.median_outliers(grey)
    )


def _on_all_cores(
    task: Callable[[_Job], _Result], jobs: Sequence[_Job], start: float, stop: float
) -> Generator[float, None, list[_Result]]:
    """A job for each core at a time, so that nothing runs while the search is suspended."""

    def run(first: int, last: int, batch: Sequence[_Job]) -> list[_Result]:
        return [task(job) for job in batch[first:last]]

    results: list[_Result] = []
    for done in range(0, len(jobs), CORES):
        batch = jobs[done : done + CORES]
        with serial_blas():
            results += [result for part in split(run, len(batch), batch, work=1e12) for result in part]
        yield start + (stop - start) * len(results) / len(jobs)
    return results


def _tiles(shape: tuple[int, ...]) -> list[_Tile]:
    """Nearly equal tiles, which start on the network's coarsest grid."""

    def spans(length: int) -> list[slice]:
        step = NETWORK.stride * int(np.ceil(length / np.ceil(length / _TILE) / NETWORK.stride))
        return [slice(start, min(start + step, length)) for start in range(0, length, step)]

    return [(rows, columns) for rows in spans(shape[0]) for columns in spans(shape[1])]


def _with_margin(tile: _Tile) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """The wider tile, and where the tile lies in it."""
    wide = tuple(slice(max(0, span.start - _MARGIN), span.stop + _MARGIN) for span in tile)
    return wide, tuple(slice(s.start - w.start, s.stop - w.start) for s, w in zip(tile, wide, strict=True))


def _colours(pixels: np.ndarray) -> np.ndarray:
    """One channel or three, without alpha."""
    channels = pixels.shape[2]
    return to_unit(pixels).mean(axis=2, keepdims=True) if channels > 4 else pixels[..., : 3 if channels >= 3 else 1]


def _gain(pixels: np.ndarray, start: float, stop: float) -> Search[float]:
    """What brings a deep scan that uses under half of its range to full range. Eight bits would break into steps."""

    def white(tile: _Tile) -> float:
        values = to_unit(_colours(pixels[tile])).ravel()
        return float(np.partition(values, -min(_HOT_VALUES, values.size))[-_HOT_VALUES:].min())

    if pixels.dtype == np.uint8:
        return 1.0
    brightest = max((yield from _on_all_cores(white, _tiles(pixels.shape), start, stop)))
    return 1 / brightest if 1e-4 < brightest < 0.5 else 1.0


def _copy_as_rgb(pixels: np.ndarray, holes: np.ndarray, gain: float, rgb: np.ndarray, tile: _Tile) -> None:
    """Eight bits, as the network was trained. A hole takes the nearest colour, so as not to look like a speck."""
    part = _colours(pixels[tile])
    if holes[tile].any() and not holes[tile].all():
        part = part[tuple(distance_transform_edt(holes[tile], return_distances=False, return_indices=True))]
    rgb[tile] = part if part.dtype == np.uint8 else from_unit(gain * to_unit(part), np.uint8)


def _grey(rgb: np.ndarray) -> np.ndarray:
    import cv2

    return cv2.transform(rgb, np.full((1, 3), 1 / 3))


def _network_odds(
    rgb: np.ndarray, views: Sequence[tuple[bool, tuple[int, ...]]], start: float, stop: float
) -> Search[np.ndarray]:
    odds = np.zeros((len(views), *rgb.shape[:2], 4), np.float16)

    def look(job: tuple[_Tile, int]) -> None:
        tile, view = job
        (wide, inner), (turned, mirrored) = _with_margin(tile), views[view]
        axes = (1, 0, 2) if turned else (0, 1, 2)
        seen = NETWORK.log_odds(to_unit(np.flip(rgb[wide], mirrored).transpose(axes)))
        odds[view][tile] = np.flip(seen.transpose(axes), mirrored)[inner]

    jobs = [(tile, view) for tile in _tiles(rgb.shape) for view in range(len(views))]
    yield from _on_all_cores(look, jobs, start, stop)
    return odds.mean(axis=0) if len(views) > 1 else odds[0]


def _network_levels(rgb: np.ndarray, reduction: int, start: float, stop: float) -> Search[np.ndarray]:
    middle = stop - 0.15 * (stop - start)
    views = _VIEWS[: max(1, _VIEWED_PIXELS // (reduction * rgb[..., 0].size))]
    odds = yield from _network_odds(rgb, views, start, middle)
    levels = np.empty(rgb.shape[:2], np.uint8)

    def weigh(tile: _Tile) -> None:
        wide, inner = _with_margin(tile)
        prints, film = np.split(odds[wide].astype(np.float32), 2, axis=2)
        if reduction > 1:
            levels[tile] = calibration.coarse_levels(prints, _grey(rgb[wide]), reduction)[inner]
        else:
            levels[tile] = calibration.levels(prints, film, _grey(rgb[wide]))[inner]

    yield from _on_all_cores(weigh, _tiles(rgb.shape), middle, stop)
    return levels


def _mark_scratches(grey: np.ndarray, levels: np.ndarray, start: float, stop: float) -> Search[None]:
    import cv2

    upright = yield from _upright_scratches(grey, start, (start + stop) / 2)
    lying = yield from _upright_scratches(cv2.transpose(grey), (start + stop) / 2, stop)
    sheets = [levels] * len(upright) + [levels.T] * len(lying)
    for scratch, level, sheet in zip(upright + lying, scratches.levels(upright, lying), sheets, strict=True):
        if scratch.sign < 0 and not scratch.faint:  # a wire, which the film head may take for a hair
            near = scratch.pixels(sheet.shape[1], rim=3)
            sheet[near] = np.maximum(sheet[near], level)
        where = scratch.pixels(sheet.shape[1])
        sheet[where] = np.minimum(sheet[where], level)


def _upright_scratches(grey: np.ndarray, start: float, stop: float) -> Search[list[scratches.Scratch]]:
    middle, last = (start + stop) / 2, len(grey) - scratches.BAND
    tops = [*range(0, last, scratches.BAND), last] if last >= 0 else []
    bands = yield from _on_all_cores(partial(scratches.propose, grey), tops, start, middle)
    proposals, found = scratches.worth_following(bands, grey.shape), []
    for done, scratch in enumerate(scratches.scratches(grey, proposals)):
        found += [scratch] if scratch else []
        if done % 20 == 0:
            yield middle + (stop - middle) * done / len(proposals)
    return found
