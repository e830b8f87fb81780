"""`match_grain`: a fill has the grain of its surroundings."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import mcdemo
from mcdemo.imaging.patches import restore, tiles

SIDE = 160
SKY = np.linspace(0.35, 0.75, SIDE)[:, None, None] * np.ones((SIDE, SIDE, 1)) * (0.8, 0.9, 1.1)
ROWS, COLUMNS = np.indices((SIDE, SIDE))
HOLES = np.hypot(ROWS % 32 - 16, COLUMNS % 32 - 16) <= 4 + (ROWS // 32 + COLUMNS // 32) % 4


def grain(width, hue):
    rng = np.random.default_rng(3)
    field = rng.normal(size=(SIDE, SIDE, 1)) + hue * rng.normal(size=SKY.shape)
    field = ndimage.gaussian_filter(field, (width, width, 0))
    return 0.025 * field / field.std()


def character(noise, where):
    """Strength, strength from pixel to pixel, and strength of hue."""
    parts = noise, noise - np.roll(noise, 1, axis=1), noise[..., 0] - noise[..., 2]
    return np.array([part[where].std() for part in parts])


@pytest.mark.parametrize(("width", "hue", "tiled"), [(0, 1, False), (0.7, 0.3, True), (1.2, 0.5, False)])
def test_a_fill_has_the_strength_size_and_hue_of_the_grain_around_it(width, hue, tiled, monkeypatch):
    if tiled:
        for module in (restore, tiles):
            monkeypatch.setattr(module, "WHOLE", 0)
        monkeypatch.setattr(tiles, "_SIDE_AROUND_HOLES", 80)
    picture = SKY + grain(width, hue)
    result = mcdemo.inpaint(picture, HOLES, match_grain=True, max_iter=20)
    np.testing.assert_array_equal(result[~HOLES], picture[~HOLES])
    shares = character(result - SKY, HOLES) / character(picture - SKY, ~HOLES)
    assert ((shares > 0.75) & (shares < 1.2)).all(), shares


def test_grain_goes_only_where_the_picture_has_it():
    picture = SKY + grain(0.7, 0.3) * (COLUMNS < 64)[..., None]
    error = mcdemo.inpaint(picture, HOLES, match_grain=True, max_iter=20) - SKY
    assert error[HOLES & (COLUMNS < 64)].std() > 0.018
    assert error[HOLES & (COLUMNS > 96)].std() < 0.002


def test_print_is_not_taken_for_grain():
    page = data.page()[:SIDE, 120 : 120 + SIDE]
    plain, matched = (mcdemo.inpaint(page, HOLES, match_grain=on, max_iter=20) for on in (False, True))
    assert np.std(matched[HOLES] - plain[HOLES].astype(float)) < 4


def test_no_grain_is_added_where_the_repair_removes_it():
    picture = (SKY + grain(0, 1))[:96, :96]
    results = (mcdemo.inpaint(picture, HOLES[:96, :96], repair="all", match_grain=on) for on in (False, True))
    np.testing.assert_array_equal(*results)


def test_mended_specks_get_grain_too():
    picture, hit = SKY + grain(0, 1), np.random.default_rng(0).random(HOLES.shape) < 0.02
    result = mcdemo.inpaint(np.where(hit[..., None], 0, picture), repair="outliers", match_grain=True, max_iter=20)
    assert 0.7 < (result - SKY)[hit].std() / 0.025 < 1.2


@pytest.mark.parametrize("shape", [(1, 30), (5, 5, 2), (40, 40, 5)])
def test_tiny_and_constant_pictures_stay_as_they_are(shape):
    picture, holes = np.full(shape, 30000, np.uint16), np.zeros(shape[:2], bool)
    holes[0, 2] = True
    np.testing.assert_allclose(mcdemo.inpaint(picture, holes, match_grain=True), picture, atol=1)
