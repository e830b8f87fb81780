"""Errors between pictures."""

import math

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from mcdemo.imaging.metrics import median_error, psnr, rmse, ssim

RNG = np.random.default_rng(0)
TRUTH = RNG.integers(40, 216, (40, 40, 3), np.uint8)
NOISY = (TRUTH + RNG.integers(-30, 31, TRUTH.shape)).astype(np.uint8)


def test_psnr_and_ssim_are_scikit_images_on_the_raw_levels():
    assert psnr(rmse(NOISY, TRUTH)) == pytest.approx(peak_signal_noise_ratio(TRUTH, NOISY))
    assert ssim(NOISY, TRUTH) == pytest.approx(structural_similarity(TRUTH, NOISY, channel_axis=2), abs=1e-5)


def test_the_scale_runs_from_equal_to_black_against_white():
    assert (psnr(rmse(TRUTH, TRUTH)), median_error(TRUTH, TRUTH), ssim(TRUTH, TRUTH)) == (math.inf, 0, 1)
    black, white = np.uint8([[0]]), np.uint8([[255]])
    assert (rmse(black, white), median_error(black, white), psnr(1), ssim(black, white)) == (1, 1, 0, None)


@pytest.mark.parametrize("metric", [rmse, median_error, ssim])
def test_neither_depth_nor_a_channel_axis_matters(metric):
    image, truth = NOISY[..., 0], TRUTH[..., 0]
    for same in (image * np.uint16(257), image / 255, image[..., None]):
        assert metric(same, truth) == pytest.approx(metric(image, truth), abs=1e-5)


def test_the_median_error_ignores_a_corrupt_third_of_the_reference():
    reference = TRUTH + 3
    reference[::3] = 255
    assert median_error(TRUTH, reference) == pytest.approx(3 / 255, rel=1e-4)
    assert rmse(TRUTH, reference) > 0.2
