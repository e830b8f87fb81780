import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

import mcdemo
from mcdemo import InputError
from mcdemo.files.clip_writer import encode_clip
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.restore import Restoration
from mcdemo.imaging.strokes import Stroke, paint, write_strokes
from mcdemo.lab import examples, gallery
from mcdemo.lab.repair.marks import DAMAGE, OCCLUDERS
from mcdemo.lab.repair.state import RepairState
from mcdemo.lab.running.pool import JOBS
from mcdemo.lab.uploads import File
from tests.imaging.bursts.scenes import burst, street, view, walk, worst
from tests.lab.helpers import cloth, until


def opened(*pictures):
    return RepairState([File(f"{k}.png", encode(picture)) for k, picture in enumerate(pictures)])


def settle(state):
    notices = []
    until(lambda: not state.job, lambda: notices.extend(state.tick()))
    return notices


def repair(state, goal="holes"):
    state.goal = goal
    state.start()
    return settle(state)


def test_repairs_build_on_each_other_and_undo_goes_back_bit_for_bit():
    pixels = cloth().astype(np.uint16) * 257
    pixels[10:13, 10:13] = pixels[30:33, 40:43] = 0
    state, states = opened(Picture(pixels)), []
    for centre in ((11, 11), (41, 31)):
        state.mark(strokes=(Stroke("brush", 1, centre),), growth=2)
        states.append((state.picture.pixels, state.marks))
        repair(state)
    assert np.abs(state.picture.pixels / 257 - cloth()).max() < 15
    for before, marks in reversed(states):
        state.undo()
        np.testing.assert_array_equal(state.picture.pixels, before)
        assert state.marks is marks
    assert not state.changes


def test_transparency_is_kept_unless_it_is_filled():
    alpha = np.full((48, 64), 255, np.uint8)
    alpha[20:24, 20:24] = 0
    state = opened(Picture(cloth(), alpha))
    state.choose_mask(encode_mask(np.eye(48, 64, dtype=bool)))
    repair(state)
    np.testing.assert_array_equal(state.picture.alpha, alpha)
    state.fill_transparent(True)
    repair(state)
    assert state.picture.alpha is None


def test_a_failed_or_cancelled_repair_keeps_the_picture_and_the_strokes():
    state, everything = opened(Picture(cloth())), (Stroke("brush", 999, (0, 0)),)
    state.mark(strokes=everything)
    with pytest.raises(InputError, match="Every pixel"):
        repair(state)
    state.start()
    state.cancel()
    until(lambda: JOBS.admitted == 0)
    assert (state.marks.strokes, state.repairs, state.job) == (everything, 0, None)


def test_a_repair_that_changes_nothing_says_so():
    assert "nothing to change" in repair(opened(Picture(cloth())), "outliers")[0]


def dusty():
    return Damage(dust=25, creases=1).corrupt(gallery.load("plaid").pixels[:160, :200], 0)


def test_what_is_found_is_an_ordinary_mask_to_erase_from_and_undo():
    state = opened(Picture(dusty()))
    state.find(DAMAGE)
    settle(state)
    for sensitivity in (0.2, 0.8):
        state.set_sensitivity(DAMAGE, sensitivity)
        np.testing.assert_array_equal(state.marks.holes, mcdemo.find_damage(dusty(), sensitivity=sensitivity))
    found, eraser = state.marks.holes, Stroke("eraser", 120, (0, 0, 0, 160))
    state.paint(write_strokes([*state.marks.strokes, eraser]))
    assert found[:, :60].any()
    np.testing.assert_array_equal(state.marks.holes, paint(found, [eraser]))
    state.paint([])
    assert not state.marks.holes.any()


def test_the_damage_only_brush_marks_the_crack_under_it_and_repair_waits_for_the_search():
    clean = gallery.load("plaid").pixels[:120, :160]
    cracked = clean.copy()
    cracked[np.arange(10, 110), 30 + np.arange(100) // 2 + np.arange(100) % 7 // 3] = 255
    state = opened(Picture(cracked))
    state.paint([{"tool": "damage-only", "size": 30, "points": [30, 10, 50, 50]}])
    repair(state)
    changed = state.changes[-1].changed
    swept = paint(np.zeros((120, 160), bool), [Stroke("brush", 30, (30, 10, 50, 50))])
    assert not changed[~swept].any()
    assert changed.sum() < 0.3 * swept.sum()
    assert changed[swept & (cracked != clean).any(axis=2)].mean() > 0.9


def test_cancelling_a_search_takes_back_only_the_stroke_that_waited_for_it():
    state, stroke = opened(Picture(dusty())), Stroke("brush", 3, (5, 5))
    state.mark(strokes=(stroke,))
    state.find(DAMAGE)
    state.cancel()
    assert (state.marks.strokes, state.job) == ((stroke,), None)


def test_without_a_wall_the_page_says_why_and_offers_corners():
    state = opened(Picture(np.full((90, 120, 3), 128, np.uint8)))
    state.find(OCCLUDERS)
    assert settle(state)
    assert state.corners
    assert not state.marks.holes.any()
    with pytest.raises(InputError, match="corners"):
        state.move_corners([[0, 0]])


def test_a_burst_is_merged_into_the_chosen_photograph_and_can_be_undone():
    photographs = examples.passers_by()[:3]
    state = opened(*map(Picture, photographs))
    state.choose_reference("1")
    state.merge()
    settle(state)
    np.testing.assert_array_equal(state.picture.pixels, mcdemo.remove_occlusions(photographs, reference=1))
    assert not state.can_merge
    state.mark(strokes=(Stroke("brush", 3, (5, 5)),))
    with pytest.raises(InputError, match="Undo them first"):
        state.choose_reference("0")
    state.undo()
    np.testing.assert_array_equal(state.picture.pixels, photographs[1])


def test_a_stroke_comes_from_the_photograph_that_shows_it_and_is_filled_only_where_none_does():
    scene = street()
    scene[40:60, 130:150] = 255, 0, 255  # a sign, in every photograph
    state = opened(*map(Picture, burst(scene, [[50], [50], [50], [50], [50], []], coat=(40, 40, 90))))
    state.mark(strokes=(Stroke("brush", 36, (50, 40, 50, 80)), Stroke("brush", 34, (130, 40))))
    before, holes = state.picture.pixels, state.marks.holes
    assert "was taken from the other photographs, and the rest was filled" in repair(state)[0]
    after = state.picture.pixels
    assert worst(after[:, :100], view(scene)[:, :100]) < 6
    assert after[30:50, 120:140, 0].max() < 200
    np.testing.assert_array_equal(after[~holes], before[~holes])


def test_a_clip_stands_in_for_a_burst():
    shares = []
    state = RepairState([File("walk.avi", encode_clip(walk(), "AVI"))], shares.append)
    assert state.notices == ("10 sharp frames were chosen from the clip's 20.",) and shares[-1] == 1
    state.merge()
    settle(state)
    assert worst(state.picture.pixels, view(street(), int(state.name.split()[1]))) < 6


def test_the_plan_is_that_of_the_last_repair_and_follows_undo(monkeypatch):
    plans, frames = [None, np.zeros((12, 16, 1), np.uint8)], Restoration.frames
    monkeypatch.setattr(Restoration, "frames", lambda self: [replace([*frames(self)][-1], plan=plans.pop())])
    state = opened(Picture(dusty()))
    for centre in ((11, 11), (41, 31)):
        state.mark(strokes=(Stroke("brush", 5, centre),))
        repair(state)
    assert state.changes[-1].plan is None
    state.undo()
    assert state.changes[-1].plan.startswith("data:image/jpeg")


def test_a_bad_file_among_several_is_named():
    with pytest.raises(InputError, match=r"^notes\.txt: "):
        RepairState([File("a.png", encode(Picture(cloth()))), File("notes.txt", b"not a picture")])


def test_the_download_keeps_the_camera_unless_it_is_switched_off():
    exif, file = Image.Exif(), io.BytesIO()
    exif[0x0110] = "Box camera"
    Image.fromarray(cloth()).save(file, "JPEG", exif=exif)
    state = RepairState([File("a.jpg", file.getvalue())])
    state.mark(strokes=(Stroke("brush", 5, (9, 9)),))
    repair(state)
    assert Image.open(io.BytesIO(state.file("JPEG"))).getexif()[0x0110] == "Box camera"
    state.keep_metadata = False
    assert b"Box camera" not in state.file("JPEG")


def test_marked_work_outlasts_other_photographs_that_were_only_opened():
    marked, glanced, last = (opened(Picture(cloth())) for _ in range(3))
    marked.mark(strokes=(Stroke("brush", 3, (9, 9)),))
    glanced.take_over_from(marked)
    last.take_over_from(glanced)
    assert last.previous is marked
    marked.take_over_from(last)
    assert marked.previous is None
