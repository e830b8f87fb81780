"""Specks that were compressed or enlarged, and print that resembles them."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import mcdemo
from tests.imaging.patches.pictures import enlarged, jpeg, lines_of_print, psnr, specked


def test_specks_that_went_through_jpeg_go_with_their_ringing(scene):
    damaged = jpeg(specked(scene, 0.02), 85)
    at_best = np.where(specked(scene, 0.02) != scene, scene, damaged)  # the truth in the specks, and nothing else
    assert psnr(mcdemo.inpaint(damaged, repair="outliers"), scene) > psnr(at_best, scene)


def test_specks_that_were_enlarged_are_removed(scene):
    clean, damaged = enlarged(scene[:96, :96], 144), enlarged(specked(scene[:96, :96], 0.015), 144)
    assert psnr(mcdemo.inpaint(damaged, repair="outliers"), clean) > psnr(damaged, clean) + 10


@pytest.mark.parametrize(("share", "quality"), [(0, None), (0.002, None), (0.04, None), (0.005, 90)])
@pytest.mark.parametrize("mode", ["1", "L"])
def test_print_never_comes_out_worse(mode, share, quality):
    page = Image.new("L", (150, 110), 250)
    draw = ImageDraw.Draw(page)
    draw.fontmode = mode
    draw.text(
        (3, 20), "Mild rain, 14.5 mm; dry by six.\nWind is light (NW). Fair!\n" * 3, 10, ImageFont.load_default(10)
    )
    clean = np.asarray(page)
    damaged = jpeg(specked(clean, share), quality) if quality else specked(clean, share)
    assert psnr(mcdemo.inpaint(damaged, repair="outliers"), clean) >= psnr(damaged, clean)


def test_a_pattern_of_dots_is_not_taken_for_specks():
    dots = np.full((120, 120), 150, np.uint8)
    dots[4::12, 4::12], dots[10::12, 10::12] = 0, 255
    dots = enlarged(dots, 180)
    np.testing.assert_array_equal(mcdemo.inpaint(dots, repair="outliers"), dots)


@pytest.mark.parametrize(("ink", "paper"), [(240, 25), (20, 235)])
def test_print_under_thick_salt_and_pepper_stays_legible(ink, paper):
    clean = lines_of_print(ink, paper, 8)
    damaged = specked(clean, 0.2)
    repaired, unhit = mcdemo.inpaint(damaged, repair="outliers"), damaged == clean
    assert np.mean(repaired[unhit] != clean[unhit]) < 0.01
    assert psnr(repaired, clean) > psnr(damaged, clean) + 8
