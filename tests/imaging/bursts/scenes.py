"""Small bursts whose right answer is known."""

import numpy as np
from scipy import ndimage
from skimage import data

SHAPE = 120, 160
_AIMS = (0, 0), (4, -6), (-5, 3), (2, 7), (-3, -4)
_COATS = (200, 30, 40), (20, 40, 170), (20, 150, 60), (240, 220, 40), (10, 10, 10)


def street():
    """With room around SHAPE for the camera to move."""
    return data.rocket()[::2, ::2][70:210, 70:250] // 2 + data.grass()[:140, :180, None] // 3


def sand():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(140, 180)), 1.5)
    return np.uint8(grain[..., None] * 14 + [190, 175, 150])


def figure(x, y=60):
    """A mask in the frame of the first photograph, with that room around it."""
    rows, cols = np.ogrid[-10:130, -10:170]
    return ((cols - x) / 11) ** 2 + ((rows - y) / 28) ** 2 < 1


def view(world, number=0):
    down, across = _AIMS[number % len(_AIMS)]
    return world[10 + down :, 10 + across :][: SHAPE[0], : SHAPE[1]].copy()


def shoot(world, number):
    picture = view(world, number)
    return np.uint8((picture + np.random.default_rng(number).normal(0, 1, picture.shape)).round().clip(0, 255))


def burst(scene, places, coat=None):
    """One photograph for each list of x at which figures stand."""
    photographs = []
    for number, xs in enumerate(places):
        world = scene.copy()
        for x in xs:
            world[figure(x)] = coat or _COATS[number % len(_COATS)]
        photographs.append(shoot(world, number))
    return photographs


def walk(count=20):
    """The frames of a hand-held clip, in which one figure crosses the street."""
    return np.array(burst(street(), [[20 + 120 * n // count] for n in range(count)], coat=_COATS[0]))


def worst(result, clean):
    """The largest error of a 3×3 mean, in levels."""
    return np.abs(ndimage.uniform_filter(np.atleast_3d(result - clean.astype(float)), (3, 3, 1))).max()
