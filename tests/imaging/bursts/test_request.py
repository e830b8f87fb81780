from pathlib import Path

import numpy as np
import pytest

from mcdemo import InputError
from mcdemo.imaging.bursts import MAX_BURST_PIXELS, check_burst, merge_burst, remove_occlusions

GREY = np.zeros((40, 50), np.uint8)


def test_the_limit_is_on_the_total_and_is_met_exactly():
    check_burst([(1000, MAX_BURST_PIXELS // 2000)] * 2)
    with pytest.raises(InputError, match="301 megapixels together, and the limit is 300"):
        check_burst([(1000, MAX_BURST_PIXELS // 2000)] * 2 + [(1, 1)])


def test_too_many_pixels_are_refused_before_any_is_read():
    with pytest.raises(InputError, match="the limit is"):
        merge_burst([np.broadcast_to(np.uint8(0), (50_000, 50_000))] * 2)


@pytest.mark.parametrize(
    ("images", "options", "message"),
    [
        ([], {}, "2 to 50 photographs, not 0"),
        ([GREY], {}, "not 1. Add more"),
        ([GREY] * 51, {}, "not 51"),
        (None, {}, "list of arrays"),
        ("a.jpg", {}, "list of arrays"),
        (GREY, {}, "is one picture"),
        (np.zeros((40, 50, 3)), {}, "is one picture"),
        ([GREY, Path("a.jpg")], {}, "Photograph 1 is a file's name"),
        ([GREY, [[1, 2], [3]]], {}, "Photograph 1 must be a rectangular"),
        ([GREY, GREY[0]], {}, r"Photograph 1 .* shape is \(50,\)"),
        ([GREY, GREY.astype(int)], {}, "Photograph 1: The picture must be uint8"),
        ([GREY + 200.0, GREY], {}, "Photograph 0: A float picture must be in 0..1"),
        ([GREY, GREY[:5]], {}, "50×5, which is too small"),
        ([GREY, GREY], {"reference": 2}, "index from 0 to 1, not 2"),
        ([GREY, GREY], {"reference": True}, "index from 0 to 1"),
        ([GREY, GREY], {"seed": -1}, "seed"),
        ([GREY, GREY], {}, "No other photograph could be aligned"),
    ],
)
def test_bad_input_is_refused_with_its_cause(images, options, message):
    with pytest.raises(InputError, match=message):
        remove_occlusions(images, **options)
