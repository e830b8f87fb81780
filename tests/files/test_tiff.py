"""TIFF files from scanners and scientific programs."""

import io
import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.files.reader import read_mask, read_picture, read_shape
from tests.files.makers import ALPHA, DEEP, GREY, RGB, gap, saved, tiff

SEVERAL = "The file has several frames or pages; only the first is used."


def pages(*parts):
    buffer = io.BytesIO()
    with tifffile.TiffWriter(buffer) as file:
        for samples, settings in parts:
            file.write(samples, metadata=None, **settings)
    return buffer.getvalue()


def retagged(data, tag, old, new):
    entry = struct.pack("<HHIH", tag, 3, 1, old)
    assert data.count(entry) == 1
    return data.replace(entry, struct.pack("<HHIH", tag, 3, 1, new))


def lzw(rows, like, **settings):
    """A TIFF of the shape and dtype of `like`, whose one strip is these rows of bytes as libtiff compresses them."""
    packed = saved(rows, "TIFF", compression="tiff_lzw")
    tags = Image.open(io.BytesIO(packed)).tag_v2
    strip = packed[tags[273][0] :][: tags[279][0]]
    data = tiff(iter([strip]), shape=like.shape, dtype=like.dtype, compression="zlib", **settings)
    return retagged(data, 259, 8, 5)


def bytes_of(samples):
    return np.ascontiguousarray(samples).view(np.uint8).reshape(len(samples), -1)


@pytest.mark.parametrize("full", [RGB, DEEP[..., :3], GREY], ids=["colour", "deep", "grey"])
@pytest.mark.parametrize("below", [False, True], ids=["next page", "sub-page"])
def test_a_preview_that_comes_first_is_passed_over(full, below):
    preview = {"subfiletype": 1, "subifds": int(below), "resolution": (75, 75), "description": "Harbour"}
    data = pages((RGB[::4, ::4], preview), (full, {"resolution": (300, 300), "resolutionunit": "inch"}))
    picture = read_picture(data)
    assert np.array_equal(picture.pixels, full)
    assert (read_shape(data), picture.dpi, picture.notices) == ((24, 32), (300, 300), ())
    assert picture.metadata.exif.raw(270) == b"Harbour\0"


def test_only_full_pages_count_as_pages():
    preview = RGB[::4, ::4], {"subfiletype": 1}
    assert read_picture(pages((RGB, {}), preview)).notices == ()
    assert read_picture(pages(preview, (RGB, {}), (~RGB, {}))).notices == (SEVERAL,)
    assert read_picture(pages(preview, (RGB, {"subfiletype": 1}))).shape == (24, 32)


def test_a_cameras_raw_file_is_not_taken_for_its_preview():
    data = pages((RGB[::4, ::4], {"subfiletype": 1, "subifds": 1}), (DEEP[..., 0], {"photometric": "cfa"}))
    with pytest.raises(InputError, match="raw data"):
        read_picture(data)


@pytest.mark.parametrize("source", [RGB, GREY], ids=["colour", "grey"])
@pytest.mark.parametrize("white", [1, 255, 65535])
@pytest.mark.parametrize(("stray", "shown"), [(2.5, 255), (1e6, 255), (np.inf, 255), (-9999, 0), (np.nan, 0)])
def test_one_stray_float_leaves_the_rest_as_it_looked(source, white, stray, shown):
    values, expected = np.float32(source / 255 * white), source.copy()
    values[3, 4], expected[3, 4] = stray * white, shown
    picture = read_picture(tiff(values))
    assert gap(picture.pixels, expected.astype(int) * 257) <= 1
    assert f"outside 0 to {white}," in picture.notices[1]


@pytest.mark.parametrize(
    ("values", "marker", "declared"),
    [
        (np.float32(GREY / 255), -9999, False),
        (np.float32(GREY / 255), np.finfo("f4").min, False),
        (np.int16(GREY), -32768, False),
        (np.float64(GREY / 255), 9999, True),
    ],
)
def test_no_data_may_cover_most_of_a_picture(values, marker, declared):
    values = values.copy()
    values[:, :20] = marker
    picture = read_picture(tiff(values, extratags=[(42113, "s", 0, str(marker))] * declared))
    assert not picture.pixels[:, :20].any()
    assert gap(picture.pixels[:, 20:], GREY[:, 20:].astype(int) * 257) <= 1


def test_a_small_bright_thing_on_black_is_not_taken_for_a_highlight():
    values = np.zeros(GREY.shape, np.float32)
    values[:2, :3] = GREY[:2, :3]
    assert gap(read_picture(tiff(values)).pixels, values * 257) <= 1
    assert np.array_equal(read_mask(tiff(np.float32(np.where(values, 1, -9999)))), values > 0)


@pytest.mark.parametrize(("dtype", "white"), [("i1", 127), ("i2", 32767), ("i4", 255), ("u4", 2**32 - 1), ("f4", 1)])
@pytest.mark.parametrize("source", [RGB, GREY], ids=["colour", "grey"])
def test_alpha_has_a_scale_of_its_own(dtype, white, source):
    def read(alpha):
        return read_picture(tiff(np.dstack([source // 2, alpha * white]).astype(dtype), extrasamples=[2]))

    opaque = read(np.ones(GREY.shape))
    assert opaque.alpha is None
    assert gap(opaque.pixels, source // 2 * np.uint16(257)) <= 1
    assert gap(read(ALPHA / 248).alpha // 257, ALPHA / 248 * 255) <= 3


@pytest.mark.parametrize("source", [RGB, GREY], ids=["colour", "grey"])
@pytest.mark.parametrize("dtype", ["i1", "i2", "f4"])
def test_signs_do_not_wrap(source, dtype):
    signed = source.astype(int) - 128
    assert gap(read_picture(tiff(signed.astype(dtype))).pixels, (signed - signed.min()) * 257) <= 1


@pytest.mark.parametrize("values", [np.int8([[-128, -1, 0, 1, 20]]), np.int16([[-32768, -1, 0, 1, 32767]])])
def test_the_ends_of_a_signed_range_are_no_markers(values):
    assert (np.diff(read_picture(tiff(values)).pixels.astype(int)) > 0).all()


@pytest.mark.parametrize("source", [RGB, GREY], ids=["colour", "grey"])
def test_premultiplied_alpha_is_undone_at_eight_bits(source):
    alpha = 255 - ALPHA // 2
    stored = np.round(np.atleast_3d(source) * (alpha[..., None] / 255)).astype(np.uint8)
    picture = read_picture(tiff(np.dstack([stored, alpha]), extrasamples=[1]))
    assert gap(picture.pixels, source) <= 1
    assert np.array_equal(picture.alpha, alpha)


@pytest.mark.parametrize("source", [RGB, DEEP[..., :3]], ids=["8", "16"])
def test_three_bands_called_grey_are_all_kept(source):
    for data in (
        tiff(source, photometric="minisblack", planarconfig="contig"),
        tiff(np.moveaxis(source, 2, 0), photometric="minisblack", planarconfig="separate"),
        lzw(bytes_of(source), source, photometric="minisblack", planarconfig="contig"),
    ):
        picture = read_picture(data)
        assert np.array_equal(picture.pixels, source)
        assert "red, green and blue" in picture.notices[0]


@pytest.mark.parametrize(("photometric", "bands", "kept"), [("minisblack", 2, 0), ("rgb", 4, slice(3))])
def test_bands_that_are_left_out_get_a_notice(photometric, bands, kept):
    picture = read_picture(tiff(DEEP[..., :bands], photometric=photometric, extrasamples=[0]))
    assert np.array_equal(picture.pixels, DEEP[..., kept])
    assert (picture.alpha, f"has {bands} bands" in picture.notices[0]) == (None, True)


@pytest.mark.parametrize("source", [RGB, GREY, DEEP[..., :3], DEEP[..., 0]], ids=["RGB", "grey", "RGB 16", "grey 16"])
@pytest.mark.parametrize("settings", [{}, {"compression": "zlib", "predictor": True}, {"tile": (16, 48)}])
def test_a_big_endian_bigtiff_opens(source, settings):
    assert np.array_equal(read_picture(tiff(source, bigtiff=True, byteorder=">", **settings)).pixels, source)


def test_floats_are_read_under_lzw_and_their_own_predictor():
    values = np.float32(RGB / 255)
    assert gap(read_picture(lzw(bytes_of(values), values)).pixels, RGB * np.uint16(257)) <= 1
    data = saved(values[..., 0], "TIFF", compression="tiff_lzw", tiffinfo={317: 3})
    assert gap(read_picture(data).pixels, RGB[..., 0] * np.uint16(257)) <= 1


def test_a_tiff_of_jpeg_strips_opens():
    assert gap(read_picture(saved(RGB, "TIFF", compression="jpeg", quality=95)).pixels, RGB) <= 8
