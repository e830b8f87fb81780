"""`inpaint` and `inpaint_steps`, over every solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import mcdemo
from mcdemo.completion.driver import Run
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.errors import RecoveryWarning
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import psnr, rmse
from mcdemo.lab.gallery import load
from mcdemo.pixels import from_unit

SHAPE = (28, 36)
ROBUST = [name for name, solver in mcdemo.SOLVERS.items() if solver.robust]


@pytest.fixture(params=mcdemo.SOLVERS)
def solver(request):
    return request.param


@pytest.fixture
def holes():
    return np.random.default_rng(0).random(SHAPE) < 0.15


def waves(channels=3, dtype=np.uint8, shape=SHAPE):
    """A smooth picture of rank 2; H×W for no channels."""
    y, x, channel = np.ogrid[: shape[0], : shape[1], : channels or 1]
    unit = 0.5 + 0.2 * np.sin(y / 4) + 0.2 * np.cos(x / 5 + channel)
    return from_unit(unit if channels else unit[..., 0], dtype)


def restore(image, mask, solver, rank=2, **options):
    return mcdemo.inpaint(image, mask, solver=solver, rank=rank, **{"max_iter": 40, **options})


def quick(image, mask, solver, **options):
    return restore(image, mask, solver, max_iter=3, **options)


@pytest.mark.parametrize("channels", [0, 1, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32, np.float64])
def test_holes_are_filled_and_nothing_else_changes(solver, holes, dtype, channels):
    clean = waves(channels, dtype)
    damaged = clean.copy()
    damaged[holes] = 0
    result = restore(damaged, holes, solver)
    assert (result.shape, result.dtype) == (clean.shape, clean.dtype)
    assert_array_equal(result[~holes], clean[~holes])
    assert rmse(result[holes], clean[holes]) < 0.02
    assert not damaged[holes].any()


@pytest.mark.parametrize("channels", [0, 3])
@pytest.mark.parametrize("dtype", [np.uint8, ">u2", np.float16, np.float64])
def test_the_layout_in_memory_does_not_matter(solver, holes, dtype, channels):
    image = waves(channels, np.dtype(dtype).newbyteorder("=")).astype(dtype)
    expected = quick(image, holes, solver)
    assert expected.dtype == image.dtype
    for layout in (np.asfortranarray, lambda array: np.repeat(array[::-1], 2, axis=1)[::-1, ::2]):
        assert_array_equal(quick(layout(image), layout(holes), solver), expected)


def test_every_form_of_mask_means_the_same(solver, holes):
    image = waves()
    expected, white = quick(image, holes, solver), holes.astype(np.uint8) * 255
    from_pillow = [np.asarray(Image.fromarray(white).convert(mode)) for mode in ("1", "L", "RGB")]
    for mask in (holes.astype(int), white, holes.astype(np.float32), holes.tolist(), *from_pillow):
        assert_array_equal(quick(np.asarray(Image.fromarray(image)), mask, solver), expected)


@pytest.mark.parametrize("repair", ["holes", "outliers", "all"])
def test_what_lies_under_the_mask_has_no_effect(solver, holes, repair):
    image, hidden = waves(dtype=np.float64), np.repeat(holes[..., None], 3, axis=2)
    expected = quick(image, holes, solver, repair=repair)
    for beneath in (1e30, np.inf):
        assert_array_equal(quick(np.where(hidden, beneath, image), holes, solver, repair=repair), expected)
    for marked in (np.where(hidden, np.nan, image), np.ma.array(image, mask=hidden)):
        assert_array_equal(quick(marked, None, solver, repair=repair), expected)


@pytest.mark.parametrize("rank", [2, None])
@pytest.mark.parametrize("level", [0, 90, 255])
def test_a_constant_picture_stays_constant(solver, holes, level, rank):
    image = np.full((*SHAPE, 3), level, np.uint8)
    assert_array_equal(restore(image, holes, solver, rank, repair="all"), image)


@pytest.mark.filterwarnings("ignore::mcdemo.errors.RecoveryWarning")
@pytest.mark.parametrize("repair", ["holes", "all"])
@pytest.mark.parametrize("shape", [(1, 20), (20, 1), (1, 2), (3, 4)])
def test_a_line_or_a_tiny_picture_gets_a_sensible_fill(solver, shape, repair):
    image, mask = waves(dtype=np.float64, shape=shape), np.zeros(shape, bool)
    mask[shape[0] // 2, shape[1] // 2] = True
    assert_allclose(restore(image, mask, solver, None, repair=repair), image, atol=0.35)


def test_a_masked_row_and_column_are_filled_or_warned_of(solver):
    image, mask = waves(dtype=np.float32), np.zeros(SHAPE, bool)
    mask[9], mask[:, 20] = True, True
    if solver in MATRIX_SOLVERS:
        with pytest.warns(RecoveryWarning, match="whole row or column"):
            result = restore(image, mask, solver)
        assert_allclose(result[9], np.broadcast_to(np.median(image[~mask], axis=0), result[9].shape), atol=1e-3)
    else:
        assert rmse(restore(image, mask, solver)[mask], image[mask]) < 0.02


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_a_rank_that_the_pixels_cannot_support_is_warned_of(solver, holes):
    with pytest.warns(RecoveryWarning, match="degrees of freedom"):
        assert np.isfinite(quick(waves(0, np.float64), holes, solver, rank=28)).all()


@pytest.mark.parametrize("call", [mcdemo.inpaint, mcdemo.inpaint_steps])
def test_caveats_from_the_start_and_from_the_end_of_a_run_are_each_told_once(monkeypatch, holes, call):
    steps = Run.steps

    def doubting(run, **options):
        yield from steps(run, **options)
        run.caveats.append("Found at the end.")

    monkeypatch.setattr(Run, "steps", doubting)
    with pytest.warns(RecoveryWarning) as told:
        list(call(waves(0), holes, solver="als", rank=28, max_iter=2))
    for words in ("degrees of freedom", "Found at the end."):
        assert [warning.filename for warning in told if words in str(warning.message)] == [__file__]


@pytest.mark.parametrize("mask", [None, np.zeros(SHAPE)])
def test_nothing_masked_gives_a_copy_and_a_hint(solver, mask):
    image = waves()
    with pytest.warns(RecoveryWarning, match="Nothing is masked"):
        result = restore(image, mask, solver)
    assert_array_equal(result, image)
    assert not np.shares_memory(result, image)


@pytest.mark.parametrize("solver", ROBUST)
def test_each_repair_mode_changes_only_what_it_may(solver, holes):
    clean = waves()
    specks = (np.random.default_rng(1).random(SHAPE) < 0.03) & ~holes
    damaged = clean.copy()
    damaged[specks] = np.where(clean[specks] > 127, 0, 255)
    assert_array_equal(restore(damaged, holes, solver)[~holes], damaged[~holes])

    *_, last = mcdemo.inpaint_steps(damaged, holes, solver=solver, rank=2, repair="outliers")
    assert last.outliers[specks].all()
    assert last.outliers.sum() <= 1.2 * specks.sum()
    assert_array_equal(last.image[~holes & ~last.outliers], damaged[~holes & ~last.outliers])
    assert rmse(last.image, clean) < 0.01


def test_repair_all_removes_grain_without_a_mask(solver):
    clean = waves(shape=(48, 48))
    noisy = Damage(gaussian=0.05).corrupt(clean, 0)
    assert rmse(restore(noisy, None, solver, repair="all"), clean) < 0.5 * rmse(noisy, clean)


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_float_results_are_clipped_to_the_unit_range(solver, holes):
    overshooting = 4 * waves(0, np.float32) - 1.5
    result = restore(overshooting.clip(-1, 2), holes, solver, rank=3, repair="all")
    assert (result.min(), result.max()) == (0, 1)


def test_frames_stay_valid_and_end_on_the_result(solver, holes):
    image = waves()
    seen = [(f, f.image) for f in mcdemo.inpaint_steps(image, holes, solver=solver, rank=2, max_iter=6)]
    assert [frame.iteration for frame, _ in seen] == list(range(1, len(seen) + 1))
    assert (np.diff([frame.seconds for frame, _ in seen]) >= 0).all()
    for frame, then in seen:
        frame.image[:] = 0
        assert_array_equal(frame.image, then)
    assert_array_equal(seen[-1][1], restore(image, holes, solver, max_iter=6))


@pytest.mark.parametrize("solver", [name for name in ROBUST if name in MATRIX_SOLVERS])
def test_a_robust_solver_leads_its_twin_on_a_facade_under_salt_and_pepper(solver):
    clean, damage = load("facade").pixels[::3, ::3], Damage(text="low rank", text_size=12, salt_pepper=0.3)
    image, mask = damage.corrupt(clean, 0), damage.holes(clean.shape, 0)
    robust, plain = (
        psnr(rmse(mcdemo.inpaint(image, mask, solver=name, rank=4, repair="all"), clean))
        for name in (solver, MATRIX_SOLVERS[solver].twin)
    )
    assert robust > plain + 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mask": np.zeros(SHAPE[::-1])}, "mask is 28×36 but the picture is 36×28.*rotated"),
        ({"mask": np.zeros((5, 6))}, "mask is 6×5 but the picture is 36×28"),
        ({"mask": np.zeros((*SHAPE, 2))}, "H×W"),
        ({"mask": np.ones(SHAPE)}, "Every pixel is masked"),
        ({"image": np.full(SHAPE, np.inf)}, "infinity"),
        ({"image": np.full(SHAPE, 255.0)}, r"0\.\.1"),
        ({"image": np.zeros(SHAPE, np.int64)}, "uint8, uint16, or float"),
        ({"image": np.zeros(9)}, r"\(9,\)"),
        ({"rank": 0}, "from 1 to 28"),
        ({"rank": 29}, "from 1 to 28"),
        ({"repair": "some"}, "holes, outliers, all"),
        ({"speed": 2}, "max_iter, tol"),
        ({"max_iter": 0}, "whole number from 1"),
        ({"seed": -1}, "seed"),
        ({"solver": "magic"}, "als, .*patches"),
    ],
)
def test_bad_arguments_are_refused_at_once_with_what_is_allowed(solver, holes, change, message):
    with pytest.raises(mcdemo.InputError, match=message):
        mcdemo.inpaint_steps(**{"image": waves(), "mask": holes, "solver": solver} | change)
