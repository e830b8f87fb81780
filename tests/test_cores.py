"""The shared pool: tasks side by side, and what happens where its threads are gone."""

import os
import subprocess
import sys

import pytest

from mcdemo import cores

FORKED = """
import os, threading, time, weakref
from mcdemo import cores

class Load:
    pass

def meet(start, stop, barrier, load):
    barrier.wait(20)

cores.CORES = 2
cores.split(meet, 2, threading.Barrier(2), None, work=1e9)
with cores._lock:  # as if another thread were just entering serial_blas
    child = os.fork()
    if child == 0:
        load = Load()
        left = weakref.ref(load)
        with cores.serial_blas():
            cores.split(meet, 2, threading.Barrier(2), load, work=1e9)  # ends only if two threads take part
        del load
        cores.POOL.shutdown()
        print("freed" if left() is None else "kept", flush=True)
        os._exit(0)
os.waitpid(child, 0)
"""
OUTLIVING = """
import threading, numpy as np, mcdemo

def work():
    from mcdemo import cores
    cores.CORES, cores._WORTH_A_THREAD = 2, 1
    print(mcdemo.complete(np.array([[1, 2, 4], [2, 4, 8], [3, 6, np.nan]]), 1, solver="als").estimate.at(2, 2).round(3))

{before}
threading.Thread(target=lambda: (threading.main_thread().join(), work())).start()
"""


def printed(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=200).stdout.split()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_has_a_working_pool_that_keeps_nothing():
    assert printed(FORKED) == ["freed"]


@pytest.mark.parametrize(("before", "calls"), [("work()", 2), ("", 1)], ids=["after a call", "as the first call"])
def test_a_thread_may_outlive_the_main_one(before, calls):
    assert printed(OUTLIVING.format(before=before)) == ["12.0"] * calls


def counting(steps, log):
    for _ in range(steps):
        log.append(steps)
        yield
    return steps


@pytest.mark.parametrize("count", [1, 2, 16])
def test_tasks_side_by_side_keep_their_order_and_only_a_few_are_under_way(count, monkeypatch):
    monkeypatch.setattr(cores, "CORES", count)
    log, lengths = [], [7, 1, 5, 2, 6, 3]
    steps = cores.side_by_side([counting(length, log) for length in lengths])
    next(steps)
    assert sorted(log) == sorted(lengths[: min(count, 4)])
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    assert end.value.value == lengths
    assert len(log) == sum(lengths)
