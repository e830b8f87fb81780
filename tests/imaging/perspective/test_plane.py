import numpy as np
import pytest
from skimage import data

from mcdemo.imaging.perspective import check_corners, find_plane, straighten
from mcdemo.imaging.perspective.pencils import Grid


def test_the_found_corners_are_a_large_upright_rectangle_on_the_wall(slanted):
    corners = find_plane(slanted.picture)
    assert check_corners(corners, slanted.picture.shape) == corners
    assert (np.array(corners) > 0).all() and (np.array(corners) < (240, 180)).all()
    (left, top), (right, also_top), (also_right, bottom), (also_left, also_bottom) = slanted.on_wall(corners)
    np.testing.assert_allclose([left, top, right, bottom], [also_left, also_top, also_right, also_bottom], atol=0.7)
    assert right - left > 170 and bottom - top > 110


def test_straightening_by_the_found_corners_lowers_the_rank(slanted):
    def beyond_rank_two(grey):
        energies = np.linalg.svd(grey - grey.mean(), compute_uv=False) ** 2
        return energies[2:].sum() / energies.sum()

    grey = slanted.picture.mean(axis=2)
    assert beyond_rank_two(straighten(grey, find_plane(grey))[0]) < 0.4 * beyond_rank_two(grey)


def test_the_rectangle_keeps_off_the_sky(slanted):
    picture = slanted.paint(lambda u, v: np.where(u[..., None] < 110, [0.6, 0.7, 0.9], slanted.windows(u, v)))
    assert slanted.on_wall(find_plane(picture))[:, 0].min() > 90


@pytest.mark.parametrize(
    "picture",
    [
        data.astronaut,
        data.chelsea,
        data.grass,
        lambda: np.random.default_rng(0).random((200, 300)),
        lambda: np.zeros((100, 100)),
        lambda: np.tile([0.0] * 8 + [1.0] * 8, (100, 8)),
        lambda: np.ones((1, 1)),
        lambda: np.ones((40, 5000)),
    ],
    ids=["portrait", "cat", "grass", "noise", "black", "stripes", "pixel", "strip"],
)
def test_other_pictures_have_no_plane(picture):
    assert find_plane(picture()) is None


@pytest.mark.parametrize("corners", [[(0, 0), (90, 0), (90, 60), (0, 60)], [(10, 20), (80, 0), (95, 70), (5, 45)]])
def test_a_grid_follows_its_rectangle_and_finds_its_points_again(corners):
    grid, (x, y) = Grid.of_rectangle(np.array(corners, float)), np.array(corners, float).T
    rows, columns = grid.rows.number(x, y), grid.columns.number(x, y)
    np.testing.assert_allclose([rows[[0, 2]], columns[[0, 1]]], [rows[[1, 3]], columns[[3, 2]]], atol=0.01)
    np.testing.assert_allclose([each.diagonal() for each in grid.crossings(rows, columns)], [x, y], atol=0.01)
