"""Colour spaces that a file gives by number, as ICC profiles that any output can carry."""

import struct
from collections.abc import Sequence

import numpy as np

_D50 = np.array([0.9642, 1.0, 0.8249])  # the white of every ICC profile, as XYZ
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])

# As ITU-T H.273 numbers them: gamuts, by the x and y of white, red, green and blue; and curves that are plain powers.
_WIDE_GAMUTS = {
    9: (0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),  # BT.2020
    12: (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),  # Display P3
}
_GAMMAS = {4: 1 / 2.2, 5: 1 / 2.8, 8: 1.0}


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
