"""Marking what stands in front of a regular plane."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import ndarray

from mcdemo.completion.driver import warn
from mcdemo.imaging.arrays import pixels_and_holes
from mcdemo.imaging.findings import NEVER, Findings, Search, check_sensitivity, finish
from mcdemo.imaging.perspective.pencils import Grid, pixel_centres
from mcdemo.imaging.perspective.plane import plane_of
from mcdemo.imaging.perspective.rectangle import Corners, check_corners
from mcdemo.imaging.perspective.wall import Wall
from mcdemo.imaging.perspective.working import working_copy

_SIDE = 768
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
        If the picture has no regular plane. The mask is then empty.

    Examples
    --------
    >>> import numpy as np
    >>> from mcdemo.imaging.perspective import find_occluders
    >>> y, x = np.mgrid[:160, :200]
    >>> facade = np.where((x % 20 < 12) & (y % 26 < 15), 0.45, 0.85)
    >>> wire = abs(y - 20 - x / 3 - x**2 / 900) < 2
    >>> mask = find_occluders(np.where(wire, 0.1, facade))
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
    import cv2

    yield 0.0
    corners = given or plane_of(pixels, holes)
    if corners is None:
        return Occluders(np.full(holes.shape, NEVER, np.uint8), (_NO_PLANE,))
    picture, unseen = working_copy(pixels, holes, _SIDE)
    points = np.array(corners) * np.divide(unseen.shape, holes.shape)[::-1]
    grid = Grid.of_rectangle(points)
    region = ~unseen & (_within(points, unseen.shape) if given else grid.reaches(*pixel_centres(unseen.shape)))
    model = yield from Wall(picture, region, grid).fit(4, unseen)
    square = np.ones((3, 3), np.uint8)
    misfit = np.maximum(picture - cv2.dilate(model, square), cv2.erode(model, square) - picture).max(axis=2) * region
    levels = cv2.erode(np.where(misfit > 0.06, (110 - 300 * misfit).clip(0, 100), NEVER).astype(np.uint8), square)
    levels = cv2.resize(levels, holes.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    if given:
        levels[~_within(np.array(given), holes.shape)] = NEVER
    return Occluders(levels, (), corners)


def _within(points: ndarray, shape: tuple[int, ...]) -> ndarray:
    """The pixels whose centres lie in a clockwise convex outline."""
    x, y = pixel_centres(shape)
    inside = np.ones(shape, bool)
    for (ax, ay), (bx, by) in zip(points, np.roll(points, -1, axis=0), strict=True):
        inside &= (bx - ax) * (y - ay) >= (by - ay) * (x - ax)
    return inside
