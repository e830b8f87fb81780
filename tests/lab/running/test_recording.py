from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from mcdemo.completion import driver, start
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.lab.running import warmup
from mcdemo.lab.running.recording import Recording
from tests.lab.helpers import small


def recorded(task):
    recording = Recording(task)
    list(recording.work())
    return recording


@pytest.mark.parametrize("solver", MATRIX_SOLVERS)
def test_a_run_that_shares_its_start_is_the_run_on_its_own(solver):
    for rank in (3, 4):
        experiment = small(("rmc", solver), {name: {"max_iter": 5} for name in ("rmc", solver)}, rank=rank, seed=60)
        _, shared = (recorded(experiment.task(name)) for name in experiment.solvers)
        alone = list(experiment.task(solver).restoration().frames())
        assert [point.objective for point in shared.points] == pytest.approx([f.objective for f in alone], rel=1e-9)
        np.testing.assert_array_equal(shared.frames[-1].image, alone[-1].image)


def test_a_race_computes_its_start_once(monkeypatch):
    calls, compute = count(), start.starting_point
    monkeypatch.setattr(start, "starting_point", lambda problem: (next(calls), compute(problem))[1])
    experiment = small(("als", "rtrmc", "rmc", "huber"), seed=61)
    with ThreadPoolExecutor(4) as workers:
        list(workers.map(recorded, map(experiment.task, experiment.solvers)))
    assert next(calls) == 1


def test_every_solver_is_charged_for_the_start(monkeypatch):
    clock, compute = SimpleNamespace(now=0.0), start.starting_point

    def slowly(problem):
        clock.now += 7
        return compute(problem)

    experiment = small(seed=62)
    for solver in experiment.solvers:
        warmup.compile_solver(solver)
    for module in (start, driver):
        monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(start, "starting_point", slowly)
    assert [recorded(experiment.task(solver)).points[0].seconds for solver in experiment.solvers] == [7, 7]
    assert clock.now == 7
