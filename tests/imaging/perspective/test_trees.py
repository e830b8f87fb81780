import numpy as np
import pytest
from PIL import Image, ImageDraw
from scipy import ndimage

import mcdemo
from mcdemo.lab import examples
from mcdemo.lab.tree import behind_a_tree

WALL = examples.from_the_side("facade", 20, (480, 400))
Y, X = np.mgrid[:400, :480]


def astray(mask, cover, margin=14):
    return mask[ndimage.distance_transform_edt(~cover) > margin].mean()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("colour", [(84, 128, 48), (170, 60, 40)], ids=["green", "red"])
def test_a_tree_goes_whole_whatever_its_colour(colour):
    picture, cover = behind_a_tree(WALL, colour=colour, seed=3)
    mask = mcdemo.find_occluders(picture)
    assert mask[cover].mean() > 0.98 and mask[cover & (Y > 310)].mean() > 0.95
    assert astray(mask, cover) < 0.01


def test_a_thick_upright_pole_is_marked():
    pole = (abs(X - 217) < 9) & (Y > 60)
    shaded = (60 + 2 * (X - 217))[..., None] * np.array([0.9, 1, 1])
    mask = mcdemo.find_occluders(np.where(pole[..., None], shaded, WALL).astype(np.uint8))
    assert mask[pole].mean() > 0.95 and astray(mask, pole, 5) < 0.005


def test_a_bare_tree_is_marked():
    sheet, rng = Image.new("L", (1440, 1200)), np.random.default_rng(0)

    def branch(start, angle, length, width):
        end = start + length * np.exp(1j * angle)
        ImageDraw.Draw(sheet).line([start.real, start.imag, end.real, end.imag], 255, max(round(width), 3))
        for turn in (-1, 1) if length > 45 else ():
            branch(end, angle + turn * rng.uniform(0.15, 0.7), length * rng.uniform(0.7, 0.85), 0.68 * width)

    branch(700 + 1200j, -np.pi / 2, 260, 40)
    cover = np.asarray(sheet.reduce(3)) / 255
    bark = ndimage.gaussian_filter(rng.normal(0, 150, X.shape), 3)[..., None] + [70, 58, 46]
    mask = mcdemo.find_occluders((WALL + cover[..., None] * (bark - WALL)).clip(0, 255).astype(np.uint8))
    assert mask[cover > 0.5].mean() > 0.9 and astray(mask, cover > 0.1, 40) < 0.01


@pytest.mark.filterwarnings("ignore::mcdemo.RecoveryWarning")
def test_a_chain_link_fence_does_not_take_the_wall_between_its_wires():
    fence = np.minimum((1.05 * X + Y + X * Y / 3000) % 53, (X - 0.93 * Y) % 53) < 3
    mask = mcdemo.find_occluders(np.where(fence[..., None], np.uint8([30, 34, 30]), WALL))
    assert mask[fence].mean() > 0.9 and astray(mask, fence, 4) < 0.05


def test_what_hides_much_of_a_wall_and_is_not_marked_comes_with_a_warning():
    patchwork = np.random.default_rng(0).integers(0, 256, (30, 30, 3))[Y // 22, X // 26]
    sheet = np.hypot(X - 240, Y - 220) < 120
    picture = np.where(sheet[..., None], patchwork, WALL).astype(np.uint8)
    with pytest.warns(mcdemo.RecoveryWarning, match="may be hidden"):
        assert mcdemo.find_occluders(picture)[sheet].mean() < 0.5


def test_a_trunk_that_is_mottled_and_dappled_goes_with_its_crown():
    picture, cover = behind_a_tree(WALL, seed=1)
    trunk = cover & (Y > 300)
    light = np.exp(ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 4, X.shape), 4))
    picture[trunk] = (1.4 * picture * light[..., None]).clip(0, 255)[trunk]
    mask = mcdemo.find_occluders(picture)
    assert mask[trunk].mean() > 0.95 and astray(mask, cover) < 0.005


@pytest.mark.filterwarnings("error", "ignore:Much of the wall")
def test_speckled_brick_is_not_foliage():
    tones = np.exp(np.random.default_rng(0).normal(0, (0.3, 0.4, 0.4), (140, 90, 3)))[
        Y // 3, (X + 3 * (Y // 3 % 2)) // 6
    ]
    windows = (X % 80 > 45) & (Y % 70 > 28)
    wall = np.where(windows[..., None], (50, 70, 90), (150, 70, 45) * tones * np.where(Y % 3, 1, 0.7)[..., None])
    corners = (0, 0), (480, 0), (480, 400), (0, 400)
    assert mcdemo.find_occluders(wall.clip(0, 255).astype(np.uint8), corners=corners).mean() < 0.005


@pytest.mark.filterwarnings("error")
def test_plain_piers_are_not_trunks():
    wall = np.where(
        (X % 96 < 24)[..., None], np.median(WALL, axis=(0, 1)), examples.from_the_side("facade", 0, (480, 400))
    )
    assert mcdemo.find_occluders(wall.astype(np.uint8)).mean() < 0.005


def test_a_lamp_post_beside_a_tree_goes_too():
    picture, cover = behind_a_tree(WALL, place=0.3, radius=0.2)
    post = (abs(X - 380) < 3) & (Y > 90) | (np.hypot(X - 380, 2 * (Y - 88)) < 12)
    picture[post] = 45, 48, 50
    mask = mcdemo.find_occluders(picture)
    assert mask[post].mean() > 0.95 and astray(mask, cover | post) < 0.005
