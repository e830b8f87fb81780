"""Files that cannot be used: the reader says why, and spends no memory on them."""

import struct
import tracemalloc
import zlib

import numpy as np
import pytest
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.files.reader import MAX_BYTES, read_file, read_picture, read_shape
from tests.files.makers import DEEP, GREY, RGB, SRGB, png, saved, tiff

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:PIL", "ignore::PIL.Image.DecompressionBombWarning")

NOISE = (DEEP[..., :3] >> 8).astype(np.uint8)
EXIF = Image.Exif()
EXIF.update({274: 6, 282: 300, 283: 300})
FILES = {
    **{
        kind: saved(NOISE, kind, exif=EXIF.tobytes(), icc_profile=SRGB)
        for kind in ("PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF")
    },
    "deep PNG": png(DEEP[..., :3], 16, tRNS=bytes(6), gAMA=struct.pack(">I", 50_000)),
    "deep TIFF": tiff(DEEP, compression="zlib", predictor=True, rowsperstrip=8, resolution=(300, 300)),
    "float TIFF": tiff(np.float32(RGB / 255)),
    "LZW TIFF": saved(DEEP[..., 0], "TIFF", compression="tiff_lzw"),
}


@pytest.mark.parametrize(
    ("data", "cause"), [(b"", "empty"), (b"%PDF-1.7 ...", "not a picture"), (saved(RGB, "PCX"), "Use PNG, JPEG")]
)
def test_what_is_no_picture_is_refused_with_its_cause(data, cause):
    for read in (read_picture, read_shape):
        with pytest.raises(InputError, match=cause):
            read(data)


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
def test_a_truncated_file_is_refused(kind, share):
    with pytest.raises(InputError, match="damaged"):
        read_picture(FILES[kind][: int(share * len(FILES[kind]))])


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "none.png", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_file(path)


def claiming(kind, width, height):
    """A small file whose header gives this size."""
    old, new = (32, 24), (width, height)
    if kind == "PNG":
        return png(GREY, size=new)
    if kind == "lossless WEBP":
        data = saved(RGB, "WEBP", lossless=True)
        return data[:21] + struct.pack("<I", width - 1 | height - 1 << 14) + data[25:]
    if kind == "extended WEBP":
        data = FILES["WEBP"]
        return data[:24] + (width - 1).to_bytes(3, "little") + (height - 1).to_bytes(3, "little") + data[30:]
    if "TIFF" in kind:
        data = tiff(DEEP if "deep" in kind else RGB)
        for tag, before, after in zip((256, 257), old, new, strict=True):
            data = data.replace(struct.pack("<HHII", tag, 4, 1, before), struct.pack("<HHII", tag, 4, 1, after))
        return data
    if kind in ("AVIF", "HEIF"):
        head, _, tail = saved(RGB, kind).partition(b"ispe")
        return head + b"ispe" + struct.pack(">4xII", *new) + tail[12:]
    layout, order = {"JPEG": (">HH", -1), "BMP": ("<II", 1)}.get(kind, ("<HH", 1))
    return saved(RGB, kind).replace(struct.pack(layout, *old[::order]), struct.pack(layout, *new[::order]), 1)


@pytest.mark.parametrize("size", [(8001, 8000), (16_000, 16_000)])
@pytest.mark.parametrize(
    "kind", ["PNG", "JPEG", "WEBP", "lossless WEBP", "extended WEBP", "TIFF", "deep TIFF", "BMP", "GIF", "AVIF", "HEIF"]
)
def test_too_many_pixels_are_refused_from_the_header(kind, size):
    for read in (read_picture, read_shape):
        with pytest.raises(InputError, match="over the limit of 64 megapixels"):
            read(claiming(kind, *size))


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "deep TIFF", "BMP"])
def test_the_shape_is_read_without_the_pixels(kind):
    assert read_shape(claiming(kind, 8000, 6000)) == (6000, 8000)


def test_a_tiff_without_pixels_is_refused():
    with pytest.raises(InputError, match="damaged"):
        read_picture(claiming("deep TIFF", 0, 24))


def test_the_pixel_limit_is_inclusive():
    assert read_picture(saved(RGB), max_pixels=GREY.size).shape == GREY.shape
    with pytest.raises(InputError, match="megapixels"):
        read_picture(saved(RGB), max_pixels=GREY.size - 1)


def test_a_long_file_and_a_strip_that_inflates_beyond_its_size_are_refused_in_little_memory(tmp_path):
    with (tmp_path / "long.png").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    swollen = tiff(iter([zlib.compress(bytes(20_000_000), 1)]), shape=(8, 8), dtype="u2", compression="zlib")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over the limit of 100 MB"):
            read_file(tmp_path / "long.png")
        with pytest.raises(InputError, match="damaged"):
            read_picture(swollen)
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()
    with pytest.raises(InputError, match="over the limit of 100 MB"):
        read_picture(bytes(MAX_BYTES + 1))


def corrupted(data, rng):
    changed = np.frombuffer(data, np.uint8).copy()
    places = rng.integers(0, rng.choice([min(300, len(data)), len(data)]), rng.integers(1, 5))
    changed[places] = rng.choice([0, 1, 2, 127, 255, rng.integers(256)], len(places))
    return changed.tobytes()


@pytest.mark.parametrize("kind", FILES)
def test_a_corrupted_file_gives_a_sound_picture_or_an_input_error(kind):
    rng, opened = np.random.default_rng(1), 0
    for _ in range(80):
        try:
            picture = read_picture(corrupted(FILES[kind], rng), max_pixels=100_000)
        except InputError as error:
            assert str(error).endswith(".")
            continue
        opened += 1
        assert picture.pixels.size > 0
        assert picture.pixels.dtype in (np.uint8, np.uint16)
        assert picture.pixels.shape[2:] in ((), (3,))
        assert picture.alpha is None or (picture.alpha.shape, picture.alpha.dtype) == (
            picture.shape,
            picture.pixels.dtype,
        )
    assert opened < 80
