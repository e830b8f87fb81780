"""Damage done on purpose."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from mcdemo.errors import InputError
from mcdemo.imaging.damage import Damage

SHAPE = (150, 200)
GREY = np.full((*SHAPE, 3), 128, np.uint8)
ALL = Damage("Hello", 20, 0.1, 3, 4, 0.1, 0.1, 0.05, 30, 2)


def test_no_damage_changes_nothing():
    levels = np.arange(65536, dtype=np.uint16).reshape(256, 256)
    assert not Damage().holes(SHAPE, 0).any()
    assert np.array_equal(Damage().corrupt(levels, 0), levels)


def test_the_seed_alone_decides():
    for damage in (lambda seed: ALL.holes(SHAPE, seed), lambda seed: ALL.corrupt(GREY, seed)):
        assert np.array_equal(damage(1), damage(1))
        assert not np.array_equal(damage(1), damage(2))
    assert (GREY == 128).all()


@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_shares_are_shares_of_whole_pixels(share):
    assert Damage(drop=share).holes(SHAPE, 0).mean() == pytest.approx(share, abs=0.01)
    assert (Damage(impulses=share).corrupt(GREY, 0) != 128).any(axis=2).mean() == pytest.approx(share, abs=0.01)
    speckled = Damage(salt_pepper=share).corrupt(GREY, 0)
    for level, expected in ((0, share / 2), (255, share / 2), (128, 1 - share)):
        assert (speckled == level).all(axis=2).mean() == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("dtype", "white"), [(np.uint8, 255), (np.uint16, 65535), (np.float64, 1)])
def test_grain_has_its_deviation_at_any_depth(dtype, white):
    noisy = Damage(gaussian=0.1).corrupt(np.full(SHAPE, white / 2).astype(dtype), 0)
    assert (noisy.dtype, noisy.shape) == (dtype, SHAPE)
    assert noisy.std() / white == pytest.approx(0.1, rel=0.02)


@pytest.mark.parametrize("more", [{"drop": 0.2}, {"blocks": 9}, {"scratches": 9}])
def test_raising_an_amount_only_adds_holes(more):
    before, after = ALL.holes(SHAPE, 3), replace(ALL, **more).holes(SHAPE, 3)
    assert after[before].all()
    assert after.sum() > before.sum()


def test_raising_the_specks_keeps_those_that_were_there():
    before, after = (Damage(salt_pepper=share).corrupt(GREY, 0) for share in (0.1, 0.3))
    assert np.array_equal(after[before != 128], before[before != 128])


@pytest.mark.parametrize("kind", ["dust", "creases"])
def test_dust_and_creases_are_unmarked_and_more_only_adds(kind):
    few, many = (Damage(**{kind: count}) for count in (2, 6))
    before, after = few.corrupt(GREY, 0), many.corrupt(GREY, 0)
    assert not many.holes(SHAPE, 0).any()
    assert 0 < (before != 128).sum() < (after != 128).sum() < 0.2 * GREY.size
    assert np.mean(after[before != 128] == before[before != 128]) > 0.8  # a new mark may cross an old one


def test_dust_and_creases_leave_the_other_damage_where_it_was():
    bare = replace(ALL, dust=0, creases=0)
    untouched = Damage(dust=30, creases=2).corrupt(GREY / 255, 5) == Damage().corrupt(GREY / 255, 5)
    assert np.array_equal(ALL.corrupt(GREY, 5)[untouched], bare.corrupt(GREY, 5)[untouched])


def test_a_block_is_a_filled_rectangle_and_a_scratch_is_thin():
    block, scratch = Damage(blocks=1).holes(SHAPE, 0), Damage(scratches=1).holes(SHAPE, 0)
    assert block.sum() == block.any(axis=0).sum() * block.any(axis=1).sum() >= 16
    assert scratch.sum() > 20
    assert ndimage.distance_transform_edt(scratch).max() < 3


@pytest.mark.parametrize("text", ["Hello", "Été Ω", "two\nlines", "I", "W" * 200])
def test_text_hides_a_part_but_no_whole_row_or_column(text):
    holes = Damage(text).holes(SHAPE, 0)
    assert 0.01 < holes.mean() < 0.5
    assert not holes.all(axis=0).any()
    assert not holes.all(axis=1).any()


@pytest.mark.parametrize("text", [" \t", "\0\x1b", "\u200b", "\u0301" * 200, "日本語 🙂", "\ufdfd" * 200])
@pytest.mark.parametrize("size", [8, 120])
def test_odd_text_still_gives_a_mask(text, size):
    holes = Damage(text, size).holes((60, 40), 0)
    assert (holes.shape, holes.dtype) == ((60, 40), bool)


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1, 3)])
def test_tiny_pictures_can_be_damaged(shape):
    assert ALL.holes(shape, 0).shape == shape[:2]
    assert ALL.corrupt(np.zeros(shape, np.uint8), 0).shape == shape


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"text": "x" * 201}, "200 characters"), ({"text": "\ud800"}, "valid Unicode"), ({"drop": np.nan}, "from 0 to 1")],
)
def test_damage_beyond_its_range_is_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        Damage.build("The damage", given)
