import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mcdemo
from mcdemo.completion.driver import Run
from mcdemo.completion.observed import Observed
from mcdemo.completion.registry import MATRIX_SOLVERS
from tests.completion.problems import ROBUST, fitted, low_rank, relative_error, with_noise, with_outliers


def chosen(matrix, solver, **options):
    return len(mcdemo.complete(matrix, solver=solver, **options).estimate.s)


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_finds_the_rank_of_an_exact_matrix(solver):
    assert chosen(low_rank((50, 60), 5)[1], solver) == 5


@pytest.mark.parametrize("rank", [1, 7, 10, 13])
def test_finds_ranks_between_its_rungs_under_noise(rank):
    assert chosen(with_noise(low_rank((90, 100), rank)[1], 0.3), "als", seed=rank) == rank


@pytest.mark.parametrize("size", [10, 1e4])
@pytest.mark.parametrize("solver", [name for name in ROBUST if name != "robust-impute"])
def test_outliers_do_not_sway_the_choice(solver, size):
    assert chosen(with_outliers(with_noise(low_rank((60, 70), 3)[1], 0.05), size=size), solver) == 3


def test_a_chosen_gamma_predicts_better_than_the_one_that_gives_the_true_rank():
    truth, matrix = low_rank((60, 70), 3, observed=0.5)
    matrix = with_outliers(with_noise(matrix, 0.3))
    auto, given = (relative_error(fitted(matrix, rank, "robust-impute"), truth) for rank in (None, 3))
    assert auto < given


def test_the_result_is_that_of_asking_for_the_chosen_rank():
    matrix = with_noise(low_rank(rank=3)[1], 0.1)
    assert_array_equal(fitted(matrix, None, "rmc"), fitted(matrix, 3, "rmc"))


def test_trials_are_shown_only_on_request_and_as_iteration_zero():
    def steps(trials):
        return list(Run(Observed.read(low_rank()[1]), None, MATRIX_SOLVERS["als"], 0, {}).steps(trials=trials))

    shown = steps(True)
    assert {step.details["trial rank"] for step in shown if step.iteration == 0} >= {2, 3}
    assert [step.objective for step in shown if step.iteration] == [step.objective for step in steps(False)]


def test_a_pixels_channels_are_held_out_together():
    grey = with_noise(low_rank((40, 40), 2, observed=1)[1], 0.5)
    observed = Observed.read(np.repeat(grey, 3, axis=1))  # each noisy value is there three times
    *_, last = Run(observed, None, MATRIX_SOLVERS["als"], 0, {}, channels=3).steps()
    assert len(last.estimate.s) == 2
