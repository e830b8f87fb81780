"""A clip's way through Compare: reading, the panes and the exports."""

import base64
import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from mcdemo import InputError
from mcdemo.files.clip import read_clip
from mcdemo.files.clip_writer import encode_clip
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.damage import Damage
from mcdemo.lab.compare import exports, script
from mcdemo.lab.compare.playback import Playback
from mcdemo.lab.compare.report import report
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.experiments import archive
from mcdemo.lab.uploads import File
from tests.lab.helpers import cloth, passing, played, small, small_clip, until


def uploaded(state, files):
    state.choose_files([File(*file) for file in files.items()])
    until(lambda: state.reading.done)
    return state.finish_reading()


@pytest.mark.parametrize("kind", ["MP4", "MOV", "AVI", "GIF", "TIFF"])
def test_a_clip_starts_on_frames_without_the_pictures_damage_which_comes_back_later(kind):
    state = CompareState(small())
    uploaded(state, {"été.dat": encode_clip(passing(), kind)})
    experiment = state.experiment
    assert (experiment.layout, experiment.rank, experiment.setup.damage) == ("frames", None, Damage())
    assert np.abs(experiment.setup.scene.image - passing().astype(int)).mean() < 8
    state.choose_sample("plaid")
    assert (state.experiment.layout, state.experiment.setup.damage) == ("whole", small().setup.damage)
    state.choose_upload(state.upload)
    assert state.experiment == replace(experiment, setup=replace(experiment.setup, sample="plaid"))


def test_several_pictures_are_a_clip_in_the_order_of_their_numbers():
    state = CompareState(small())
    uploaded(state, {f"{k}.png": encode(Picture(passing()[k])) for k in reversed(range(12))})
    np.testing.assert_array_equal(state.experiment.setup.scene.image, passing()[:12])


def test_a_large_clip_is_reduced_and_a_mask_of_its_own_size_along_with_it():
    state, holes = CompareState(small()), np.zeros((240, 320), bool)
    holes[100:120, 40:80] = True
    uploaded(state, {"long.avi": encode_clip(np.zeros((90, 240, 320), np.uint8), "AVI")})
    state.choose_mask(encode_mask(holes), False)
    np.testing.assert_array_equal(state.experiment.setup.scene.mask, [holes[::2, ::2]] * 80)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a.png": encode(Picture(cloth())), "b.png": encode(Picture(cloth(9, 9)))}, "2 pictures: .*9×9"),
        ({"cut.mp4": encode_clip(passing(), "MP4")[:200]}, "cut.mp4: "),
    ],
)
def test_a_bad_clip_is_refused_by_name_and_the_work_stays(files, words):
    state = CompareState(small())
    with pytest.raises(InputError, match=words):
        uploaded(state, files)
    assert (state.experiment, state.upload, state.reading) == (small(), None, None)


def test_choosing_another_picture_ends_a_reading():
    state = CompareState(small())
    state.choose_files([File("a.gif", encode_clip(passing(), "GIF"))])
    state.choose_sample("plaid")
    assert state.finish_reading() == []
    assert state.experiment.setup.scene.size == (512, 384)


@pytest.fixture(scope="module")
def playback():
    return played(Playback(small_clip(damage=Damage(drop=0.1))))


def test_the_outliers_view_shows_what_moves_and_nothing_else(playback):
    uri = report(playback, {"pseudo-huber": "outliers"}, None)["solvers"]["pseudo-huber"]["pane"]["image"]
    shown = np.asarray(Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2])))).reshape(passing().shape)
    moving = (passing() != cloth()).any(axis=3) & ~playback.experiment.setup.scene.mask
    np.testing.assert_array_equal((shown != shown[0, 0, 0]).any(axis=3), moving)


def test_the_exports_hold_every_frame(playback):
    scene = playback.experiment.setup.scene
    for kind, tolerance in (("TIFF", 1), ("MP4", 8)):
        frames = read_clip(exports.result_file("pseudo-huber", kind, playback)).frames
        assert frames.shape == passing().shape
        assert np.abs(frames - cloth().astype(int)).mean() < tolerance
    np.testing.assert_array_equal(read_clip(exports.mask_file(scene)).frames > 0, scene.hidden)
    assert Image.open(io.BytesIO(exports.animation_gif(playback, 400))).n_frames == 16
    assert exports.figure_png(playback, 3) != exports.figure_png(playback, 9)


@pytest.mark.parametrize("experiment", [small_clip(("als", "median")), replace(small(("als",)), layout="blocks")])
def test_the_script_gives_the_pages_numbers_in_each_layout(experiment, tmp_path, monkeypatch, capsys):
    run = played(Playback(experiment))
    (tmp_path / script.FILE_NAME).write_bytes(archive.save(experiment))
    monkeypatch.chdir(tmp_path)
    exec(script.script(run), {})
    expected = [f"{solver}: RMSE {head.points[-1].error:.4f}" for solver, head in run.heads.items()]
    assert capsys.readouterr().out.splitlines() == expected
