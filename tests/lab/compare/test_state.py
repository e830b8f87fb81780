from types import SimpleNamespace

import numpy as np
import pytest

from mcdemo import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.layouts import LAYOUTS
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab import gallery
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.experiments.experiment import FIRST
from mcdemo.lab.uploads import Fit, Upload, file_stem
from tests.lab.helpers import cloth, played, small


def test_only_the_solvers_that_a_change_touches_go_stale():
    state = CompareState(small(("als", "rmc", "median")))
    state.run()
    played(state.playback)

    def stale():
        return [solver for solver in state.experiment.solvers if state.is_stale(solver)]

    state.change_option("rmc", "theta", 0.5)
    assert stale() == ["rmc"]
    state.change(rank=2)
    assert stale() == ["als", "rmc"]
    state.change_damage(blocks=1)
    assert stale() == ["als", "rmc", "median"]


@pytest.mark.parametrize(
    ("experiment", "words"),
    [
        (small(rank=49), "ranks up to 48"),
        (small(strokes=(Stroke("rectangle", 1, (0, 0, 99, 99)),)), "Every pixel is hidden"),
        (small(solvers=()), "No solver"),
    ],
)
def test_an_impossible_run_is_refused_and_changes_nothing(experiment, words):
    state = CompareState(experiment)
    with pytest.raises(InputError, match=words):
        state.run()
    assert (state.experiment, state.playback) == (experiment, None)


@pytest.mark.parametrize(("fit", "shape"), [(Fit(256), (192, 256)), (Fit(256, True, 100, 0), (256, 256))])
def test_a_full_size_mask_is_made_small_along_with_its_picture(fit, shape):
    pixels, holes = np.zeros((600, 800), np.uint8), np.zeros((600, 800), bool)
    holes[100:103, 600:700] = True
    pixels[holes] = 255
    state = CompareState(small())
    state.choose_upload(Upload("a.png", encode(Picture(pixels))))
    state.choose_mask(encode_mask(holes), False)
    state.refit(fit)
    state.change_damage(drop=0.0)
    scene = state.experiment.setup.scene
    assert scene.mask.shape == shape
    assert scene.truth[~scene.mask].max() <= 12 < scene.truth.max()


def test_a_mask_that_does_not_fit_is_set_aside_until_its_picture_is_back():
    state, upload = CompareState(small()), Upload("a.png", encode(Picture(cloth())))
    state.choose_upload(upload)
    state.choose_mask(encode_mask(np.eye(48, 64, dtype=bool)), False)
    before = state.experiment.setup.mask
    assert "64×48" in state.choose_sample("plaid")[0]
    assert not state.experiment.setup.mask
    state.choose_upload(upload)
    assert state.experiment.setup.mask == before


@pytest.mark.parametrize(("name", "stem"), [("Été 1.JPG", "Été 1"), ("<b>*x*</b>.png", "b_x_b"), ("../..", "picture")])
def test_a_download_is_named_after_the_safe_part_of_a_name(name, stem):
    assert file_stem(name) == stem


@pytest.mark.parametrize("fit", [Fit(256), Fit(768), Fit(384, True, 100, 20)])
def test_strokes_follow_the_picture_when_it_is_made_small_in_another_way(fit):
    pixels = np.zeros((600, 1024), np.uint8)
    pixels[198:202, 700:900] = 255
    state = CompareState(small(damage=Damage()))
    state.choose_upload(Upload("a.png", encode(Picture(pixels))))
    state.change_setup(strokes=(Stroke("brush", 8, (350, 100, 450, 100)),))
    state.refit(fit)
    scene = state.experiment.setup.scene
    assert scene.truth[~scene.mask].max() < 30 < scene.truth.max()
    assert scene.mask.sum() < 6 * (scene.truth > 100).sum()


def test_added_damage_comes_back_with_a_picture_that_has_a_truth():
    state = CompareState(small())
    state.declare_damaged(True)
    assert state.experiment.setup.damage == Damage()
    state.choose_sample("plaid")
    assert state.experiment.setup.damage == small().setup.damage


def test_a_shelved_run_is_let_go_and_comes_back_at_the_same_place():
    state = CompareState(small())
    for _ in range(3):
        state.step()
        before = state.settled().heads["rmc"].points
    state.stop()
    state.shelve()
    assert state.playback is None
    assert [point.error for point in state.settled().heads["rmc"].points] == [point.error for point in before]
    assert len(before) == 3


def test_a_photograph_starts_on_blocks_and_a_facade_on_whole_each_at_its_own_rank():
    state = CompareState(FIRST)

    def start(choose, choice):
        choose(choice)
        return state.experiment.layout, state.experiment.rank

    photograph, wall = (Upload("a.png", encode(gallery.load(name))) for name in ("astronaut", "facade"))
    on_blocks = "blocks", LAYOUTS["blocks"].rank
    assert start(state.choose_sample, "coffee") == on_blocks
    assert start(state.choose_upload, wall) == ("whole", 6)
    assert start(state.choose_upload, photograph) == on_blocks
    assert start(state.choose_layout, "whole") == ("whole", 6)
    state.change(rank=9)
    assert start(state.choose_sample, "plaid") == ("whole", 9)
    with pytest.raises(InputError, match="whole or blocks"):
        state.choose_layout("frames")


@pytest.fixture
def racing(monkeypatch):
    """A race that has ended, and a way to let seconds pass."""
    state, clock = CompareState(small()), SimpleNamespace(now=0.0)
    monkeypatch.setattr("mcdemo.lab.compare.state.time", SimpleNamespace(monotonic=lambda: clock.now))
    state.take_up(small())
    played(state.playback)

    def wait(seconds):
        state.follow()
        clock.now += seconds
        state.follow()

    return state, wait


def test_the_race_starts_again_once_the_changes_have_stopped(racing):
    state, wait = racing
    for rank in (1, 2, 4):
        state.change(rank=rank)
        wait(0.3)
        assert (state.playback.experiment.rank, state.busy) == (3, True)
    wait(0.3)
    assert (state.playback.experiment.rank, state.restarting) == (4, False)


@pytest.mark.parametrize("halt", [CompareState.pause, CompareState.stop])
def test_a_race_that_was_halted_waits_for_run(racing, halt):
    state, wait = racing
    state.change(rank=1)
    halt(state)
    state.change(rank=2)
    wait(9)
    assert (state.playback.experiment.rank, state.busy) == (3, False)
    state.run()
    state.change(rank=4)
    wait(9)
    assert state.playback.experiment.rank == 4


def test_an_impossible_experiment_says_why_and_starts_once_it_is_mended(racing):
    state, wait = racing
    state.change(rank=49)
    wait(9)
    assert "ranks up to 48" in state.obstacle
    assert not state.busy
    state.change(rank=2)
    wait(9)
    assert state.playback.experiment.rank == 2
