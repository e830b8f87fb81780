"""The one reader of picture and mask files. Files are judged by their content, never by their name."""

import io
import math
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pillow_heif
from PIL import ExifTags, Image, ImageCms, ImageOps, UnidentifiedImageError
from scipy import ndimage

from mcdemo.errors import InputError
from mcdemo.imaging.picture import Picture
from mcdemo.imaging.pixels import from_unit, to_unit

MAX_BYTES = 100 * 1024**2
MAX_PIXELS = 64_000_000

_FORMATS = ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF")
_NAMES = "PNG, JPEG, WebP, TIFF, BMP, GIF, AVIF or HEIC"
_SWAPPED = {"B": "L", "L": "B", "N": "B" if sys.byteorder == "little" else "L"}

pillow_heif.register_heif_opener()
# `_open` refuses everything that Pillow would warn of.
warnings.filterwarnings("ignore", category=Image.DecompressionBombWarning)


def read_file(path: Path) -> bytes:
    try:
        _check_length(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from error


def read_picture(data: bytes, max_pixels: int = MAX_PIXELS) -> Picture:
    """Decode the first frame of a file, upright and at its own depth."""
    try:
        return _decode(data, max_pixels)
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("There is not enough memory to open the picture. Reduce it first.") from error
    except Exception as error:  # decoders raise almost anything on a damaged file
        raise InputError("The picture is truncated or damaged, and cannot be decoded. Try another copy.") from error


def read_mask(data: bytes, *, invert: bool = False, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    """H×W, True at the holes: what is white, or what is opaque in a file that has transparency."""
    picture = read_picture(data, max_pixels)
    level = np.atleast_3d(to_unit(picture.pixels if picture.alpha is None else picture.alpha)).max(axis=2)
    lossy = data[:2] == b"\xff\xd8" or data[8:16] == b"WEBPVP8 " or data[4:8] == b"ftyp"
    if level.max() > (0.25 if lossy else 0):  # 0/1 files and faint or coloured paint count in full
        level /= level.max()
    if invert:
        level = 1 - level
    # A soft edge belongs to its hole, or it would leave a halo; ringing is faint and stands apart.
    if lossy:
        return ndimage.binary_dilation(level > 0.45, iterations=2, mask=level > 0.2)
    return ndimage.binary_dilation(level > 0.25, np.ones((3, 3)), iterations=12, mask=level > 0.002)


def _check_length(length: int) -> None:
    if length > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // 1024**2} MB. Save it smaller, or crop it.")


def _open(data: bytes, max_pixels: int) -> Any:
    _check_length(len(data))
    if not data:
        raise InputError("The file is empty. Try another copy.")
    too_large = InputError(f"The picture is over the limit of {max_pixels / 1e6:.3g} megapixels. Reduce or crop it.")
    Image.init()
    try:
        image = Image.open(io.BytesIO(data), formats=[name for name in _FORMATS if name in Image.OPEN])
    except Image.DecompressionBombError as error:
        raise too_large from error
    except UnidentifiedImageError as error:
        raise InputError(f"The file is not a picture, or its start is damaged. Use {_NAMES}.") from error
    if image.width * image.height > max_pixels:
        raise too_large
    return image


def _raw_mode(image: Any) -> str:
    """How the file stores its samples, such as "RGB;16B". Pillow forgets this on loading."""
    args = image.tile[0].args if getattr(image, "tile", None) else ""
    first = args[0] if isinstance(args, tuple) and args else args
    return first if isinstance(first, str) else ""


def _samples_as(data: bytes, raw_mode: str) -> np.ndarray:
    image = _open(data, MAX_PIXELS)
    image.tile = [
        t._replace(args=(raw_mode, *t.args[1:]) if isinstance(t.args, tuple) else raw_mode) for t in image.tile
    ]
    return np.asarray(ImageOps.exif_transpose(image))


def _decode(data: bytes, max_pixels: int) -> Picture:
    image = _open(data, max_pixels)
    raw_mode, notices = _raw_mode(image), []
    if image.format != "MPO" and getattr(image, "is_animated", False):  # an MPO's other frames are previews
        notices.append("The file has several frames or pages; only the first is used.")
    deep = _declared_depth(image, data) > 8
    turned = image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8)
    image = ImageOps.exif_transpose(image)
    info, icc = image.info, image.info.get("icc_profile") or None

    if image.mode in ("CMYK", "LAB"):
        image, icc = _to_srgb(image, icc), None
    samples = _samples(image, raw_mode, data, notices)
    if deep and samples.dtype == np.uint8:
        notices.append("The file has more than 8 bits per channel, but is read and saved with 8.")

    alpha = None
    if samples.ndim == 3 and samples.shape[2] in (2, 4):
        samples, alpha = samples[..., 0] if samples.shape[2] == 2 else samples[..., :3], samples[..., -1]
    elif "transparency" in info:  # a colour key, which is given at the file's own depth
        key = np.array(info["transparency"]) * {"L;2": 85, "L;4": 17}.get(raw_mode, 1)
        alpha = from_unit((np.atleast_3d(samples) != key).any(axis=2).astype(np.float32), samples.dtype)
    if alpha is not None:
        alpha = None if alpha.min() == np.iinfo(alpha.dtype).max else np.ascontiguousarray(alpha)

    gamma = info.get("gamma") if not icc and "srgb" not in info else None
    return Picture(
        np.ascontiguousarray(samples),
        alpha,
        icc if isinstance(icc, bytes) else None,
        gamma if isinstance(gamma, float) and 0.05 < gamma < 20 and abs(gamma * 2.2 - 1) > 0.02 else None,
        _dpi(info.get("dpi"), turned),
        tuple(notices),
    )


def _samples(image: Any, raw_mode: str, data: bytes, notices: list[str]) -> np.ndarray:
    """Grey or RGB, with any alpha as the last channel."""
    if raw_mode == "LA;16B":
        return np.ascontiguousarray(_samples_as(data, "RGBA")).view(">u2").astype(np.uint16)
    if raw_mode[:-1] in ("RGB;16", "RGBA;16", "RGBX;16"):
        # Pillow keeps only the high bytes. Read with the other byte order, it gives the low ones.
        return np.asarray(image).astype(np.uint16) << 8 | _samples_as(data, raw_mode[:-1] + _SWAPPED[raw_mode[-1]])
    if image.mode.startswith("I;16"):
        return np.asarray(image).astype(np.uint16) * np.uint16(16 if raw_mode == "I;12" else 1)
    if image.mode in ("I", "F"):
        values = np.nan_to_num(np.asarray(image, np.float64), posinf=0, neginf=0)
        values -= min(values.min(), 0)
        white = next((level for level in (1, 255, 65535) if values.max() <= level), values.max())
        notices.append("The file holds signed or 32-bit values; they are scaled to 16 bits.")
        return from_unit(values / white, np.uint16)
    if image.mode in ("1", "L", "LA", "RGB", "RGBA"):
        return np.asarray(image.convert("L") if image.mode == "1" else image)
    return np.asarray(image.convert("RGBA"))


def _declared_depth(image: Any, data: bytes) -> int:
    if image.format == "TIFF":
        return int(np.max(image.tag_v2.get(ExifTags.Base.BitsPerSample, 8)))
    if image.format == "AVIF" and (box := data.find(b"pixi", 0, 4096)) > 0:
        return data[box + 9]
    return int(image.info.get("bit_depth", 8))


def _to_srgb(image: Any, icc: bytes | None) -> Any:
    if icc:
        try:
            return ImageCms.profileToProfile(image, io.BytesIO(icc), ImageCms.createProfile("sRGB"), outputMode="RGB")
        except ImageCms.PyCMSError:
            pass  # viewers ignore a profile that does not fit, too
    return image.convert("RGB")


def _dpi(given: Any, turned: bool) -> tuple[float, float] | None:
    if not isinstance(given, tuple) or not all(math.isfinite(value) and 1 < value < 65_000 for value in given):
        return None
    return float(given[turned]), float(given[not turned])
