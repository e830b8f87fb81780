"""The one writer of picture files. It keeps depth, transparency, colour, resolution and metadata where it can."""

import io
import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import tifffile
from PIL import Image, ImageCms

from mcdemo.errors import InputError
from mcdemo.files import jpeg, png
from mcdemo.files.metadata import exif, iptc
from mcdemo.files.metadata.record import Metadata, describing, fitted
from mcdemo.files.picture import Picture
from mcdemo.files.tags import BYTE, LONG, Tag, Value, read_directories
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
    return lost + fitted(picture.metadata, kind)[1]


def encode(picture: Picture, kind: str = "PNG", *, quality: int = 95) -> bytes:
    """The file's bytes. WebP is lossless; `quality` is JPEG's."""
    check_fit(picture, kind)
    metadata = describing(fitted(picture.metadata, kind)[0], picture.shape, picture.dpi, picture.exif_dpi)
    if kind == "JPEG":
        return _jpeg(picture, metadata, quality)
    return {"PNG": png.write, "TIFF": _tiff, "WEBP": _webp}[kind](picture, metadata)


def encode_mask(holes: np.ndarray, kind: str = "PNG") -> bytes:
    """A picture that is white at the holes."""
    return encode(Picture(holes.astype(np.uint8) * 255), kind)


def flattened(picture: Picture) -> np.ndarray:
    """8-bit pixels, as they look on white."""
    pixels = _eight_bit(_without_gamma(picture))
    if picture.alpha is None:
        return pixels
    image = Image.fromarray(pixels)
    paper = Image.new(image.mode, image.size, "white")
    paper.paste(image, mask=Image.fromarray(_eight_bit(picture.alpha)))
    return np.asarray(paper)


def check_writable(path: Path) -> None:
    """Raise the OSError that writing would. On Windows, `tempfile` takes a refusal for a taken name, and tries on."""
    scratch = _scratch_beside(path)
    scratch.touch(exist_ok=False)
    scratch.unlink()


def write_atomically(path: Path, data: bytes) -> None:
    """Afterwards `path` holds either all of `data` or what it held before."""
    scratch = _scratch_beside(path)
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


def _scratch_beside(path: Path) -> Path:
    return path.with_name(f".mcdemo-{secrets.token_hex(6)}.tmp")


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


def _one_resolution(picture: Picture) -> tuple[float, float] | None:
    """TIFF and WebP have no field beside EXIF's. Of two, EXIF's is kept, unless it is the 72 that means "unknown"."""
    return picture.dpi if picture.exif_dpi in (None, (72, 72)) else picture.exif_dpi


def _webp(picture: Picture, metadata: Metadata) -> bytes:
    image, icc = Image.fromarray(_eight_bit(_without_gamma(picture))), picture.icc
    if icc and icc[16:20] == b"GRAY":  # WebP is always in colour, so this profile has to go into the pixels
        with suppress(ImageCms.PyCMSError):
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, io.BytesIO(icc), srgb, outputMode="RGB") or image
        icc = None
    if picture.alpha is not None:
        image = Image.fromarray(_with_alpha(np.asarray(image), _eight_bit(picture.alpha)))
    tags = exif.describing(metadata.exif, picture.shape, _one_resolution(picture))
    block, buffer = tags.header() + tags.pack() if metadata.exif or picture.dpi else b"", io.BytesIO()
    image.save(buffer, "WEBP", lossless=True, exact=True, method=1, icc_profile=icc, exif=block, xmp=metadata.xmp)
    return buffer.getvalue()


def _jpeg(picture: Picture, metadata: Metadata, quality: int) -> bytes:
    buffer, settings = io.BytesIO(), {"icc_profile": picture.icc, "dpi": picture.dpi or (0, 0)}
    Image.fromarray(flattened(picture)).save(buffer, "JPEG", quality=quality, subsampling=0, **settings)
    return jpeg.with_metadata(buffer.getvalue(), metadata)


def _tiff(picture: Picture, metadata: Metadata) -> bytes:
    buffer = io.BytesIO()
    tifffile.imwrite(  # Pillow cannot write 16-bit colour
        buffer,
        _with_alpha(_without_gamma(picture), picture.alpha),
        byteorder=">" if metadata.exif.order == ">" else "<",  # that of the tags, which are copied as they are
        photometric="rgb" if picture.pixels.ndim == 3 else "minisblack",
        planarconfig="contig",
        extrasamples=None if picture.alpha is None else ["unassalpha"],
        compression="zlib",
        compressionargs={"level": 3},
        predictor=True,
        iccprofile=picture.icc,
        resolution=_one_resolution(picture),
        resolutionunit="inch" if picture.dpi else None,
        software=False,
        metadata=None,
    )
    data = buffer.getvalue()
    if not metadata:
        return data
    # tifffile cannot write EXIF's directories, so a fuller copy of its page goes at the end and takes its place.
    page = metadata.exif.with_values(next(read_directories(data)).values)
    if metadata.xmp:
        page = page.with_values({Tag.XMLPacket: Value(BYTE, metadata.xmp)})
    if record := iptc.packed(metadata.iptc):
        page = page.with_values({Tag.IPTCNAA: Value(LONG, record + bytes(-len(record) % 4))})  # LONG, by custom
    end = len(data) + len(data) % 2
    return b"".join([page.header(end), memoryview(data)[8:], bytes(len(data) % 2), page.pack(end)])
