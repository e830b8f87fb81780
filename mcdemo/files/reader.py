"""The one reader of picture and mask files. Files are judged by their content, never by their name."""

import io
import logging
import math
import re
import struct
import sys
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pillow_heif
import tifffile
from PIL import ExifTags, Image, ImageCms, PngImagePlugin, UnidentifiedImageError

from mcdemo.errors import InputError
from mcdemo.files.colour import coded_colour, colour_profile
from mcdemo.files.masks import marked_holes
from mcdemo.files.picture import Picture
from mcdemo.pixels import from_unit

MAX_BYTES = 100 * 1024**2
MAX_PIXELS = 64_000_000

_FORMATS = ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF")
_NAMES = "PNG, JPEG, WebP, TIFF, BMP, GIF, AVIF or HEIC"
_DAMAGED = "The picture is truncated or damaged, and cannot be decoded. Try another copy."
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SWAPPED = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}
_HEADER = 1 << 16  # bytes within which a file describes its picture
_TAG = ExifTags.Base
_HDR_CURVES = (16, 18)  # PQ and HLG

pillow_heif.register_heif_opener()
PngImagePlugin.MAX_TEXT_CHUNK = 32 * 1024**2  # editors leave megabytes of history, and Pillow refuses more than one
# The decoders' remarks on sizes and odd metadata help no user: a file either opens or raises InputError.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.\w+ImagePlugin")
logging.getLogger("PIL").addHandler(logging.NullHandler())
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def read_file(path: Path) -> bytes:
    try:
        _check_length(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}. Check its name and permissions.") from error


def read_picture(data: bytes, max_pixels: int = MAX_PIXELS) -> Picture:
    """Decode the first frame of a file, upright and at its own depth."""
    _check_length(len(data))
    if not data:
        raise InputError("The file is empty. Try another copy.")
    try:
        return _read_deep_tiff(data, max_pixels) or _read_with_pillow(data, max_pixels)
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("There is not enough memory to open the picture. Reduce it first.") from error
    except Exception as error:  # decoders raise almost anything on a damaged file
        raise InputError(_DAMAGED) from error


def read_mask(data: bytes, *, invert: bool = False, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    """H×W, True at the holes: what is white, or what is opaque in a file that has transparent areas."""
    return marked_holes(read_picture(data, max_pixels), invert=invert)


def _check_length(length: int) -> None:
    if length > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // 1024**2} MB. Save it smaller, or crop it.")


def _check_area(area: float, max_pixels: int) -> None:
    if area > max_pixels:
        raise InputError(f"The picture is over the limit of {max_pixels / 1e6:.3g} megapixels. Reduce or crop it.")


def _declared_area(data: bytes) -> int:
    """For the formats whose decoders claim memory, or give up without a reason, before they tell the size."""
    if data[4:8] == b"ftyp":
        boxes = re.findall(rb"(?s)\0\0\0\x14ispe\0{4}(.{8})", data[:_HEADER])
        return max((math.prod(struct.unpack(">II", box)) for box in boxes), default=0)
    if data[8:16] == b"WEBPVP8X":
        return (int.from_bytes(data[24:27], "little") + 1) * (int.from_bytes(data[27:30], "little") + 1)
    if data[8:16] == b"WEBPVP8L":
        bits = int.from_bytes(data[21:25], "little")
        return ((bits & 0x3FFF) + 1) * ((bits >> 14 & 0x3FFF) + 1)
    if data[8:16] == b"WEBPVP8 ":
        return math.prod(side & 0x3FFF for side in struct.unpack("<HH", data[26:30]))
    return 0


def _open(data: bytes, max_pixels: int) -> Any:
    _check_area(_declared_area(data), max_pixels)
    Image.init()
    try:
        image = Image.open(io.BytesIO(data), formats=[name for name in _FORMATS if name in Image.OPEN])
    except Image.DecompressionBombError:
        _check_area(math.inf, max_pixels)
    except UnidentifiedImageError as error:
        if data.startswith(_TIFF):
            raise InputError("The TIFF is damaged, or of a rare kind. Save it as PNG or uncompressed TIFF.") from error
        raise InputError(f"The file is not a picture, or is truncated or damaged. Use {_NAMES}.") from error
    _check_area(image.width * image.height, max_pixels)
    return image


def _read_with_pillow(data: bytes, max_pixels: int) -> Picture:
    image = _open(data, max_pixels)
    tags = dict(image.tag_v2) if image.format == "TIFF" else {}
    raw_mode = _raw_mode(image)
    notices: list[str] = []
    several = image.format != "MPO" and getattr(image, "is_animated", False)  # an MPO's other frames are previews
    deep = _declared_depth(image, tags, data) > 8
    image.load()
    info, exif = image.info, tags or _exif(image.info.get("exif"))
    icc, gamma = _colour_space(image, data, notices)

    if image.mode in ("CMYK", "LAB"):
        image, icc = _to_srgb(image, icc), None
    samples = _samples(image, raw_mode, data, tags, notices)
    if deep and samples.dtype == np.uint8:
        notices.append("The file has more than 8 bits per channel, but is read and saved with 8.")
    if "transparency" in info and image.mode in ("1", "L", "I;16", "RGB"):  # a colour key, at the file's own depth
        key = np.array(info["transparency"]) * {"L;2": 85, "L;4": 17}.get(raw_mode, 1)
        opaque = (np.atleast_3d(samples) != key).any(axis=2)
        samples = np.dstack([samples, opaque.astype(samples.dtype) * np.iinfo(samples.dtype).max])

    orientation = exif.get(_TAG.Orientation)
    if not tags:  # Pillow turns a TIFF as it loads
        samples = _upright(samples, orientation)
    dpi = _dpi(info.get("dpi") or _tagged_dpi(exif), info.get("original_orientation") or orientation)
    return _picture(samples, icc, gamma, dpi, notices, several=several)


def _read_deep_tiff(data: bytes, max_pixels: int) -> Picture | None:
    """Pillow garbles or refuses many layouts of 16 bits and more. None for the files that are better left to it."""
    if not data.startswith(_TIFF):
        return None
    try:
        file = tifffile.TiffFile(io.BytesIO(data))
        page = file.pages.first
    except Exception:  # Pillow forgives other faults than tifffile does
        return None
    with file:
        _check_area(page.imagewidth * page.imagelength, max_pixels)
        colours = {0: 1, 1: 1, 2: 3}.get(page.photometric)
        plain = page.compression in (1, 8, 32946) and page.predictor in (1, 2)  # as it is, or deflated
        if not (colours and plain and page.bitspersample in (16, 32, 64) and 0 < page.size <= 4 * max_pixels):
            return None
        _check_segments(page, data, max_pixels)
        samples = np.atleast_3d(np.moveaxis(page.asarray(), 0, -1) if page.axes == "SYX" else page.asarray())
        tags, several = {tag.code: tag.value for tag in page.tags.values()}, file.pages.is_multipage
    notices: list[str] = []
    alpha_kind = (*page.extrasamples, 0)[0]  # 1: multiplied into the colours; 2: apart from them; else no alpha
    samples = _sixteen_bit(samples[..., : colours + (alpha_kind in (1, 2))], notices)
    if page.photometric == 0:
        samples[..., 0] = ~samples[..., 0]
    if alpha_kind == 1:
        samples[..., :-1] = from_unit(samples[..., :-1] / np.maximum(samples[..., -1:], 1, dtype="f4"), np.uint16)
    orientation = tags.get(_TAG.Orientation)
    dpi = _dpi(_tagged_dpi(tags), orientation)
    return _picture(_upright(samples, orientation), tags.get(34675), None, dpi, notices, several=several)


def _check_segments(page: Any, data: bytes, max_pixels: int) -> None:
    """tifffile would fill a missing strip with black, and inflate one to any size."""
    size = math.prod(page.chunks)
    if size * math.prod(page.chunked) > 8 * max_pixels or len(page.dataoffsets) != math.prod(page.chunked):
        raise InputError(_DAMAGED)
    for start, length in zip(page.dataoffsets, page.databytecounts, strict=True):
        limit, segment = size * page.dtype.itemsize, memoryview(data)[start : start + length]
        if not segment or (page.compression != 1 and len(zlib.decompressobj().decompress(segment, limit + 1)) > limit):
            raise InputError(_DAMAGED)


def _picture(samples: np.ndarray, icc: Any, gamma: Any, dpi: Any, notices: list[str], *, several: bool) -> Picture:
    samples = np.atleast_3d(samples)
    pixels = samples[..., 0] if samples.shape[2] < 3 else samples[..., :3]
    see_through = samples.shape[2] in (2, 4) and samples[..., -1].min() < np.iinfo(samples.dtype).max
    alpha = np.ascontiguousarray(samples[..., -1]) if see_through else None
    fits = isinstance(icc, bytes) and icc[16:20] in (b"RGB ", b"GRAY" if pixels.ndim == 2 else None)
    if several:
        notices.insert(0, "The file has several frames or pages; only the first is used.")
    return Picture(np.ascontiguousarray(pixels), alpha, icc if fits else None, gamma, dpi, tuple(notices))


def _raw_mode(image: Any) -> str:
    """How the file stores its samples, such as "RGB;16B". Pillow forgets this on loading."""
    args = image.tile[0].args if getattr(image, "tile", None) else ""
    first = args[0] if isinstance(args, tuple) and args else args
    return first if isinstance(first, str) else ""


def _samples_as(data: bytes, raw_mode: str) -> np.ndarray:
    image = _open(data, MAX_PIXELS)
    image.tile = [t._replace(args=raw_mode if image.format == "PNG" else (raw_mode, *t.args[1:])) for t in image.tile]
    return np.asarray(image)


def _samples(image: Any, raw_mode: str, data: bytes, tags: dict[int, Any], notices: list[str]) -> np.ndarray:
    """Grey or RGB, with any alpha as the last channel."""
    if raw_mode == "LA;16B":
        return np.ascontiguousarray(_samples_as(data, "RGBA")).view(">u2").astype(np.uint16)
    if raw_mode[:-1] in ("RGB;16", "RGBA;16", "RGBX;16") and tags.get(_TAG.PlanarConfiguration) != 2:
        # Pillow keeps only the high bytes. Read with the other byte order, it gives the low ones.
        return np.asarray(image).astype(np.uint16) << 8 | _samples_as(data, raw_mode[:-1] + _SWAPPED[raw_mode[-1]])
    if image.mode in ("I", "F") or image.mode.startswith("I;16"):
        grey = _sixteen_bit(np.asarray(image), notices) * np.uint16(16 if raw_mode == "I;12" else 1)
        return ~grey if tags.get(_TAG.PhotometricInterpretation) == 0 else grey
    if image.mode in ("1", "L", "LA", "RGB", "RGBA"):
        return np.asarray(image.convert("L") if image.mode == "1" else image)
    return np.asarray(image.convert("RGBA"))


def _sixteen_bit(samples: np.ndarray, notices: list[str]) -> np.ndarray:
    if samples.dtype.kind == "u" and samples.itemsize == 2:
        return samples.astype(np.uint16, copy=False)
    notices.append("The file holds signed, 32-bit or floating-point values; they are scaled to 16 bits.")
    with np.errstate(all="ignore"):
        values = np.nan_to_num(samples.astype(np.float32), copy=False, posinf=0, neginf=0).clip(-1e30, 1e30)
    if samples.dtype.kind != "f" or not -1 <= values.min() <= values.max() <= 2:  # else 0..1, with some overshoot
        values -= min(values.min(), 0)
        values /= 255 if values.max() <= 255 else max(65535, values.max())
    return from_unit(values, np.uint16)


def _declared_depth(image: Any, tags: dict[int, Any], data: bytes) -> int:
    if image.format == "AVIF" and (box := data.find(b"pixi", 0, _HEADER)) > 0:
        return data[box + 9]
    return int(np.max(tags.get(_TAG.BitsPerSample, image.info.get("bit_depth", 8))))


def _colour_space(image: Any, data: bytes, notices: list[str]) -> tuple[Any, float | None]:
    """The ICC profile, or else the gamma. A colour space that is only named or numbered becomes a profile."""
    info, grey = image.info, Image.getmodebase(image.mode) == "L"
    if info.get("icc_profile"):
        return info["icc_profile"], None
    pattern = {"PNG": rb"(?s)\0\0\0\x04cICP(.)(.)", "AVIF": rb"(?s)colrnclx\0(.)\0(.)"}
    if codes := info.get("nclx_profile"):
        gamut, curve = codes["color_primaries"], codes["transfer_characteristics"]
    elif image.format in pattern and (found := re.search(pattern[image.format], data[:_HEADER])):
        gamut, curve = b"".join(found.groups())
    elif "srgb" in info or not 0.05 < info.get("gamma", 0) < 20:
        return None, None
    elif not grey and (profile := colour_profile(info.get("chromaticity", ()), info["gamma"])):
        return profile, None
    else:
        return None, info["gamma"] if abs(info["gamma"] * 2.2 - 1) > 0.02 else None
    if curve in _HDR_CURVES:
        notices.append("The picture is HDR, which is not kept, so it will look flat. Export it as SDR first.")
    return coded_colour(gamut, curve, grey=grey)


def _to_srgb(image: Any, icc: bytes | None) -> Any:
    if icc:
        with suppress(ImageCms.PyCMSError):  # viewers ignore a profile that does not fit, too
            return ImageCms.profileToProfile(image, io.BytesIO(icc), ImageCms.createProfile("sRGB"), outputMode="RGB")
    return image.convert("RGB")


def _exif(block: bytes | None) -> dict[int, Any]:
    try:
        exif = Image.Exif()
        exif.load(block or b"")
        return {tag: exif[tag] for tag in (274, 282, 283, 296) if tag in exif}  # orientation and resolution
    except Exception:  # a viewer shows a picture whatever is wrong with its EXIF
        return {}


def _upright(samples: np.ndarray, orientation: Any) -> np.ndarray:
    turned = samples.swapaxes(0, 1) if orientation in (5, 6, 7, 8) else samples
    return turned[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _tagged_dpi(tags: dict[int, Any]) -> list[float] | None:
    try:
        per_inch = {2: 1, 3: 2.54}[tags.get(_TAG.ResolutionUnit, 2)]
        ratios = tags[_TAG.XResolution], tags[_TAG.YResolution]
        return [per_inch * (ratio[0] / ratio[1] if isinstance(ratio, tuple) else float(ratio)) for ratio in ratios]
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return None


def _dpi(given: Any, orientation: Any) -> tuple[float, float] | None:
    if not given or not all(1 < float(value) < 65_000 for value in given):
        return None
    # PNG and BMP count pixels per metre, which turns 300 dpi into 299.9994.
    x, y = (float(round(value) if abs(value - round(value)) < 0.013 else value) for value in map(float, given))
    return (y, x) if orientation in (5, 6, 7, 8) else (x, y)
