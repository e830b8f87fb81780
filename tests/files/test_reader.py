"""Pictures as users bring them."""

import struct
import zlib

import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageOps

from mcdemo.files.reader import read_file, read_picture, read_shape
from mcdemo.files.writer import encode
from tests.files.makers import (
    ALPHA,
    BLACK_ONLY_CMYK,
    DEEP,
    GREY,
    RGB,
    SRGB,
    exif,
    gap,
    managed,
    png,
    raw_profile,
    saved,
    tiff,
    with_segments,
    xmp,
)

KINDS = ["PNG", "JPEG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF"]
WITH_METADATA = ["PNG", "JPEG", "WEBP", "TIFF", "AVIF", "HEIF"]
LOSSY = 16  # levels; a wrong turn or channel is off by over a hundred


def samples_of(picture):
    return np.dstack([picture.pixels] if picture.alpha is None else [picture.pixels, picture.alpha])


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_opens_by_its_content_whatever_its_name(kind, tmp_path):
    path = tmp_path / "été à Nîmes.JPG"
    path.write_bytes(saved(RGB, kind))
    picture = read_picture(read_file(path))
    assert gap(picture.pixels, RGB) <= (0 if kind in ("PNG", "TIFF", "BMP") else LOSSY)
    assert (picture.alpha, picture.icc, picture.gamma, picture.notices) == (None, None, None, ())


@pytest.mark.parametrize("kind", WITH_METADATA)
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_read_upright_and_saved_without_a_second_turn(kind, orientation):
    image = Image.fromarray(RGB)
    image.getexif()[274] = orientation
    picture = read_picture(data := saved(RGB, kind, exif=image.getexif().tobytes()))
    assert read_shape(data) == picture.shape
    assert gap(picture.pixels, ImageOps.exif_transpose(image)) <= LOSSY
    assert gap(read_picture(encode(picture, "JPEG")).pixels, picture.pixels) <= LOSSY


def test_deep_pictures_turn_with_their_alpha_and_resolution():
    for data in (
        png(DEEP, 16, eXIf=exif({274: 6})[6:], pHYs=struct.pack(">IIB", 11811, 5906, 1)),
        tiff(DEEP, extratags=[(274, "H", 1, 6)], resolution=(300, 150), resolutionunit="inch"),
    ):
        picture = read_picture(data)
        assert np.array_equal(samples_of(picture), np.rot90(DEEP, -1))
        assert picture.dpi == (150, 300)


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
@pytest.mark.parametrize("block", [b"Exif\0\0garbage", b"Exif\0\0II*\0\x08\0\0\0\xff\xff\x12"])
def test_broken_exif_does_not_spoil_a_good_picture(kind, block):
    assert gap(read_picture(saved(RGB, kind, exif=block)).pixels, RGB) <= LOSSY


def test_megabytes_of_editing_history_do_not_spoil_a_png():
    assert np.array_equal(read_picture(png(RGB, zTXt=b"history\0\0" + zlib.compress(b"x" * 3_000_000))).pixels, RGB)


@pytest.mark.parametrize("kind", ["PNG", "TIFF", "WEBP", "AVIF", "HEIF"])
@pytest.mark.parametrize("pixels", [RGB, GREY], ids=["colour", "grey"])
def test_alpha_is_kept_and_nothing_turns_black(kind, pixels):
    picture = read_picture(saved(np.dstack([pixels, ALPHA]), kind))
    assert gap(picture.alpha, ALPHA) <= LOSSY
    assert np.abs(np.atleast_3d(picture.pixels).astype(int) - np.atleast_3d(pixels))[:, 2:].max() <= LOSSY


def test_alpha_that_is_opaque_throughout_is_dropped():
    assert read_picture(saved(Image.fromarray(RGB).convert("RGBA"))).alpha is None


@pytest.mark.parametrize(("kind", "transparency"), [("PNG", 1), ("GIF", 1), ("PNG", bytes([255, 0, 255]))])
def test_a_palette_keeps_its_colours_and_transparency(kind, transparency):
    colours, index = np.uint8([[200, 0, 0], [0, 150, 0], [0, 0, 90]]), GREY % 3
    image = Image.fromarray(index)
    image.putpalette(colours.tobytes())
    picture = read_picture(saved(image, kind, transparency=transparency))
    assert np.array_equal(picture.pixels, colours[index])
    assert np.array_equal(picture.transparent, index == 1)


@pytest.mark.parametrize(("depth", "channels"), [(1, 1), (2, 1), (4, 1), (8, 1), (16, 1), (8, 3), (16, 3)])
def test_a_colour_key_is_matched_at_the_files_own_depth(depth, channels):
    samples = DEEP[..., :channels] >> 16 - depth
    samples[0, :2] = 2**depth - 1
    samples[0, 1, 0] -= 1
    picture = read_picture(png(samples, depth, tRNS=samples[0, 0].astype(">u2").tobytes()))
    assert np.array_equal(picture.transparent, (samples == samples[0, 0]).all(axis=2))
    assert np.array_equal(np.atleast_3d(picture.pixels), samples * max(1, 255 // (2**depth - 1)))


@pytest.mark.parametrize(("kind", "settings"), [("PNG", {}), ("BMP", {}), ("TIFF", {"compression": "group4"})])
def test_one_bit_is_black_and_white(kind, settings):
    assert np.array_equal(read_picture(saved(GREY > 99, kind, **settings)).pixels, 255 * (GREY > 99))


@pytest.mark.parametrize(("mode", "kind"), [("CMYK", "JPEG"), ("CMYK", "TIFF"), ("LAB", "TIFF"), ("RGB", "JPEG")])
def test_other_colour_models_and_progressive_files_look_like_their_source(mode, kind):
    assert gap(read_picture(saved(Image.fromarray(RGB).convert(mode), kind, progressive=True)).pixels, RGB) <= LOSSY


def test_cmyk_goes_through_its_profile():
    picture = read_picture(saved(Image.new("CMYK", (8, 8), (255, 0, 0, 0)), "JPEG", icc_profile=BLACK_ONLY_CMYK))
    assert gap(picture.pixels[4, 4], [255] * 3) <= 2  # without the profile, it would be cyan
    assert picture.icc is None


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "settings",
    [None, {}, {"byteorder": ">"}, {"compression": "zlib", "predictor": True}, {"tile": (16, 16), "bigtiff": True}],
    ids=["png", "tiff", "big-endian", "deflated", "tiled"],
)
def test_sixteen_bits_are_kept_exactly(channels, settings):
    samples = DEEP[..., :channels]
    layout = {"photometric": "rgb" if channels > 2 else "minisblack", "extrasamples": [2] * (1 - channels % 2)}
    picture = read_picture(png(samples, 16) if settings is None else tiff(samples.squeeze(), **layout, **settings))
    assert np.array_equal(samples_of(picture), samples)
    assert picture.notices == ()


def packbits_tiff(samples, **settings):
    """A compression that is left to Pillow, as LZW is. Each row is one literal run."""
    rows = [bytes([row.nbytes - 1]) + row.tobytes() for row in samples]
    data = tiff(iter(rows), shape=samples.shape, dtype=samples.dtype, rowsperstrip=1, compression="zlib", **settings)
    return data.replace(struct.pack("<HHIH", 259, 3, 1, 8), struct.pack("<HHIH", 259, 3, 1, 32773))


def test_sixteen_bits_are_kept_under_other_tiff_compressions():
    colour, grey = DEEP[:, :16, :3], DEEP[..., 0]
    assert np.array_equal(read_picture(packbits_tiff(colour)).pixels, colour)
    assert np.array_equal(read_picture(packbits_tiff(~grey, photometric="miniswhite")).pixels, grey)


def test_the_rarer_layouts_of_a_deep_tiff_give_the_same_picture():
    colour = DEEP[..., :3]
    planes = tiff(np.moveaxis(colour, 2, 0), photometric="rgb", planarconfig="separate")
    assert np.array_equal(read_picture(planes).pixels, colour)
    assert np.array_equal(read_picture(tiff(~colour[..., 0], photometric="miniswhite")).pixels, colour[..., 0])
    premultiplied = tiff(np.dstack([colour // 5, np.full(GREY.shape, 13107, np.uint16)]), extrasamples=[1])
    assert gap(read_picture(premultiplied).pixels, colour) <= 5


@pytest.mark.parametrize("values", [RGB / 255, np.float32(GREY), GREY.astype(np.int32) * 257])
def test_floats_and_wide_integers_are_scaled_with_a_notice(values):
    picture = read_picture(tiff(values))
    assert gap(picture.pixels, (RGB if values.ndim == 3 else GREY).astype(int) * 257) <= 1
    assert "scaled to 16 bits" in picture.notices[0]


def test_depth_and_hdr_that_are_lost_get_a_notice(tmp_path):
    heif = pillow_heif.from_bytes("RGB;16", (32, 24), (RGB * np.uint16(257)).tobytes())
    heif.save(tmp_path / "a.heic", transfer_characteristics=16)
    picture = read_picture(read_file(tmp_path / "a.heic"))
    assert gap(picture.pixels, RGB) <= LOSSY
    assert "HDR" in picture.notices[0]
    assert "more than 8 bits" in picture.notices[1]


@pytest.mark.parametrize("kind", WITH_METADATA)
def test_the_profile_and_resolution_are_read(kind):
    picture = read_picture(saved(RGB, kind, icc_profile=SRGB, dpi=(300, 300), exif=exif({282: 300, 283: 300, 296: 2})))
    assert (picture.icc, picture.dpi) == (SRGB, (300, 300))


def test_a_profile_that_does_not_fit_the_pixels_is_dropped():
    assert read_picture(saved(RGB, "JPEG", icc_profile=BLACK_ONLY_CMYK)).icc is None
    for kind in ("JPEG", "TIFF"):
        assert read_picture(saved(Image.fromarray(RGB).convert("CMYK"), kind, icc_profile=SRGB)).icc is None


def test_a_colour_space_given_by_numbers_becomes_a_profile():
    flat = np.full((16, 16, 3), (234, 51, 35), np.uint8)  # sRGB's red, in Display P3
    for data in (
        png(flat, cICP=bytes([12, 13, 0, 1])),
        png(
            flat,
            gAMA=struct.pack(">I", 45455),
            cHRM=struct.pack(">8I", 31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000),
        ),
        saved(flat, "HEIF", quality=-1, color_primaries=12, transfer_characteristics=13),
        saved(flat, "AVIF", quality=100).replace(b"nclx\0\1", b"nclx\0\x0c"),
    ):
        assert gap(managed(encode(read_picture(data)))[8, 8], (255, 0, 0)) <= 4


def test_only_an_unusual_gamma_is_noted():
    def gamma(value, **more):
        return read_picture(png(RGB, gAMA=struct.pack(">I", value), **more)).gamma

    assert [gamma(100_000), gamma(100_000, cHRM=bytes(32))] == [1, 1]
    assert [gamma(45_455), gamma(0), gamma(100_000, sRGB=b"\0")] == [None] * 3


@pytest.mark.parametrize("kind", ["PNG", "WEBP", "TIFF", "GIF", "AVIF", "HEIF", "deep TIFF"])
def test_several_frames_give_the_first_and_a_notice(kind):
    if kind == "deep TIFF":
        picture = read_picture(tiff(np.stack([RGB, ~RGB]).astype(np.uint16)))
    else:
        picture = read_picture(saved(RGB, kind, save_all=True, append_images=[Image.fromarray(~RGB)]))
    assert gap(picture.pixels, RGB) <= LOSSY
    assert picture.notices == ("The file has several frames or pages; only the first is used.",)


def test_a_phone_jpeg_with_a_preview_frame_gets_no_notice():
    picture = read_picture(saved(RGB, "MPO", save_all=True, append_images=[Image.fromarray(GREY[:8, :8])]))
    assert (picture.shape, picture.notices) == ((24, 32), ())


@pytest.mark.parametrize("samples", [RGB, DEEP[..., :3], GREY, DEEP[..., 0]], ids=["RGB", "RGB 16", "grey", "grey 16"])
def test_exif_turns_a_picture_wherever_it_is_stored_and_xmp_never_does(samples):
    depth, packet = 8 * samples.itemsize, xmp('tiff:Orientation="6"')
    for name in ("exif", "APP1"):
        data = png(samples, depth, tEXt=raw_profile(name, exif({274: 6})))
        assert np.array_equal(read_picture(data).pixels, np.rot90(samples, -1))
        assert read_shape(data) == (32, 24)
    for data in (
        tiff(samples, extratags=[(700, "B", len(packet), packet)]),
        png(samples, depth, iTXt=b"XML:com.adobe.xmp" + bytes(5) + packet),
    ):
        assert np.array_equal(read_picture(data).pixels, samples)
        assert read_shape(data) == (24, 32)


@pytest.mark.parametrize(
    ("tags", "dpi"),
    [
        ({282: 300, 283: 300}, (300, 300)),
        ({282: 300, 283: 300, 296: 1}, (300, 300)),
        ({282: 300, 283: 150, 296: 2}, (300, 150)),
        ({282: 300, 283: 150, 274: 8}, (150, 300)),
        ({282: 100, 283: 50, 296: 3}, (254, 127)),
        ({271: "No resolution"}, None),
    ],
)
def test_a_jpegs_resolution_is_what_its_exif_says_and_is_never_made_up(tags, dpi):
    picture = read_picture(saved(RGB, "JPEG", exif=exif(tags)))
    assert [picture.dpi] + [read_picture(encode(picture, kind)).dpi for kind in WITH_METADATA[:4]] == [dpi] * 5


def test_pq_beside_a_profile_gets_a_notice_however_long_the_profile_is():
    profile = SRGB + np.random.default_rng(0).bytes(80_000)
    picture = read_picture(png(RGB, iCCP=b"p\0\0" + zlib.compress(profile), cICP=bytes([9, 16, 0, 1])))
    assert picture.icc == profile
    assert ["HDR" in notice for notice in picture.notices] == [True]


ADOBE_GAIN = xmp('xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0" xmp:Rating="4"')
APPLE_GAIN = xmp('own:AuxiliaryImageType="urn:com:apple:photo:2020:aux:hdrgainmap"')
GAIN_MAPS = {
    "Ultra HDR": saved(RGB, "JPEG", xmp=ADOBE_GAIN) + saved(GREY, "JPEG"),
    "ISO JPEG": with_segments(saved(RGB, "JPEG"), (0xE2, b"urn:iso:std:iso:ts:21496:-1" + bytes(5))),
    "Apple JPEG": saved(RGB, "JPEG") + saved(GREY, "JPEG", xmp=APPLE_GAIN),
    "HEIC": saved(RGB, "HEIF").replace(b"miaf", b"tmap", 1),
    "PNG": png(RGB, gmAP=bytes(4)),
    "compressed XMP": png(RGB, zTXt=b"XML:com.adobe.xmp\0\0" + zlib.compress(ADOBE_GAIN)),
}


@pytest.mark.parametrize("name", GAIN_MAPS)
def test_a_gain_map_gets_a_notice_and_the_output_does_not_claim_one(name):
    picture = read_picture(GAIN_MAPS[name])
    assert ["gain map is not kept" in notice for notice in picture.notices] == [True]
    assert read_picture(encode(picture, "JPEG")).notices == ()
