"""Boumal & Absil's claims, on small problems."""

import numpy as np
import pytest
from scipy import sparse

import mcdemo
from mcdemo.completion.synthetic import boumal, cambier
from tests.completion.problems import assert_descends, fitted, hide, low_rank, objectives, relative_error


def errors(problem, **options):
    steps = mcdemo.iterate(problem.matrix, len(problem.truth.s), solver="rtrmc", **options)
    return np.array([problem.rmse(step.estimate) for step in steps])


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(("shape", "rank", "oversampling"), [((400, 400), 10, 2.5), ((100, 3000), 5, 5)])
def test_both_scenarios_are_recovered(shape, rank, oversampling, order):
    assert errors(boumal(shape, rank, oversampling, 0), order=order)[-1] < 1e-6


@pytest.mark.parametrize("precondition", [True, False])
def test_second_order_is_superlinear_and_first_order_is_not(precondition):
    problem = boumal((200, 200), 5, 4, 0)
    first, second = (errors(problem, order=order, precondition=precondition) for order in (1, 2))
    assert second[-1] < 1e-8
    assert np.sum((second < 1e-2) & (second > 1e-8)) <= 2
    assert np.sum((first < 1e-2) & (first > 1e-8)) >= 15


def test_the_preconditioner_saves_hessian_products_when_singular_values_spread():
    rng = np.random.default_rng(0)
    matrix = hide(rng.standard_normal((60, 3)) * [100, 10, 1] @ rng.standard_normal((3, 80)), 0.5)
    histories = (mcdemo.complete(matrix, 3, solver="rtrmc", precondition=on).history for on in (True, False))
    with_it, without = (sum(record.details["inner steps"] for record in history) for history in histories)
    assert with_it < without / 2


@pytest.mark.parametrize("order", [1, 2])
def test_the_cost_never_rises(order):
    assert_descends(objectives(boumal((80, 90), 3, 3, 0).matrix, 3, "rtrmc", order=order))


def test_it_stops_by_itself_when_outliers_draw_the_fit_off():
    result = mcdemo.complete(cambier(200, 0, strength=5).matrix, 10, solver="rtrmc")
    assert result.status == "converged"
    assert len(result.history) < 60


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("shape", [(30, 40), (40, 30)])
def test_low_confidence_mutes_bad_entries(shape, kind):
    truth, matrix = low_rank(shape)
    bad = np.random.default_rng(1).random(shape) < 0.1
    weighted = fitted(matrix + 3 * bad, 2, "rtrmc", confidence=kind(np.where(bad, 1e-3, 1)))
    assert relative_error(weighted, truth) < 1e-4
    assert relative_error(fitted(matrix + 3 * bad, 2, "rtrmc"), truth) > 0.1


def test_full_lambda_gives_the_svd_of_the_matrix_filled_with_zeros():
    matrix = low_rank()[1]
    u, s, vt = np.linalg.svd(np.nan_to_num(matrix))
    assert relative_error(fitted(matrix, 2, "rtrmc", lam=1.0, tol=1e-8), u[:, :2] * s[:2] @ vt[:2]) < 1e-6


@pytest.mark.parametrize(
    ("confidence", "message"), [(np.ones((40, 30)), r"\(40, 30\)"), (np.zeros((30, 40)), "positive"), ("a", "numbers")]
)
def test_a_bad_confidence_is_refused(confidence, message):
    with pytest.raises(mcdemo.InputError, match=message):
        mcdemo.iterate(low_rank()[1], 2, solver="rtrmc", confidence=confidence)
