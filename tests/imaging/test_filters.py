import numpy as np
import pytest
from scipy import ndimage

from mcdemo.imaging.filters import binomial, box_mean, chessboard_distance, dilate, erode, halve


@pytest.mark.parametrize("channels", [1, 3, 6])
def test_blurs_agree_with_scipy(channels):
    picture = np.random.default_rng(0).random((9, 13, channels), np.float32)
    np.testing.assert_allclose(
        box_mean(picture, 2), ndimage.uniform_filter(picture, (5, 5, 1), mode="constant"), atol=1e-6
    )
    taps = np.outer([1, 2, 1], [1, 2, 1])[..., None] / 16
    np.testing.assert_allclose(binomial(picture), ndimage.convolve(picture, taps, mode="reflect"), atol=1e-6)


def test_distances_agree_with_scipy_up_to_their_cap():
    targets = np.zeros((40, 400), bool)
    targets[[3, 30, 39], [0, 25, 90]] = True
    expected = np.minimum(ndimage.distance_transform_cdt(~targets, "chessboard"), 255)
    np.testing.assert_array_equal(chessboard_distance(targets), expected)


@pytest.mark.parametrize("dtype", [bool, np.float32])
def test_morphology_agrees_with_scipy(dtype):
    values = np.zeros((20, 30), dtype)
    values[2:12, 20:] = values[15, 3] = 1
    np.testing.assert_array_equal(dilate(values, 2), ndimage.maximum_filter(values, 5), strict=True)
    np.testing.assert_array_equal(erode(values, 2), ndimage.minimum_filter(values, 5), strict=True)


def test_halving_counts_an_odd_last_row_twice():
    np.testing.assert_allclose(halve(np.array([[0, 2], [4, 6], [8, 12]])), [[[3]], [[10]]])
