"""Cropping and reducing a picture, and the profiles made for it."""

import numpy as np
import pytest
from PIL import Image

from mcdemo.files.colour import colour_profile
from mcdemo.files.picture import Picture
from tests.files.makers import ALPHA, GREY, RGB, SRGB, gap, managed, saved

BT709 = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)


def test_transparent_means_more_transparent_than_not():
    for alpha in (np.uint8([[0, 127, 128, 255]]), np.uint16([[0, 32767, 32768, 65535]])):
        assert Picture(alpha, alpha).transparent.tolist() == [[True, True, False, False]]
    assert np.array_equal(Picture(RGB).transparent, np.zeros((24, 32), bool))


def test_new_pixels_keep_what_travels_with_them_but_not_the_notices():
    picture = Picture(RGB, ALPHA, SRGB, dpi=(300, 300), notices=("Only the first frame.",))
    changed = picture.with_pixels(~RGB)
    assert (changed.alpha is ALPHA, changed.icc, changed.dpi, changed.notices) == (True, SRGB, (300, 300), ())
    assert picture.with_pixels(RGB, opaque=True).alpha is None


def test_a_solver_sees_neither_what_transparency_hides_nor_what_a_hole_held():
    alpha, holes = np.uint8([[0, 0, 255, 9, 255]]), np.array([[False, False, True, False, False]])
    picture = Picture(np.uint8([[1, 2, 30, 40, 50]]), alpha)
    assert picture.for_repair(holes)[~holes].tolist() == [40, 40, 40, 50]
    assert picture.for_repair(alpha == 0) is picture.pixels
    assert picture.repaired(np.full((1, 5), 7, np.uint8)).pixels.tolist() == [[1, 2, 7, 7, 7]]
    assert picture.repaired(np.full((1, 5), 7, np.uint8), opaque=True).pixels.tolist() == [[7] * 5]


def test_a_crop_is_a_copy_that_stops_at_the_edge():
    crop = Picture(RGB, ALPHA).cropped(20, 4, 16)
    assert np.array_equal(crop.pixels, RGB[4:20, 20:])
    assert np.array_equal(crop.alpha, ALPHA[4:20, 20:])
    assert not np.shares_memory(crop.pixels, RGB)


@pytest.mark.parametrize("unit", [np.uint8(1), np.uint16(257)])
@pytest.mark.parametrize("pixels", [RGB, GREY], ids=["colour", "grey"])
@pytest.mark.parametrize("alpha", [None, 255 - ALPHA // 2], ids=["opaque", "alpha"])
def test_reducing_averages_and_keeps_the_depth(unit, pixels, alpha):
    small = Picture(pixels * unit, None if alpha is None else alpha * unit).reduced(16)
    assert small.pixels.dtype == unit.dtype
    assert gap(small.pixels // unit, Image.fromarray(pixels).reduce(2)) <= 2
    assert small.alpha is None if alpha is None else gap(small.alpha // unit, Image.fromarray(alpha).reduce(2)) <= 2


def test_reducing_never_enlarges_nor_loses_a_side():
    assert Picture(RGB).reduced(64).shape == (24, 32)
    assert Picture(np.zeros((1, 900), np.uint8)).reduced(10).shape == (1, 10)


def test_black_under_transparency_leaves_no_dark_rim():
    seen = np.uint8(GREY > 111)
    small = Picture(200 * seen, 255 * seen).reduced(10)
    assert small.pixels[small.alpha > 8].min() >= 199


def test_a_profile_made_from_the_numbers_of_srgb_changes_nothing():
    assert gap(managed(saved(RGB, icc_profile=colour_profile(BT709, None))), RGB) <= 1


@pytest.mark.parametrize("numbers", [(), (0,) * 8, (0.3,) * 8, (0.3, 0, *BT709[2:]), (*BT709[:7], 40_000)])
def test_numbers_that_describe_no_colour_space_give_no_profile(numbers):
    assert colour_profile(numbers, 0.5) is None
