from pathlib import Path

import numpy as np
import pytest

import mcdemo
from mcdemo.files.clip import read_clip
from mcdemo.files.clip_writer import encode_clip
from mcdemo.files.reader import read_picture
from mcdemo.imaging.metrics import rmse
from mcdemo.lab.street_clip import walkers
from tests.cli.helpers import HOLES, SPOILED, write
from tests.files.makers import saved

CLIP, EMPTY = (frames[::4, ::3, ::4] for frames in walkers())


def frames_of(name):
    return read_clip(Path(name), count=None, area=None).frames


def test_blocks_give_what_the_library_gives(inpaint):
    inpaint("a.png --mask mask.png --layout blocks --rank 4 -o out.png")
    expected = mcdemo.inpaint(SPOILED, HOLES, solver="pseudo-huber", layout="blocks", rank=4)
    np.testing.assert_array_equal(read_picture(Path("out.png").read_bytes()).pixels, expected)


def test_a_clip_is_split_into_its_background_and_what_moves(inpaint):
    write("in.avi", encode_clip(CLIP, "AVI"))
    inpaint("in.avi --layout frames --repair all -o out/empty.tif --save-mask moving.tif")
    assert rmse(frames_of("out/empty.tif"), EMPTY) < 0.2 * rmse(CLIP, EMPTY)
    assert frames_of("moving.tif")[np.abs(CLIP.astype(int) - EMPTY).max(axis=3) > 60].mean() > 250


def test_several_pictures_are_frames_and_a_pictures_name_gets_the_empty_scene(inpaint):
    for time, frame in enumerate(CLIP):
        write(f"f{time:02}.png", saved(frame))
    holes = np.zeros((80, 80), bool)
    holes[:4, :4] = True
    write("large.png", saved(holes))
    said = inpaint("f*.png --layout frames --repair all --mask large.png -o empty.png")
    assert "hidden in every frame" in said
    assert rmse(read_picture(Path("empty.png").read_bytes()).pixels, np.median(EMPTY, axis=0) / 255) < 0.02


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("in.avi -o out/", 2, "-o names a clip"),
        ("in.avi -o out.mp4 --find-damage", 2, "does not go with"),
        ("in.avi -o out.mp4 --save-mask moving.png", 2, "name of a clip must end in"),
        ("in.avi -o in.avi", 1, "Add --overwrite"),
        ("in.avi -o out.mp4 --mask thin.png", 1, "mask is 10×50 but the frames are 40×40"),
        ("a.png -o out.mp4", 1, "one frame"),
    ],
)
def test_a_bad_request_is_refused_before_the_work(inpaint, no_solving, words, status, message):
    write("in.avi", encode_clip(CLIP, "AVI"))
    write("thin.png", saved(np.eye(50, 10, dtype=bool)))
    assert message in inpaint(f"{words} --layout frames", status=status)
