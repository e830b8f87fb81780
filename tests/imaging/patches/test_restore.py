"""What the patch solvers promise about a picture."""

from collections import deque

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from skimage import data
from skimage.restoration import inpaint_biharmonic

import mcdemo
from mcdemo import cores
from mcdemo.imaging.patches import PatchOptions, restore, restore_patches, stages, survey, tiles
from mcdemo.imaging.patches.fill.template_matching import TemplateMatcher
from mcdemo.lab import gallery
from mcdemo.pixels import from_unit, to_unit


@pytest.fixture(autouse=True)
def _one_blas_thread():
    with cores.serial_blas():
        yield


def drafts(picture, holes=None, repair="holes", *, robust=True, seed=0, **options):
    picture = np.atleast_3d(picture)
    holes = np.zeros(picture.shape[:2], bool) if holes is None else holes
    pixels = picture * ~holes[..., None]
    pixels.flags.writeable = False
    return restore_patches(pixels, holes, repair, PatchOptions(**options), seed, robust=robust)


def restored(picture, *args, **options):
    return deque(drafts(picture, *args, **options), maxlen=1)[0].image.reshape(picture.shape)


def psnr(a, b):
    return -10 * np.log10(np.mean((to_unit(a, float) - to_unit(b, float)) ** 2) + 1e-20)


def scattered(shape, share, seed=0):
    return np.random.default_rng(seed).random(shape) < share


def disc(shape, radius):
    rows, cols = np.indices(shape[:2])
    return np.hypot(rows - shape[0] // 2, cols - shape[1] // 2) < radius


def salted(picture, hit):
    out = picture.copy()
    out[hit] = 255 * np.random.default_rng(1).integers(0, 2, (hit.sum(),) + (1,) * (picture.ndim - hit.ndim))
    return out


@pytest.fixture(scope="module")
def face():
    return data.astronaut()[80:176, 180:276]


@pytest.fixture
def in_tiles(monkeypatch):
    """Treat every picture as a large one."""
    for module in (tiles, restore, survey):
        monkeypatch.setattr(module, "WHOLE", 0)
    monkeypatch.setattr(stages, "_BRISK", 1)  # as many iterations as in one piece, so that the two compare
    monkeypatch.setattr(tiles, "_SIDE", 80)
    monkeypatch.setattr(tiles, "_SIDE_AROUND_HOLES", 80)


def test_missing_pixels_come_back_better_than_by_the_biharmonic_fill(face):
    holes = scattered(face.shape[:2], 0.5)
    smooth = inpaint_biharmonic(face, holes, channel_axis=2)
    assert psnr(restored(face, holes), face) > psnr(smooth, face) + 1


@pytest.mark.parametrize(("dtype", "channels"), [(np.uint8, 1), (np.uint16, 2), (np.float32, 4), (np.float64, 5)])
def test_filling_holes_keeps_the_dtype_and_every_other_pixel(dtype, channels):
    picture = from_unit(np.random.default_rng(0).random((channels, 60, 70)).T, dtype)
    holes = scattered((70, 60), 0.1) | disc(picture.shape, 8)
    for draft in drafts(picture, holes, max_iter=5):
        assert draft.image.dtype == dtype
        np.testing.assert_array_equal(draft.image[~holes], picture[~holes])


@pytest.mark.parametrize("kind", ["salt and pepper", "single channels", "random colours"])
def test_impulses_are_found_and_only_they_change(face, kind):
    hit = scattered(face.shape if kind == "single channels" else face.shape[:2], 0.1)
    damaged = salted(face, hit)
    if kind == "random colours":
        damaged[hit] = np.random.default_rng(2).integers(0, 256, (hit.sum(), 3))
    *_, last = drafts(damaged, repair="outliers", max_iter=30)
    assert psnr(last.image, face) > 36
    assert last.outliers[np.abs(damaged - face.astype(int)).max(axis=2) > 60].mean() > 0.98
    assert last.outliers[(damaged == face).all(axis=2)].mean() < 0.01
    np.testing.assert_array_equal(last.image[~last.outliers], damaged[~last.outliers])


def test_a_single_speck_is_removed(face):
    damaged = face.copy()
    damaged[60, 20] = 0, 0, 255
    assert np.abs(restored(damaged, repair="outliers") - face.astype(int)).max() < 20


def test_the_twin_trusts_the_impulses_that_the_robust_solver_removes(face):
    damaged = salted(face, scattered(face.shape[:2], 0.3))
    np.testing.assert_array_equal(restored(damaged, repair="outliers", robust=False), damaged)
    scores = [psnr(restored(damaged, repair="all", robust=robust, max_iter=30), face) for robust in (False, True)]
    assert scores[1] > scores[0] + 10


def small_print(mode):
    page = Image.new("L", (200, 120), 255)
    draw = ImageDraw.Draw(page)
    draw.fontmode = mode
    draw.text((2, 2), "Tiny i-dots, lines; and 1,234 stops. Illinois\n" * 8, 0, ImageFont.load_default(11))
    return np.asarray(page)


@pytest.mark.parametrize(
    "make",
    [
        data.page,
        data.astronaut,
        lambda: data.hubble_deep_field()[:600:2, :600:2],
        lambda: small_print("1"),
        lambda: small_print("L"),
    ],
    ids=["page", "black areas", "stars", "sharp print", "smooth print"],
)
def test_a_clean_picture_is_left_alone(make):
    picture = make()
    assert psnr(restored(picture, repair="outliers"), picture) > 45


def test_grain_is_measured_and_removed(face):
    noisy = from_unit(to_unit(face) + np.random.default_rng(0).normal(0, 0.05, face.shape), np.uint8)
    *_, last = drafts(noisy, repair="all")
    assert last.details["noise"] == pytest.approx(0.05, rel=0.1)
    assert psnr(last.image, face) > psnr(noisy, face) + 6
    np.testing.assert_array_equal(restored(noisy, repair="all", robust=False, noise=0.0), noisy)


@pytest.mark.parametrize("radius", [12, 50])
def test_a_thick_hole_continues_a_pattern(radius):
    unit = np.kron(np.random.default_rng(0).integers(30, 220, (4, 5, 3)), np.ones((9, 8, 1))).astype(np.uint8)
    wall = np.tile(unit, (7, 6, 1))
    holes = disc(wall.shape, radius)
    assert psnr(restored(wall, holes)[holes], wall[holes]) > 32


@pytest.mark.parametrize("radius", [15, 50])
def test_a_thick_hole_in_grass_is_as_rough_as_the_grass(radius):
    grass = data.grass()[:256, :256]
    filled, middle = restored(grass, disc(grass.shape, radius)), disc(grass.shape, radius - 4)
    roughness = [np.hypot(*np.gradient(picture.astype(float)))[middle].mean() for picture in (filled, grass)]
    assert roughness[0] == pytest.approx(roughness[1], rel=0.25)


def test_a_wide_hole_in_a_graded_sky_leaves_no_seam():
    rows, cols = np.indices((240, 240))
    sky = (0.3 + rows / 600 + cols / 1500).astype(np.float32)
    assert np.abs(restored(sky, disc(sky.shape, 50)) - sky).max() < 0.01


@pytest.mark.parametrize("repair", ["holes", "outliers", "all"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 90), (90, 1), (3, 4), (60, 70)])
def test_a_constant_picture_of_any_size_stays_constant(shape, repair):
    holes = scattered(shape, 0.4)
    holes[0, 0] = False
    np.testing.assert_array_equal(restored(np.full(shape, 77, np.uint8), holes, repair, max_iter=8), 77)


@pytest.mark.parametrize("kind", ["rows and columns", "99%", "all but a corner", "all but a border"])
def test_hostile_masks_give_a_fill_within_the_known_range(kind):
    picture = (0.4 + 0.2 * to_unit(data.camera()[100:220, 200:320])).astype(np.float32)
    holes = np.full(picture.shape, kind != "rows and columns")
    if kind == "rows and columns":
        holes[[0, 50, 51]] = holes[:, [7, -1]] = True
    elif kind == "99%":
        holes = scattered(picture.shape, 0.99)
    elif kind == "all but a corner":
        holes[0, 0] = False
    else:
        holes[:20] = False
    filled = restored(picture, holes, "all", max_iter=20)
    assert 0.35 < filled.min() <= filled.max() < 0.65


@pytest.mark.parametrize("max_iter", [1, 2, 12])
def test_drafts_are_capped_and_never_written_again(face, max_iter):
    seen = [(draft, draft.image.copy()) for draft in drafts(face, disc(face.shape, 9), "all", max_iter=max_iter)]
    progress = [draft.progress for draft, _ in seen]
    assert len(seen) <= max_iter
    assert progress == sorted(progress)
    assert progress.index(1) == len(seen) - 1
    assert all(np.array_equal(draft.image, then) for draft, then in seen)


def test_more_iterations_gain_and_a_loose_tolerance_ends_sooner(face):
    holes = scattered(face.shape[:2], 0.6)
    scores = [psnr(restored(face, holes, max_iter=n), face) for n in (2, 8, 30)]
    assert scores == sorted(scores)
    assert len(list(drafts(face, holes, tol=0.5))) < 6 < len(list(drafts(face, holes, max_iter=20, tol=0)))


@pytest.mark.parametrize("tiled", [False, True])
def test_the_result_depends_on_the_seed_and_not_on_the_cores(request, monkeypatch, tiled):
    if tiled:
        request.getfixturevalue("in_tiles")
    picture = to_unit(salted(data.camera()[100:250, 200:350], scattered((150, 150), 0.05, 3)))
    holes = scattered(picture.shape, 0.2) | disc(picture.shape, 8)
    results = []
    for count, seed in ((1, 0), (5, 0), (5, 1)):
        monkeypatch.setattr(cores, "CORES", count)
        results.append(restored(picture, holes, "all", seed=seed, max_iter=6))
    np.testing.assert_array_equal(results[0], results[1])
    assert not np.array_equal(results[1], results[2])


@pytest.mark.parametrize("repair", ["holes", "all"])
def test_the_joints_of_tiles_are_as_good_as_in_one_piece(request, repair):
    clean = to_unit(data.brick()[:160, :160])
    noisy = from_unit(clean + np.random.default_rng(0).normal(0, 0.04 * (repair == "all"), clean.shape), np.float32)
    holes, joints = scattered(clean.shape, 0.5), np.zeros(clean.shape, bool)
    joints[78:82] = joints[:, 78:82] = True
    whole = restored(noisy, holes, repair, max_iter=24)
    request.getfixturevalue("in_tiles")
    tiled = restored(noisy, holes, repair, max_iter=24)
    assert psnr(tiled[joints], clean[joints]) > psnr(whole[joints], clean[joints]) - 0.5


@pytest.mark.parametrize("with_sources", [True, False])
def test_a_hole_wider_than_a_tile_is_filled(in_tiles, monkeypatch, with_sources):
    if not with_sources:
        monkeypatch.setattr(TemplateMatcher, "best_shift", lambda *_: None)
    holes = np.zeros((320, 320), bool)
    holes[40:280, 40:280] = True
    np.testing.assert_array_equal(restored(np.full(holes.shape, 200, np.uint8), holes), 200)


@pytest.mark.parametrize("scene", ["facade", "facade-tree", "facade-tilted"])
def test_the_small_ornament_of_a_clean_facade_is_not_taken_for_smeared_specks(scene):
    clean = gallery.load(scene).pixels
    assert np.array_equal(mcdemo.inpaint(clean, repair="outliers", max_iter=8), clean)
