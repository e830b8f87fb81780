"""The one writer of picture files. It keeps depth, transparency, colour profile and resolution where the format can."""

import io
import os
import secrets
import shutil
import struct
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import ExifTags, Image, ImageCms

from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.pixels import from_unit

SUFFIXES = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF", ".jpg": "JPEG", ".jpeg": "JPEG", ".webp": "WEBP"}
_LONGEST_SIDE = {"JPEG": 65_500, "WEBP": 16_383}


def format_of(path: Path) -> str:
    if path.suffix.lower() not in SUFFIXES:
        raise InputError(f"The output's name must end in one of {', '.join(SUFFIXES)}.")
    return SUFFIXES[path.suffix.lower()]


def check_fit(picture: Picture, kind: str) -> None:
    """Raise what `encode` would, so that a caller can know before the slow work."""
    if kind not in SUFFIXES.values():
        raise InputError(f"The format must be PNG, TIFF, JPEG or WEBP, not {kind!r:.40}.")
    if max(picture.shape) > _LONGEST_SIDE.get(kind, 2**31):
        raise InputError(f"{kind} holds at most {_LONGEST_SIDE[kind]:,} pixels a side. Choose PNG or TIFF.")


def losses(picture: Picture, kind: str) -> list[str]:
    """What saving in this format gives up."""
    lost = []
    if picture.pixels.dtype == np.uint16 and kind in ("JPEG", "WEBP"):
        lost.append(f"{kind} holds 8 bits per channel; choose PNG or TIFF to keep all 16.")
    if picture.alpha is not None and kind == "JPEG":
        lost.append("JPEG has no transparency, so transparent areas become white; choose PNG or TIFF to keep them.")
    return lost


def encode(picture: Picture, kind: str = "PNG", *, quality: int = 95) -> bytes:
    """The file's bytes. WebP is lossless; `quality` is JPEG's."""
    check_fit(picture, kind)
    if kind == "PNG":
        return _png(picture)
    buffer = io.BytesIO()
    if kind == "TIFF":
        tifffile.imwrite(  # Pillow cannot write 16-bit colour
            buffer,
            _with_alpha(_without_gamma(picture), picture.alpha),
            photometric="rgb" if picture.pixels.ndim == 3 else "minisblack",
            planarconfig="contig",
            extrasamples=None if picture.alpha is None else ["unassalpha"],
            compression="zlib",
            compressionargs={"level": 3},
            predictor=True,
            iccprofile=picture.icc,
            resolution=picture.dpi,
            resolutionunit="inch" if picture.dpi else None,
            metadata=None,
        )
    elif kind == "JPEG":
        Image.fromarray(flattened(picture)).save(buffer, kind, quality=quality, subsampling=0, **_metadata(picture))
    else:
        _webp(picture, buffer)
    return buffer.getvalue()


def encode_mask(holes: np.ndarray) -> bytes:
    """A PNG that is white at the holes."""
    return encode(Picture(holes.astype(np.uint8) * 255))


def flattened(picture: Picture) -> np.ndarray:
    """8-bit pixels, as they look on white."""
    pixels = _eight_bit(_without_gamma(picture))
    if picture.alpha is None:
        return pixels
    image = Image.fromarray(pixels)
    paper = Image.new(image.mode, image.size, "white")
    paper.paste(image, mask=Image.fromarray(_eight_bit(picture.alpha)))
    return np.asarray(paper)


def write_atomically(path: Path, data: bytes) -> None:
    """Afterwards `path` holds either all of `data` or what it held before."""
    scratch = path.with_name(f".mcdemo-{secrets.token_hex(6)}.tmp")
    try:
        with scratch.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # a private file stays private
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def _metadata(picture: Picture) -> dict[str, Any]:
    return {name: value for name, value in (("icc_profile", picture.icc), ("dpi", picture.dpi)) if value}


def _with_alpha(pixels: np.ndarray, alpha: np.ndarray | None) -> np.ndarray:
    return pixels if alpha is None else np.dstack([pixels, alpha])


def _eight_bit(pixels: np.ndarray) -> np.ndarray:
    return pixels if pixels.dtype == np.uint8 else from_unit(np.linspace(0, 1, 65536), np.uint8)[pixels]


def _without_gamma(picture: Picture) -> np.ndarray:
    """Only PNG can declare a gamma; for other formats the pixels are put on the sRGB curve."""
    if picture.gamma is None:
        return picture.pixels
    light = np.linspace(0, 1, np.iinfo(picture.pixels.dtype).max + 1) ** (1 / picture.gamma)
    levels = np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return from_unit(levels, picture.pixels.dtype)[picture.pixels]


def _webp(picture: Picture, buffer: io.BytesIO) -> None:
    image, icc = Image.fromarray(_eight_bit(_without_gamma(picture))), picture.icc
    if icc and icc[16:20] == b"GRAY":  # WebP is always in colour, so this profile has to go into the pixels
        with suppress(ImageCms.PyCMSError):
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB") or image
        icc = None
    if picture.alpha is not None:
        image = Image.fromarray(_with_alpha(np.asarray(image), _eight_bit(picture.alpha)))
    exif = Image.Exif()
    if picture.dpi:
        exif[ExifTags.Base.XResolution], exif[ExifTags.Base.YResolution] = picture.dpi
    image.save(buffer, "WEBP", lossless=True, exact=True, method=1, icc_profile=icc, exif=exif if exif else b"")


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def _png(picture: Picture) -> bytes:
    """Pillow writes neither 16-bit colour nor 16-bit alpha, and with one filter for all rows a PNG is four chunks."""
    pixels = picture.pixels
    if pixels.ndim == 2 and picture.icc and picture.icc[16:20] == b"RGB ":  # PNG allows that profile only on colour
        pixels = np.dstack([pixels] * 3)
    samples = np.atleast_3d(_with_alpha(pixels, picture.alpha))
    height, width, channels = samples.shape
    rows = np.ascontiguousarray(samples, samples.dtype.newbyteorder(">")).view(np.uint8).reshape(height, -1)
    lines = np.full((height, 1 + rows.shape[1]), 2, np.uint8)  # filter 2: the difference from the row above
    lines[:, 1:] = rows
    lines[1:, 1:] -= rows[:-1]
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    chunks = [_chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8 * samples.itemsize, colour_type, 0, 0, 0))]
    if picture.icc:
        chunks.append(_chunk(b"iCCP", b"profile\0\0" + zlib.compress(picture.icc)))
    if picture.gamma:
        chunks.append(_chunk(b"gAMA", struct.pack(">I", round(picture.gamma * 100_000))))
    if picture.dpi:
        chunks.append(_chunk(b"pHYs", struct.pack(">IIB", *(round(dpi / 0.0254) for dpi in picture.dpi), 1)))
    chunks += [_chunk(b"IDAT", zlib.compress(lines.data, 3)), _chunk(b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)
