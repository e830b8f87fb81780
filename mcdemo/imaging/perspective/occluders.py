"""Marking what stands in front of a regular plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.driver import warn
from mcdemo.imaging.arrays import pixels_and_holes
from mcdemo.imaging.filters import blur, dilate, erode, resize, spread
from mcdemo.imaging.findings import NEVER, Findings, Search, between, check_sensitivity, finish
from mcdemo.imaging.perspective.pencils import Grid, pixel_centres
from mcdemo.imaging.perspective.plane import SMALLEST, planes_of
from mcdemo.imaging.perspective.rectangle import Corners, check_corners
from mcdemo.imaging.perspective.thin_occluders import StrokeColour, likely_colours
from mcdemo.imaging.perspective.trees import HOPELESS, tree_odds
from mcdemo.imaging.perspective.wall import Wall, fit_wall
from mcdemo.imaging.perspective.working import working_copy

_SIDE, _TREE_SIDE = 900, 720  # pixels; a larger picture is searched at these sizes, for strokes and for trees
_RANGE = 4.0  # the log-odds that sensitivity 0 asks for; 0.5 asks for even odds, and 1 for as much against
_PLAIN = 0.03  # the deviation of brightness, with white at 1, under which ground is plain
_HALO = 75  # the sensitivity, in percent, from which every mark is a pixel wider, for an occluder out of focus
_MOST_MISFIT = 0.5  # share of a plane; the most ornate facades tried have under a quarter
_CROWDED = (
    "Strokes were found all over the plane. Some may be the wall's own braces or reflections, so look at the mask "
    "before you fill it."
)
_TOO_SMALL = (
    "Too little of the plane is in view to tell what belongs to it, so nothing is marked. "
    "Put the corners around more of the wall, or crop the picture to it."
)
_IRREGULAR = (
    "The plane is not regular, so nothing is marked: most of it does not repeat along its rows and columns. "
    "Put the corners on a rectangle of a wall with rows of windows, bricks or tiles."
)
_MOST_MARKED = 0.25  # share of a plane; a close railing covers less
_MOST_UNSURE, _MOST_HIDDEN = 0.08, 0.55  # likewise
_DOUBTED = -1.0  # the log-odds from which an unmarked pixel may still be something in front
_UNSEPARATED = (
    "Much of the wall is not regular, and may be hidden by something that could not be told from it. "
    "That part is not marked: raise the sensitivity, or paint over it."
)
_MOSTLY_HIDDEN = "Trees hide over half of the picture, so a fill will be mostly a guess at what is behind them."
_NO_PLANE = (
    "No regular plane was found, so nothing is marked: the picture has no large part with straight edges in two "
    "directions, as a facade has. If it does show one, give the corners of a rectangle on it."
)


@dataclass(frozen=True, eq=False)
class Occluders(Findings):
    corners: Corners | None = None  # the rectangle on the plane that was given or found


def find_occluders(image: Any, *, corners: Any = None, sensitivity: float = 0.5) -> ndarray:
    """Mark the trees, poles, wires, fences or lettering in front of a facade or another regular plane.

    The plane is straightened and fitted at low rank by `pseudo-huber`, and what does not fit is marked if it is drawn
    in strokes of one colour. A small neural network marks trees, in leaf or bare, and poles.
    Pass the mask to `inpaint`.

    Parameters
    ----------
    image : (H, W) or (H, W, C) array
        uint8, uint16, or float in 0..1, where NaN is a hole. It is not modified.
    corners : four (x, y) pairs, optional
        A rectangle on the wall, clockwise from its top left, in pixels from the picture's top left corner. Only what
        lies inside is marked. By default the perspective is found, and the whole picture is searched.
    sensitivity : float
        From 0 to 1. A higher one marks all that a lower one does, and more. At 0.5 a pixel is marked at even odds,
        and from 0.75 every mark is a pixel wider, for an occluder out of focus.

    Returns
    -------
    (H, W) bool array
        True on what stands in front.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Warns
    -----
    RecoveryWarning
        If the picture has no regular plane. The mask is then empty. Also if much of the wall is hidden by something
        that is not marked, or if so much is marked that a fill cannot be trusted.

    Examples
    --------
    >>> import numpy as np, mcdemo
    >>> y, x = np.mgrid[:160, :200]
    >>> facade = np.where((x % 20 < 12) & (y % 26 < 15), 0.45, 0.85)
    >>> wire = abs(y - 20 - x / 3 - x**2 / 900) < 2
    >>> mask = mcdemo.find_occluders(np.where(wire, 0.1, facade))
    >>> bool(mask[wire].mean() > 0.95 and mask.mean() < 0.1)
    True
    """
    check_sensitivity(sensitivity)
    found = finish(search_occluders(image, corners))
    warn(list(found.caveats))
    return found.mask(sensitivity)


def search_occluders(image: Any, corners: Any = None) -> Search[Occluders]:
    """`find_occluders` step by step, for every sensitivity at once. The arguments are checked at the call."""
    pixels, holes = pixels_and_holes(image, None)
    return _search(pixels, holes, None if corners is None else check_corners(corners, holes.shape))


def _search(pixels: ndarray, holes: ndarray, given: Corners | None) -> Search[Occluders]:
    yield 0.0
    planes = [given] if given else planes_of(pixels, holes)
    nothing = np.full(holes.shape, NEVER, np.uint8)
    if not planes:
        return Occluders(nothing, (_NO_PLANE,))
    yield 0.05
    picture, region, _ = _reduced(pixels, holes, planes, _TREE_SIDE, confined=given is not None)
    if min(np.count_nonzero(region.any(axis)) for axis in (0, 1)) < SMALLEST:
        return Occluders(nothing, (_TOO_SMALL,), planes[0])
    wall = yield from between(0.05, 0.45, wall_of(pixels, holes, planes, confined=given is not None))
    strokes = yield from between(0.45, 0.85, _stroke_odds(wall))
    yield 0.85
    stroked, misfit = (resize(each.astype(np.float32), region.shape) for each in (strokes > 0, wall.misfit))
    if holes.any():  # they are black, and would pass for branches
        picture = np.where(
            region[..., None], picture, resize(spread(picture, region.astype(np.float32), 2), region.shape)
        )
    trees = np.where(region, tree_odds(picture, misfit), np.float32(HOPELESS))
    if not (rest := region & (trees <= 0)).any() or not wall.region.any() or misfit[rest].mean() > _MOST_MISFIT:
        return Occluders(nothing, (_IRREGULAR,), planes[0])

    levels = _levels(_rimmed(strokes, wall), holes.shape)
    if wall.slack > 1:  # in a larger picture the soft edge is wider too
        levels = erode(levels)
    levels = np.minimum(levels, _levels(trees, holes.shape))
    levels[holes | ~_within(np.array(given), holes.shape) if given else holes] = NEVER

    caveats = [_CROWDED] * bool(np.mean(dilate(strokes > 0)[wall.region]) > _MOST_MARKED)
    on_wall = region & _within(np.array(planes[0]) * np.divide(region.shape, holes.shape)[::-1], region.shape)
    free = region & ~dilate(stroked > 0, 2)
    unsure = free & (trees <= 0) & ((trees > _DOUBTED) | (blur(misfit * free, 12) > _MOST_MISFIT))
    caveats += [_UNSEPARATED] * bool(np.count_nonzero(unsure & on_wall) > _MOST_UNSURE * np.count_nonzero(on_wall))
    caveats += [_MOSTLY_HIDDEN] * bool(np.mean(trees[region] > 0) > _MOST_HIDDEN)
    return Occluders(levels, tuple(caveats), planes[0])


def _reduced(
    pixels: ndarray, holes: ndarray, planes: list[Corners], side: int, *, confined: bool
) -> tuple[ndarray, ndarray, list[Grid]]:
    """A reduced copy, the part to search, which may be `confined` to the first plane's rectangle, and the grids."""
    picture, unseen = working_copy(pixels, holes, side)
    rectangles = np.array(planes) * np.divide(unseen.shape, holes.shape)[::-1]
    region = ~unseen & _within(rectangles[0], unseen.shape) if confined else ~unseen
    return picture, region, [Grid.of_rectangle(points) for points in rectangles]


def wall_of(pixels: ndarray, holes: ndarray, planes: list[Corners], *, confined: bool) -> Search[Wall]:
    """The low-rank fit of a reduced copy."""
    return fit_wall(*_reduced(pixels, holes, planes, _SIDE, confined=confined))


def _stroke_odds(wall: Wall) -> Search[ndarray]:
    """The log-odds that each pixel is on a stroke. The likeliest colour goes first; each judges only what is left."""
    colours = likely_colours(wall)
    candidates: list[StrokeColour] = []
    for colour in colours:
        yield len(candidates) / len(colours) / 2
        candidates.append(StrokeColour(wall, wall.region, colour))
    odds = np.full(wall.region.shape, HOPELESS, np.float32)
    for index, candidate in enumerate(sorted(candidates, key=lambda candidate: -candidate.conviction)):
        if candidate.conviction > -_RANGE:
            yield (1 + index / len(candidates)) / 2
            odds = np.maximum(odds, candidate.refined(wall.region & ~dilate(odds > 0)).odds())
    return odds


def _rimmed(odds: ndarray, wall: Wall) -> ndarray:
    """With a rim for the occluder's soft edge: a wide one on plain ground, where a ghost shows and filling is free."""
    import cv2

    clear, brightness = ~dilate(odds > 0, 2), wall.picture[..., 0]
    weight, total, squares = (blur(clear * brightness**power, 2.5) for power in (0, 1, 2))
    plain = squares * weight - total**2 < (_PLAIN * weight) ** 2
    return np.where(plain, dilate(odds, 2), cv2.dilate(odds, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))))


def _levels(odds: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The least sensitivity for each of the picture's own pixels."""
    import cv2

    levels = np.where(odds > -_RANGE, np.ceil(50 - 50 * odds / _RANGE).clip(0, 100), NEVER).astype(np.uint8)
    levels = np.minimum(levels, np.maximum(erode(levels), _HALO))
    return cv2.resize(levels, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)


def _within(points: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The pixels whose centres lie in a clockwise convex outline."""
    x, y = pixel_centres(shape)
    inside = np.ones(shape, bool)
    for (ax, ay), (bx, by) in zip(points, np.roll(points, -1, axis=0), strict=True):
        inside &= (bx - ax) * (y - ay) >= (by - ay) * (x - ax)
    return inside
