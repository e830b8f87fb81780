import numpy as np
import pytest

from mcdemo.imaging.perspective.components import Components
from mcdemo.imaging.perspective.tracing import trace

Y, X = np.mgrid[:60, :60]


def traced(stroke):
    distance, ones = (~stroke).astype(np.float32), np.ones(stroke.shape, np.float32)
    return trace(distance, distance + 0.1, 0.1, ones, ones, 4 * distance, 1.0)


@pytest.mark.parametrize("degrees", range(0, 180, 25))
def test_a_straight_stroke_scores_about_its_length_in_any_direction(degrees):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    stroke = (abs((X - 30) * sin - (Y - 30) * cos) < 1.5) & (np.hypot(X - 30, Y - 30) < 20)
    scores = traced(stroke)
    assert 0.65 * 40 < np.median(scores[stroke]) < 1.1 * 40
    assert not scores[~stroke].any()


def test_dashes_score_as_dashes_and_the_middle_of_a_block_not_at_all():
    assert traced((abs(X - 30) < 2) & (Y % 15 < 8)).max() < 10
    assert traced((abs(X - 30) < 20) & (abs(Y - 30) < 20))[20:40, 20:40].max() == 0


def test_pieces_tell_a_strip_from_a_square():
    strip, square = (abs(Y - 5) < 3) & (X >= 5) & (X < 55), (abs(Y - 30) < 10) & (abs(X - 30) < 10)
    pieces = Components(strip | square)
    assert pieces.slenderness()[strip] == pytest.approx(np.log(50 / 5), abs=0.4)
    assert pieces.slenderness()[square].max() < 0.8
    assert pieces.mean(Y)[square] == pytest.approx(30) and not pieces.mean(Y)[~strip & ~square].any()
