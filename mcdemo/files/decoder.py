"""Opening a file with Pillow, and getting from it the samples that the file holds."""

import io
import logging
import math
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pillow_heif
from PIL import Image, ImageCms, UnidentifiedImageError

from mcdemo.errors import InputError
from mcdemo.files import tags, tiff
from mcdemo.files.levels import sixteen_bit
from mcdemo.files.limits import HEADER, check_area, declared_area
from mcdemo.files.tags import Tag

_FORMATS = ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF")
_NAMES = "PNG, JPEG, WebP, TIFF, BMP, GIF, AVIF or HEIC"

pillow_heif.register_heif_opener()
# The decoders' remarks on sizes and odd metadata help no user: a file either opens or raises InputError.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.\w+ImagePlugin")
logging.getLogger("PIL").addHandler(logging.NullHandler())


def open_image(data: bytes, max_pixels: int) -> Any:
    """With only its header read."""
    check_area(declared_area(data), max_pixels)
    Image.init()
    try:
        image = Image.open(io.BytesIO(data), formats=[name for name in _FORMATS if name in Image.OPEN])
    except Image.DecompressionBombError:
        check_area(math.inf, max_pixels)
    except UnidentifiedImageError as error:
        if data.startswith(tags.SIGNATURES):
            raise InputError(tiff.RARE) from error
        raise InputError(f"The file is not a picture, or is truncated or damaged. Use {_NAMES}.") from error
    check_area(image.width * image.height, max_pixels)
    return image


def read_samples(image: Any, data: bytes, icc: bytes | None, notices: list[str]) -> np.ndarray:
    """Grey or RGB, with any alpha as the last channel. CMYK and Lab become sRGB."""
    raw_mode, deep = _raw_mode(image), _declared_depth(image, data) > 8
    image.load()
    samples = _samples(_to_srgb(image, icc) if image.mode in ("CMYK", "LAB") else image, raw_mode, data, notices)
    if deep and samples.dtype == np.uint8:
        notices.append("The file has more than 8 bits per channel, but is read and saved with 8.")
    if "transparency" in image.info and image.mode in ("1", "L", "I;16", "RGB"):  # a colour key, at the file's depth
        key = np.array(image.info["transparency"]) * {"L;2": 85, "L;4": 17}.get(raw_mode, 1)
        key = 255 * (key > 0) if image.mode == "1" else key  # Pillow 11 gives white as 1, and later ones as 255
        opaque = (np.atleast_3d(samples) != key).any(axis=2)
        return np.dstack([samples, opaque.astype(samples.dtype) * np.iinfo(samples.dtype).max])
    return samples


def _raw_mode(image: Any) -> str:
    """How the file stores its samples, such as "RGB;16B". Pillow forgets this on loading."""
    args = image.tile[0].args if getattr(image, "tile", None) else ""
    first = args[0] if isinstance(args, tuple) and args else args
    return first if isinstance(first, str) else ""


def _declared_depth(image: Any, data: bytes) -> int:
    if image.format == "AVIF" and (box := data.find(b"pixi", 0, HEADER)) > 0:
        return data[box + 9]
    return int(np.max(getattr(image, "tag_v2", {}).get(Tag.BitsPerSample, image.info.get("bit_depth", 8))))


def _samples(image: Any, raw_mode: str, data: bytes, notices: list[str]) -> np.ndarray:
    if image.format == "PNG" and raw_mode == "LA;16B":
        return np.ascontiguousarray(_png_as(data, "RGBA")).view(">u2").astype(np.uint16)
    if image.format == "PNG" and raw_mode in ("RGB;16B", "RGBA;16B"):
        # Pillow keeps only the high bytes. Read with the other byte order, it gives the low ones.
        return np.asarray(image).astype(np.uint16) << 8 | _png_as(data, raw_mode[:-1] + "L")
    if image.mode in ("I", "F"):
        grey = sixteen_bit(np.asarray(image), notices)
    elif image.mode.startswith("I;16"):
        grey = np.asarray(image).astype(np.uint16) * np.uint16(16 if raw_mode == "I;12" else 1)
    elif image.mode in ("L", "LA", "RGB", "RGBA"):
        return np.asarray(image)
    else:
        return np.asarray(image.convert("L" if image.mode == "1" else "RGBA"))
    return ~grey if getattr(image, "tag_v2", {}).get(Tag.PhotometricInterpretation) == 0 else grey


def _png_as(data: bytes, raw_mode: str) -> np.ndarray:
    image: Any = Image.open(io.BytesIO(data), formats=["PNG"])
    image.tile = [tile._replace(args=raw_mode) for tile in image.tile]
    return np.asarray(image)


def _to_srgb(image: Any, icc: bytes | None) -> Any:
    if icc:
        with suppress(ImageCms.PyCMSError):  # viewers ignore a profile that does not fit, too
            return ImageCms.profileToProfile(image, io.BytesIO(icc), ImageCms.createProfile("sRGB"), outputMode="RGB")
    return image.convert("RGB")
