"""The stock methods, run as solvers."""

import numpy as np
import pytest
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.imaging.baselines import BASELINES
from mcdemo.imaging.restore import Restoration
from tests.files.makers import GREY, RGB, gap

HOLES = np.zeros(GREY.shape, bool)
HOLES[9:13, 12:17] = True


def restored(name, image, mask, repair="holes"):
    *_, last = Restoration(image, mask, BASELINES[name], None, repair, 0, {}).frames()
    return last.image


@pytest.mark.parametrize("ramp", [GREY, RGB, RGB * np.uint16(257)], ids=["grey", "colour", "deep"])
def test_the_biharmonic_fill_continues_a_ramp_exactly(ramp):
    assert gap(restored("biharmonic", ramp, np.asarray(Image.fromarray(HOLES))), ramp) <= 1


@pytest.mark.parametrize("name", BASELINES)
def test_only_the_holes_change_and_what_lay_under_them_does_not_matter(name):
    noise = np.random.default_rng(0).integers(0, 256, RGB.shape, np.uint8)
    result = restored(name, noise, HOLES)
    assert np.array_equal(result[~HOLES], noise[~HOLES])
    assert np.array_equal(restored(name, np.where(HOLES[..., None], 255, noise), HOLES), result)


@pytest.mark.parametrize("name", BASELINES)
@pytest.mark.parametrize("rows", [np.s_[:0], np.s_[:1], np.s_[5:9], np.s_[1:]], ids=["none", "edge", "band", "most"])
def test_a_flat_picture_stays_flat(name, rows):
    holes = np.zeros(GREY.shape, bool)
    holes[rows] = True
    assert (restored(name, np.full(RGB.shape, 90, np.uint8), holes, "all") == 90).all()


def test_the_median_removes_specks_and_keeps_an_edge_while_the_biharmonic_fill_trusts_them():
    edge = np.where(np.indices(GREY.shape)[1] < 8, 50, 200).astype(np.uint8)
    speckled = edge.copy()
    speckled[3::17, 2::5] = 255
    assert np.array_equal(restored("median", speckled, HOLES, "outliers"), edge)
    assert np.array_equal(restored("biharmonic", speckled, HOLES, "outliers"), speckled)


@pytest.mark.parametrize("shape", [(4, 40), (500, 500)])
def test_the_biharmonic_fill_refuses_what_it_cannot_do(shape):
    holes = np.ones(shape, bool)
    holes[0] = False
    with pytest.raises(InputError, match="up to 240,000 hidden pixels, in a picture of 5×5"):
        restored("biharmonic", np.zeros(shape, np.uint8), holes)
