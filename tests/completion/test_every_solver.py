"""What holds for every matrix solver in the registry."""

from itertools import combinations, islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import ImageColor
from scipy import sparse
from skimage.color import deltaE_ciede2000, rgb2lab

import mcdemo
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.errors import RecoveryWarning
from tests.completion.problems import ROBUST, fitted, hide, low_rank, relative_error, with_noise, with_outliers

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=MATRIX_SOLVERS)
def solver(request):
    return request.param


@pytest.fixture
def noisy():
    return with_noise(low_rank()[1], 0.1)


@pytest.mark.parametrize(("shape", "observed"), [((40, 60), 0.8), ((60, 40), 0.8), ((200, 220), 0.22)])
def test_recovers_an_exact_matrix(solver, shape, observed):
    truth, matrix = low_rank(shape, observed=observed)
    # With their papers' weights, the two convex robust methods may take the largest exact entries for outliers.
    options = {"tuning": 2} if solver in ("robust-impute", "rpca") else {}
    assert relative_error(fitted(matrix, 2, solver, **options), truth) < 1e-6


@pytest.mark.parametrize("solver", ["als", "rmc", "pseudo-huber", "svt", "grasta"])
def test_steps_in_single_precision_still_end_in_double(solver):
    truth, matrix = low_rank((340, 360), 10, observed=0.9)
    assert relative_error(fitted(matrix, 10, solver), truth) < 1e-9


def test_recovers_a_matrix_far_from_centred(solver):
    truth = low_rank((40, 50))[0] + 20
    assert relative_error(fitted(hide(truth, 0.8), 3, solver), truth) < 1e-4


@pytest.mark.parametrize("solver", ROBUST)
def test_a_robust_solver_ignores_outliers_that_sway_its_twin(solver):
    truth, matrix = low_rank((60, 70))
    matrix = with_outliers(matrix)
    assert relative_error(fitted(matrix, 2, solver), truth) < 1e-5
    assert relative_error(fitted(matrix, 2, MATRIX_SOLVERS[solver].twin), truth) > 0.1


def test_every_kind_of_input_gives_the_same_answer_and_is_left_alone(solver, noisy):
    noisy[0, 0] = 0.0  # a stored zero is an observation
    known = ~np.isnan(noisy)
    stored = sparse.coo_array((noisy[known], known.nonzero()), noisy.shape)
    strided = np.repeat(np.repeat(noisy, 2, axis=0), 3, axis=1)[::2, ::3]
    masked = [np.ma.array(np.where(known, noisy, beneath), mask=~known) for beneath in (0, 1e300, np.inf)]
    arrays = [noisy, np.asfortranarray(noisy), strided]
    compressed = [stored, stored.tocsr(), sparse.csc_matrix(stored)]
    buffers = arrays + [given.data for given in masked + compressed]
    copies = [buffer.copy() for buffer in buffers]

    expected = fitted(noisy.tolist(), 2, solver, max_iter=8)
    for given in arrays + masked + compressed:
        assert_array_equal(fitted(given, 2, solver, max_iter=8), expected)
    for buffer, copy in zip(buffers, copies, strict=True):
        assert_array_equal(buffer, copy)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_scaling_the_matrix_scales_the_answer(solver, noisy, factor):
    plain, scaled = (mcdemo.complete(noisy * k, 2, solver=solver) for k in (1, factor))
    assert_allclose(scaled.estimate.to_dense() / factor, plain.estimate.to_dense(), atol=1e-6)
    degree = MATRIX_SOLVERS[solver].degree
    assert scaled.history[-1].objective == pytest.approx(plain.history[-1].objective * factor**degree, rel=1e-6)


@pytest.mark.parametrize("rank", [1, 3, None])
@pytest.mark.parametrize("value", [0.0, 7.0])
def test_a_constant_matrix_stays_constant(solver, value, rank):
    assert_allclose(fitted(hide(np.full((20, 30), value), 0.8), rank, solver), value, atol=1e-3)


@pytest.mark.parametrize("rank", [1, None])
@pytest.mark.parametrize("shape", [(1, 12), (12, 1)])
def test_a_single_line_is_fitted(solver, shape, rank):
    line = np.linspace(4, 6, 12).reshape(shape)
    assert_allclose(fitted(line, rank, solver), line, rtol=1e-6)


def test_a_rank_above_the_datas_still_fits_the_known_entries(solver):
    truth, matrix = low_rank()
    estimate, known = fitted(matrix, 5, solver, max_iter=100), ~np.isnan(matrix)
    assert np.isfinite(estimate).all()
    assert relative_error(estimate[known], truth[known]) < 0.02


def test_too_few_observations_for_the_rank_give_a_warning(solver):
    with pytest.warns(RecoveryWarning, match="180 degrees of freedom"):
        estimate = fitted(with_noise(low_rank((12, 15), observed=0.6)[1], 1), 12, solver, max_iter=30)
    assert np.abs(estimate).max() < 100


def test_an_empty_row_and_column_are_left_flat_with_a_warning(solver):
    truth, matrix = low_rank()
    matrix[3], matrix[:, 5] = np.nan, np.nan
    truth[3], truth[:, 5] = 0, 0
    with pytest.warns(RecoveryWarning, match="whole row or column"):
        assert_allclose(fitted(matrix, 2, solver), truth, atol=1e-2)


def test_steps_are_thin_svds_that_later_steps_leave_alone(solver, noisy):
    seen = [(step, step.estimate.to_dense()) for step in mcdemo.iterate(noisy, 2, solver=solver)]
    assert [step.iteration for step, _ in seen] == list(range(1, len(seen) + 1))
    assert (np.diff([step.seconds for step, _ in seen]) > 0).all()
    for step, then in seen:
        u, s, vt = step.estimate.u, step.estimate.s, step.estimate.vt
        assert_array_equal(step.estimate.to_dense(), then)
        assert_allclose([u.T @ u, vt @ vt.T], [np.eye(len(s))] * 2, atol=1e-9)
        assert step.details["rank"] == len(s) <= 2
        assert (np.diff(s, append=0) <= 0).all()
    assert_array_equal(seen[-1][1], fitted(noisy, 2, solver))


def test_writing_on_a_step_does_not_disturb_the_solver(solver, noisy):
    steps = mcdemo.iterate(noisy, 2, solver=solver, max_iter=3)
    for step in islice(steps, 2):
        step.estimate.u[:], step.estimate.s[:], step.estimate.vt[:] = 0, 0, 0
    assert_array_equal(next(steps).estimate.to_dense(), fitted(noisy, 2, solver, max_iter=3))


def test_max_iter_and_tol_end_the_run(solver, noisy):
    capped = mcdemo.complete(noisy, 2, solver=solver, max_iter=2, tol=0)
    assert (capped.status, len(capped.history)) == ("max_iter", 2)
    loose, tight = (mcdemo.complete(noisy, 2, solver=solver, tol=tol, max_iter=100) for tol in (0.3, 1e-7))
    assert loose.status == "converged"
    assert len(loose.history) < len(tight.history)


def test_every_choice_of_every_option_fits(solver):
    truth, matrix = low_rank()
    for name, option in MATRIX_SOLVERS[solver].options.describe().items():
        for value in option.choices or ((not option.default,) if option.kind is bool else ()):
            assert relative_error(fitted(matrix, 2, solver, tol=1e-4, **{name: value}), truth) < 1e-2, (name, value)


@pytest.mark.parametrize("rank", [0, -1, 31, 2.5, True, "2"])
def test_a_bad_rank_is_refused_with_the_range(solver, noisy, rank):
    with pytest.raises(mcdemo.InputError, match="from 1 to 30 for a 30×40 matrix"):
        mcdemo.iterate(noisy, rank, solver=solver)


def test_infinity_is_refused(solver, noisy):
    noisy[2, 3] = -np.inf
    with pytest.raises(mcdemo.InputError, match="infinity"):
        mcdemo.iterate(noisy, 2, solver=solver)


def test_bad_options_are_refused_with_what_is_allowed(solver, noisy):
    with pytest.raises(mcdemo.InputError, match=r"no option 'speed'.*max_iter, tol"):
        mcdemo.iterate(noisy, 2, solver=solver, speed=1)
    for name, option in MATRIX_SOLVERS[solver].options.describe().items():
        for value in ("fast", np.nan, -1):
            with pytest.raises(mcdemo.InputError) as refusal:
                mcdemo.iterate(noisy, 2, solver=solver, **{name: value})
            assert f"{name} must be {option.allowed}" in str(refusal.value)


def test_its_description_is_consistent(solver):
    described = MATRIX_SOLVERS[solver]
    assert MATRIX_SOLVERS[described.twin].robust != described.robust
    for name, option in described.options.describe().items():
        for value in {option.default, described.picture_defaults.get(name)} - {None}:
            assert option.parse(str(value)) == value
    assert set(described.picture_defaults) <= set(described.options.describe())


def test_no_two_solvers_look_alike_and_they_fall_into_a_few_families():
    colours = rgb2lab(np.array([ImageColor.getrgb(solver.colour) for solver in mcdemo.SOLVERS.values()]) / 255)
    assert min(deltaE_ciede2000(a, b) for a, b in combinations(colours, 2)) > 10
    assert len({solver.family for solver in mcdemo.SOLVERS.values()}) == 5
