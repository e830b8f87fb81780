"""Groups of like patches and their shrinkage, each against an oracle."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from mcdemo.imaging.filters import binomial
from mcdemo.imaging.patches.block_matching import GROUP, Groups, Matcher
from mcdemo.imaging.patches.shrinkage import shrink
from tests.imaging.patches.pictures import random_picture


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
