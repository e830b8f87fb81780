import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from threadpoolctl import threadpool_info

import mcdemo
from mcdemo.completion import driver, synthetic
from mcdemo.completion.lowrank import zero
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Iterate
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.errors import DivergenceError
from tests.completion.problems import fitted, low_rank, with_noise


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.ones(5), r"two dimensions.*\(5,\)"),
        (np.ones((0, 3)), "neither empty"),
        ([[1, 2], [3]], "rectangular"),
        (np.ones((3, 3), complex), "real numbers, not complex128"),
        ([["a", "b"]], "real numbers"),
        (np.full((3, 3), np.nan), "Every entry"),
        (sparse.csr_array((3, 3)), "Every entry"),
    ],
)
def test_an_unusable_matrix_is_refused_with_the_cause(matrix, message):
    with pytest.raises(mcdemo.InputError, match=message):
        mcdemo.complete(matrix, 1)


@pytest.mark.parametrize("name", ["svd", "patches", None])
def test_an_unknown_solver_is_refused_with_the_known_ones(name):
    with pytest.raises(mcdemo.InputError, match=", ".join(MATRIX_SOLVERS)):
        mcdemo.complete(np.eye(3), 1, solver=name)


@pytest.mark.parametrize("seed", [-1, 0.5, None])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(mcdemo.InputError, match="seed"):
        mcdemo.complete(np.eye(3), 1, seed=seed)


def test_the_seed_alone_decides_a_random_start():
    first, again, other = (fitted(low_rank()[1], 2, "als", start="random", max_iter=1, seed=k) for k in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_divergence_is_an_error_that_names_the_solver():
    def diverging(problem, options):
        yield Iterate(zero(problem.observed.shape, 1), 1.0)
        yield Iterate(zero(problem.observed.shape, 1), np.nan)

    run = driver.Run(Observed.read(np.eye(3)), 1, replace(MATRIX_SOLVERS["als"], solve=diverging), 0, {})
    with pytest.raises(DivergenceError, match="als diverged after 2 iterations"):
        list(run.steps())


def test_seconds_leave_out_the_consumers_time(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])

    def work():
        for item in "ab":
            clock[0] += 1
            yield item

    seen = []
    for seconds, _ in driver.timed(work()):
        seen.append(seconds)
        clock[0] += 100
    assert seen == [1, 2]


def test_solvers_in_several_threads_agree_with_lone_runs_and_give_blas_back():
    matrix, before = with_noise(low_rank()[1], 0.1), threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda solver: fitted(matrix, 2, solver), MATRIX_SOLVERS))
    assert_array_equal(together, [fitted(matrix, 2, solver) for solver in MATRIX_SOLVERS])
    assert threadpool_info()[: len(before)] == before


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_a_sparse_problem_needs_no_array_of_the_full_size(solver):
    mcdemo.complete(synthetic.boumal((90, 90), 1, 5, 0).matrix, 1, solver=solver, max_iter=2)  # loads the kernels
    matrix = synthetic.boumal((6000, 6000), 1, 10, 0).matrix
    tracemalloc.start()
    try:
        mcdemo.complete(matrix, 1, solver=solver, max_iter=2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 6000 * 6000  # not even one byte an entry
