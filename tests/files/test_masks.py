"""Masks as users bring them in files."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFilter
from scipy import ndimage

from mcdemo.files.reader import read_mask
from tests.files.makers import saved


def drawn(scale):
    """A disc, a thin line and a dot, anti-aliased if `scale` is above 1."""
    image = Image.new("L", (160 * scale, 120 * scale))
    draw = ImageDraw.Draw(image)
    draw.ellipse([scale * n for n in (30, 35, 71, 80)], fill=255)
    draw.line([scale * n for n in (90, 30, 130, 93)], fill=255, width=2 * scale)
    draw.ellipse([scale * n for n in (120, 20, 123, 23)], fill=255)
    return np.asarray(image.reduce(scale))


HARD, SOFT = drawn(1), drawn(4)
HOLES = HARD > 0


def painted(paint, ground, dtype=np.uint8):
    return np.where(HOLES[..., None], paint, ground).astype(dtype).squeeze()


MASKS = {
    "1-bit": saved(HOLES),
    "0/1": saved(painted(1, 0)),
    "0/255": saved(HARD),
    "0/255 in 16 bits": saved(painted(255, 0, np.uint16)),
    "16-bit": saved(painted(65535, 0, np.uint16)),
    "float": saved(painted(1, 0, np.float32), "TIFF"),
    "RGB": saved(painted((255, 255, 255), 0), "BMP"),
    "palette": saved(HARD, "GIF"),
    "dark blue on black": saved(painted((0, 0, 90), 0)),
    "black on transparency": saved(painted((0, 0, 0, 255), (255, 255, 255, 0))),
    "faint red on transparency": saved(painted((255, 0, 0, 60), 0)),
    "opaque RGBA": saved(painted(255, (0, 0, 0, 255))),
    "nearly opaque RGBA": saved(painted(255, (0, 0, 0, 254))),
    "off-white on off-black": saved(painted(235, 16)),
    "noisy ground": saved(np.maximum(HARD, np.random.default_rng(0).integers(0, 9, HARD.shape, np.uint8))),
}


@pytest.mark.parametrize("name", MASKS)
def test_every_way_of_saving_a_mask_gives_the_same_mask(name):
    assert np.array_equal(read_mask(MASKS[name]), HOLES)
    assert np.array_equal(read_mask(MASKS[name], invert=True), ~HOLES)


def test_coloured_paint_on_white_is_found_by_inverting():
    assert np.array_equal(read_mask(saved(painted((255, 0, 0), 255)), invert=True), HOLES)


@pytest.mark.parametrize(("tone", "hole"), [(0, False), (1, True), (16, False), (250, True), (255, True)])
def test_a_mask_of_one_tone_is_all_or_nothing(tone, hole):
    data = saved(np.full((9, 9), tone, np.uint8))
    assert (read_mask(data) == hole).all()
    assert (read_mask(data, invert=True) != hole).all()


@pytest.mark.parametrize("blur", [0, 1, 8])
def test_a_soft_edge_belongs_to_its_hole(blur):
    soft = (
        np.asarray(Image.fromarray(np.pad(SOFT[:, :80], 30)).filter(ImageFilter.GaussianBlur(blur))) if blur else SOFT
    )
    assert np.array_equal(read_mask(saved(soft)), soft > 0)
    assert np.array_equal(read_mask(saved(~soft), invert=True), soft > 0)
    assert np.array_equal(read_mask(saved(np.dstack([0 * soft, soft]))), soft > 0)


@pytest.mark.parametrize(("kind", "quality"), [("JPEG", 30), ("JPEG", 75), ("JPEG", 95), ("WEBP", 70), ("AVIF", 60)])
@pytest.mark.parametrize("level", [HARD, SOFT], ids=["hard", "soft"])
@pytest.mark.parametrize("invert", [False, True])
def test_ringing_leaves_no_halo_and_no_stray_holes(kind, quality, level, invert):
    data = saved(~level if invert else level, kind, quality=quality)
    holes = read_mask(data, invert=invert)
    assert holes[level > 20].all()
    assert ndimage.distance_transform_edt(level == 0)[holes].max() <= 5
    assert ndimage.label(holes, np.ones((3, 3)))[1] == 3
    assert np.array_equal(read_mask(saved(Image.open(io.BytesIO(data))), invert=invert), holes)  # saved again as PNG
