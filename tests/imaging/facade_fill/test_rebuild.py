import numpy as np
import pytest
from skimage import data

import mcdemo
from mcdemo.imaging.facade_fill.offsets import best_offsets, pattern_of
from mcdemo.imaging.patches import PatchOptions, restore_patches
from mcdemo.lab import examples

WALL = examples.from_the_side("facade", 24, (360, 270))
Y, X = np.mgrid[:270, :360]
HOLE = np.hypot(X - 150, Y - 130) < 70


def layout(picture, truth=WALL):
    return np.corrcoef(picture[HOLE].mean(axis=-1), truth[HOLE].mean(axis=-1))[0, 1]


def sharpness(picture):
    return np.hypot(*np.gradient(picture.mean(axis=2)))[HOLE].mean()


@pytest.fixture(scope="module")
def frames():
    return list(mcdemo.inpaint_steps(WALL, HOLE))


def test_a_large_hole_in_a_slanted_wall_gets_its_windows_back_sharp_and_nothing_else_changes(frames):
    filled = frames[-1].image
    assert layout(filled) > 0.8
    assert 0.85 < sharpness(filled) / sharpness(WALL) < 1.15
    assert np.array_equal(filled[~HOLE], WALL[~HOLE])


def test_the_last_frame_shows_the_plan_in_the_pictures_own_frame(frames):
    assert frames[-1].plan.dtype == np.uint8 and layout(frames[-1].plan) > 0.8


def test_progress_rises_to_one_within_the_frames_allowed(frames):
    shares = [frame.progress for frame in frames]
    assert len(shares) > 4 and shares == sorted(shares) and shares[-1] == 1 > shares[-2]
    assert len(list(mcdemo.inpaint_steps(WALL, HOLE, max_iter=3))) <= 3


def test_leaves_that_the_mask_missed_neither_tint_the_fill_nor_are_copied():
    missed = (np.hypot(X - 150, Y - 130) < 84) & ((X // 5 + 2 * (Y // 5)) % 5 == 0)
    filled = mcdemo.inpaint(np.where(missed[..., None], np.uint8([60, 150, 30]), WALL), HOLE).astype(int)
    greenness, true = ((each[HOLE] @ [-0.5, 1, -0.5]) for each in (filled, WALL))
    assert abs(greenness.mean() - true.mean()) < 1.5
    assert (greenness > 30).mean() <= (true > 30).mean() + 0.001


@pytest.mark.parametrize(
    "convert",
    [lambda p: p[..., 1].astype(np.uint16) * 257, lambda p: np.dstack([p, p[..., 0]]) / 255],
    ids=["grey 16-bit", "float with four channels"],
)
def test_every_kind_of_picture_is_rebuilt_in_its_own_kind(convert):
    picture = convert(WALL)
    *_, last = mcdemo.inpaint_steps(picture, HOLE)
    assert last.plan is not None and (last.image.shape, last.image.dtype) == (picture.shape, picture.dtype)
    assert layout(np.atleast_3d(last.image), np.atleast_3d(picture)) > 0.8


def test_specks_go_before_the_wall_is_copied():
    specked = np.where(np.random.default_rng(0).random((*HOLE.shape, 1)) < 0.01, np.uint8([255, 0, 255]), WALL)
    *_, last = mcdemo.inpaint_steps(specked, HOLE, repair="outliers", max_iter=12)
    assert last.plan is not None and (last.image[HOLE] @ [0.5, -1, 0.5]).max() < 80


@pytest.mark.parametrize(
    ("picture", "hole"),
    [(data.chelsea()[40:150, 100:220], np.hypot(X - 60, Y - 50)[:110, :120] < 20), (WALL, abs(X - Y) < 2)],
    ids=["no wall", "no large hole"],
)
def test_otherwise_the_patches_fill_alone(picture, hole):
    *_, last = mcdemo.inpaint_steps(picture, hole, max_iter=8)
    *_, alone = restore_patches(picture * ~hole[..., None], hole, "holes", PatchOptions(max_iter=8), 0, robust=True)
    assert last.plan is None and np.array_equal(last.image, alone.image)


def test_the_best_offset_of_a_repeated_strip_is_its_period():
    wall = np.tile(np.random.default_rng(0).random((60, 23), np.float32), 6)
    hole = np.zeros(wall.shape, bool)
    hole[20:40, 50:80] = True
    best = max(best_offsets(pattern_of(wall, ~hole), ~hole, hole), key=lambda offset: offset.correlation)
    assert (best.sign, abs(best.across), best.down) == pytest.approx((1, 23, 0), abs=0.1)


def test_a_storey_that_shows_only_blank_wall_takes_its_windows_from_the_others():
    y, x = np.mgrid[:360, :400]
    columns = abs(x[..., None] - np.array([40, 105, 150, 235, 290, 350])).min(axis=2) < 12
    windows = columns & (y % 60 > 18) & (y % 60 < 50)
    wall = np.where(windows, 0.2, np.where(y % 60 < 3, 0.6, 0.8)) + np.random.default_rng(0).normal(0, 0.01, y.shape)
    storey = (abs(y - 210) < 32) & (x > 10) & (x < 385)
    filled = mcdemo.inpaint(wall, storey | (abs(x - 130) < 60) & (y > 60))
    assert ((filled < 0.5) == windows)[storey].mean() > 0.97
