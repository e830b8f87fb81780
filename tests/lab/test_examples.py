import numpy as np
from skimage.transform import estimate_transform, warp

from mcdemo.lab import examples, gallery


def test_the_corners_of_a_facade_seen_from_the_side_enclose_the_gallerys_picture():
    seen, corners = examples.from_the_side("facade-tree", 30, (720, 540)), examples.facade_corners(30, (720, 540))
    square = np.array([(0, 0), (512, 0), (512, 384), (0, 384)])
    back = warp(seen, estimate_transform("projective", square - 0.5, np.array(corners) - 0.5), output_shape=(384, 512))
    assert np.abs(back - gallery.load("facade-tree").pixels / 255).mean() < 0.02


def test_the_slanted_facade_fills_its_frame():
    picture = examples.slanted_facade()
    assert (picture.shape, picture.dtype) == ((540, 720, 3), np.uint8)
    assert (picture.max(axis=2) == 0).mean() < 1e-3


def test_a_person_changes_only_their_own_place_and_darkens_the_ground_beside_it():
    change = examples.street([examples.Person(300, 520, 1)]).astype(int) - examples.street()
    rows, columns = np.nonzero(change.any(axis=2))
    assert (rows.min() > 280, rows.max() < 535, columns.min() > 230) == (True, True, True)
    assert change[:, 370:].max() == 0 > change[:, 370:].min() + 30


def test_the_five_photographs_are_shaken_and_the_same_every_time():
    photographs = examples.passers_by()
    assert [(each.shape, each.dtype) for each in photographs] == [((540, 720, 3), np.uint8)] * 5
    assert all(np.abs(each[:200].astype(int) - photographs[0][:200]).mean() > 10 for each in photographs[1:])
    np.testing.assert_array_equal(photographs, examples.passers_by())
