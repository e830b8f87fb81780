import numpy as np
import pytest

from mcdemo import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.compare.straightening import plane_report, spectrum
from mcdemo.lab.experiments.link import read_link
from tests.lab.helpers import cloth, small

CORNERS = [[4, 6], [58, 2], [60, 45], [3, 40]]


def test_the_switch_finds_the_tilted_facade_and_its_rank_falls():
    state = CompareState(read_link({"sample": "tilted"})[0])
    assert state.straighten(True) == []
    report = plane_report(state.experiment.setup.scene)
    assert report["after"]["rank"] < report["before"]["rank"] / 2
    state.choose_sample("plaid")
    assert (state.experiment.setup.corners, state.adjusting) == (None, False)


def test_without_a_wall_the_corners_are_offered_with_a_notice():
    state = CompareState(small(upload=encode(Picture(np.full((48, 64), 90, np.uint8)))))
    assert "No wall" in state.straighten(True)[0]
    assert state.experiment.setup.corners


def test_the_spectrum_is_that_of_the_centred_matrix():
    matrix = (cloth() - cloth().mean(axis=(0, 1))).reshape(48, -1)
    values = np.linalg.svd(matrix, compute_uv=False)
    np.testing.assert_allclose(spectrum(cloth())["values"], values[:40] / np.linalg.norm(matrix), atol=2e-6)


@pytest.mark.parametrize("by", ["strokes", "mask"])
def test_what_was_hidden_stays_hidden_when_the_picture_is_straightened(by):
    pixels, spot = np.full((48, 64), 40, np.uint8), np.zeros((48, 64), bool)
    pixels[14:17, 44:47] = 255
    spot[14:17, 44:47] = True
    hiding = {"strokes": (Stroke("brush", 9, (45, 15)),), "mask": encode_mask(spot)}
    state = CompareState(small(upload=encode(Picture(pixels)), damage=Damage(), **{by: hiding[by]}))
    state.move_corners(CORNERS)
    scene = state.experiment.setup.scene
    assert scene.image.max() > 200
    assert scene.image[~scene.mask].max() < 50
    assert scene.mask.mean() < 0.05


def test_crossed_corners_are_refused_and_change_nothing():
    state = CompareState(small())
    state.move_corners(CORNERS)
    before = state.experiment
    with pytest.raises(InputError, match="corners"):
        state.move_corners([CORNERS[k] for k in (0, 2, 1, 3)])
    assert state.experiment is before
