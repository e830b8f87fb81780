"""One photograph of a burst: the caller's pixels, and the small copy on which everything is decided."""

import cv2
import numpy as np

from mcdemo.errors import InputError
from mcdemo.imaging.arrays import pixels_and_holes, size_text
from mcdemo.imaging.filters import Box, as_grey, blur, brightness, by_channel, fitting, resize, spread
from mcdemo.pixels import to_unit

_LEAST_SIDE = 32  # pixels of the small copy; fewer hold too little to align by
_MOSTLY_HOLES = 0.3  # with a smaller share of known pixels around it, a place is missing and not just pitted
_GREY = 0.002  # the channels of a grey picture that was stored as colour differ by less, where white is 1


class Photograph:
    """`small` has at most about `pixels` pixels, in 0..1, and `channels` channels; `known` is False in wide holes.

    With `grey`, its colours are dropped, to match a reference that has none.
    """

    def __init__(self, image: np.ndarray, name: str, channels: int, pixels: float, grey: bool) -> None:
        try:
            checked, holes = pixels_and_holes(image, None)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
        self.name, self.shape, self.grey, self._channels = name, holes.shape, grey, channels
        self._pixels, self._holes = np.atleast_3d(np.asarray(image)), holes if holes.any() else None
        shape = fitting(holes.shape, pixels)
        if min(shape) < _LEAST_SIDE:
            raise InputError(
                f"{name} is {size_text(holes.shape)}, which is too small or too narrow to align. "
                f"Use photographs with at least {_LEAST_SIDE} pixels on each side, in ordinary proportions."
            )
        self.small, self.known = self._conform(resize(checked, shape)), np.ones(shape, bool)
        if self._holes is not None:
            share = resize((~holes).astype(np.float32), shape)
            self.small, self.known = _bridged(self.small, share), blur(share, 1) > _MOSTLY_HOLES
        self.grey = channels >= 3 and bool(np.abs(np.diff(self.small[::2, ::2, :3])).max() < _GREY)

    def _conform(self, pixels: np.ndarray) -> np.ndarray:
        unit = to_unit(pixels).clip(0, 1)
        if unit.shape[2] != self._channels:
            unit = np.repeat(unit[..., :1], 3, axis=2) if unit.shape[2] < 3 else unit[..., :3]
            unit = unit if self._channels == 3 else brightness(unit)[..., None]
        return np.ascontiguousarray(as_grey(unit) if self.grey else unit)

    def sample(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The full-size picture at a grid of its own pixel coordinates. Only the part around them is read."""
        step = max(np.hypot(x[0, -1] - x[0, 0], y[0, -1] - y[0, 0]) / x.shape[1], 1)
        box: Box = _span(y, self.shape[0], 3 + 2 * step), _span(x, self.shape[1], 3 + 2 * step)
        part = self._conform(self._pixels[box])
        if self._holes is not None:
            part = _bridged(np.where(self._holes[box][..., None], 0, part), (~self._holes[box]).astype(np.float32))
        if step > 1.3:  # finer than the reference, so it would alias
            part = blur(part, 0.4 * np.sqrt(step**2 - 1))
        return resample(part, x - box[1].start, y - box[0].start, cv2.INTER_LANCZOS4)


def _bridged(picture: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Smooth over the holes of a picture that is 0 in them, where `share` of each pixel is known."""
    means = picture / np.maximum(share, 1e-3)[..., None]
    return np.where(share[..., None] > 0.1, means, spread(means, share, 1)).clip(0, 1)


def _span(places: np.ndarray, length: int, margin: float) -> slice:
    start = int(np.clip(places.min() - margin, 0, length - 1))
    return slice(start, int(np.clip(places.max() + margin + 1, start + 1, length)))


def resample(picture: np.ndarray, x: np.ndarray, y: np.ndarray, how: int = cv2.INTER_LINEAR) -> np.ndarray:
    return by_channel(lambda part: cv2.remap(part, x, y, how, borderMode=cv2.BORDER_REPLICATE), picture)
