"""Marking what stands in front of a regular plane."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy import ndarray

from mcdemo.completion.driver import warn
from mcdemo.imaging.arrays import pixels_and_holes
from mcdemo.imaging.findings import NEVER, Findings, Search, check_sensitivity, finish
from mcdemo.imaging.perspective.foliage import foliage_odds
from mcdemo.imaging.perspective.maps import blurred, highest, lowest
from mcdemo.imaging.perspective.paints import HOPELESS, Paint, likely_colours
from mcdemo.imaging.perspective.pencils import Grid, pixel_centres
from mcdemo.imaging.perspective.plane import SMALLEST, planes_of
from mcdemo.imaging.perspective.rectangle import Corners, check_corners
from mcdemo.imaging.perspective.wall import Wall, fit_wall
from mcdemo.imaging.perspective.working import working_copy

_T = TypeVar("_T")

_SIDE = 900  # pixels; a larger picture is searched at this size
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
_MOST_MARKED = 0.25  # share of a plane; a leafy tree or a close railing covers less
_NO_PLANE = (
    "No regular plane was found, so nothing is marked: the picture has no large part with straight edges in two "
    "directions, as a facade has. If it does show one, give the corners of a rectangle on it."
)


@dataclass(frozen=True, eq=False)
class Occluders(Findings):
    corners: Corners | None = None  # the rectangle on the plane that was given or found


def find_occluders(image: Any, *, corners: Any = None, sensitivity: float = 0.5) -> ndarray:
    """Mark the branches, wires, railings or lettering in front of a facade or another regular plane.

    The plane is straightened and fitted at low rank by `pseudo-huber`. What does not fit, and is drawn in strokes of
    one colour, is marked in the picture's own pixels. Pass the mask to `inpaint`.

    Parameters
    ----------
    image : (H, W) or (H, W, C) array
        uint8, uint16, or float in 0..1, where NaN is a hole. It is not modified.
    corners : four (x, y) pairs, optional
        A rectangle on the wall, clockwise from its top left, in pixels from the picture's top left corner. Only what
        lies inside is marked. By default the perspective is found, and the whole picture is searched.
    sensitivity : float
        From 0 to 1. A higher one marks all that a lower one does, and more.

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
        If the picture has no regular plane. The mask is then empty. Also if so much is marked that
        some of it is likely to be the wall's own pattern.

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
    wall = yield from _between(0.05, 0.5, wall_of(pixels, holes, planes, confined=given is not None))
    if min(np.count_nonzero(wall.region.any(axis)) for axis in (0, 1)) < SMALLEST:
        return Occluders(nothing, (_TOO_SMALL,), planes[0])
    if wall.misfit[wall.region].mean() > _MOST_MISFIT:
        return Occluders(nothing, (_IRREGULAR,), planes[0])
    odds = yield from _between(0.5, 0.95, _odds(wall))
    levels = _levels(_rimmed(odds, wall), holes.shape)
    if wall.slack > 1:  # in a larger picture the soft edge is wider too
        levels = lowest(levels)
    levels[holes | ~_within(np.array(given), holes.shape) if given else holes] = NEVER
    crowded = np.mean(highest(odds > 0)[wall.region]) > _MOST_MARKED
    return Occluders(levels, (_CROWDED,) if crowded else (), planes[0])


def wall_of(pixels: ndarray, holes: ndarray, planes: list[Corners], *, confined: bool) -> Search[Wall]:
    """The fit of a reduced copy: of all of it, or `confined` to the first plane's rectangle."""
    picture, unseen = working_copy(pixels, holes, _SIDE)
    rectangles = np.array(planes) * np.divide(unseen.shape, holes.shape)[::-1]
    region = ~unseen & _within(rectangles[0], unseen.shape) if confined else ~unseen
    return fit_wall(picture, region, [Grid.of_rectangle(points) for points in rectangles])


def _odds(wall: Wall) -> Search[ndarray]:
    """The log-odds that each pixel is in front. The likeliest paint goes first, and each judges only what is left."""
    colours = likely_colours(wall)
    guesses: list[Paint] = []
    for colour in colours:
        yield len(guesses) / len(colours) / 2
        guesses.append(Paint(wall, wall.region, colour))
    odds = np.full(wall.region.shape, HOPELESS, np.float32)
    for index, guess in enumerate(sorted(guesses, key=lambda guess: -guess.conviction)):
        if guess.conviction > -_RANGE:
            yield (1 + index / len(guesses)) / 2
            odds = np.maximum(odds, guess.refined(wall.region & ~highest(odds > 0)).odds())
    return np.maximum(odds, np.minimum(foliage_odds(wall, odds > 0), odds.max()))


def _rimmed(odds: ndarray, wall: Wall) -> ndarray:
    """With a rim for the occluder's soft edge: a wide one on plain ground, where a ghost shows and filling is free."""
    import cv2

    clear, brightness = ~highest(odds > 0, 2), wall.picture[..., 0]
    weight, total, squares = (blurred(clear * brightness**power, 2.5) for power in (0, 1, 2))
    plain = squares * weight - total**2 < (_PLAIN * weight) ** 2
    return np.where(plain, highest(odds, 2), cv2.dilate(odds, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))))


def _levels(odds: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The least sensitivity for each of the picture's own pixels."""
    import cv2

    levels = np.where(odds > -_RANGE, np.ceil(50 - 50 * odds / _RANGE).clip(0, 100), NEVER).astype(np.uint8)
    levels = np.minimum(levels, np.maximum(lowest(levels), _HALO))
    return cv2.resize(levels, shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)


def _between(start: float, end: float, search: Search[_T]) -> Search[_T]:
    """One stage of a search, with its progress scaled to its place in the whole."""
    try:
        while True:
            yield start + (end - start) * next(search)
    except StopIteration as stop:
        return stop.value


def _within(points: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The pixels whose centres lie in a clockwise convex outline."""
    x, y = pixel_centres(shape)
    inside = np.ones(shape, bool)
    for (ax, ay), (bx, by) in zip(points, np.roll(points, -1, axis=0), strict=True):
        inside &= (bx - ax) * (y - ay) >= (by - ay) * (x - ax)
    return inside
