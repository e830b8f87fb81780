"""TIFF files: which page is the picture, and the layouts of samples that Pillow garbles or refuses."""

import io
import itertools
import math
import zlib
from contextlib import suppress

import numpy as np
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.files.levels import opacity, sixteen_bit
from mcdemo.files.limits import DAMAGED
from mcdemo.files.tags import LONG, SHORT, Directory, Tag, read_directories
from mcdemo.pixels import from_unit

RARE = "The TIFF is damaged, or of a rare kind. Save it as PNG or uncompressed TIFF."

_OFFSETS = (273, 324, 513, 519, 520, 521)  # of strips, of tiles, and of the parts of old-style JPEG
_LAYOUT = {*_OFFSETS, 256, 257, 258, 259, 262, 266, 277, 278, 279, 284, 292, 293, 317, 320, 322, 323, 325, 332}
_LAYOUT |= {338, 339, 347, 512, 514, 515, 517, 518, 529, 530, 531, 532}
_RESOLUTION = (Tag.XResolution, Tag.YResolution, Tag.ResolutionUnit)
_NO_DATA = 42113  # GDAL's tag
_UNCOMPRESSED, _DEFLATE = 1, (8, 32946)
_OF_BYTES = (_UNCOMPRESSED, *_DEFLATE, 5, 32773, 34925, 50000)  # with LZW, PackBits, LZMA and Zstandard
_COLOURS = {0: 1, 1: 1, 2: 3}  # bands, by photometric interpretation: white is zero, black is zero, RGB
_RAW = (32803, 34892)  # a sensor's mosaic, and its linear values
_MOST_BANDS = 8  # in a picture of the largest size; a smaller one may have more


def main_page(data: bytes) -> tuple[Directory, bool]:
    """The first page that is no preview or mask of another, and whether there is a second."""
    full: list[Directory] = []
    first = largest = Directory()
    for page in read_directories(data):
        first = first or page
        if _is_preview(page):
            largest = max(largest, page, key=lambda page: math.prod(shape_of(page)))
        elif min(shape_of(page)) > 0:
            full.append(page)
        if len(full) > 1:
            break
    page = full[0] if full else largest
    if min(shape_of(page)) < 1:
        raise InputError(RARE)
    if page.integer(Tag.PhotometricInterpretation) in _RAW:
        raise InputError("The file is a camera's raw data. Develop it, and save it as TIFF or PNG.")
    # A preview that comes first often carries the description for both.
    shared = {tag: value for tag, value in first.values.items() if tag not in (*_LAYOUT, *_RESOLUTION)}
    whole = Directory(page.order, {**shared, **page.values}, {**first.children, **page.children}, page.damaged)
    return whole, len(full) > 1


def whole_pages(data: bytes, most: int) -> tuple[list[Directory], bool]:
    """The pages that are no previews and whose pixels are all there, and whether the file ends before others do."""
    pages = [page for page in read_directories(data, most) if not _is_preview(page)]
    whole = [page for page in pages if min(shape_of(page)) > 0 and 0 < _end_of(page) <= len(data)]
    return whole, len(whole) < len(pages)


def value_sample(pages: list[Directory], data: bytes, max_pixels: int) -> np.ndarray | None:
    """Values from all through the pages that do not say what is black and white, so that one range serves them all."""
    values = []
    for page in pages[:: len(pages) // 100 + 1]:
        if (stored := _stored_type(page)) is not None and (stored.kind != "u" or stored.itemsize > 2):
            samples = _decode(page, data, stored, max_pixels)[..., :3].ravel()
            values += [
                samples[:: samples.size // 10_000 | 1],
                np.array([np.fmin.reduce(samples), np.fmax.reduce(samples)]),
            ]
    return np.concatenate(values) if values else None


def _is_preview(page: Directory) -> bool:
    return bool(page.integer(Tag.NewSubfileType) & 0b101) or page.integer(Tag.SubfileType) == 2


def _segments(page: Directory) -> tuple[np.ndarray, np.ndarray]:
    """The starts and lengths of its strips or tiles."""
    if Tag.TileOffsets in page.values:
        return page.numbers(Tag.TileOffsets), page.numbers(Tag.TileByteCounts)
    return page.numbers(Tag.StripOffsets), page.numbers(Tag.StripByteCounts)


def _end_of(page: Directory) -> int:
    segments = itertools.zip_longest(*_segments(page), fillvalue=0)
    return max((int(start) + int(length) for start, length in segments), default=0)


def shape_of(page: Directory) -> tuple[int, int]:
    return page.integer(Tag.ImageLength), page.integer(Tag.ImageWidth)


def bare_file(page: Directory, data: bytes) -> bytes:
    """A classic TIFF of this page's pixels alone, so that Pillow neither turns them nor trips over metadata."""
    layout = page.where(lambda tag, _: tag in _LAYOUT).with_children({})
    offsets = {tag: layout.numbers(tag).astype(np.int64) for tag in _OFFSETS if tag in layout.values}
    shift = len(layout.header() + layout.with_numbers(LONG, offsets).pack())
    moved = layout.with_numbers(LONG, {tag: np.where(at, at + shift, 0) for tag, at in offsets.items()})
    return b"".join([moved.header(), moved.pack(), data])


def read_samples(
    page: Directory, data: bytes, max_pixels: int, notices: list[str], like: np.ndarray | None = None
) -> np.ndarray | None:
    """Grey or RGB, with any alpha as the last channel. None for the pages that are better left to Pillow."""
    photometric = page.integer(Tag.PhotometricInterpretation, 1)
    colours, bands, stored = _COLOURS.get(photometric, 0), page.integer(Tag.SamplesPerPixel, 1), _stored_type(page)
    if stored is None or not 0 < colours <= bands or (stored == np.uint8 and bands == colours):
        return None
    samples = _decode(page, data, stored, max_pixels)

    # 1: alpha that is multiplied into the colours; 2: alpha apart from them; 0: something else.
    extras = page.numbers(Tag.ExtraSamples).tolist() or [2 * (bands == colours + 1)]
    kinds = [0] * (bands - len(extras)) + extras
    alpha_band = next((band for band in range(colours, bands) if kinds[band]), None)
    others = [band for band in range(bands) if band != alpha_band]
    if colours == 1 and len(others) == 3:
        colours = 3
        notices.append("The file has three bands that it calls grey; they are read as red, green and blue.")
    elif len(others) > colours:
        used = "the first is" if colours == 1 else "the first three are"
        notices.append(f"The file has {len(others)} bands; only {used} used and saved.")

    plain = samples.dtype in (np.uint8, np.uint16)
    pixels = samples if bands == colours else samples[..., others[:colours]]
    pixels = pixels if plain else sixteen_bit(pixels, notices, _no_data(page), like)
    pixels = ~pixels if photometric == 0 else pixels
    if alpha_band is None:
        return pixels
    alpha = samples[..., alpha_band, None] if plain else opacity(samples[..., alpha_band, None])
    if kinds[alpha_band] == 1:
        pixels = from_unit(pixels / np.maximum(alpha, 1, dtype=np.float32), pixels.dtype)
    return np.dstack([pixels, alpha])


def _stored_type(page: Directory) -> np.dtype | None:
    """None unless each sample is whole bytes, under a compression that knows nothing of pictures."""
    bits, kind = np.unique(page.numbers(Tag.BitsPerSample)), {2: "i", 3: "f"}.get(page.integer(Tag.SampleFormat), "u")
    if len(bits) != 1 or bits[0] not in ((16, 32, 64) if kind == "f" else (8, 16, 32, 64)):
        return None
    if page.integer(Tag.Compression, 1) not in _OF_BYTES or page.integer(Tag.FillOrder) == 2:
        return None
    if page.integer(Tag.SampleFormat) > 4:  # complex numbers
        return None
    return np.dtype(f"{page.order}{kind}{int(bits[0]) // 8}")


def _no_data(page: Directory) -> float | None:
    with suppress(ValueError):
        return float(page.raw(_NO_DATA).strip(b"\0"))
    return None


def _decode(page: Directory, data: bytes, stored: np.dtype, max_pixels: int) -> np.ndarray:
    """H×W×bands, put together from strips or tiles. tifffile reads LZW only with a large package of codecs."""
    (height, width), bands = shape_of(page), page.integer(Tag.SamplesPerPixel, 1)
    depth = 1 if page.integer(Tag.PlanarConfiguration) == 2 else bands
    rows = page.integer(Tag.TileLength) or min(page.integer(Tag.RowsPerStrip) or height, height)
    columns = page.integer(Tag.TileWidth) or width
    starts, lengths = _segments(page)
    grid = range(0, bands, depth), range(0, height, rows), range(0, width, columns)
    if len(starts) != math.prod(map(len, grid)):
        raise InputError(DAMAGED)
    if len(starts) * rows * columns * depth > _MOST_BANDS * max_pixels:
        raise InputError("The TIFF is damaged, or has too many bands. Save only the ones that you need.")

    compression, predictor = page.integer(Tag.Compression, 1), page.integer(Tag.Predictor, 1)
    row_bytes = columns * depth * stored.itemsize
    if compression == _UNCOMPRESSED:  # some writers get these lengths wrong, or leave them out
        lengths = np.full(len(starts), rows * row_bytes)
    samples = np.empty((height, width, bands), stored.newbyteorder("="))
    for (band, top, left), start, length in zip(itertools.product(*grid), starts, lengths, strict=True):
        place = samples[top : top + rows, left : left + columns, band : band + depth]
        segment = data[int(start) : int(start) + int(length)]
        if compression in _DEFLATE:
            segment = _inflate(segment, rows * row_bytes)
        elif compression != _UNCOMPRESSED:
            segment = _expand(segment, compression, len(place), row_bytes)
        lines = np.frombuffer(segment, np.uint8, len(place) * row_bytes).reshape(len(place), row_bytes)
        place[:] = _unpredicted(lines, predictor, stored, depth)[:, : place.shape[1]]
    return samples


def _inflate(segment: bytes, limit: int) -> bytes:
    stream = zlib.decompressobj()
    inflated = stream.decompress(segment, limit + 1)
    if not stream.eof or len(inflated) > limit:
        raise InputError(DAMAGED)
    return inflated


def _expand(segment: bytes, compression: int, rows: int, row_bytes: int) -> bytes:
    """Pillow's libtiff undoes any compression, once the bytes are presented as a picture of a kind that it knows."""
    bands, photometric = next(kind for kind in ((4, 5), (3, 2), (1, 1)) if row_bytes % kind[0] == 0)
    page = (
        Directory()
        .with_numbers(LONG, {Tag.ImageWidth: row_bytes // bands, Tag.ImageLength: rows, Tag.RowsPerStrip: rows})
        .with_numbers(LONG, {Tag.StripOffsets: 1, Tag.StripByteCounts: len(segment)})
        .with_numbers(SHORT, {Tag.Compression: compression, Tag.PhotometricInterpretation: photometric})
        .with_numbers(SHORT, {Tag.SamplesPerPixel: bands, Tag.BitsPerSample: [8] * bands})
    )
    return Image.open(io.BytesIO(bare_file(page, b"\0" + segment)), formats=["TIFF"]).tobytes()


def _unpredicted(lines: np.ndarray, predictor: int, stored: np.dtype, depth: int) -> np.ndarray:
    """Rows × columns × depth, from rows of bytes."""
    if predictor == 3:  # for floats: each row has all its high bytes first, and then every byte is a difference
        sums = lines.reshape(len(lines), -1, depth).cumsum(axis=1, dtype=np.uint8)
        lines = np.ascontiguousarray(sums.reshape(len(lines), stored.itemsize, -1).swapaxes(1, 2))
        return lines.view(stored.newbyteorder(">")).reshape(len(lines), -1, depth)
    samples = lines.view(stored).reshape(len(lines), -1, depth)
    if predictor == 2:  # each sample is a difference from its left neighbour, as an integer
        whole = np.dtype(f"u{stored.itemsize}")
        sums = samples.view(whole.newbyteorder(stored.byteorder)).cumsum(axis=1, dtype=whole)
        return sums.view(stored.newbyteorder("="))
    if predictor > 1:
        raise InputError(RARE)
    return samples
