"""Long faint scratches, and the straight lines that are not scratches."""

import numpy as np
import pytest
from scipy import ndimage

from mcdemo.imaging.detection import find_damage
from mcdemo.imaging.detection.scratches import radon_transform

GRAIN = 0.025
Y, X = np.indices((260, 300)) - np.array([130, 150])[:, None, None]


def grainy(scene, blur=0):
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=scene.shape), blur)
    return scene + GRAIN * grain / grain.std()


def distance(degrees):
    return X * np.cos(np.radians(degrees)) - Y * np.sin(np.radians(degrees))


def line(degrees, offset=0, width=1.5):
    return np.clip(width / 2 + 0.5 - abs(distance(degrees) - offset), 0, 1)


def test_each_line_sum_takes_one_pixel_a_row_from_close_to_its_line():
    band = np.zeros((16, 40), np.int16)
    assert (radon_transform(band + 1)[:, :25] == 16).all()
    for row in range(16):
        band[:] = 0
        band[row] = np.arange(40)
        columns = radon_transform(band)[:, 3]
        assert abs(columns - (3 + np.arange(16) * row / 15)).max() < 1


@pytest.mark.parametrize(("degrees", "sign", "blur"), [(0, 1, 0), (3, -1, 0), (44, 1, 0), (88, 1, 0.7), (150, -1, 0.7)])
def test_a_scratch_of_twice_the_grain_is_marked_and_nothing_else(degrees, sign, blur):
    cover = line(degrees)
    mask = find_damage(grainy(0.5 + X / 1000 + 2 * GRAIN * sign * cover, blur))
    assert mask[cover > 0.5].mean() > 0.9
    assert mask[abs(distance(degrees)) > 4].mean() < 0.001


SCENES = {
    "grain alone": 0.5 + 0 * X,
    "horizon": 0.4 + 2 * GRAIN * (distance(89) > 0),
    "sharpened horizon": 0.7 - 0.4 * (distance(89) > 0) + 0.06 * (line(89, -1) - line(89, 1)),
    "wire": 0.75 - 0.5 * line(80),
    "fold": 0.5 - 2 * GRAIN * np.exp(-((distance(2) / 4) ** 2)),
    "faint tiles": 0.5 + 2 * GRAIN * np.max([line(turn, at) for turn in (0, 90) for at in range(-120, 121, 40)], 0),
    "window bars": 0.2 + 0.6 * np.max([line(turn, at, 3) for turn in (0, 90) for at in range(-120, 121, 60)], 0),
}


@pytest.mark.parametrize("name", SCENES)
def test_straight_lines_of_the_scene_are_spared(name):
    assert find_damage(grainy(SCENES[name])).mean() < 0.0005
