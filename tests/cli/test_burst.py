"""`mcdemo remove-occlusions`, from the words typed to the files written."""

import re
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image

from mcdemo.cli import burst
from mcdemo.files.clip_writer import encode_clip
from mcdemo.files.reader import read_picture
from mcdemo.imaging.bursts import Merged
from tests.cli.helpers import HOLES, Screen, names, pixels, write
from tests.files.makers import ALPHA, GREY, RGB, SRGB, exif, gap, png, saved
from tests.imaging.bursts.scenes import street, view, walk, worst


@pytest.fixture
def remove(command):
    for number, name in enumerate("abc"):
        write(f"shots/{name}.png", saved(RGB + np.uint8(number), exif=exif({270: name})))
    return partial(command, "remove-occlusions")


@pytest.fixture
def merges(monkeypatch):
    """A merge that blackens a block. Returns the arguments of each call."""

    def merge(images, reference, seed, names):
        calls.append((images, reference, seed, names))
        yield 0.5
        return Merged(np.where(HOLES[..., None], 0, images[reference]), HOLES, ("One is left out.",))

    calls = []
    monkeypatch.setattr(burst, "merge_burst", merge)
    return calls


def test_a_passer_by_goes_and_every_other_pixel_stays(command):
    wall = skimage.data.gravel()
    for top, left in ((0, 20), (4, 70), (9, 120)):
        photograph = wall[top : top + 128, :160].copy()
        photograph[40:100, left : left + 20] = 0
        write(f"shots/{top}.png", saved(photograph))
    write("shots/other.png", saved(skimage.data.camera()[::4, ::4]))
    said = command("remove-occlusions", "shots --reference 1 -o out.png --save-mask gone.png")
    gone = pixels("gone.png") > 0
    assert (gone[40:100, 70:90].all(), gone.mean() < 0.25) == (True, True)
    assert gap(pixels("out.png"), wall[4:132, :160]) <= 8
    assert np.array_equal(pixels("out.png")[~gone], pixels("shots/4.png")[~gone])
    assert "other.png" in said


def test_a_hand_held_clip_serves_as_a_burst(command):
    write("clip.mp4", encode_clip(walk(), "AVI"))
    said = command("remove-occlusions", "clip.mp4 --reference 3 -o out.png")
    frame = int(re.search(r"Chose 10 of its 20 frames, to clear frame (6|7)", said)[1])
    assert worst(pixels("out.png"), view(street(), frame)) < 6 and "camera" not in said


@pytest.mark.parametrize(
    ("frames", "warning"),
    [
        ([skimage.data.gravel()[:96, 20 * n : 20 * n + 128] for n in range(5)], "The camera panned away"),
        ([*walk(3), *[skimage.data.coffee()[::3, ::3][:120, :160]] * 2], "Frame 3, Frame 4 could not be aligned"),
    ],
)
def test_a_pan_or_a_cut_gives_a_warning(command, frames, warning):
    write("clip.avi", encode_clip(np.array(frames), "AVI"))
    assert warning in command("remove-occlusions", "clip.avi -o out.png")


@pytest.mark.parametrize(
    ("words", "name"),
    [("shots", "a"), ("shots/*.png --reference 2", "c"), ("shots/c.png shots/c.png shots --reference 2", "a")],
)
def test_the_reference_counts_from_zero_is_named_and_gives_its_name_and_metadata(remove, merges, words, name):
    said = remove(f"{words} -o out/ --format tif --seed 7")
    ((images, reference, seed, called),) = merges
    assert (len(images), Path(called[reference]).stem, seed) == (3, name, 7)
    assert np.array_equal(pixels(f"out/{name}.tif")[~HOLES], pixels(f"shots/{name}.png")[~HOLES])
    assert Image.open(f"out/{name}.tif").getexif()[270] == name
    for note in (f"{name}.png: note: This is the reference. Replaced 2.6%", "One is left out.", f"{name}.png -> out"):
        assert note in said


def test_the_references_depth_alpha_and_profile_are_kept(remove, merges):
    deep = np.dstack([RGB, ALPHA]) * np.uint16(256) + 77
    write("deep.png", png(deep, 16))
    write("managed.png", saved(RGB, icc_profile=SRGB, dpi=(300, 300), exif=exif({270: "Square"})))
    assert remove("deep.png shots -o out.png --quiet") == ""
    result = read_picture(Path("out.png").read_bytes())
    assert np.array_equal(np.dstack([result.pixels, result.alpha])[~HOLES], deep[~HOLES])
    remove("managed.png deep.png -o out.png --overwrite --strip-metadata")
    image = Image.open("out.png")
    assert (image.info["icc_profile"], round(image.info["dpi"][0]), dict(image.getexif())) == (SRGB, 300, {})
    assert np.array_equal(merges[1][0][1].mask.all(axis=2), ALPHA < 128)


@pytest.mark.parametrize("data", [b"", saved(RGB, "BMP")[:-900]], ids=["no header", "no pixels"])
def test_a_photograph_that_cannot_be_read_is_left_out_unless_it_is_needed(remove, merges, data):
    write("bad.png", data)
    said = remove("bad.png shots --reference 2 -o out.png --quiet", status=1)
    assert ("bad.png: error: " in said, "Going on with 3 of 4" in said) == (True, True)
    assert Image.open("out.png").getexif()[270] == "b"
    assert "that is the reference" in remove("bad.png shots -o none.png", status=1)
    assert "could be read" in remove("shots/a.png bad.png -o none.png", status=1)
    assert (len(merges), names()) == (1, ["bad.png", "out.png", "shots"])


def test_too_many_pixels_in_all_are_refused_from_the_headers(remove, monkeypatch):
    monkeypatch.setattr(burst, "read_picture", lambda _: pytest.fail("a picture was decoded"))
    for number in range(40):
        write(f"shots/{number}.png", png(GREY, size=(8000, 8000)))
    assert "megapixels together" in remove("shots -o out.png", status=2)


@pytest.mark.parametrize(
    ("words", "cause", "status"),
    [
        ("shots", "See `mcdemo remove-occlusions --help`", 2),
        ("shots/a.png shots/a.png -o out.png", "2 to 50 photographs, not 1", 2),
        ("shots -o out.png --reference 3", "from 0 to 2", 2),
        ("shots -o out.png --reference -1", "from 0 to 2", 2),
        ("shots -o out.png --seed -1", "from 0 up", 2),
        ("shots -o out", "must end in", 2),
        ("shots -o out.png --save-mask shots/b.png --overwrite", "would replace the picture", 2),
        ("shots -o shots/b.png", "Add --overwrite", 1),
        ("shots -o shots/b.png/out.png", "cannot be written", 1),
    ],
)
def test_what_cannot_succeed_says_why_before_the_slow_work(remove, merges, words, cause, status):
    assert cause in remove(words, status=status)
    assert (merges, names()) == ([], ["shots"])


def test_photographs_that_cannot_be_aligned_fail(command):
    for seed in (0, 1):
        write(f"{seed}.png", saved(np.random.default_rng(seed).integers(0, 256, (96, 96), np.uint8)))
    assert "0.png: error: " in command("remove-occlusions", "0.png 1.png -o out.png", status=1)
    assert names() == ["0.png", "1.png"]


def test_a_terminal_gets_progress_that_is_wiped_before_each_line(remove, merges, monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := Screen())
    remove("shots -o out.png")
    assert "Reading  3/3 c.png" in screen.getvalue()
    assert "Merging [########--------]  50%" in screen.getvalue()
    assert [line.split("\r")[-1][:5] for line in screen.getvalue().split("\n")] == ["shots"] * 3 + [""]
