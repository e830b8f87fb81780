"""Each claim in a lesson's words, checked on the figure that the lesson draws."""

from dataclasses import replace

import numpy as np
import pytest

from mcdemo import InputError
from mcdemo.lab import gallery
from mcdemo.lab.lessons import LESSONS, clip, failure, outlier, passers_by, sampling, straighten
from mcdemo.lab.lessons.state import LessonState
from mcdemo.lab.lessons.tiles import last_frame
from mcdemo.lab.running.pool import JOBS
from tests.lab.helpers import until
from tests.lab.lessons.figures import errors, figure, lines


def test_the_truncation_is_the_best_of_its_rank_which_least_squares_finds_too():
    task = LESSONS["rank"].experiment(LESSONS["rank"].controls(7)).task("als")
    assert errors("rank", rank=7)[1] == pytest.approx(task.setup.scene.errors(last_frame(task).image)[0], abs=5e-4)


def test_a_facade_is_all_but_finished_at_rank_10_and_a_portrait_has_not_caught_up_at_80():
    facade, portrait = errors("rank", rank=10)
    assert facade < 0.02
    assert portrait > 5 * facade
    assert errors("rank", rank=80)[1] > facade
    weights = lines(figure("rank").charts[0])
    assert weights["Facade"][20] < weights["Portrait"][20] / 10


def test_one_wild_entry_captures_the_l2_fit_and_never_moves_the_l1_fit():
    assert max(errors("outlier", shift=shift)[1] for shift in range(-60, 61)) < 0.005
    chased = np.array(figure("outlier", shift=60).tiles[1].numbers)
    assert chased[outlier.MOVED] > 55
    assert np.median(chased / outlier.CLEAN) < 0.2


def test_influence_is_the_slope_of_the_loss_and_only_l2s_is_unbounded():
    loss, influence, _ = figure("outlier").charts
    for rho, psi in zip(loss.lines, influence.lines, strict=True):
        away = np.abs(rho.x) > 0.1
        np.testing.assert_allclose(np.gradient(rho.y, rho.x)[away], np.array(psi.y)[away], atol=0.03)
        assert (max(psi.y) > 1 + 1e-9) == (rho.name == "ℓ2")


def test_l2_climbs_at_once_and_robust_fits_hold_until_they_too_break_down():
    l2, *robust = lines(figure("corruption").charts[0]).values()
    assert (np.diff(list(l2.values())) > 0.005).all()
    for curve in robust:
        assert max(curve[share] for share in (10, 20, 30, 40)) < 1.15 * curve[0]
        assert curve[30] < l2[30] / 2
    grey = np.sqrt(np.mean((gallery.load("facade").pixels / 255 - 0.5) ** 2))
    assert min(curve[95] for curve in (l2, *robust)) > 0.85 * grey


def test_nothing_is_recovered_below_the_line_and_a_few_times_as_much_is_enough():
    heat = figure("sampling").charts[0].heat
    multiple = np.array(heat.y)[:, None] / [sampling.freedom(rank) for rank in heat.x]
    assert not np.array(heat.z)[multiple < 1].any()
    assert np.array(heat.z)[multiple > 3].mean() > 0.95


def test_the_plaid_is_whole_at_15_percent_and_lost_below_its_line_at_1():
    assert errors("sampling", share=15)[0] < 0.005
    assert errors("sampling", share=1)[0] > 0.15
    assert 0.01 * 384 * 1536 < 4 * (384 + 1536 - 4)


def test_known_error_only_falls_held_out_error_turns_and_auto_is_near_the_turn():
    (chart,) = figure("validation").charts
    known, held = (np.array(line.y) for line in chart.lines)
    assert (np.diff(known) < 0).all()
    assert min(held[0], held[-1]) > 1.1 * held.min()
    assert abs(chart.marks[-1][0] - chart.lines[1].x[held.argmin()]) <= 1
    at_20, auto = errors("validation", rank=20)
    assert at_20 > 1.3 * auto
    s = np.linalg.svd(gallery.load("plaid").pixels.reshape(384, -1).astype(float), compute_uv=False)
    assert s[4] < s[3] / 20


def test_rmc_waits_on_each_stair_at_a_level_set_by_delta_and_gentle_stairs_end_higher():
    error, delta = (np.array(line.y) for line in figure("motion", theta=5).charts[0].lines)
    ends = np.flatnonzero(np.diff(delta))[1:]
    assert len(ends) >= 3
    np.testing.assert_allclose(error[ends], error[ends - 3], rtol=0.1)
    assert np.ptp(np.log10(error[ends] / delta[ends])) < 0.3
    assert figure("motion", theta=50).charts[0].lines[0].y[-1] > 100 * error[-1]


def test_first_order_gains_digits_steadily_and_second_order_ever_faster():
    first, second = (-np.diff(np.log10(line.y)) for line in figure("motion").charts[1].lines)
    assert first[-20:].reshape(2, -1).sum(axis=1) == pytest.approx(first[-20:].sum() / 2, rel=0.25)
    assert (np.diff(second[: second.argmax() + 1][-3:]) > 0).all()
    assert second.max() > 10 * first[-20:].mean()


def test_the_scale_settles_at_one_value_from_every_start():
    last = [line.y[-1] for line in figure("motion", starts=20).charts[2].lines]
    assert len(last) == 20
    assert np.ptp(last) < 0.01 * np.mean(last)


def test_l2_keeps_her_share_of_the_photographs_and_l1_none_of_her_until_she_is_in_most():
    l2, l1 = (np.array(line.y) for line in figure("passers-by").charts[0].lines)
    np.testing.assert_allclose(l2, np.linspace(0, 100, 10), atol=4)
    np.testing.assert_allclose(l1, [0] * 5 + [100] * 5, atol=0.1)


@pytest.mark.parametrize(("waits", "left"), [(4, ()), (5, (passers_by.WAITING,))])
def test_l1_is_the_median_which_leaves_no_trace_of_a_walker_and_l2_is_the_mean(waits, left):
    size = (128, 96)
    shots = passers_by.stack(waits, size) / passers_by.EXPOSURES
    *_, l1 = passers_by.fits("cd-l1", waits, size)
    *_, l2 = passers_by.fits("cd-l2", waits, size)
    np.testing.assert_allclose(l1.ravel(), np.median(shots, axis=1), atol=0.5)
    np.testing.assert_allclose(l2.ravel(), shots.mean(axis=1), atol=6)
    ghosts = [np.mean(np.abs(fit - passers_by.photograph(left, size)) > 8) for fit in (l1, l2)]
    assert ghosts[0] < 1e-3
    assert ghosts[1] > 0.05


def test_in_a_clip_the_robust_fit_follows_the_sun_and_passes_over_the_walkers():
    drawn = figure("passers-by", source="Frames of a clip")
    seen, l2, robust = (np.array(line.y) for line in drawn.charts[0].lines)
    empty = clip.through_time(clip.EXPERIMENT.setup.scene.truth)
    assert np.abs(seen - empty).max() > 50
    assert np.abs(robust - empty).max() < 3 < np.abs(l2 - empty).max()


def test_rank_and_error_climb_as_the_wall_turns_and_straightening_holds_both_down():
    ranks, rmses = (lines(chart) for chart in figure("straighten").charts)
    for curves, by_5_degrees in ((ranks, 4), (rmses, 2)):
        slanted, straight = curves["As photographed"], curves["Straightened"]
        assert (np.diff(list(slanted.values())) > 0).all()
        assert slanted[5] > by_5_degrees * slanted[0]
        assert max(straight.values()) < 1.1 * slanted[0]


def test_the_rank_of_a_picture_counts_the_layers_that_bring_it_close():
    layers = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 4)))[0]
    rmses = straighten.CLOSE * np.array([9, 3, 1.1, 0.3])
    assert straighten.rank_of(255 * 60 * (layers * rmses) @ layers.T) == 3


@pytest.mark.parametrize("case", ["Tilt", "Hidden rows", "Trunk painted out"])
def test_patch_groups_mend_what_one_matrix_cannot(case):
    whole, _, patches = errors("failure", case=case)
    assert patches < whole / 3


@pytest.mark.parametrize("case", ["Tilt", "Photograph"])
def test_blocks_mend_a_picture_whose_rows_do_not_repeat(case):
    experiment = LESSONS["failure"].experiment(failure.Controls(case))
    whole = experiment.task("pseudo-huber")
    tasks = whole, replace(whole, layout="blocks", rank=16)
    whole, blocks = (experiment.setup.scene.errors(last_frame(task).image)[0] for task in tasks)
    assert blocks < whole / 2


@pytest.mark.parametrize("solver", ["pseudo-huber", "patches"])
def test_both_keep_an_upright_trunk(solver):
    task = LESSONS["failure"].experiment(failure.Controls("Upright trunk")).task(solver)
    trunk = np.s_[:, 302:320]
    assert np.abs(last_frame(task).image[trunk].astype(int) - gallery.load("facade-trunk").pixels[trunk]).mean() < 10


def test_the_released_addresses_still_name_lessons():
    assert {"rank", "outlier", "corruption", "sampling", "validation", "motion", "failure"} <= set(LESSONS)


def test_a_sweep_draws_as_it_goes_and_stops_when_its_lesson_is_left():
    state = LessonState()
    state.turn_to("sampling")
    until(lambda: state.figure().charts[0].heat.z)
    assert state.busy
    state.turn_to("outlier")
    until(lambda: state.figure() and not state.busy)
    until(lambda: JOBS.admitted == 0)


@pytest.mark.parametrize("values", [{"rank": 10**9}, {"rank": "3"}, {"other": 1}, None])
def test_a_control_beyond_its_limits_is_refused(values):
    with pytest.raises(InputError):
        LessonState().set_controls(values)
