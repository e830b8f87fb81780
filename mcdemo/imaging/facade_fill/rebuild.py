"""From a picture and its large holes to the rebuilt wall. `rebuild` is the order of work."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy import ndarray

from mcdemo.imaging.facade_fill.blending import Blend
from mcdemo.imaging.facade_fill.offsets import best_offsets, pattern_of, recurrence
from mcdemo.imaging.facade_fill.plan import completed, strays
from mcdemo.imaging.facade_fill.rectification import Rectification
from mcdemo.imaging.facade_fill.shift_map import labels_of
from mcdemo.imaging.filters import blur, channel_mean, components, dilate, distance_to, erode, fitting, resize
from mcdemo.imaging.findings import Search, between
from mcdemo.imaging.perspective.plane import planes_of
from mcdemo.pixels import from_unit, to_unit

_AREA = 130_000  # pixels of the straightened wall
# A hole is large if it reaches this far from every known pixel: in pixels, and as a share of the picture's longer side.
_DEEP, _DEEP_SHARE = 24, 0.018
_THICK, _THICK_SHARE = 3.75, 0.0045  # likewise for a thick one
_RING = 14  # pixels of the straightened wall, around the holes, that must repeat for them to be on the wall
_REGULAR = 0.3  # their least correlation with their copies
_LEAST_SHOWN, _STOREY = 0.3, 5.0  # share of a row that must show, averaged over about so many rows
_LEAST_CLEAR = 0.1  # share of the wall that must lie away from every hole, to be copied from


@dataclass(frozen=True)
class Rebuilt:
    image: ndarray
    filled: ndarray  # H×W: the part of the holes that was rebuilt
    plan: ndarray  # a reduced uint8 picture


def has_large(holes: ndarray) -> bool:
    """Whether any hole is too deep for patches to reach across."""
    return bool(_cores(holes, max(_DEEP, _DEEP_SHARE * max(holes.shape)))[0].any())


def thick_holes(holes: ndarray) -> ndarray:
    """The holes that are copied into, once there is a plan. Patches do better in the thinner ones."""
    cores, step = _cores(holes, max(_THICK, _THICK_SHARE * max(holes.shape)))
    count, pieces = components(holes, connectivity=4)
    return (np.bincount(pieces[::step, ::step][cores], minlength=count) > 0)[pieces]


def _cores(holes: ndarray, depth: float) -> tuple[ndarray, int]:
    """Which of every `step`th pixel lie at this depth in a hole, and the step."""
    step = max(1, int(depth / 8))
    return distance_to(~holes[::step, ::step]) * step > depth, step


def rebuild(pixels: ndarray, holes: ndarray, large: ndarray) -> Search[Rebuilt | None]:
    """Fill the `large` holes, if they lie on a regular wall. Nothing is copied from any of the `holes`."""
    size = holes.shape
    if pixels.shape[2] > 4 or max(size) > 32_000 or not (planes := planes_of(pixels, holes)):  # OpenCV's limits
        return None
    yield 0.05
    view = Rectification.of(planes[0], size, _AREA)
    unsettled = large & _unsettled_storeys(view, holes)
    middle = 0.6 if has_large(unsettled) else 1
    first = yield from between(0.05, middle, _copy_to_plan(view, pixels, holes, large, upright=False))
    if first is None or middle == 1:
        return first
    # A storey that is nearly all hidden has little of its own to copy. It takes after the others, once they are whole.
    unsettled &= first.filled
    left = unsettled | holes & ~first.filled
    second = yield from between(middle, 1, _copy_to_plan(view, first.image, left, unsettled, upright=True))
    if second is None:
        return first
    again = resize(unsettled.view(np.uint8), first.plan.shape)[..., None] > 0
    return Rebuilt(second.image, first.filled, np.where(again, second.plan, first.plan))


def _unsettled_storeys(view: Rectification, holes: ndarray) -> ndarray:
    """The pixels on those rows of the wall that show too little of themselves."""
    known = 1 - resize(holes.astype(np.float32), fitting(holes.shape, _AREA))
    shown, whole = (view.straightened(each, holes.shape).sum(axis=1, keepdims=True) for each in (known, 0 * known + 1))
    rows = np.broadcast_to(blur(shown, _STOREY) < _LEAST_SHOWN * blur(whole, _STOREY), view.shape)
    return view.carried_back(rows.astype(np.uint8), holes.shape, holes.shape) > 0


def _copy_to_plan(
    view: Rectification, pixels: ndarray, holes: ndarray, large: ndarray, *, upright: bool
) -> Search[Rebuilt | None]:
    size, small = holes.shape, fitting(holes.shape, 1.5 * _AREA)
    reduced = to_unit(resize(pixels, small))
    lost, wanted = (resize(mask.astype(np.float32), small) for mask in (holes, large))
    wall, known = view.straightened(reduced, size), view.straightened(1 - lost, size) > 0.999
    hidden = view.straightened(wanted, size) > 0
    if not hidden.any() or erode(known, 3).mean() < _LEAST_CLEAR * (known | hidden).mean():
        return None
    yield 0.1
    pattern = pattern_of(channel_mean(wall), known)
    offsets = best_offsets(pattern, known, hidden, upright=upright)
    if not upright and recurrence(pattern, known, known & dilate(hidden, _RING), offsets) < _REGULAR:
        return None

    known &= ~(yield from between(0.15, 0.2, strays(wall[..., :3], known)))
    plan = yield from between(0.2, 0.4, completed(wall, known, offsets))
    labels = yield from between(0.4, 0.6, labels_of(wall, plan, known, hidden, offsets))
    left, top, width, height = cv2.boundingRect(large.view(np.uint8))
    blend = Blend(pixels, np.s_[top : top + height, left : left + width], view)
    yield from between(0.6, 1, blend.add(labels, offsets, np.where(known[..., None], wall, plan), known))
    image = pixels.copy()
    filled = blend.write(image, large)

    shown = view.carried_back(np.ones_like(pattern), size, small)[..., None] > 0.999
    shown_plan = np.where(shown, np.atleast_3d(view.carried_back(plan, size, small)), to_unit(resize(image, small)))
    return Rebuilt(image, filled, from_unit(shown_plan, np.uint8)) if filled.any() else None
