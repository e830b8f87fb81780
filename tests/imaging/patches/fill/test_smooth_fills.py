"""The harmonic and biharmonic fills."""

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic

import mcdemo
from mcdemo.imaging.patches import restore
from mcdemo.imaging.patches.fill.biharmonic import biharmonic_fill
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill
from mcdemo.pixels import from_unit
from tests.imaging.patches.pictures import enlarged, psnr, random_picture


def test_the_harmonic_fill_continues_a_ramp():
    ramp = np.tile(np.linspace(0, 1, 64, dtype=np.float32), (64, 1))[..., None]
    known = np.ones((64, 64, 1), bool)
    known[20:40, 22:44] = False
    np.testing.assert_allclose(harmonic_fill(ramp * known, known), ramp, atol=0.02)


def test_the_biharmonic_fill_matches_scikit_images():
    picture, holes = ndimage.gaussian_filter(random_picture(40, 40, 2), (2, 2, 0)), np.zeros((40, 40), bool)
    holes[10:17, 8:30] = True
    expected = inpaint_biharmonic(picture, holes, channel_axis=2)
    np.testing.assert_allclose(biharmonic_fill(picture * ~holes[..., None], holes, 150), expected, atol=1e-4)


@pytest.mark.parametrize("width", [11, 26])
def test_a_stroke_on_a_large_soft_picture_is_as_good_as_the_biharmonic_fill(monkeypatch, width):
    monkeypatch.setattr(restore, "WHOLE", 0)
    soft, sheet = enlarged(data.coins()[90:130, 130:170], 240), Image.new("L", (240, 240))
    ImageDraw.Draw(sheet).line([(50, 60), (120, 110), (180, 190)], 1, width)
    holes = np.asarray(sheet) > 0
    peer = from_unit(inpaint_biharmonic(soft, holes), np.uint8)
    assert psnr(mcdemo.inpaint(soft, holes), soft) > psnr(peer, soft) - 0.5
