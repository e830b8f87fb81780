import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import mcdemo
from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.layouts import blocks, suggested_layout
from mcdemo.imaging.metrics import psnr, rmse
from mcdemo.lab.gallery import SAMPLES, load


def face(side=96):
    return load("astronaut").pixels[70 : 70 + side, 170 : 170 + side]


def restore(image, mask, solver="pseudo-huber", **options):
    return mcdemo.inpaint(image, mask, solver=solver, layout="blocks", **options)


@pytest.mark.parametrize("stride", [4, 6, 9])
@pytest.mark.parametrize("shape", [(31, 45, 3), (12, 12, 1), (1, 20, 4), (3, 2, 1)])
def test_a_picture_goes_there_and_back_unchanged(monkeypatch, shape, stride):
    monkeypatch.setattr(blocks, "_STRIDES", [(stride, np.inf)])
    pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    layout = blocks.Blocks(pixels, np.zeros(shape[:2], bool), "all")
    observed = layout.observed()
    exact = LowRank(*np.linalg.svd(observed.values.reshape(observed.shape), full_matrices=False))
    assert_array_equal(layout.image(exact), pixels)
    assert layout.rank_limit(shape)[0] == min(observed.shape)


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_every_solver_fills_a_photograph_and_changes_nothing_else(solver):
    clean = face(40)[..., 1]
    holes = np.random.default_rng(0).random(clean.shape) < 0.2
    result = restore(clean * ~holes, holes, solver, max_iter=30)
    assert_array_equal(result[~holes], clean[~holes])
    assert rmse(result[holes], clean[holes]) < 0.4 * rmse(np.full(holes.sum(), clean.mean(), np.uint8), clean[holes])


@pytest.mark.parametrize("solver", ["rmc", "pseudo-huber"])
def test_blocks_beat_the_whole_picture_and_a_median_filter_under_salt_and_pepper(solver):
    clean = face()
    image = Damage(salt_pepper=0.3).corrupt(clean, 0)
    ours = psnr(rmse(restore(image, None, solver, repair="all"), clean))
    assert ours > psnr(rmse(mcdemo.inpaint(image, solver=solver, repair="all"), clean)) + 2
    assert ours > psnr(rmse(ndimage.median_filter(image, (5, 5, 1)), clean)) + 0.5


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_hole_wider_than_a_block_is_filled_smoothly_and_warned_of(dtype):
    ramp = np.linspace(0.1, 0.9, 90, dtype=dtype) * np.ones((70, 1), dtype)
    holes = np.zeros(ramp.shape, bool)
    holes[20:50, 15:45] = True
    with pytest.warns(mcdemo.RecoveryWarning, match="too wide for blocks") as told:
        result = restore(np.where(holes, 1, ramp), holes, max_iter=5)
    assert (len(told), result.dtype) == (1, dtype)
    assert_allclose(result, ramp, atol=0.07)


def test_blocks_fill_a_masked_row_about_as_well_as_its_neighbours_mean():
    clean, holes = face(), np.zeros((96, 96), bool)
    holes[20] = True
    assert rmse(restore(clean, holes)[20], clean[20]) < 1.25 * rmse(clean[19] // 2 + clean[21] // 2, clean[20])


@pytest.mark.parametrize("shape", [(20, 30, 3), (1, 9), (2, 1)])
def test_a_constant_picture_stays_constant(shape):
    image, holes = np.full(shape, 90, np.uint16), np.zeros(shape[:2], bool)
    holes[0, 0] = True
    assert_array_equal(restore(image, holes, repair="all"), image)


def test_auto_rank_falls_with_the_known_pixels_and_too_high_a_rank_is_warned_of():
    image, chance = face(40), np.random.default_rng(0).random((40, 40))
    first = (next(mcdemo.inpaint_steps(image, chance < drop, solver="als", layout="blocks")) for drop in (0.1, 0.7))
    assert_allclose([frame.details["rank"] for frame in first], [0.9 * 144 / 8, 0.3 * 144 / 8], atol=1)
    with pytest.warns(mcdemo.RecoveryWarning, match="Rank 60 can match all"):
        mcdemo.inpaint_steps(image, chance < 0.7, solver="als", layout="blocks", rank=60)


def test_a_bad_layout_or_rank_is_refused_with_what_is_allowed():
    with pytest.raises(mcdemo.InputError, match="whole, blocks, frames"):
        mcdemo.inpaint(face(), layout="tiles")
    with pytest.raises(mcdemo.InputError, match="from 1 to 144 for the blocks of a 96×96 picture"):
        restore(face(), None, rank=145)


def test_facades_start_on_whole_and_other_photographs_on_blocks():
    for names, layout in (("facade plaid tilted trunk brick", "whole"), ("camera coffee chelsea astronaut", "blocks")):
        assert {suggested_layout(load(SAMPLES[name].file).pixels) for name in names.split()} == {layout}
    horizon = np.repeat([[0.8], [0.2]], 50, axis=0) * np.ones(100)
    assert {suggested_layout(picture) for picture in (horizon, np.zeros((1, 5)), np.ones((9, 9, 4)))} == {"blocks"}
