import numpy as np
import pytest

from mcdemo.imaging.damage import Damage
from mcdemo.imaging.strokes import Stroke
from tests.lab.helpers import passing, small_clip


@pytest.mark.parametrize(
    "damage", [{"salt_pepper": 0.1}, {"drop": 0.1}, {"blocks": 3}, {"dust": 50}, {"text": "Hello", "text_size": 12}]
)
def test_a_clips_damage_differs_in_each_frame(damage):
    scene = small_clip(damage=Damage(**damage)).setup.scene
    harmed = (scene.image != passing()).any(axis=3) | scene.mask
    assert len({frame.tobytes() for frame in harmed}) == len(harmed)


def test_strokes_hide_and_bare_the_same_pixels_in_every_frame():
    strokes = Stroke("rectangle", 1, (0, 0, 30, 9)), Stroke("eraser", 9, (5, 5, 5, 40))
    mask = small_clip(damage=Damage(drop=0.5), strokes=strokes).setup.scene.mask
    assert mask[:, :10, 12:31].all()
    assert not mask[:, 5:41, 2:9].any()
    assert 0.45 < mask[:, 12:, 12:].mean() < 0.55


def test_a_clips_errors_are_over_all_its_frames():
    scene, grey = small_clip(damage=Damage(drop=0.3)).setup.scene, np.full_like(passing(), 90)
    squares = (passing() / 255 - 90 / 255) ** 2
    assert scene.errors(grey) == pytest.approx(np.sqrt([squares.mean(), squares[scene.mask].mean()]))
