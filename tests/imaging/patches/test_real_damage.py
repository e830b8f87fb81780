"""Damage as scans and cameras have it: smeared specks, grain, print, frames and soft ground."""

import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import denoise_nl_means, inpaint_biharmonic

import mcdemo
from mcdemo.imaging.patches import restore
from mcdemo.imaging.patches.border import split_frame
from mcdemo.imaging.patches.grain.spectrum import measure_grain
from mcdemo.pixels import from_unit, to_unit


def psnr(picture, clean):
    return np.inf if np.array_equal(picture, clean) else peak_signal_noise_ratio(clean, picture)


def specked(picture, share):
    rng, out = np.random.default_rng(3), picture.copy()
    hit = rng.random(picture.shape[:2]) < share
    out[hit] = 255 * rng.integers(0, 2, (hit.sum(),) + (1,) * (picture.ndim - 2))
    return out


def jpeg(picture, quality):
    buffer = io.BytesIO()
    Image.fromarray(picture).save(buffer, "JPEG", quality=quality)
    return np.asarray(Image.open(buffer))


def enlarged(picture, side):
    return np.asarray(Image.fromarray(picture).resize((side, side), Image.Resampling.LANCZOS))


def grain(shape, width):
    field = ndimage.gaussian_filter(np.random.default_rng(4).normal(size=shape), (width, width, 0))
    return field / field.std()


@pytest.fixture(scope="module")
def scene():
    return data.rocket()[180:308, 250:378]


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


@pytest.mark.parametrize("repair", ["holes", "outliers"])
def test_a_black_frame_stays_a_frame_and_does_not_leak(repair):
    inside = data.rocket()[:70, :70] + np.uint8(90)
    framed = np.pad(inside, ((1, 1), (1, 1), (0, 0)))
    holes = np.random.default_rng(0).random((72, 72)) < 0.5
    result = mcdemo.inpaint(framed, holes, repair=repair, max_iter=16)
    alone = mcdemo.inpaint(inside, holes[1:-1, 1:-1], repair=repair, max_iter=16)
    np.testing.assert_array_equal(result, np.pad(alone, ((1, 1), (1, 1), (0, 0))))


@pytest.mark.parametrize("width", [11, 26])
def test_a_stroke_on_a_large_soft_picture_is_as_good_as_the_biharmonic_fill(monkeypatch, width):
    monkeypatch.setattr(restore, "WHOLE", 0)
    soft, sheet = enlarged(data.coins()[90:130, 130:170], 240), Image.new("L", (240, 240))
    ImageDraw.Draw(sheet).line([(50, 60), (120, 110), (180, 190)], 1, width)
    holes = np.asarray(sheet) > 0
    plate = from_unit(inpaint_biharmonic(soft, holes), np.uint8)
    assert psnr(mcdemo.inpaint(soft, holes), soft) > psnr(plate, soft) - 0.5


def lines_of_print(ink, paper, left):
    page = Image.new("L", (150, 110), paper)
    text = "Mild rain, and dry by six in the north\nthen light wind from the west, and fair\n" * 4
    ImageDraw.Draw(page).text((left, 0), text, ink, ImageFont.load_default(10))
    return np.asarray(page)


@pytest.mark.parametrize(("ink", "paper"), [(240, 25), (20, 235)])
def test_print_under_thick_salt_and_pepper_stays_legible(ink, paper):
    clean = lines_of_print(ink, paper, 8)
    damaged = specked(clean, 0.2)
    repaired, unhit = mcdemo.inpaint(damaged, repair="outliers"), damaged == clean
    assert np.mean(repaired[unhit] != clean[unhit]) < 0.01
    assert psnr(repaired, clean) > psnr(damaged, clean) + 8


def test_a_margin_that_ends_at_a_column_of_letters_is_no_frame():
    page = lines_of_print(20, 235, 5).copy()
    page[:, 4] = np.where(np.arange(len(page)) % 5, 20, 235)
    page[::7, 3] = 20  # serifs
    assert split_frame(page[..., None].copy(), np.zeros(page.shape, bool), None)[1].start == 0


def test_the_edges_of_strokes_on_a_blank_ground_are_not_grain():
    page = lines_of_print(255, 0, 8)
    assert psnr(mcdemo.inpaint(page, repair="all"), page) > 40
