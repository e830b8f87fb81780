import warnings

import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

import mcdemo
from mcdemo.imaging.findings import finish
from mcdemo.imaging.perspective import find_occluders, find_plane, search_occluders

pytestmark = pytest.mark.filterwarnings("error")

Y, X = np.mgrid[:180, :240]
WIRES = (abs(Y - 20 - X**2 / 500) < 1.6) | (abs(Y - 165 + 0.55 * X) < 1.6)
LIMBS = abs(X - 70 - 0.45 * (110 - Y)) < 2, abs(X - 70 + 0.5 * (110 - Y)) < 2
TREE = np.where(Y > 110, abs(X - 70) < 5, LIMBS[0] | LIMBS[1])
DARK, BARK = (0.05, 0.05, 0.06), (0.3, 0.18, 0.08)


def lettering():
    sheet = Image.new("L", (240, 180))
    ImageDraw.Draw(sheet).text((15, 40), "Keep\nout 24", 255, font_size=48)
    return np.asarray(sheet) > 127


def behind(picture, cover, colour):
    return np.where(cover[..., None], colour, picture)


def assert_marks(mask, cover, share=0.93):
    assert mask[cover].mean() > share
    assert mask[~ndimage.binary_dilation(cover, iterations=3)].mean() < 0.01


@pytest.fixture(scope="module")
def wired(slanted):
    return behind(slanted.picture, WIRES, DARK)


@pytest.mark.parametrize(
    ("cover", "colour"),
    [(WIRES, DARK), (WIRES, (1, 1, 1)), (TREE, BARK), (lettering(), (0.9, 0.1, 0.2))],
    ids=["dark wires", "white wires", "tree", "lettering"],
)
def test_what_stands_in_front_is_marked_and_the_wall_is_not(slanted, cover, colour):
    assert_marks(find_occluders(behind(slanted.picture, cover, colour)), cover)


def test_occluders_of_two_colours_are_both_marked(wired):
    assert_marks(find_occluders(behind(wired, lettering(), (0.1, 0.8, 0.3))), WIRES | lettering())


def test_leaves_go_with_their_branches(slanted):
    spots = np.zeros_like(TREE)
    for y in range(8, 100, 9):
        spots[y, int(76 + 0.45 * (110 - y))] = spots[y, int(76 - 0.5 * (110 - y))] = True
    leaves = ndimage.distance_transform_edt(~spots) < 3.5
    mask = find_occluders(behind(behind(slanted.picture, TREE, BARK), leaves, (0.3, 0.6, 0.1)))
    assert mask[leaves].mean() > 0.9


def test_filling_the_mask_repairs_the_picture(slanted, wired):
    repaired = mcdemo.inpaint(wired, find_occluders(wired))
    assert np.mean((repaired - slanted.picture) ** 2) < 0.15 * np.mean((wired - slanted.picture) ** 2)


def test_odd_windows_are_not_occluders(slanted):
    assert not find_occluders(slanted.picture).any()


def test_braces_that_repeat_belong_to_the_wall(slanted):
    def braced(u, v):
        return behind(slanted.windows(u, v), (u / 20 + v / 24) % 2 < 0.15, DARK)

    assert find_occluders(slanted.paint(braced)).mean() < 0.005


def test_a_wall_that_is_marked_all_over_comes_with_a_warning(slanted):
    lines = np.random.default_rng(0).uniform([0, 0, 0], [240, 180, np.pi], (20, 3))
    thicket = np.any([abs((X - x) * np.sin(angle) - (Y - y) * np.cos(angle)) < 1.5 for x, y, angle in lines], axis=0)
    with pytest.warns(mcdemo.RecoveryWarning, match="all over"):
        mask = find_occluders(behind(slanted.picture, thicket, DARK), corners=find_plane(slanted.picture))
    assert mask.mean() > 0.15


def test_a_second_wall_is_not_an_occluder(slanted):
    def round_a_corner(u, v):
        beside = 0.7 * slanted.windows(1.3 * u, v + 0.5 * np.maximum(u - 150, 0))
        return np.where(u[..., None] < 150, slanted.windows(u, v), beside)

    assert_marks(find_occluders(behind(slanted.paint(round_a_corner), WIRES, DARK)), WIRES)


def test_corners_confine_the_search(slanted, wired):
    corners = slanted.in_picture([(30, 30), (170, 30), (170, 170), (30, 170)])
    u, v = slanted.on_wall(np.c_[X.ravel(), Y.ravel()] + 0.5).T.reshape(2, *X.shape)
    inside = (abs(u - 100) <= 70) & (abs(v - 100) <= 70)
    found = finish(search_occluders(wired, corners))
    np.testing.assert_array_equal(found.corners, corners)
    assert not found.mask(1)[~inside].any()
    assert_marks(found.mask(0.5), WIRES & inside, 0.9)


def test_a_search_reports_its_progress_and_the_plane_it_found(wired):
    search, shares = search_occluders(wired), []
    with pytest.raises(StopIteration) as end:
        while True:
            shares.append(next(search))
    assert len(shares) > 8 and shares == sorted(shares) and shares[0] >= 0 and shares[-1] <= 1
    found = end.value.value
    assert found.corners == find_plane(wired) and found.caveats == ()
    assert np.array_equal(found.mask(0.7), find_occluders(wired, sensitivity=0.7))
    assert 0 < found.mask(0).sum() < found.mask(1).sum()


@pytest.mark.parametrize(
    "convert",
    [
        lambda p: (255 * p).astype(np.uint8),
        lambda p: (65535 * p[..., 1]).astype(">u2"),
        lambda p: np.dstack([p, X % 2]).astype(np.float16),
        lambda p: np.asfortranarray(p[..., :2] / 4),
    ],
    ids=["uint8", "grey 16-bit", "float16 with alpha", "dim grey with alpha"],
)
def test_every_kind_of_picture_is_searched_and_left_alone(wired, convert):
    picture = convert(wired)
    assert_marks(find_occluders(picture), WIRES, 0.85)
    assert np.array_equal(picture, convert(wired))


def test_holes_are_not_taken_for_occluders(wired):
    holes = abs(X - 40 - 0.7 * Y) < 2
    mask = find_occluders(behind(wired, holes, np.nan))
    assert not mask[holes].any()
    assert_marks(mask, WIRES & ~holes, 0.9)


def test_a_large_picture_gets_a_mask_in_its_own_pixels(wired):
    large = np.asarray(Image.fromarray((255 * wired).astype(np.uint8)).resize((1200, 900), Image.Resampling.BILINEAR))
    mask = find_occluders(large)
    assert mask.shape == (900, 1200)
    assert_marks(mask[2::5, 2::5], WIRES)


@pytest.mark.parametrize(
    ("picture", "corners", "cause"),
    [
        (data.chelsea(), None, "No regular plane"),
        (np.full((90, 90), 0.5), None, "No regular plane"),
        (np.random.default_rng(0).random((90, 90, 3)), ((0, 0), (90, 0), (90, 90), (0, 90)), "not regular"),
        (np.ones((90, 90)), ((0, 0), (90, 0), (90, 5), (0, 5)), "Too little"),
        (np.ones((2, 2)), ((-1, -1), (3, -1), (3, 3), (-1, 3)), "Too little"),
        (np.where(X < 100, np.nan, 1), ((0, 0), (90, 0), (90, 90), (0, 90)), "Too little"),
    ],
    ids=["cat", "flat", "noise within corners", "sliver", "four pixels", "only holes"],
)
def test_without_a_regular_plane_nothing_is_marked_and_one_message_says_why(picture, corners, cause):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        mask = find_occluders(picture, corners=corners, sensitivity=1)
    assert mask.shape == picture.shape[:2] and not mask.any()
    assert [(each.category, cause in str(each.message), each.filename) for each in caught] == [
        (mcdemo.RecoveryWarning, True, __file__)
    ]


def test_bad_arguments_are_refused_before_any_work(wired):
    with pytest.raises(mcdemo.InputError, match="sensitivity"):
        find_occluders(wired, sensitivity=50)
    with pytest.raises(mcdemo.InputError, match="anticlockwise"):
        search_occluders(wired, ((0, 0), (0, 90), (90, 90), (90, 0)))
    with pytest.raises(mcdemo.InputError, match="white level"):
        search_occluders(255 * wired)
