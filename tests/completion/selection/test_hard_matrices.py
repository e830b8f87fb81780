"""One step beyond the papers' experiments, a solver is right or says that it may not be."""

from collections import deque

import numpy as np
import pytest
from skimage import data

import mcdemo
from mcdemo.completion.driver import Run
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.completion.synthetic import hard
from mcdemo.errors import RecoveryWarning
from mcdemo.imaging.damage import Damage
from tests.completion.problems import fitted, hide, low_rank, relative_error, with_noise, with_outliers

pytestmark = pytest.mark.filterwarnings("error")
SHAPE, RANK = (110, 140), 3
ROBUST = ["rmc", "pseudo-huber", "huber", "cd-l1", "aopmc"]


def error(problem, rank, solver, **options):
    return problem.relative_error(mcdemo.complete(problem.matrix, rank, solver=solver, **options).estimate)


@pytest.mark.parametrize("solver", ["als", "rtrmc", "cd-l2", "optspace", "lmafit", "grasta", *ROBUST])
def test_terms_ten_thousand_times_apart_are_all_found(solver):
    assert error(hard(SHAPE, RANK, 0, condition=1e4, oversampling=8), RANK, solver) < 1e-6


@pytest.mark.parametrize("recipe", [{"condition": 100}, {"skew": 0.8}], ids=str)
@pytest.mark.parametrize("solver", ROBUST)
def test_the_plain_call_finds_the_rank_and_the_matrix_under_outliers(solver, recipe):
    assert error(hard(SHAPE, RANK, 1, outliers=0.05, oversampling=10, **recipe), None, solver) < 1e-6


def test_a_third_of_the_entries_may_be_wrong():
    assert error(hard(SHAPE, RANK, 2, outliers=0.33, oversampling=18), RANK, "rmc") < 1e-6


def test_too_high_a_rank_is_warned_of_with_one_that_works():
    problem = hard((60, 70), RANK, 0, outliers=0.05, oversampling=8)
    with pytest.warns(RecoveryWarning, match=f"Rank 6 is more.*Try rank {RANK}") as caught:
        assert error(problem, 6, "huber") > 0.1
    assert caught[0].filename == __file__
    assert error(problem, RANK, "huber") < 1e-6


def test_too_high_a_rank_that_does_no_harm_is_not_warned_of():
    assert error(hard(SHAPE, RANK, 0), 2 * RANK, "als") < 1e-6


def test_a_late_caveat_joins_the_same_list_and_iterate_warns_of_it():
    matrix = hard((60, 70), RANK, 0, outliers=0.05, oversampling=8).matrix
    run = Run(Observed.read(matrix), 6, MATRIX_SOLVERS["huber"], 0, {})
    caveats, steps = run.caveats, mcdemo.iterate(matrix, 6, solver="huber")
    next(steps)
    assert caveats == []
    deque(run.steps(), 0)
    with pytest.warns(RecoveryWarning) as caught:
        deque(steps, 0)
    assert [str(warning.message) for warning in caught] == caveats != []


def test_a_fit_that_outliers_hold_off_is_warned_of():
    with pytest.warns(RecoveryWarning, match="differs by .* Try another solver"):
        assert error(hard(SHAPE, RANK, 2, outliers=0.33, oversampling=18), RANK, "pseudo-huber", c=2) > 0.1


def test_least_squares_that_outliers_draw_off_is_told_to_use_a_robust_solver():
    with pytest.warns(RecoveryWarning, match="use a robust solver"):
        assert error(hard(SHAPE, RANK, 0, outliers=0.05, oversampling=4, condition=10), RANK, "rtrmc") > 1


def test_rows_with_fewer_entries_than_the_rank_are_counted():
    matrix = low_rank(rank=3)[1]
    matrix[:2, 2:], matrix[:2, :2] = np.nan, 1.0
    with pytest.warns(RecoveryWarning, match="fewer than 3 known entries in 2 rows,"):
        fitted(matrix, 3, "als")


def test_a_column_that_is_all_wrong_is_pointed_out():
    truth, matrix = low_rank((60, 70))
    matrix[:, 4] = np.random.default_rng(0).normal(0, 3, 60)
    with pytest.warns(RecoveryWarning, match="not those of 1 column"):
        estimate = fitted(matrix, 2, "rmc")
    assert relative_error(np.delete(estimate, 4, 1), np.delete(truth, 4, 1)) < 1e-3


@pytest.mark.parametrize("rank", [1, 3, 5])
@pytest.mark.parametrize("solver", ["als", "rmc"])
def test_noise_and_a_rank_a_little_off_raise_no_alarm(solver, rank):
    truth, matrix = low_rank((60, 70), 3)
    assert relative_error(fitted(with_noise(matrix, 0.5), rank, solver), truth) < 1


def test_a_run_that_the_caller_cuts_short_is_not_judged():
    truth, matrix = low_rank()
    assert relative_error(fitted(with_outliers(matrix), 2, "huber", start="random", max_iter=1), truth) > 0.1


@pytest.mark.parametrize("rank", [8, None])
@pytest.mark.parametrize("solver", ["als", "rmc"])
def test_a_photograph_raises_no_alarm(solver, rank):
    clean, damage = data.astronaut()[::4, ::4], Damage(text="low rank", text_size=10, salt_pepper=0.1)
    restored = mcdemo.inpaint(
        damage.corrupt(clean, 0), damage.holes(clean.shape, 0), solver=solver, rank=rank, repair="all"
    )
    assert relative_error(restored / 255, clean / 255) < 0.35
    grey = clean[..., 1] / 255
    assert relative_error(fitted(hide(grey, 0.7), rank, solver), grey) < 0.35


def test_a_picture_whose_fill_runs_away_is_warned_of():
    holes = np.random.default_rng(0).random((64, 64)) < 0.55
    with pytest.warns(RecoveryWarning, match="[Ll]ower the rank"):
        mcdemo.inpaint(data.camera()[::8, ::8], holes, solver="als", rank=12)
