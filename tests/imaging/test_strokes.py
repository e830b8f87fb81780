"""Painting strokes, and reading them from an untrusted source."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcdemo.errors import InputError
from mcdemo.imaging.strokes import MAX_POINTS, MAX_SIZE, MAX_STROKES, TOOLS, Stroke, paint, read_strokes, write_strokes

BLANK = np.zeros((13, 17), bool)


def near(stroke):
    """The distance rule, pixel by pixel in exact fractions."""
    path = list(zip(stroke.points[::2], stroke.points[1::2], strict=True))
    covered = BLANK.copy()
    for (x0, y0), (x1, y1) in zip(path, path[1:] or path, strict=False):
        dx, dy = x1 - x0, y1 - y0
        for y, x in np.ndindex(BLANK.shape):
            t = min(max(Fraction((x - x0) * dx + (y - y0) * dy, dx * dx + dy * dy or 1), 0), 1)
            covered[y, x] |= (x - x0 - t * dx) ** 2 + (y - y0 - t * dy) ** 2 <= Fraction(stroke.size, 2) ** 2
    return covered


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 10])
def test_a_stroke_covers_the_pixels_within_half_its_size(size):
    rng = np.random.default_rng(size)
    for count in [1, 2, 2, 2, 2, 3] * 4:
        stroke = Stroke("brush", size, tuple(rng.integers(-6, 22, 2 * count).tolist()))
        assert np.array_equal(paint(BLANK, [stroke]), near(stroke)), stroke


@pytest.mark.parametrize(
    ("size", "points"),
    [
        (1, (-100_000, -99_999, 100_000, 100_000)),
        (3, (-100_000, 2, 100_000, 9)),
        (1, (8, 100_000, 9, -100_000)),
        (1000, (-100_000, -99_290, 99_290, 100_000)),
        (1000, (-495, 6)),
        (4, (5, 5, 5, 5, 5, 30)),
    ],
)
def test_a_stroke_far_off_the_edge_is_clipped_exactly(size, points):
    stroke = Stroke("brush", size, points)
    assert 0 < near(stroke).sum() < BLANK.size
    assert np.array_equal(paint(BLANK, [stroke]), near(stroke))


@pytest.mark.parametrize("tool", ["brush", "rectangle"])
@pytest.mark.parametrize("points", [(-9, 2, -4, 8), (2, -9, 8, -4), (30, 2, 40, 8), (2, 30, 8, 40)])
def test_a_stroke_outside_does_not_wrap_around(tool, points):
    assert not paint(BLANK, [Stroke(tool, 3, points)]).any()


def test_crossing_strokes_make_one_flat_mask_and_the_eraser_acts_in_order():
    a, b, eraser = Stroke("brush", 3, (0, 0, 16, 12)), Stroke("brush", 4, (0, 12, 16, 0)), Stroke("eraser", 6, (8, 6))
    assert np.array_equal(paint(BLANK, [a, b]).view(np.uint8), near(a) | near(b))
    assert np.array_equal(paint(BLANK, [a, eraser, b]), near(a) & ~near(eraser) | near(b))
    assert not BLANK.any()


def test_a_rectangle_includes_both_corners_in_either_order():
    y, x = np.indices(BLANK.shape)
    assert np.array_equal(paint(BLANK, [Stroke("rectangle", 9, (6, 40, -3, 4))]), (x <= 6) & (y >= 4))


def one(tool="brush", size=5, points=(1, 2)):
    return {"tool": tool, "size": size, "points": list(points)}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "a list"),
        ([one()] * (MAX_STROKES + 1), "at most 5,000"),
        ([one("spray")], "one of the tools"),
        ([one(size=True)], "size"),
        ([one(size=MAX_SIZE + 1)], "size"),
        ([one(points=[1, 2, 3])], "pairs"),
        ([one("rectangle")], "two pairs"),
        ([one(points=[1.0, 2])], "whole numbers"),
        ([one(points=[100_001, 2])], "within"),
        ([one(points=[1, 2] * MAX_POINTS), one()], "100,000 points"),
        ([one(size=1, points=[0, 0, 0, 8000] * 5000)], "paint over too much"),
        ([one(size=MAX_SIZE, points=[9, 9] * 20_000)], "paint over too much"),
        ([one("rectangle", points=[0, 0, 8000, 8000])] * 1000, "paint over too much"),
    ],
)
def test_strokes_beyond_the_limits_are_refused_with_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read_strokes(data)


def test_a_long_sitting_with_a_wide_brush_is_within_the_limits():
    scribble = one(size=200, points=[500, 500, 520, 515] * 50)
    assert len(read_strokes([scribble] * 400)) == 400


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(list(one())), inner),
    max_leaves=6,
)
VALID = st.builds(one, st.sampled_from(TOOLS), st.integers(1, MAX_SIZE), st.tuples(*[st.integers(-(10**5), 10**5)] * 4))
SPOILED = st.builds(lambda stroke, key, value: {**stroke, key: value}, VALID, st.sampled_from(list(one())), ANY_JSON)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(ANY_JSON | st.lists(VALID | SPOILED, max_size=2))
def test_any_data_is_refused_or_can_be_painted_and_written_back(data):
    try:
        strokes = read_strokes(data)
    except InputError:
        return
    assert paint(BLANK, strokes).shape == BLANK.shape
    assert json.dumps(write_strokes(strokes), sort_keys=True) == json.dumps(data, sort_keys=True)


def test_a_stencil_confines_its_brush_and_is_stamped_whole():
    blank, stencil = np.zeros((30, 40), bool), np.random.default_rng(0).random((30, 40)) < 0.3
    path, stencils = (-5, 3, 20, 25, 50, 10), dict.fromkeys(("damage-only", "found-damage"), stencil)
    swept = paint(blank, [Stroke("brush", 7, path)])
    assert np.array_equal(paint(blank, [Stroke("damage-only", 7, path)], stencils), swept & stencil)
    assert np.array_equal(paint(blank, [Stroke("found-damage", 1, (0, 0))], stencils), stencil)
    assert not paint(blank, [Stroke("damage-only", 7, path)]).any()
