from types import SimpleNamespace

import numpy as np
import pytest
from skimage import transform

SHAPE = (180, 240)
BAY, STOREY = 20, 24
# From the picture's pixels to the wall's own coordinates.
TO_WALL = np.array([[1.15, 0.12, -8], [-0.14, 1.1, 20], [-0.0009, 0.0004, 1]])


def _on_wall(points):
    return transform.ProjectiveTransform(TO_WALL)(np.asarray(points, float))


def _paint(elevation):
    """A picture of a wall whose colour is a function of its own coordinates, with smooth edges and grain."""
    y, x = (np.mgrid[: 2 * SHAPE[0], : 2 * SHAPE[1]] + 0.5) / 2
    u, v = _on_wall(np.c_[x.ravel(), y.ravel()]).T.reshape(2, *x.shape)
    picture = transform.downscale_local_mean(elevation(u, v), (2, 2, 1))
    return (picture + np.random.default_rng(0).normal(0, 0.005, picture.shape)).clip(0, 1)


def _windows(u, v):
    """Dark windows, each of its own shade, and a tenth of them behind a pale blind."""
    rng = np.random.default_rng(1)
    panes = np.where(rng.random((30, 30, 1)) < 0.1, 0.9, rng.uniform(0.2, 0.35, (30, 30, 1))) * [0.8, 0.9, 1]
    glass = panes[(v // STOREY).astype(int), (u // BAY).astype(int)]
    return np.where(((u % BAY < 11) & (v % STOREY < 14))[..., None], glass, [0.8, 0.7, 0.55])


@pytest.fixture(scope="session")
def slanted():
    """A facade in a known perspective, and the means to draw others in it."""
    picture = _paint(_windows)
    picture.flags.writeable = False
    return SimpleNamespace(
        picture=picture,
        on_wall=_on_wall,
        in_picture=lambda points: transform.ProjectiveTransform(TO_WALL).inverse(np.asarray(points, float)),
        paint=_paint,
        windows=_windows,
    )
