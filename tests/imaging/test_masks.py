import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from mcdemo.errors import InputError
from mcdemo.imaging.masks import grow


@pytest.mark.parametrize("pixels", [0, 1, 2, 5, 13, 200])
@pytest.mark.parametrize(("shape", "share"), [((90, 70), 0.001), ((40, 50), 0.05), ((1, 60), 0.05), ((60, 1), 0.05)])
def test_growth_is_the_euclidean_distance_from_the_holes(shape, share, pixels):
    holes = np.random.default_rng(pixels).random(shape) < share
    holes[-1, 0] = True
    assert np.array_equal(grow(holes, pixels), ndimage.distance_transform_edt(~holes) <= pixels)


def test_nothing_grows_from_nothing():
    assert not grow(np.zeros((9, 9), bool), 4).any()


def test_growing_takes_a_read_only_pillow_mask_and_returns_a_new_array():
    image = Image.new("1", (9, 7))
    image.putpixel((4, 3), 1)
    holes = np.asarray(image)
    assert grow(holes, 1).view(np.uint8).sum() == 5
    assert not np.shares_memory(grow(holes, 0), holes)


@pytest.mark.parametrize("pixels", [-1, 1001])
def test_growth_beyond_its_range_is_refused(pixels):
    with pytest.raises(InputError, match="0 to 1000"):
        grow(np.ones((3, 3), bool), pixels)
