"""Every page in Firefox, under a base path."""

import os
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from skimage import data

import mcdemo
from mcdemo.imaging.damage import Damage
from mcdemo.lab.experiments.link import read_link
from mcdemo.lab.lessons import LESSONS
from tests.ui.actions import pixels_of, png
from tests.ui.firefox import FIREFOX, firefox

PICTURE = ":is(.mc-input, .mc-photo) canvas[role=img]"


@pytest.fixture(scope="module")
def window(tmp_path_factory):
    if FIREFOX is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Firefox is not on PATH")
    with firefox(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


def shown_mask(window):
    return pixels_of(window.canvas(".mc-mask"))[..., 3] > 0


def test_compare_runs_and_its_brush_paints_the_mask_that_is_solved(window, proxied):
    window.client.navigate(f"{proxied.url}?sample=plaid&solvers=als,huber&rank=4&als.max_iter=5&huber.max_iter=5&text=")
    window.until("document.querySelectorAll('.mc-stage[data-over=true] .mc-result[data-iteration=\"5\"]').length === 2")
    window.find(".mc-curves .scatterlayer .trace")
    window.drag(PICTURE, (-60, -40), (50, 30))
    window.until("location.search.includes('strokes')")
    experiment, _ = read_link(dict(parse_qsl(urlsplit(window.client.get_url()).query, keep_blank_values=True)))
    assert experiment.setup.scene.mask.any()
    np.testing.assert_array_equal(shown_mask(window), experiment.setup.scene.mask)


def test_repair_finds_paints_repairs_and_survives_a_reload(window, proxied, tmp_path):
    window.client.navigate(f"{proxied.url}/repair")
    cracked = Damage(dust=20, creases=1).corrupt(data.coffee()[:150, :200], 0)
    found = mcdemo.find_damage(cracked)
    (tmp_path / "cracked.png").write_bytes(png(cracked))
    window.find("input[type=file]").send_keys(str(tmp_path / "cracked.png"))
    window.press("Find dust and scratches")
    window.until("document.querySelector('.st-key-controls').innerText.includes('magenta')")
    window.drag(PICTURE, (150, -100), (250, -100))
    mask = shown_mask(window)
    assert 0 < found.sum() < mask.sum()
    assert mask[found].all()
    window.press("Repair")
    window.find(".mc-wipe:not([hidden])")
    window.client.refresh()
    window.find(".mc-wipe:not([hidden])")


def test_every_lesson_draws_and_the_sphere_turns(window, proxied):
    window.client.navigate(f"{proxied.url}/lessons")
    for slug, lesson in LESSONS.items():
        window.press(lesson.label)
        window.find(f"[data-lesson={slug}] :is(.mc-tile img, .scatterlayer .trace, canvas)")
        assert not window.run("document.querySelector('[data-testid=stException]')")
    window.press(LESSONS["manifold"].label)
    window.until("!document.querySelector('.mc-dials .mc-state').textContent")
    window.find(sphere := "[data-lesson=manifold] canvas")
    before = window.canvas(sphere)
    window.drag(sphere, (0, 0), (60, 20))
    assert window.canvas(sphere) != before
