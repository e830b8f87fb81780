import base64
import csv
import io
import json
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import mcdemo
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode
from mcdemo.lab.compare import exports
from mcdemo.lab.compare import playback as playing
from mcdemo.lab.compare.playback import Playback
from mcdemo.lab.compare.report import input_report, report
from mcdemo.lab.experiments.experiment import METHODS
from mcdemo.lab.running import recording
from mcdemo.lab.running.pool import JOBS
from tests.lab.helpers import cloth, played, small, until

ENDLESS = {"als": {"tol": 0.0, "max_iter": 300, "start": "random"}}


@pytest.mark.parametrize("solver", METHODS)
def test_every_method_plays_to_its_end_and_reports_plain_data(solver):
    options = {solver: {"max_iter": 8}} if solver in mcdemo.SOLVERS else {}
    playback = played(Playback(small((solver,), options)))
    for view in recording.VIEWS:
        shown = json.loads(json.dumps(report(playback, {solver: view}, None), allow_nan=False))["solvers"][solver]
        assert shown["error"] is None
        assert shown["pane"]["image"].startswith("data:image/png")
    assert shown["curve"]["iteration"][-1] == shown["row"]["iterations"]


def test_the_numbers_are_those_of_the_public_function():
    experiment = small()
    scene, playback = experiment.setup.scene, played(Playback(experiment))
    result = mcdemo.inpaint(scene.image, scene.mask, solver="rmc", rank=3, repair="all")
    squares = (result / 255 - cloth() / 255) ** 2
    last = playback.heads["rmc"].points[-1]
    assert last.error == pytest.approx(np.sqrt(squares.mean()), rel=1e-4)
    assert last.hidden_error == pytest.approx(np.sqrt(squares[scene.mask].mean()), rel=1e-4)
    assert any(report(playback, {}, None)["solvers"]["rmc"]["curve"]["stage"])


def test_auto_reports_the_rank_that_it_chose():
    playback = played(Playback(small(("pseudo-huber",), rank=None)))
    assert 3 <= report(playback, {}, None)["solvers"]["pseudo-huber"]["row"]["rank"] <= 5


def test_a_step_is_one_iteration_and_a_stop_frees_the_solver():
    playback = played(Playback(small(("als",), ENDLESS, seed=1), "paused"))
    for expected in (2, 3):
        playback.step()
        assert played(playback).heads["als"].iteration == expected
    assert playback.heads["als"].recording.count < 20
    playback.set_mode("stopped")
    until(lambda: JOBS.admitted == 0)
    assert playback.state_of("als") == "Stopped"


def test_a_suspended_run_resumes_to_the_same_result_as_an_unbroken_one():
    experiment = small(("als",), {"als": {**ENDLESS["als"], "max_iter": 30}}, seed=2)
    playback = played(Playback(experiment, "paused"))
    playback.suspend()
    until(lambda: JOBS.admitted == 0)
    playback.set_mode("running")
    head = played(playback).heads["als"]
    *_, unbroken = experiment.task("als").restoration().frames()
    assert [point.iteration for point in head.points] == list(range(1, 31))
    np.testing.assert_array_equal(head.frame.image, unbroken.image)


def test_thirty_viewers_share_one_recording_and_another_picture_gets_its_own():
    same = {Playback(small(seed=3)).heads["als"].recording for _ in range(30)}
    assert len(same) == 1
    assert Playback(small(seed=3, upload=encode(Picture(255 - cloth())))).heads["als"].recording not in same


def test_thirty_who_arrive_at_once_get_one_scene_and_one_picture_of_it():
    with ThreadPoolExecutor(30) as students:
        inputs = list(students.map(lambda _: input_report(small(seed=31).setup.scene), range(30)))
    assert all(each is inputs[0] for each in inputs)


def test_a_class_that_pushes_a_scene_out_of_the_cache_does_not_have_it_encoded_again():
    scenes = [small(seed=seed).setup.scene for seed in range(40, 50)]
    first, *_ = map(input_report, scenes)
    assert input_report(scenes[0]) is first


@pytest.fixture
def race(monkeypatch):
    """Two solvers, a clock and a crowd, all moved by hand. `after` returns the iterations on show."""
    clock, pool = SimpleNamespace(now=0.0), SimpleNamespace(crowded=False, demand=lambda *_: None)
    monkeypatch.setattr(playing, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(playing, "JOBS", pool)
    monkeypatch.setattr(playing, "recording_of", recording.Recording)
    playback = Playback(small(options=ENDLESS | {"rmc": {"tol": 0.0, "settle": 0.0}}))
    work = {head.recording: head.recording.work() for head in playback.heads.values()}

    def after(seconds, counts):
        for (job, steps), count in zip(work.items(), counts, strict=True):
            while job.count < count:
                job.count = next(steps)
        clock.now += seconds
        playback.tick()
        return [head.iteration for head in playback.heads.values()]

    return SimpleNamespace(after=after, pool=pool, heads=playback.heads)


def test_panes_begin_together_and_from_their_first_frames(race):
    assert race.after(0.3, (9, 0)) == [0, 0]
    assert race.after(5, (9, 2)) == [4, 2]
    assert [frame.iteration for frame in race.heads["als"].passed] == [1, 2, 3]


def test_a_solver_that_is_slow_to_start_holds_the_others_for_under_a_second(race):
    assert race.after(1, (1, 0)) == [1, 0]


def test_whoever_has_queued_is_not_made_to_wait_again_for_the_pace(race):
    race.pool.crowded = True
    assert race.after(4, (0, 0)) == [0, 0]
    race.pool.crowded = False
    assert race.after(0.3, (40, 30)) == [40, 30]


def test_a_long_run_keeps_every_number_but_a_bounded_spread_of_frames(monkeypatch):
    monkeypatch.setattr(recording, "FRAME_BYTES", 200_000)
    playback = played(Playback(small(("als",), ENDLESS, seed=4, rank=8)))
    kept = playback.heads["als"].recording
    assert len(kept.points) == 300
    assert sum(map(sys.getsizeof, kept.frames)) <= 200_000
    assert [kept.frames[0].iteration, kept.frames[-1].iteration] == [1, 300]
    assert 30 < report(playback, {}, 150)["solvers"]["als"]["pane"]["iteration"] <= 150


def test_without_a_truth_only_held_out_pixels_are_scored_and_they_are_given_back():
    experiment = small(("rmc",), repair="holes", already_damaged=True)
    scene, playback = experiment.setup.scene, played(Playback(experiment))
    head, row = playback.heads["rmc"], report(playback, {}, None)["solvers"]["rmc"]["row"]
    assert scene.held_out.any()
    assert (row["psnr"], row["ssim"]) == (None, None)
    assert row["error"] < 0.02  # though a tenth of the held-out pixels are salt or pepper
    np.testing.assert_array_equal(head.recording.picture(head.frame).pixels[~scene.hidden], scene.image[~scene.hidden])
    assert "rmse" not in exports.curves_csv(playback)


@pytest.mark.parametrize("pixels", [cloth(), cloth(9, 300)[..., 0].astype(np.uint16) * 257, cloth(1, 1)])
def test_the_exports_hold_the_run(pixels):
    playback = played(Playback(small(rank=1, upload=encode(Picture(pixels)))))
    rows = list(csv.DictReader(io.StringIO(exports.curves_csv(playback))))
    assert len(rows) == sum(head.iteration for head in playback.heads.values())
    assert Image.open(io.BytesIO(exports.figure_png(playback))).width == 2400
    assert (Image.open(io.BytesIO(exports.animation_gif(playback))).n_frames > 1) == (len(rows) > 2)


def test_small_panes_get_frames_of_half_the_size_until_the_run_stands_still():
    def shown_size():
        uri = report(playback, {}, None, small=True)["solvers"]["als"]["pane"]["image"]
        return Image.open(io.BytesIO(base64.b64decode(uri.partition(",")[2]))).size

    playback, (height, width) = Playback(small(("als",), ENDLESS)), cloth().shape[:2]
    until(lambda: playback.heads["als"].frame, playback.tick)
    assert shown_size() == (width // 2, height // 2)
    playback.set_mode("stopped")
    assert shown_size() == (width, height)


def test_a_scene_measures_a_float_picture_as_it_does_whole_levels():
    scene = small().setup.scene
    assert scene.errors(scene.image / 255) == pytest.approx(scene.errors(scene.image), rel=1e-5)
