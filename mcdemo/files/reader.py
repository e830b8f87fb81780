"""The one reader of picture and mask files. Files are judged by their content, never by their name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mcdemo.errors import InputError
from mcdemo.files import containers, decoder, jpeg, png, tags, tiff
from mcdemo.files.colour import colour_space, exif_profile, hdr_notices
from mcdemo.files.folders import PICTURE_STARTS
from mcdemo.files.limits import DAMAGED, HEADER, MAX_BYTES, MAX_PIXELS, check_area, check_length
from mcdemo.files.masks import marked_holes
from mcdemo.files.metadata import exif
from mcdemo.files.metadata.record import Found, cleaned
from mcdemo.files.metadata.text import Text, decoded
from mcdemo.files.picture import Picture
from mcdemo.files.tags import Directory, Tag

_CONVERTED = (5, 8)  # a TIFF's CMYK and Lab, which are read as sRGB


@dataclass(frozen=True)
class _Header:
    """A file as far as it is known before its pixels are decoded."""

    data: bytes  # what the decoder is given
    source: Any  # a TIFF's page, or else Pillow's image
    shape: tuple[int, int]  # as stored
    found: Found
    several: bool


def read_file(path: Path) -> bytes:
    try:
        check_length(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}. Check its name and permissions.") from error


def is_picture(head: bytes) -> bool:
    """Whether a file begins as a picture does."""
    return head.startswith(tags.SIGNATURES) or bool(PICTURE_STARTS.match(head))


def is_animated(data: bytes) -> bool:
    """Whether a picture has several frames or pages. The further pictures in a JPEG or HEIC are no frames."""
    with decoding():
        header = _read_header(data, MAX_PIXELS)
    return header.several and getattr(header.source, "format", "") not in ("JPEG", "MPO", "HEIF")


def read_shape(data: bytes, max_pixels: int = MAX_PIXELS) -> tuple[int, int]:
    """The height and width that `read_picture` would give, without decoding a pixel."""
    with decoding():
        header = _read_header(data, max_pixels)
    return header.shape[::-1] if exif.orientation(header.found.exif) > 4 else header.shape


def read_picture(data: bytes, max_pixels: int = MAX_PIXELS, *, like: np.ndarray | None = None) -> Picture:
    """Decode the first frame of a file, upright and at its own depth. `like` is as for `read_page`."""
    with decoding():
        header = _read_header(data, max_pixels)
        notices = ["The file has several frames or pages; only the first is used."] * header.several
        return _decode(header, max_pixels, notices + hdr_notices(data, header.found.xmp), like)


def read_page(page: Directory, data: bytes, like: np.ndarray | None) -> Picture:
    """Decode one page of a TIFF. Signed and floating-point values are scaled as those of `like` would be."""
    with decoding():
        return _decode(_page_header(page, data, MAX_PIXELS, several=True), MAX_PIXELS, [], like)


def read_mask(data: bytes, *, invert: bool = False, max_pixels: int = MAX_PIXELS) -> np.ndarray:
    """H×W, True at the holes: what is white, or what is opaque in a file that has transparent areas."""
    return marked_holes(read_picture(data, max_pixels), invert=invert)


@contextmanager
def decoding() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("There is not enough memory to open the picture. Reduce it first.") from error
    except Exception as error:  # decoders raise almost anything on a damaged file
        raise InputError(DAMAGED) from error


def _decode(header: _Header, max_pixels: int, notices: list[str], like: np.ndarray | None) -> Picture:
    if isinstance(header.source, Directory):
        samples, icc, gamma, dpi = _read_tiff(header, max_pixels, notices, like)
    else:
        samples, icc, gamma, dpi = _read_image(header, notices)

    orientation = exif.orientation(header.found.exif)
    samples = _upright(np.atleast_3d(samples), orientation)
    pixels = samples[..., 0] if samples.shape[2] < 3 else samples[..., :3]
    see_through = samples.shape[2] in (2, 4) and samples[..., -1].min() < np.iinfo(samples.dtype).max
    if not (icc or gamma or _is_srgb(header)) and pixels.ndim == 3:
        icc = exif_profile(header.found.exif)
    fits = isinstance(icc, bytes) and icc[16:20] in (b"RGB ", b"GRAY" if pixels.ndim == 2 else None)
    # A HEIC comes upright from its decoder, which tells how it was stored.
    turn = getattr(header.source, "info", {}).get("original_orientation") or orientation
    metadata = cleaned(header.found, turn, notices)
    dpi, exif_dpi = _dpi(dpi, turn), _dpi(exif.resolution(header.found.exif), turn)
    return Picture(
        np.ascontiguousarray(pixels),
        np.ascontiguousarray(samples[..., -1]) if see_through else None,
        icc if fits else None,
        gamma,
        dpi,
        tuple(notices),
        metadata,
        exif_dpi if dpi and exif_dpi != dpi and header.found.exif.integer(Tag.ResolutionUnit) != 1 else None,
    )


def _is_srgb(header: _Header) -> bool:
    """Whether the pixels are known to be sRGB, whatever EXIF says: by a PNG's own chunk, or by conversion."""
    if isinstance(header.source, Directory):
        return header.source.integer(Tag.PhotometricInterpretation) in _CONVERTED
    return header.source.mode == "CMYK" or "srgb" in header.source.info


def _page_header(page: Directory, data: bytes, max_pixels: int, *, several: bool) -> _Header:
    height, width = tiff.shape_of(page)
    check_area(height * width, max_pixels)
    packets = [page.raw(Tag.XMLPacket)] if Tag.XMLPacket in page.values else []
    found = Found(page, packets, [page.raw(Tag.IPTCNAA), page.raw(Tag.ImageResources)])
    return _Header(data, page, (height, width), found, several)


def _read_header(data: bytes, max_pixels: int) -> _Header:
    check_length(len(data))
    if not data:
        raise InputError("The file is empty. Try another copy.")
    if containers.is_container(data[: containers.HEAD]) and not is_picture(data):
        raise InputError("The file is a clip, and not a picture. Save one of its frames, and choose that.")
    if data.startswith(tags.SIGNATURES):
        page, several = tiff.main_page(data)
        return _page_header(page, data, max_pixels, several=several)
    if data.startswith((png.SIGNATURE, jpeg.SIGNATURE)):
        data, found = png.take_apart(data) if data.startswith(png.SIGNATURE) else jpeg.take_apart(data)
        image = decoder.open_image(data, max_pixels)
        image.info |= {"icc_profile": found.icc} if found.icc else {}
    else:
        image, found = _open_with_metadata(data, max_pixels)
    return _Header(data, image, (image.height, image.width), found, getattr(image, "is_animated", False))


def _open_with_metadata(data: bytes, max_pixels: int) -> tuple[Any, Found]:
    """For the formats whose decoders hand the blocks over."""
    try:
        image, damaged = decoder.open_image(data, max_pixels), False
    except Exception:
        # The decoders of AVIF and HEIC give up on damaged EXIF, but pass over an item of a type that they do not know.
        head, items = re.subn(rb"(?s)(infe.{8,10})Exif", rb"\1skip", data[:HEADER])
        if not items:
            raise
        image, damaged = decoder.open_image(head + data[HEADER:], max_pixels), True
    info = image.info
    found = Found(exif.read(info.get("exif") or b""), [info["xmp"]] if info.get("xmp") else [], damaged=damaged)
    found.iptc = [block["data"] for block in info.get("metadata", ()) if block.get("type") == "iptc"]
    if image.format == "GIF":
        found.text = [Text("Comment", decoded(info["comment"]).replace("\0", ""))] if info.get("comment") else []
        found.xmp = re.findall(rb"\x21\xff\x0bXMP DataXMP([^\x01]+)", data)[:1]
    return image, found


def _read_tiff(
    header: _Header, max_pixels: int, notices: list[str], like: np.ndarray | None
) -> tuple[np.ndarray, Any, float | None, Any]:
    page = header.source
    icc, samples = page.raw(Tag.InterColorProfile), tiff.read_samples(page, header.data, max_pixels, notices, like)
    if samples is None:
        data = tiff.bare_file(page, header.data)
        samples = decoder.read_samples(decoder.open_image(data, max_pixels), data, icc, notices)
    only_a_ratio = page.integer(Tag.ResolutionUnit) == 1
    converted = page.integer(Tag.PhotometricInterpretation) in _CONVERTED
    return samples, None if converted else icc, None, None if only_a_ratio else exif.resolution(page)


def _read_image(header: _Header, notices: list[str]) -> tuple[np.ndarray, Any, float | None, Any]:
    image = header.source
    samples = decoder.read_samples(image, header.data, image.info.get("icc_profile"), notices)
    icc, gamma = colour_space(image, header.data)
    return samples, icc, gamma, _dpi(image.info.get("dpi"), 1) or exif.resolution(header.found.exif)


def _upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    turned = samples.swapaxes(0, 1) if orientation > 4 else samples
    return turned[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _dpi(given: Any, orientation: int) -> tuple[float, float] | None:
    if not given or not all(1 < float(value) < 65_000 for value in given):
        return None
    # PNG and BMP count pixels per metre, which turns 300 dpi into 299.9994.
    x, y = (float(round(value) if abs(value - round(value)) < 0.013 else value) for value in map(float, given))
    return (y, x) if orientation > 4 else (x, y)
