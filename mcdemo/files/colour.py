"""The colour space of a file, as an ICC profile or a gamma that any output can carry; and the HDR that none can."""

import re
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image

from mcdemo.files import png
from mcdemo.files.limits import HEADER
from mcdemo.files.tags import EXIF, INTEROPERABILITY, Directory, Tag

_D50 = np.array([0.9642, 1.0, 0.8249])  # the white of every ICC profile, as XYZ
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])

# As ITU-T H.273 numbers them: gamuts, by the x and y of white, red, green and blue; and curves that are plain powers.
_WIDE_GAMUTS = {
    9: (0.3127, 0.329, 0.708, 0.292, 0.17, 0.797, 0.131, 0.046),  # BT.2020
    12: (0.3127, 0.329, 0.68, 0.32, 0.265, 0.69, 0.15, 0.06),  # Display P3
}
_ADOBE_RGB = (0.3127, 0.329, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 256 / 563  # its chromaticities and gamma
_GAMMAS = {4: 1 / 2.2, 5: 1 / 2.8, 8: 1.0}
_HDR_CURVES = (16, 18)  # PQ and HLG
# How Adobe and Android, ISO 21496-1, and Apple name a gain map.
_GAIN_MAPS = (b"ns.adobe.com/hdr-gain-map/", b"urn:iso:std:iso:ts:21496", b"aux:hdrgainmap", b"ns.apple.com/HDRGainMap")


def colour_space(image: Any, data: bytes) -> tuple[bytes | None, float | None]:
    """The ICC profile, or else the gamma. A colour space that is only named or numbered becomes a profile."""
    info, grey = image.info, Image.getmodebase(image.mode) == "L"
    if image.mode == "CMYK":  # it is read as sRGB
        return None, None
    if info.get("icc_profile"):
        return info["icc_profile"], None
    if own := info.get("nclx_profile"):  # of a HEIC's main picture, among others
        return coded_colour(own["color_primaries"], own["transfer_characteristics"], grey=grey)
    if image.format != "HEIF" and (codes := _codes(data)):
        return coded_colour(*codes, grey=grey)
    if "srgb" in info or not 0.05 < info.get("gamma", 0) < 20:
        return None, None
    if not grey and (profile := colour_profile(info.get("chromaticity", ()), info["gamma"])):
        return profile, None
    return None, info["gamma"] if abs(info["gamma"] * 2.2 - 1) > 0.02 else None


def exif_profile(tags: Directory) -> bytes | None:
    """Adobe RGB's profile, if EXIF names that space. Cameras embed none, and follow the DCF standard (CIPA DC-009)."""
    camera = tags.children.get(EXIF, Directory())
    space, index = camera.integer(Tag.ColorSpace), camera.children.get(INTEROPERABILITY, Directory()).raw(1)
    named = space == 2 or (space == 0xFFFF and index.startswith(b"R03"))  # 2 is some cameras' own way
    return colour_profile(*_ADOBE_RGB) if named else None


def hdr_notices(data: bytes, packets: Sequence[bytes]) -> list[str]:
    """`packets` are the file's XMP, which it may have stored compressed."""
    if (codes := _codes(data)) and codes[1] in _HDR_CURVES:
        return ["The picture is HDR, which is not kept, so it may look flat. Export it as SDR first."]
    if (
        any(name in block for name in _GAIN_MAPS for block in (data, *packets))
        or (data[4:8] == b"ftyp" and re.search(rb"(?s)^.{8,60}tmap|infe.{8,10}tmap", data[:HEADER]))
        or (data.startswith(png.SIGNATURE) and any(name in (b"gmAP", b"gdAT") for name, _ in png.chunks(data)))
    ):
        return ["The file's HDR gain map is not kept, so highlights will be less bright on an HDR screen."]
    return []


def _codes(data: bytes) -> tuple[int, int] | None:
    """The numbers of the gamut and the curve, in a PNG, AVIF or HEIC file that gives them."""
    if data.startswith(png.SIGNATURE):
        return next(((c[8], c[9]) for name, c in png.chunks(data) if name == b"cICP" and len(c) == 16), None)
    found = re.search(rb"(?s)colrnclx\0(.)\0(.)", data[:HEADER]) if data[4:8] == b"ftyp" else None
    return (ord(found[1]), ord(found[2])) if found else None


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
