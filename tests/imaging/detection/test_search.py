"""Finding damage, as a caller sees it."""

import doctest
from functools import cache

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

from mcdemo.errors import InputError
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.detection import BRUSH_SENSITIVITY, find_damage, search, search_damage
from mcdemo.imaging.findings import finish

CLEAN = data.rocket()[40:200, 40:240].copy()
DAMAGED = Damage(dust=40, creases=1).corrupt(CLEAN, 1)


@cache
def findings():
    return finish(search_damage(DAMAGED))


def error(picture, clean):
    return np.atleast_3d((picture.astype(float) - clean) ** 2).mean(axis=2)


def test_the_mask_holds_the_damage_and_little_else():
    mask, harm = findings().mask(0.5), error(DAMAGED, CLEAN)
    assert (mask.dtype, mask.shape) == (bool, CLEAN.shape[:2])
    assert harm[mask].sum() > 0.9 * harm.sum()
    assert mask[ndimage.distance_transform_edt(harm == 0) > 2].mean() < 0.002


def test_the_mask_grows_with_the_sensitivity():
    masks = np.array([findings().mask(sensitivity) for sensitivity in (0, 0.25, 0.5, 0.75, 1)])
    assert (masks[1:] >= masks[:-1]).all()
    assert (np.diff(masks.sum(axis=(1, 2))) > 0).all()
    assert np.array_equal(find_damage(DAMAGED, sensitivity=0.25), masks[1])


@pytest.mark.parametrize("sensitivity", [-0.1, 1.5, np.nan, "0.5", None, True, [0.5]])
def test_a_bad_sensitivity_is_refused(sensitivity):
    with pytest.raises(InputError, match="from 0 to 1"):
        find_damage(DAMAGED, sensitivity=sensitivity)


@pytest.mark.parametrize("image", [np.zeros(5), np.zeros((9, 9), np.int32), np.full((9, 9), 200.0), "photo.jpg"])
def test_a_bad_picture_is_refused_before_the_search_starts(image):
    with pytest.raises(InputError):
        search_damage(image)


FORMS = {
    "uint16": lambda p: p.astype(np.uint16) * 257,
    "big-endian": lambda p: (p.astype(np.uint16) * 257).astype(">u2"),
    "float64": lambda p: p / 255,
    "float16": lambda p: (p / 255).astype(np.float16),
    "strided": lambda p: np.asfortranarray(p.repeat(2, axis=1))[:, ::2],
    "read-only": lambda p: np.broadcast_to(p, p.shape),
    "with alpha": lambda p: np.dstack([p, np.eye(*p.shape[:2], dtype=np.uint8) * 255]),
    "Pillow": Image.fromarray,
}


@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_the_array_does_not_matter(form):
    assert np.array_equal(find_damage(FORMS[form](DAMAGED)), findings().mask(0.5))


@pytest.mark.parametrize("channels", [1, 2, 3, 6])
def test_grey_is_grey_in_any_number_of_channels(channels):
    grey = DAMAGED[:80, :90, 1]
    assert find_damage(grey).any()
    assert np.array_equal(find_damage(np.dstack([grey] * channels)), find_damage(grey))


def test_missing_pixels_are_neither_marked_nor_taken_for_specks():
    picture = np.full((80, 80), 0.6)
    picture[20:23, 20:24], picture[50:53, 50:54] = np.nan, 0.05
    mask = find_damage(picture)
    assert not mask[:40].any()
    assert mask[50:53, 50:54].all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 300, 3), (300, 7), (8, 8), (9, 200), (200, 9, 3)])
def test_a_tiny_picture_gets_an_empty_mask_and_the_tiniest_a_caveat(shape):
    found = finish(search_damage(np.full(shape, 90, np.uint8)))
    assert np.array_equal(found.mask(0.5), np.zeros(shape[:2], bool))
    assert bool(found.caveats) == (min(shape[:2]) < 8)


def test_tiles_leave_no_seams(monkeypatch):
    whole = findings().mask(0.5)
    monkeypatch.setattr(search, "_TILE", 96)
    assert (find_damage(DAMAGED) != whole).sum() < 0.05 * whole.sum()


def test_progress_rises_to_one_and_closing_stops_the_work(monkeypatch):
    shares = list(search_damage(DAMAGED))
    assert shares == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    looks, log_odds = [], search.NETWORK.log_odds
    monkeypatch.setattr(search.NETWORK, "log_odds", lambda rgb: looks.append(rgb) or log_odds(rgb))
    running = search_damage(np.zeros((100, 1000 * search.CORES), np.uint8))
    while not looks:
        next(running)
    running.close()
    assert len(looks) <= search.CORES


def test_specks_twenty_pixels_wide_are_marked_with_their_soft_edges():
    rng = np.random.default_rng(0)
    clean = np.asarray(Image.fromarray(CLEAN).resize((1000, 800), Image.Resampling.BICUBIC)) / 255
    sheet = Image.new("L", (1000, 800))
    for x, y in rng.uniform(30, 770, (20, 2)):
        ImageDraw.Draw(sheet).ellipse((x, y, x + 20, y + rng.uniform(14, 22)), 230)
    cover = ndimage.gaussian_filter(np.asarray(sheet) / 255, 1.5)
    mask = find_damage(clean + cover[..., None] * (0.95 - clean) + rng.normal(0, 0.012, (800, 1000, 1)))
    assert mask[cover > 0.1].mean() > 0.9
    assert mask[ndimage.distance_transform_edt(cover < 0.1) > 8].mean() < 0.002


def test_the_brush_takes_a_crack_whole_and_leaves_its_surroundings():
    clean = data.chelsea()[100:260, 200:400]
    damaged = Damage(creases=1).corrupt(clean, 2)
    harm = np.sqrt(error(damaged, clean))
    away = ndimage.distance_transform_edt(harm < 5)
    mask = find_damage(damaged, sensitivity=BRUSH_SENSITIVITY)
    assert mask[harm > 25].mean() > 0.97
    assert mask[(away > 3) & (away < 15)].mean() < 0.05


def test_print_is_spared():
    page = data.page()
    assert not find_damage(page)[page < 0.6 * ndimage.maximum_filter(page, 7)].any()


def test_stars_are_spared():
    sky = data.hubble_deep_field()[200:456, 300:556]
    lights, count = ndimage.label(sky.mean(axis=2) > 60)
    assert len(np.setdiff1d(lights[find_damage(sky)], 0)) < 0.02 * count


def test_whiskers_are_spared():
    assert not find_damage(data.chelsea()[160:, 120:400])[75:].any()


def test_mortar_is_spared():
    assert find_damage(data.brick()[:200, :200]).mean() < 0.001


def test_catchlights_are_spared_even_among_dust():
    face = data.astronaut()[40:200, 140:310]
    eyes = np.zeros(face.shape[:2], bool)
    eyes[56:66, 57:71] = eyes[58:68, 100:114] = True
    mask = find_damage(
        np.where(ndimage.binary_dilation(eyes, iterations=4)[..., None], face, Damage(dust=50).corrupt(face, 0))
    )
    assert mask.sum() > 100
    assert not mask[eyes].any()


def test_the_docstrings_example_holds():
    (example,) = doctest.DocTestFinder().find(find_damage, globs={})
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0
