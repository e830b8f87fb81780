"""The parts of the patch solver, each against an oracle of its own."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic

from mcdemo.imaging.filters import binomial
from mcdemo.imaging.patches import tiles
from mcdemo.imaging.patches.block_matching import GROUP, Groups, Matcher
from mcdemo.imaging.patches.fill.biharmonic import biharmonic_fill
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill
from mcdemo.imaging.patches.grain.spectrum import estimate_noise
from mcdemo.imaging.patches.shrinkage import shrink


def random_picture(*shape):
    return np.random.default_rng(0).random(shape, np.float32)


def test_the_harmonic_fill_continues_a_ramp():
    ramp = np.tile(np.linspace(0, 1, 64, dtype=np.float32), (64, 1))[..., None]
    known = np.ones((64, 64, 1), bool)
    known[20:40, 22:44] = False
    np.testing.assert_allclose(harmonic_fill(ramp * known, known), ramp, atol=0.02)


def test_a_group_holds_the_nearest_patches_of_its_window():
    picture, wanted = random_picture(80, 80, 1), np.zeros((80, 80), bool)
    wanted[0, 0] = True
    (corners,) = Matcher(wanted, np.random.default_rng(0)).groups(picture, 7, 5).corners
    patches = sliding_window_view(binomial(picture)[..., 0], (7, 7))[:32, :32]
    chequerboard = np.indices((7, 7)).sum(axis=0) % 2 == 0
    nearest = np.argsort(((patches - patches[0, 0])[..., chequerboard] ** 2).sum(axis=2), axis=None)[:GROUP]
    assert set(corners) == set(nearest // 32 * 80 + nearest % 32)


def test_skipping_the_patches_that_touch_nothing_wanted_changes_nothing_wanted():
    picture, wanted = random_picture(80, 80, 3), np.zeros((80, 80), bool)
    wanted[40:43, 30:50] = True
    groups = Matcher(wanted, np.random.default_rng(0)).groups(picture, 7, 5)
    assert groups.useful.mean() < 0.7 * GROUP
    full = replace(groups, useful=np.full_like(groups.useful, GROUP))
    beside = ndimage.maximum_filter(wanted, 3)
    np.testing.assert_allclose(
        shrink(picture, groups, 2.0)[0][beside], shrink(picture, full, 2.0)[0][beside], atol=1e-5
    )


def test_the_plate_is_the_biharmonic_fill():
    picture, holes = ndimage.gaussian_filter(random_picture(40, 40, 2), (2, 2, 0)), np.zeros((40, 40), bool)
    holes[10:17, 8:30] = True
    expected = inpaint_biharmonic(picture, holes, channel_axis=2)
    np.testing.assert_allclose(biharmonic_fill(picture * ~holes[..., None], holes, 150), expected, atol=1e-4)


@pytest.fixture(params=[24, GROUP])
def one_group(request):
    """A row of 5×5 patches that do not overlap, as a picture and as a group."""
    size = request.param
    return random_picture(5, 5 * size, 2), Groups(5, 5 * np.arange(size)[None], np.array([size]))


def as_matrix(picture):
    return picture.reshape(5, -1, 10).transpose(1, 0, 2).reshape(-1, 50).astype(float)


def test_shrinking_scales_the_singular_values(one_group):
    picture, groups = one_group
    stack = as_matrix(picture)
    u, s, vt = np.linalg.svd(stack - stack.mean(axis=0), full_matrices=False)
    expected = stack.mean(axis=0) + u * (s**3 / (s**2 + 2.0)) @ vt
    np.testing.assert_allclose(as_matrix(picture - shrink(picture, groups, 2.0)[0]), expected, atol=1e-4)


def test_the_slope_finds_the_value_that_minimises_the_log_determinant(one_group):
    picture, groups = one_group
    picture[2, 3, 1] = 3

    def log_det(value):
        changed = picture.copy()
        changed[2, 3, 1] = value
        centred = as_matrix(changed) - as_matrix(changed).mean(axis=0)
        return np.linalg.slogdet(centred @ centred.T + 2.0 * np.eye(groups.size))[1]

    taken, slope = shrink(picture, groups, 2.0, with_slope=True)
    best = min(np.linspace(-1, 3, 401), key=log_det)
    assert 3 - taken[2, 3, 1] / slope[2, 3, 1] == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize("level", [0.01, 0.06])
def test_the_noise_level_is_found_despite_edges_and_holes(level, missing):
    rng = np.random.default_rng(1)
    scene = np.kron(rng.uniform(0.3, 0.7, (10, 10, 3)), np.ones((16, 16, 1)))
    noisy = (scene + rng.normal(0, level, scene.shape)).astype(np.float32)
    known = rng.random((160, 160, 1)) >= missing
    assert estimate_noise([(noisy * known, known)]) == pytest.approx(level, rel=0.08)


def test_tiles_cover_every_pixel_once_and_each_sees_a_known_one():
    holes = np.ones((1000, 1500), bool)
    holes[:10, :10] = False
    covered = np.zeros(holes.shape, int)
    for tile in tiles.cut(holes, None):
        covered[tile.core] += 1
        assert not holes[tile.window].all()
        assert holes[tile.window][tile.inner].shape == holes[tile.core].shape
    assert (covered == 1).all()


def test_only_the_surroundings_of_a_hole_are_read():
    holes = np.zeros((3000, 4000), bool)
    holes[100:110, 3000:3030] = True
    (tile,) = tiles.cut(holes, holes)
    assert holes[tile.core].sum() == holes.sum()
    assert holes[tile.window].size < 200 * 200


def test_no_job_advances_between_turns(monkeypatch):
    monkeypatch.setattr(tiles, "TURN", 0.01)
    steps = []

    def endless():
        while True:
            steps.append(None)
            yield 0.5

    turns = tiles.take_turns([endless() for _ in range(3)])
    while not steps:
        next(turns)
    taken = len(steps)
    tiles.cores.POOL.submit(int).result()
    turns.close()
    assert len(steps) == taken
