import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mcdemo
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import rmse
from mcdemo.lab.gallery import load
from mcdemo.lab.street_clip import walkers


def street():
    return tuple(clip[::3, ::4, ::4] for clip in walkers())


def still(count=24, drift=0):
    """A photograph's frames, over which the camera pans by `drift` pixels in all."""
    coffee = load("coffee").pixels[::3, ::3]
    return np.stack([coffee[30:90, time * drift // count :][:, :80] for time in range(count)])


def steps(clip, mask=None, solver="pseudo-huber", repair="all", **options):
    return mcdemo.inpaint_steps(clip, mask, solver=solver, layout="frames", repair=repair, **options)


def last(*args, **options):
    return list(steps(*args, **options))[-1]


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_every_solver_fills_each_frame_from_the_others(solver):
    _, empty = street()
    holes = np.random.default_rng(0).random(empty.shape[:3]) < 0.2
    result = last(empty * ~holes[..., None], holes, solver, "holes").image
    assert_array_equal(result[~holes], empty[~holes])
    assert rmse(result[holes], empty[holes]) < 0.02


def test_auto_rank_follows_the_light_and_the_outliers_are_the_walkers():
    clip, empty = street()
    frame, apart = last(clip), np.abs(clip.astype(int) - empty).max(axis=3)
    assert frame.details["rank"] == 2
    assert rmse(frame.image, empty) < 0.1 * rmse(clip, empty)
    assert frame.outliers.shape == clip.shape[:3]
    assert frame.outliers[apart > 40].all()
    assert not frame.outliers[apart == 0].any()


def test_auto_rank_gives_no_term_to_someone_who_lingers():
    empty = still()
    clip = empty.copy()
    clip[:9, 10:50, 20:40] = 0
    clip[:9] -= np.minimum(clip[:9], 2)  # the camera's exposure answers to him
    frame = last(clip)
    assert frame.details["rank"] == 1
    assert rmse(frame.image[:9, 10:50, 20:40], empty[:9, 10:50, 20:40]) < 0.05


def test_grey_frames_and_nan_holes_keep_their_shape_and_dtype():
    clean = (still()[..., 0] / 255).astype(np.float32)
    clip = clean.copy()
    clip[3, :20] = np.nan
    result = mcdemo.inpaint(clip, solver="als", layout="frames")
    assert result.dtype == np.float32
    assert_allclose(result, clean, atol=1e-3)


def test_pixels_hidden_in_every_frame_are_filled_from_their_neighbours_and_warned_of():
    clip, mask = np.broadcast_to(np.linspace(0.2, 0.8, 40), (6, 30, 40)), np.zeros((30, 40), bool)
    mask[10:16, 5:11] = True
    with pytest.warns(mcdemo.RecoveryWarning, match="hidden in every frame"):
        assert_allclose(last(clip, mask).image, clip, atol=0.03)


def test_a_hidden_frame_is_blended_from_its_neighbours_and_warned_of():
    clip, mask = still(5) * np.linspace(0.5, 1, 5)[:, None, None, None] / 255, np.zeros((5, 60, 80), bool)
    mask[2] = True
    with pytest.warns(mcdemo.RecoveryWarning, match="No pixel is known in 1 of the frames"):
        assert_allclose(last(clip, mask, "als").image, clip, atol=1e-3)


@pytest.mark.parametrize("damage", [Damage(), Damage(salt_pepper=0.2, drop=0.2)])
def test_a_pan_or_a_cut_is_warned_of_and_a_still_camera_is_not(damage):
    def begin(clip):
        holes = [damage.holes(frame.shape, time) for time, frame in enumerate(clip)]
        steps([damage.corrupt(frame, time) for time, frame in enumerate(clip)], holes)

    begin(still())
    for clip in (still(drift=8), still(drift=48), np.concatenate([still(18), still(6)[:, ::-1]])):
        with pytest.warns(mcdemo.RecoveryWarning, match="camera seems to move, or the clip cuts"):
            begin(clip)


def test_the_patch_solver_restores_each_frame_alone():
    clip = still(3, drift=9)[:, :32, :32]
    holes = np.random.default_rng(0).random(clip.shape[:3]) < 0.1
    expected = [mcdemo.inpaint(frame, mask) for frame, mask in zip(clip, holes, strict=True)]
    assert_array_equal(mcdemo.inpaint(clip, holes, layout="frames"), expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"clip": np.zeros((8, 9))}, "T×H×W or T×H×W×C"),
        ({"clip": np.zeros((1, 8, 9))}, "only one frame"),
        ({"clip": [np.zeros((8, 9)), np.zeros((9, 9))]}, "frames of one size"),
        ({"mask": np.zeros((3, 8, 9))}, "mask has 3 frames but the clip has 4"),
        ({"mask": np.zeros((9, 8))}, "mask is 8×9 but the picture is 9×8"),
        ({"mask": np.ones((8, 9))}, "Every pixel is masked"),
        ({"rank": 5}, "from 1 to 4 for 4 frames of 9×8"),
    ],
)
def test_bad_clips_are_refused_at_once(change, message):
    with pytest.raises(mcdemo.InputError, match=message):
        steps(**{"clip": np.zeros((4, 8, 9))} | change)


def test_a_clip_given_as_a_picture_names_the_layout():
    with pytest.raises(mcdemo.InputError, match='layout="frames"'):
        mcdemo.inpaint(still())
