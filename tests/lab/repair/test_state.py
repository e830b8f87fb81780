import numpy as np
import pytest

from mcdemo import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab.repair.state import RepairState
from mcdemo.lab.running.pool import JOBS
from tests.lab.helpers import cloth, until


def repair(state, goal="holes"):
    state.start(goal)
    until(lambda: state.job.finished)
    return state.tick()


def test_repairs_build_on_each_other_and_undo_goes_back_bit_for_bit():
    pixels = cloth().astype(np.uint16) * 257
    pixels[10:13, 10:13] = pixels[30:33, 40:43] = 0
    state, states = RepairState("a.png", encode(Picture(pixels))), []
    for centre in ((11, 11), (41, 31)):
        state.mark(strokes=(Stroke("brush", 1, centre),), growth=2)
        states.append((state.picture.pixels, state.marks))
        repair(state)
    assert np.abs(state.picture.pixels / 257 - cloth()).max() < 15
    for before, marks in reversed(states):
        state.undo()
        np.testing.assert_array_equal(state.picture.pixels, before)
        assert state.marks is marks
    assert not state.can_undo


def test_transparency_is_kept_unless_it_is_filled():
    alpha = np.full((48, 64), 255, np.uint8)
    alpha[20:24, 20:24] = 0
    state = RepairState("a.png", encode(Picture(cloth(), alpha)))
    state.choose_mask(encode_mask(np.eye(48, 64, dtype=bool)))
    repair(state)
    np.testing.assert_array_equal(state.picture.alpha, alpha)
    state.fill_transparent(True)
    repair(state)
    assert state.picture.alpha is None


def test_a_failed_or_cancelled_repair_keeps_the_picture_and_the_strokes():
    state, everything = RepairState("a.png", encode(Picture(cloth()))), (Stroke("brush", 999, (0, 0)),)
    state.mark(strokes=everything)
    with pytest.raises(InputError, match="Every pixel"):
        repair(state)
    state.start("all")
    state.cancel()
    until(lambda: JOBS.admitted == 0)
    assert (state.marks.strokes, state.repairs, state.job) == (everything, 0, None)


def test_a_repair_that_changes_nothing_says_so():
    assert "nothing to change" in repair(RepairState("a.png", encode(Picture(cloth()))), "outliers")[0]
