"""What is saved, as other programs read it."""

import io
import os
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.files.colour import coded_colour
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_mask, read_picture
from mcdemo.files.writer import encode, encode_mask, flattened, format_of, losses, write_atomically
from tests.files.makers import ALPHA, DEEP, GREY, LINEAR_GREY, RGB, SRGB, gap, managed, saved

KINDS = ["PNG", "TIFF", "WEBP", "JPEG"]
P3 = coded_colour(12, 13, grey=False)[0]


def opened(data):
    return Image.open(io.BytesIO(data))


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP"])
@pytest.mark.parametrize("pixels", [RGB, GREY], ids=["colour", "grey"])
@pytest.mark.parametrize("alpha", [None, ALPHA], ids=["opaque", "alpha"])
def test_eight_bits_are_saved_exactly_even_under_transparency(kind, pixels, alpha):
    picture = Picture(pixels, alpha)
    source = Image.fromarray(pixels if alpha is None else np.dstack([pixels, alpha]))
    assert np.array_equal(opened(encode(picture, kind)).convert("RGBA"), source.convert("RGBA"))
    assert losses(picture, kind) == []


@pytest.mark.parametrize("kind", ["PNG", "TIFF"])
@pytest.mark.parametrize("pixels", [DEEP[..., :3], DEEP[..., 0]], ids=["colour", "grey"])
@pytest.mark.parametrize("alpha", [None, DEEP[..., 3]], ids=["opaque", "alpha"])
def test_sixteen_bits_are_saved_exactly(kind, pixels, alpha):
    data = encode(Picture(pixels, alpha), kind)
    back = read_picture(data)
    assert np.array_equal(back.pixels, pixels)
    assert np.array_equal(back.alpha, alpha)
    if kind == "TIFF":
        assert np.array_equal(
            tifffile.imread(io.BytesIO(data)), pixels if alpha is None else np.dstack([pixels, alpha])
        )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 3), (3, 1), (4, 4), (3, 4)])
@pytest.mark.parametrize("source", [RGB, GREY], ids=["colour", "grey"])
def test_tiny_pictures_keep_their_shape(kind, shape, source):
    pixels = source[: shape[0], : shape[1]]
    assert gap(managed(encode(Picture(pixels), kind)), managed(saved(pixels))) <= 6


def test_jpeg_shows_transparency_as_white_and_says_what_it_loses():
    picture = Picture(RGB * np.uint16(257), ALPHA * np.uint16(257))
    on_white = Image.alpha_composite(Image.new("RGBA", (32, 24), "white"), Image.fromarray(np.dstack([RGB, ALPHA])))
    assert gap(flattened(picture), on_white.convert("RGB")) <= 1
    assert gap(opened(encode(picture, "JPEG")), on_white.convert("RGB")) <= 5
    depth, transparency = losses(picture, "JPEG")
    assert "8 bits" in depth
    assert "become white" in transparency
    assert len(losses(picture, "WEBP")) == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("pixels", "icc"), [(RGB, P3), (GREY, LINEAR_GREY)], ids=["colour", "grey"])
def test_the_output_looks_the_same_in_a_colour_managed_viewer(kind, pixels, icc):
    source = saved(pixels, "TIFF", icc_profile=icc, dpi=(300, 150))
    assert gap(managed(source), managed(saved(pixels))) > 20
    data = encode(read_picture(source), kind)
    assert gap(managed(data), managed(source)) <= (16 if kind == "JPEG" else 1)
    assert read_picture(data).dpi == (300, 150)


def test_a_grey_png_with_a_colour_profile_is_saved_as_colour():
    image = opened(encode(Picture(GREY, icc=SRGB)))
    assert (image.mode, image.info["icc_profile"]) == ("RGB", SRGB)


@pytest.mark.parametrize("kind", KINDS)
def test_a_gamma_is_declared_or_goes_into_the_pixels(kind):
    linear = np.repeat(np.uint8([[0, 1, 46, 128, 255]]), 8, axis=1)
    image = opened(encode(Picture(linear, gamma=1.0), kind))
    shown = [0, 1, 46, 128, 255] if kind == "PNG" else [0, 13, 118, 188, 255]
    assert gap(np.asarray(image.convert("L"))[0, 4::8], shown) <= 1
    assert image.info.get("gamma") == (1 if kind == "PNG" else None)


def test_a_saved_mask_reads_back_the_same():
    assert np.array_equal(read_mask(encode_mask(GREY % 7 == 0)), GREY % 7 == 0)


def test_a_format_that_cannot_hold_the_picture_or_is_unknown_is_refused():
    with pytest.raises(InputError, match="16,383 pixels a side"):
        encode(Picture(np.zeros((1, 16_384), np.uint8)), "WEBP")
    with pytest.raises(InputError, match="PNG, TIFF, JPEG or WEBP"):
        encode(Picture(GREY), "GIF")
    with pytest.raises(InputError, match=r"\.png, \.tif"):
        format_of(Path("a.heic"))
    assert format_of(Path("a.JPG")) == "JPEG"


@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, fault):
    def fail(_):
        raise fault

    path = tmp_path / "a.png"
    write_atomically(path, b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(fault):
        write_atomically(path, b"new")
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "a.png"
    path.touch(0o600)
    before = path.stat().st_mode
    write_atomically(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode) == (b"new", before)
