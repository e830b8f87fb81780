"""`mcdemo inpaint` with its finders."""

import sys

import numpy as np
import pytest
import skimage.data

from mcdemo.cli import batch
from mcdemo.imaging.detection import find_damage
from mcdemo.imaging.findings import NEVER, Findings
from mcdemo.imaging.perspective import find_occluders
from tests.cli.helpers import HOLES, SPOILED, Screen, names, pixels, write
from tests.files.makers import RGB, gap, saved

FILL = "--solver als --rank 3 --save-mask found.png"
LEVELS = np.where(HOLES, 50, NEVER).astype(np.uint8)
LEVELS[2, 2], LEVELS[20, 20] = 10, 80
ELSEWHERE = np.roll(LEVELS, 8, axis=1)


@pytest.fixture
def searches(monkeypatch):
    """Finders with known answers. Returns the corners that each search for occluders was given."""

    def search(levels, caveats=()):
        yield 0.5
        return Findings(levels, caveats)

    given = []
    monkeypatch.setattr(batch, "search_damage", lambda _: search(LEVELS))
    monkeypatch.setattr(batch, "search_occluders", lambda _, at: given.append(at) or search(ELSEWHERE, ("Unsure.",)))
    return given


@pytest.mark.parametrize(
    ("words", "percent"),
    [
        ("a.png --find-damage", 50),
        ("--find-damage a.png", 50),
        ("--find-damage *.jpg", 50),
        ("--find-damage 2019", 50),
        ("--find-damage 0.8 a.png", 80),
        ("a.png --find-damage=.2", 20),
        ("a.png --find-damage 0", 0),
    ],
)
def test_the_sensitivity_is_optional_and_never_swallows_an_input(inpaint, searches, words, percent):
    write("2019/b.png", saved(SPOILED))
    write("b.jpg", saved(SPOILED))
    said = inpaint(f"{words} -o out.png {FILL}")
    marked = np.less_equal(LEVELS, percent)
    assert np.array_equal(pixels("found.png") > 0, marked)
    assert np.array_equal(pixels("out.png")[~marked], SPOILED[~marked])
    assert ("A sensitivity above 0," in said, "Give --mask" in said) == (percent == 0, False)
    assert percent < 50 or gap(pixels("out.png"), RGB) <= 6


def test_a_mask_and_both_finders_add_up_and_grow_together(inpaint, searches):
    said = inpaint(f"a.png -o out.png --mask mask.png --find-damage 0.1 --find-occluders 0.1 --grow 1 {FILL}")
    found = pixels("found.png") > 0
    assert (found[8, 12], found[2, 1:4].all(), found[2, 9:12].all(), found.sum()) == (True, True, True, 38 + 5 + 5)
    for note in ("note: Unsure.", "Found damage on 0.1% of the picture", "Found occluders on"):
        assert note in said


def test_nothing_is_found_where_nothing_shows(inpaint, searches):
    write("a.png", saved(np.dstack([SPOILED, np.uint8(255) * ~HOLES])))
    inpaint(f"a.png -o out.png --find-damage {FILL}")
    assert np.argwhere(pixels("found.png")).tolist() == [[2, 2]]


@pytest.mark.parametrize(
    "words",
    [
        ["--corners", "-2,1", "30,0", "31.5,22", "-1,23", "a.png"],
        ["--corners", "-2", "1", "30", "0", "31.5", "22", "-1", "23", "a.png"],
        ["--corners", "-2,1 30,0 31.5,22 -1,23", "a.png"],
        ["a.png", "--corners=-2,1,30,0,31.5,22,-1,23"],
    ],
)
def test_corners_may_be_written_in_any_usual_way(inpaint, searches, words):
    inpaint(f"-o out.png --find-occluders {FILL}", *words)
    assert searches == [((-2, 1), (30, 0), (31.5, 22), (-1, 23))]


@pytest.mark.parametrize(
    ("words", "cause"), [("-o out.png --corners 0,0 0,20 30,20 30,0", "anticlockwise"), ("-o a.png/b.png", "written")]
)
def test_a_file_that_cannot_succeed_fails_before_any_search(inpaint, searches, words, cause):
    assert cause in inpaint(f"a.png --find-occluders {words}", status=1)
    assert (searches, names()) == ([], ["a.png", "mask.png"])


def test_a_terminal_shows_the_progress_of_a_search(inpaint, searches, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    inpaint(f"a.png -o out.png --find-damage {FILL}")
    assert "Finding damage [########--------]  50%" in screen.getvalue()


def test_the_finders_are_those_of_the_library(inpaint):
    wall = np.tile(skimage.data.camera()[100:116, 200:216], (6, 8))
    wall[np.eye(96, 128, dtype=bool) | np.eye(96, 128, 1, bool) | np.eye(96, 128, 2, bool)] = 255
    write("a.png", saved(wall))
    for flags, expected in (
        ("--find-damage 0.7", find_damage(wall, sensitivity=0.7)),
        (
            "--find-occluders --corners 0,0 128,0 128,96 0,96",
            find_occluders(wall, corners=[(0, 0), (128, 0), (128, 96), (0, 96)]),
        ),
    ):
        inpaint(f"a.png -o out.png --overwrite {flags} {FILL}")
        assert expected.any()
        assert np.array_equal(pixels("found.png") > 0, expected)
