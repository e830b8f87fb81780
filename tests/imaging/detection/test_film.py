"""What film scans bring. The marks here share no code with those that the network learnt from."""

import cv2
import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from mcdemo import find_damage, inpaint


def discs(shape, count, radii, seed=0):
    rng, (y, x) = np.random.default_rng(seed), np.indices(shape)
    cover = np.zeros(shape)
    for (row, column), radius in zip(
        rng.uniform(6, np.subtract(shape, 6), (count, 2)), rng.uniform(*radii, count), strict=True
    ):
        cover = np.maximum(cover, np.clip(radius + 0.5 - np.hypot(y - row, x - column), 0, 1))
    return cover


def curve(shape, x, y):
    sheet = np.zeros(np.multiply(shape, 4), np.uint8)
    cv2.polylines(sheet, [np.int32(4 * np.c_[x, y])], False, 255, 4)
    return cv2.resize(sheet, shape[::-1], interpolation=cv2.INTER_AREA) / 255


def scanned(scene):
    """With grain, and sharpened."""
    grainy = scene + np.random.default_rng(1).normal(0, 0.008, (*scene.shape[:2], 1))
    return np.clip(1.6 * grainy - 0.6 * ndimage.gaussian_filter(grainy, (1, 1, 0)), 0, 1)


def sky(cover, dirt):
    clean = np.linspace((0.4, 0.55, 0.75), (0.65, 0.65, 0.7), len(cover))[:, None]
    return scanned(clean + cover[..., None] * (dirt - clean))


def astray(mask, cover):
    return mask[ndimage.distance_transform_edt(cover < 0.02) > 3].mean()


@pytest.mark.parametrize("dirt", [0.05, 1])
@pytest.mark.parametrize("count", [1, 1000])
def test_specks_of_one_pixel_are_found_on_sky_whether_one_or_a_thousand(count, dirt):
    cover = np.zeros((256, 256))
    cover[*np.random.default_rng(0).integers(4, 252, (2, count))] = 0.7
    mask = find_damage(sky(cover, dirt))
    assert mask[cover > 0].mean() > 0.95
    assert astray(mask, cover) < 0.001


@pytest.mark.parametrize("dirt", [0.05, 1])
def test_a_hair_is_found_on_sky(dirt):
    along = np.linspace(0, 7, 100)
    cover = curve((128, 160), 30 + 12 * along + 18 * np.sin(along), 60 + 25 * np.cos(1.3 * along))
    mask = find_damage(sky(cover, dirt))
    assert mask[cover > 0.3].mean() > 0.95
    assert astray(mask, cover) < 0.001


def test_a_higher_sensitivity_adds_the_stronger_specks_first():
    cover = np.zeros((160, 160))
    cover[20::40, 20::40], cover[40::40, 40::40] = 0.3, 0.08
    scan = sky(cover, 0)
    for sensitivity in 0.3, 0.5, 0.7:
        mask = find_damage(scan, sensitivity=sensitivity)
        assert mask[cover == 0.3].mean() >= mask[cover == 0.08].mean() >= astray(mask, cover)
    assert mask[cover == 0.3].all()


def test_a_thin_dark_crack_across_a_portrait_is_found():
    face, x = data.astronaut()[20:200, 130:330].mean(axis=2, keepdims=True) / 255, np.arange(0, 201, 8)
    cover = curve(face.shape[:2], x, 70 + 0.25 * x + np.cumsum(np.random.default_rng(0).normal(0, 1.2, len(x))))
    mask = find_damage((0.15 + face * (0.75, 0.68, 0.55)) * (1 - 0.7 * cover[..., None]))
    assert mask[cover > 0.5].mean() > 0.8


@pytest.mark.parametrize("share", [1 / 16, 1 / 100])
def test_a_dim_linear_scan_is_searched_as_well_as_a_bright_one(share):
    linear = (data.chelsea()[:256, 100:356] / 255) ** 2.2
    cover = discs(linear.shape[:2], 60, (2, 3))
    scan = 65535 * (linear + cover[..., None] * (0.95 - linear))
    dim = np.rint(share * scan).astype(np.uint16)
    dim[0, 0] = 65535  # a hot pixel
    found, found_dim = (find_damage(each)[cover > 0.5].mean() for each in (np.rint(scan).astype(np.uint16), dim))
    assert found > 0.9
    assert found_dim > found - 0.02


def test_soft_dust_leaves_no_halo():
    clean = data.chelsea()
    cover = ndimage.gaussian_filter(discs(clean.shape[:2], 250, (1.5, 3.5)), 1.5)
    scan = np.rint(clean * (1 - 0.85 * cover[..., None])).astype(np.uint8)
    mask = find_damage(scan)
    assert mask[cover > 0.1].mean() > 0.9
    assert abs(np.mean((inpaint(scan, mask) - clean.astype(float))[cover > 0.1])) < 3


def test_street_lamps_and_stars_stay():
    shape = 200, 300
    stars, lamps = discs(shape, 120, (0.3, 1)), np.zeros(shape)
    stars[130:] = 0
    for number, x in enumerate(range(25, 300, 50)):
        cv2.circle(lamps, (x, 150 + 3 * number), 2 + number // 2, 1, -1)
    night = np.linspace((0.02, 0.03, 0.08), (0.08, 0.08, 0.12), shape[0])[:, None]
    glow = ndimage.gaussian_filter(lamps, 0.7) + ndimage.gaussian_filter(lamps, 5)
    scene = night + ndimage.gaussian_filter(stars, 0.6)[..., None] + glow[..., None] * (1, 0.85, 0.55)
    mask = find_damage(np.clip(scene + np.random.default_rng(0).normal(0, 0.008, scene.shape), 0, 1))
    assert not mask[lamps > 0].any()
    assert mask[stars > 0.5].mean() < 0.02


def test_the_stars_of_a_flag_stay():
    portrait = data.astronaut()
    assert not find_damage(portrait)[:110, :90].any()
