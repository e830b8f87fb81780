"""A picture as it came from a file: upright pixels, and what must travel with them to the output."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from PIL import Image
from scipy import ndimage

from mcdemo.imaging.pixels import from_unit, to_unit

_D50 = np.array([0.9642, 1.0, 0.8249])  # the white of every ICC profile, as XYZ
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])

# As ITU-T H.273 numbers them: gamuts, by the x and y of white, red, green and blue; and curves that are plain powers.
_WIDE_GAMUTS = {
    9: (0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),  # BT.2020
    12: (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),  # Display P3
}
_GAMMAS = {4: 1 / 2.2, 5: 1 / 2.8, 8: 1.0}


@dataclass(frozen=True, eq=False)
class Picture:
    pixels: np.ndarray  # H×W or H×W×3, uint8 or uint16
    alpha: np.ndarray | None = None  # H×W, in the same dtype
    icc: bytes | None = None
    gamma: float | None = None  # a PNG's gAMA, where it differs from the usual 1/2.2
    dpi: tuple[float, float] | None = None
    notices: tuple[str, ...] = ()  # what reading it changed

    @property
    def shape(self) -> tuple[int, int]:
        return self.pixels.shape[0], self.pixels.shape[1]

    @property
    def transparent(self) -> np.ndarray:
        """The pixels that are more transparent than not."""
        if self.alpha is None:
            return np.zeros(self.shape, bool)
        return self.alpha <= np.iinfo(self.alpha.dtype).max // 2

    def with_pixels(self, pixels: np.ndarray, *, opaque: bool = False) -> "Picture":
        return replace(self, pixels=pixels, alpha=None if opaque else self.alpha, notices=())

    def for_repair(self, holes: np.ndarray) -> np.ndarray:
        """The pixels to give a solver. What lies under full transparency, often black, must not spread into a hole."""
        if self.alpha is None:
            return self.pixels
        hidden = (self.alpha == 0) & ~holes
        if not hidden.any() or (hidden | holes).all():
            return self.pixels
        rows, cols = ndimage.distance_transform_edt(hidden | holes, return_distances=False, return_indices=True)
        return self.pixels[rows, cols]

    def repaired(self, pixels: np.ndarray, *, opaque: bool = False) -> "Picture":
        """With a solver's result, except where nothing can be seen: there, `for_repair` is undone."""
        if self.alpha is not None and not opaque:
            pixels = np.where((self.alpha if pixels.ndim == 2 else self.alpha[..., None]) == 0, self.pixels, pixels)
        return self.with_pixels(pixels, opaque=opaque)

    def cropped(self, left: int, top: int, side: int) -> "Picture":
        window = np.s_[top : top + side, left : left + side]
        alpha = None if self.alpha is None else self.alpha[window].copy()
        return replace(self, pixels=self.pixels[window].copy(), alpha=alpha)

    def reduced(self, side: int) -> "Picture":
        """With its longer side at most `side`."""
        scale = side / max(self.shape)
        if scale >= 1:
            return self
        size = max(1, round(self.shape[1] * scale)), max(1, round(self.shape[0] * scale))
        if self.alpha is None:
            return replace(self, pixels=_resized(self.pixels, size))
        return replace(self, pixels=_resized_as_seen(self.pixels, self.alpha, size), alpha=_resized(self.alpha, size))


def coded_colour(gamut: int, curve: int, *, grey: bool) -> tuple[bytes | None, float | None]:
    """The `icc` and `gamma` for a colour space that a file gives by number, as HEIC, AVIF and PNG may."""
    if grey or gamut not in _WIDE_GAMUTS:
        return None, _GAMMAS.get(curve)
    return colour_profile(_WIDE_GAMUTS[gamut], _GAMMAS.get(curve)), None


def colour_profile(chromaticity: Sequence[float], gamma: float | None) -> bytes | None:
    """An ICC profile from the x and y of white, red, green and blue, with sRGB's curve unless a gamma is given.

    None if the numbers describe no colour space.
    """
    if len(chromaticity) != 8:
        return None
    x, y = np.reshape(chromaticity, (4, 2)).T
    white, primaries = np.split(np.array([x, y, 1 - x - y]), [1], axis=1)
    if max(chromaticity) > 1 or (_BRADFORD @ white).min() < 0.05 or y[0] < 0.1 or abs(np.linalg.det(primaries)) < 0.01:
        return None
    white = white[:, 0] / y[0]
    adapt = np.linalg.solve(_BRADFORD, np.diag(_BRADFORD @ _D50 / (_BRADFORD @ white)) @ _BRADFORD)
    red, green, blue = (adapt @ (primaries * np.linalg.solve(primaries, white))).T
    power = [1 / gamma, 1, 0, 0, 0] if gamma else [2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045]
    tags = {b"desc": _text("RGB"), b"cprt": _text("CC0"), b"chad": b"sf32\0\0\0\0" + _fixed(adapt)}
    for name, colour in ((b"wtpt", _D50), (b"rXYZ", red), (b"gXYZ", green), (b"bXYZ", blue)):
        tags[name] = b"XYZ \0\0\0\0" + _fixed(colour)
    tags |= dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), b"para" + struct.pack(">4xH2x", 3) + _fixed(np.array(power)))
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, tag in tags.items():
        table, body = table + name + struct.pack(">II", start + len(body), len(tag)), body + tag
    kind, date = b"mntrRGB XYZ ", struct.pack(">6H", 2000, 1, 1, 0, 0, 0)
    header = struct.pack(">I4xI12s12s4s28x12s48x", start + len(body), 0x4300000, kind, date, b"acsp", _fixed(_D50))
    return header + table + body


def _fixed(numbers: np.ndarray) -> bytes:
    return np.round(numbers * 65536).astype(">i4").tobytes()


def _text(text: str) -> bytes:
    letters = text.encode("utf-16-be")
    return b"mluc" + struct.pack(">4xII4sII", 1, 12, b"enUS", len(letters), 28) + letters + bytes(-len(letters) % 4)


def _resized_as_seen(pixels: np.ndarray, alpha: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Weigh each pixel by its opacity. What lies under transparency is often black, and would leave a dark rim."""
    if pixels.ndim == 3:
        return np.dstack([_resized_as_seen(pixels[..., channel], alpha, size) for channel in range(3)])
    weight = to_unit(alpha) + np.float32(1e-6)
    total, weights = (
        np.asarray(Image.fromarray(plane).resize(size, Image.Resampling.HAMMING))  # it has no negative lobes
        for plane in (to_unit(pixels) * weight, weight)
    )
    return from_unit(total / weights, pixels.dtype)


def _resized(pixels: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    if pixels.dtype == np.uint8:
        return np.asarray(Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS, reducing_gap=3))
    if pixels.ndim == 3:
        return np.dstack([_resized(pixels[..., channel], size) for channel in range(3)])
    return from_unit(np.asarray(Image.fromarray(to_unit(pixels)).resize(size, Image.Resampling.LANCZOS)), pixels.dtype)
