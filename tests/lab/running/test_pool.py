import threading

import pytest

from mcdemo.errors import DivergenceError, InputError
from mcdemo.lab.running import pool as pool_module
from mcdemo.lab.running.pool import TO_THE_END, Job, Pool
from tests.lab.helpers import until


class Owner:
    pass


class Counting(Job):
    weight = 10

    def __init__(self, length=10**9, fault=None):
        super().__init__()
        self.length, self.fault, self.starts, self.open, self.threads = length, fault, 0, False, set()

    def work(self):
        self.starts, self.open = self.starts + 1, True
        try:
            for count in range(1, self.length + 1):
                self.threads.add(threading.get_ident())
                yield count
            if self.fault:
                raise self.fault
        finally:
            self.open = False


@pytest.fixture
def pool():
    return Pool(workers=2, budget=20)


def test_a_job_goes_only_as_far_as_its_keenest_owner_wants(pool):
    job, owners = Counting(), [Owner(), Owner()]
    pool.demand(owners[0], {job: 5})
    pool.demand(owners[1], {job: 9})
    until(lambda: job.count >= 9)
    assert not pool.wait(lambda: job.count > 9, 0.05)


def test_a_job_that_nobody_wants_is_closed_and_can_be_taken_up_again(pool):
    job, owner = Counting(50), Owner()
    pool.demand(owner, {job: 5})
    until(lambda: job.count == 5)
    pool.demand(owner, {})
    until(lambda: not job.open)
    assert (pool.admitted, pool.audience) == (0, 0)
    pool.demand(owner, {job: TO_THE_END})
    until(lambda: job.finished)
    assert (job.count, job.starts) == (50, 2)


def test_jobs_beyond_the_budget_wait_in_order_and_all_finish_on_the_pools_threads(pool):
    hogs, jobs, first, second = [Counting(), Counting()], [Counting(20) for _ in range(30)], Owner(), Owner()
    pool.demand(first, dict.fromkeys(hogs, TO_THE_END))
    pool.demand(second, dict.fromkeys(jobs, TO_THE_END))
    assert [pool.place_in_queue(job) for job in jobs] == list(range(1, 31))
    pool.demand(first, {})
    until(lambda: all(job.finished for job in jobs))
    assert len(set().union(*(job.threads for job in jobs))) <= 2


def test_paused_jobs_give_way_to_one_that_waits(pool, monkeypatch):
    monkeypatch.setattr(pool_module, "_PATIENCE", 0)
    paused, eager, first, second = [Counting(), Counting()], Counting(5), Owner(), Owner()
    pool.demand(first, dict.fromkeys(paused, 3))
    until(lambda: eager.finished, lambda: pool.demand(second, {eager: TO_THE_END}))
    assert eager.count == 5


@pytest.mark.parametrize(
    ("fault", "words"),
    [(InputError("No."), "No."), (DivergenceError("Lost."), "Lost."), (MemoryError(), "memory"), (KeyError(), "log")],
)
def test_a_fault_ends_its_own_job_with_a_message(pool, fault, words):
    bad, good, owner = Counting(2, fault), Counting(200), Owner()
    pool.demand(owner, {bad: TO_THE_END, good: TO_THE_END})
    until(lambda: bad.finished and good.finished)
    assert words in bad.error
    assert (good.error, good.count) == (None, 200)


def test_a_key_is_computed_once_unless_it_failed_and_old_jobs_are_forgotten(pool):
    job = pool.shared("key", Counting)
    assert pool.shared("key", Counting) is job
    job.error = "Failed"
    assert pool.shared("key", Counting) is not job
    pool.shared("old", Counting).count = 7
    for key in range(500):
        pool.shared(key, Counting)
    assert pool.shared("old", Counting).count == 0


def test_a_job_that_continues_another_does_not_queue_again_from_the_back(pool):
    hogs, waiting, sequel, owners = [Counting(), Counting()], Counting(), Counting(), [Owner() for _ in range(3)]
    sequel.continues = True
    for owner, jobs in zip(owners, (hogs, [waiting], [sequel]), strict=True):
        pool.demand(owner, dict.fromkeys(jobs, TO_THE_END))
    assert (pool.place_in_queue(sequel), pool.place_in_queue(waiting)) == (1, 2)
    for owner in owners:
        pool.demand(owner, {})
