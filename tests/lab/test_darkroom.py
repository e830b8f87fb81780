import numpy as np
import pytest

from mcdemo import InputError
from mcdemo.imaging.picture import Picture
from mcdemo.imaging.strokes import Stroke
from mcdemo.imaging.writer import encode, encode_mask
from mcdemo.lab.darkroom import Darkroom
from mcdemo.lab.pool import JOBS
from tests.lab.helpers import cloth, until


def repair(room, goal="holes"):
    room.start(goal)
    until(lambda: room.job.finished)
    return room.tick()


def test_repairs_build_on_each_other_and_undo_goes_back_bit_for_bit():
    pixels = cloth().astype(np.uint16) * 257
    pixels[10:13, 10:13] = pixels[30:33, 40:43] = 0
    room, states = Darkroom("a.png", encode(Picture(pixels))), []
    for centre in ((11, 11), (41, 31)):
        room.mark(strokes=(Stroke("brush", 1, centre),), growth=2)
        states.append((room.picture.pixels, room.marks))
        repair(room)
    assert np.abs(room.picture.pixels / 257 - cloth()).max() < 15
    for before, marks in reversed(states):
        room.undo()
        np.testing.assert_array_equal(room.picture.pixels, before)
        assert room.marks is marks
    assert not room.can_undo


def test_transparency_is_kept_unless_it_is_filled():
    alpha = np.full((48, 64), 255, np.uint8)
    alpha[20:24, 20:24] = 0
    room = Darkroom("a.png", encode(Picture(cloth(), alpha)))
    room.choose_mask(encode_mask(np.eye(48, 64, dtype=bool)))
    repair(room)
    np.testing.assert_array_equal(room.picture.alpha, alpha)
    room.fill_transparent(True)
    repair(room)
    assert room.picture.alpha is None


def test_a_failed_or_cancelled_repair_keeps_the_picture_and_the_strokes():
    room, everything = Darkroom("a.png", encode(Picture(cloth()))), (Stroke("brush", 999, (0, 0)),)
    room.mark(strokes=everything)
    with pytest.raises(InputError, match="Every pixel"):
        repair(room)
    room.start("all")
    room.cancel()
    until(lambda: JOBS.admitted == 0)
    assert (room.marks.strokes, room.repairs, room.job) == (everything, 0, None)


def test_a_repair_that_changes_nothing_says_so():
    assert "nothing to change" in repair(Darkroom("a.png", encode(Picture(cloth()))), "outliers")[0]
