"""Frames around a picture."""

import numpy as np
import pytest
from skimage import data

import mcdemo
from mcdemo.imaging.patches.border import split_frame
from tests.imaging.patches.pictures import lines_of_print


@pytest.mark.parametrize("repair", ["holes", "outliers"])
def test_a_black_frame_stays_a_frame_and_does_not_leak(repair):
    inside = data.rocket()[:70, :70] + np.uint8(90)
    framed = np.pad(inside, ((1, 1), (1, 1), (0, 0)))
    holes = np.random.default_rng(0).random((72, 72)) < 0.5
    result = mcdemo.inpaint(framed, holes, repair=repair, max_iter=16)
    alone = mcdemo.inpaint(inside, holes[1:-1, 1:-1], repair=repair, max_iter=16)
    np.testing.assert_array_equal(result, np.pad(alone, ((1, 1), (1, 1), (0, 0))))


def test_a_margin_that_ends_at_a_column_of_letters_is_no_frame():
    page = lines_of_print(20, 235, 5).copy()
    page[:, 4] = np.where(np.arange(len(page)) % 5, 20, 235)
    page[::7, 3] = 20  # serifs
    assert split_frame(page[..., None].copy(), np.zeros(page.shape, bool), None)[1].start == 0
