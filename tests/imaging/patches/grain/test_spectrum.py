"""Measuring grain, and removing it."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.restoration import denoise_nl_means

import mcdemo
from mcdemo.imaging.patches.grain.spectrum import estimate_noise, measure_grain
from mcdemo.pixels import from_unit, to_unit
from tests.imaging.patches.pictures import grain, lines_of_print, psnr


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("level", [0.01, 0.06])
def test_the_noise_level_is_found_despite_edges_and_holes(level, missing):
    rng = np.random.default_rng(1)
    scene = np.kron(rng.uniform(0.3, 0.7, (10, 10, 3)), np.ones((16, 16, 1)))
    noisy = (scene + rng.normal(0, level, scene.shape)).astype(np.float32)
    known = rng.random((160, 160, 1)) >= missing
    assert estimate_noise([(noisy * known, known)]) == pytest.approx(level, rel=0.08)


def test_the_size_colour_and_tones_of_grain_are_measured():
    ramp = np.tile(np.linspace(0.2, 0.8, 240)[:, None], (200, 1, 3))
    noisy = ramp + (0.01 + 0.04 * ramp) * grain((200, 240, 1), 1.0)
    found = measure_grain([(noisy.astype(np.float32), np.ones(noisy.shape, bool))])
    assert found.brightness.width == pytest.approx(1.0, rel=0.12)
    assert found.deviation(3) == pytest.approx(0.03, rel=0.12)
    assert found.hue.variance < 0.01 * found.brightness.variance
    assert found.gains[12] / found.gains[4] == pytest.approx(0.04 / 0.02, rel=0.2)


def test_grain_is_measured_on_a_pattern_that_has_no_calm_place():
    cloth = np.tile(ndimage.gaussian_filter(np.random.default_rng(0).uniform(-0.3, 1.3, (11, 14)), 1), (14, 11))
    noisy = (cloth[..., None] + 0.03 * grain((154, 154, 1), 0.7)).astype(np.float32)
    assert measure_grain([(noisy, np.ones(noisy.shape, bool))]).deviation(1) == pytest.approx(0.03, rel=0.2)


def test_blurred_grain_is_removed_better_than_by_non_local_means(scene):
    noisy = from_unit(to_unit(scene) + 0.04 * grain(scene.shape, 0.8), np.uint8)
    peers = (from_unit(denoise_nl_means(noisy, 5, 5, h, channel_axis=2), np.uint8) for h in (0.03, 0.045, 0.06))
    assert psnr(mcdemo.inpaint(noisy, repair="all"), scene) > max(psnr(peer, scene) for peer in peers) + 0.5


@pytest.mark.parametrize("load", [data.rocket, data.gravel, data.grass, data.coins])
def test_a_clean_photograph_keeps_its_detail(load):
    clean = load()[100:260, 100:260]
    assert psnr(mcdemo.inpaint(clean, repair="all"), clean) >= 40


def test_the_edges_of_strokes_on_a_blank_ground_are_not_grain():
    page = lines_of_print(255, 0, 8)
    assert psnr(mcdemo.inpaint(page, repair="all"), page) > 40
