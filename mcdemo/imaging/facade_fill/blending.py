"""Copying the chosen pixels into the picture at its full size, so that each is resampled only once."""

import cv2
import numpy as np
from numpy import ndarray
from scipy import ndimage

from mcdemo.imaging.facade_fill.offsets import Offset
from mcdemo.imaging.facade_fill.rectification import CELL, Rectification, apply, moved, scaling
from mcdemo.imaging.facade_fill.shift_map import NONE
from mcdemo.imaging.filters import Box, blur, by_channel, resize
from mcdemo.imaging.findings import Search
from mcdemo.pixels import from_unit, to_unit

_FEATHER = 0.7  # pixels of the straightened wall, over which one copy gives way to the next
_MARGIN = 3  # beyond which nothing is left of it
_LIGHT = 8.0  # pixels over which a copy is brought to the brightness and hue of its new place
_PLAN = 0.1  # the plan's weight in that, beside a known pixel's
_MOST_LIGHT = 0.15  # a larger difference is a window where the plan has wall, and counts as this much


class Blend:
    """The weighted sum of the copies, over a `box` of the picture."""

    def __init__(self, pixels: ndarray, box: Box, view: Rectification) -> None:
        self._pixels, self._box, self._view = pixels, box, view
        self._sum = np.zeros(pixels[box].shape, np.float32)
        self._weight = np.zeros(self._sum.shape[:2], np.float32)

    def add(self, labels: ndarray, offsets: list[Offset], target: ndarray, known: ndarray) -> Search[None]:
        """Add each labelled region. `target` is the straightened wall where it is `known`, and the plan elsewhere."""
        used, shape = np.unique(labels[labels != NONE]), known.shape
        target, seen = resize(target, labels.shape), resize(known.astype(np.float32), labels.shape)[..., None]
        for count, label in enumerate(used):
            yield count / len(used)
            offset = offsets[label]
            in_cells = scaling(shape, labels.shape) @ offset.matrix @ scaling(labels.shape, shape)
            weight = moved(seen, in_cells) * (_PLAN + seen)
            gap = (target - moved(target, in_cells)).clip(-_MOST_LIGHT, _MOST_LIGHT)
            light = resize(blur(gap * weight, _LIGHT / CELL) / (blur(weight, _LIGHT / CELL) + 1e-4), shape)
            regions, _ = ndimage.label((labels == label).repeat(CELL, 0).repeat(CELL, 1))
            for number, tight in enumerate(ndimage.find_objects(regions), 1):
                rows, columns = (slice(max(part.start - _MARGIN, 0), part.stop + _MARGIN) for part in tight)
                share = blur((regions[rows, columns] == number).astype(np.float32), _FEATHER)
                self._paste(offset, _shift(columns.start, rows.start), share, light[rows, columns])

    def _paste(self, offset: Offset, to_wall: ndarray, share: ndarray, light: ndarray) -> None:
        to_picture = self._view.to_picture
        here = _bounds(to_picture @ to_wall, share.shape, self._box)
        whole = slice(0, len(self._pixels)), slice(0, self._pixels.shape[1])
        there = _bounds(to_picture @ offset.matrix @ to_wall, share.shape, whole)
        size = here[1].stop - here[1].start, here[0].stop - here[0].start
        if min(size) <= 0 or not self._pixels[there].size:
            return
        on_wall = np.linalg.inv(to_picture) @ _shift(here[1].start, here[0].start)

        def warped(values: ndarray, matrix: ndarray, how: int = cv2.INTER_LINEAR) -> ndarray:
            flags, border = how | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
            return by_channel(lambda part: cv2.warpPerspective(part, matrix, size, None, flags, border), values)

        to_source = _shift(-there[1].start, -there[0].start) @ to_picture @ offset.matrix @ on_wall
        copy = warped(to_unit(self._pixels[there]), to_source, cv2.INTER_CUBIC)
        to_region = np.linalg.inv(to_wall) @ on_wall
        copy += warped(np.ascontiguousarray(light), to_region)
        weight = warped(share, to_region)
        at = tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(here, self._box, strict=True))
        self._sum[at] += copy * weight[..., None]
        self._weight[at] += weight

    def write(self, canvas: ndarray, holes: ndarray) -> ndarray:
        """Fill the `holes` that the copies cover, and say which those are."""
        filled = np.zeros_like(holes)
        filled[self._box] = covered = holes[self._box] & (self._weight > 0.5)
        canvas[self._box][covered] = from_unit(self._sum[covered] / self._weight[covered, None], canvas.dtype)
        return filled


def _shift(x: float, y: float) -> ndarray:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


def _bounds(homography: ndarray, shape: tuple[int, ...], within: Box) -> Box:
    """The part of a box that an array of this shape is carried to."""
    x, y = apply(homography, np.array([(0, 0), (1, 0), (0, 1), (1, 1)]) * shape[1::-1] - 0.5).T
    rows, columns = (
        slice(*np.clip([int(at.min()) - 2, int(at.max()) + 4], part.start, part.stop).tolist())
        for at, part in zip((y, x), within, strict=True)
    )
    return rows, columns
