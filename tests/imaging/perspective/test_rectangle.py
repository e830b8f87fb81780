import numpy as np
import pytest
from skimage import transform

from mcdemo import InputError
from mcdemo.imaging.perspective import check_corners, straighten, straighten_mask

WHOLE = ((0, 0), (60, 0), (60, 40), (0, 40))
SLANTED = ((5.5, 8), (52, 2), (66, 37), (3, 31))  # one corner is outside


def noise(*shape):
    return np.random.default_rng(0).random(shape)


@pytest.mark.parametrize("dtype", ["u1", "u2", ">u2", "f2", "f4"])
@pytest.mark.parametrize("channels", [(), (1,), (3,), (5,)])
def test_the_pictures_own_corners_give_it_back(dtype, channels):
    picture = (noise(40, 60, *channels) * (255 if "u" in dtype else 1)).astype(dtype)
    straight, outside = straighten(picture, WHOLE)
    assert (straight.dtype, straight.shape) == (picture.dtype, picture.shape)
    np.testing.assert_allclose(straight, picture, atol=1e-4)
    assert not outside.any()


def test_straightening_agrees_with_scikit_image():
    picture = transform.resize(noise(6, 9), (40, 60))
    straight, outside = straighten(picture, SLANTED)
    height, width = straight.shape
    frame = np.array([(0, 0), (width, 0), (width, height), (0, height)])
    mapping = transform.estimate_transform("projective", frame - 0.5, np.array(SLANTED) - 0.5)
    expected = transform.warp(picture, mapping, output_shape=straight.shape, mode="edge")
    reached = transform.warp(np.ones((40, 60)), mapping, output_shape=straight.shape, order=0)
    assert outside.any() and np.array_equal(outside, reached == 0)
    np.testing.assert_allclose(straight, expected * reached, atol=0.005)


def test_the_size_is_the_mean_of_opposite_sides_up_to_the_limit():
    trapezium = ((15, 0), (45, 0), (60, 20), (0, 20))  # sides of 30, 25, 60 and 25
    assert straighten(noise(40, 60), trapezium)[0].shape == (25, 45)
    assert straighten(noise(40, 60), trapezium, max_side=9)[0].shape == (5, 9)


def test_fine_stripes_shrink_to_grey_and_not_to_moire():
    stripes = np.tile([0.0, 1.0], (400, 300))
    assert straighten(stripes, np.array(SLANTED) * 8, max_side=50)[0].std() < 0.05


def test_a_part_of_a_very_long_panorama_is_straightened():
    panorama = np.tile(np.arange(40_000) % 251, (20, 1)).astype(np.uint8)
    straight, _ = straighten(panorama, ((39_000, 0), (39_100, 0), (39_100, 20), (39_000, 20)))
    assert np.array_equal(straight, panorama[:, 39_000:39_100])


@pytest.mark.parametrize("max_side", [768, 23])
def test_the_straightened_mask_is_where_masked_pixels_matter(max_side):
    picture, mask = noise(40, 60), noise(60, 40).T < 0.02
    dark, bright = (straighten(np.where(mask, value, picture), SLANTED, max_side)[0] for value in (0, 1))
    straight = straighten_mask(mask, SLANTED, max_side)
    assert not (dark != bright)[~straight].any()
    assert (dark != bright)[straight].mean() > 0.98


def test_holes_count_as_unseen():
    picture = noise(40, 60)
    picture[10:13, 20:24] = np.nan
    straight, unseen = straighten(picture, WHOLE)
    assert np.isfinite(straight).all() and unseen[10:13, 20:24].all() and unseen.sum() <= 5 * 6


def test_corners_come_back_as_plain_floats():
    corners = check_corners(np.array(WHOLE, np.uint8), (40, 60, 3))
    assert corners == WHOLE and {type(value) for point in corners for value in point} == {float}


@pytest.mark.parametrize(
    ("corners", "cause"),
    [
        (WHOLE[:3], "four"),
        ("0,0,1,1", "four"),
        (((0, 0), (60, 0), (60,), (0, 40)), "four"),
        (((0, 0), (60, 0), (60, np.nan), (0, 40)), "finite"),
        (WHOLE[::-1], "anticlockwise"),
        (((0, 0), (60, 0), (0, 40), (60, 40)), "crosses itself"),
        (((0, 0), (60, 0), (20, 10), (0, 40)), "dent"),
        (((0, 0), (30, 0), (60, 0), (0, 40)), "one line"),
        (((0, 0), (1, 0), (1, 1), (0, 1)), "apart"),
        (((0, 0), (600, 0), (600, 400), (0, 400)), "far outside the 60×40"),
        (((62, 0), (110, 0), (110, 40), (62, 40)), "almost nothing"),
    ],
)
def test_impossible_corners_are_refused_with_the_cause(corners, cause):
    with pytest.raises(InputError, match=cause):
        check_corners(corners, (40, 60))
