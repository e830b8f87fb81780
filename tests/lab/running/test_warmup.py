"""The first screen after installing, in a process whose compiler has nothing on disk."""

import os
import subprocess
import sys

FIRST_RUN = """
from mcdemo.completion.compiled import stand_ins
from mcdemo.lab.experiments.experiment import FIRST
from mcdemo.lab.running import warmup
from mcdemo.lab.running.recording import Recording
from numba.core import event

warmup._HEAD_START = 1000
warmup.start()
with event.install_recorder("numba:compile") as compiled:
    for solver in FIRST.solvers:
        print(next(step for step in Recording(FIRST.task(solver)).work() if step == 2))
print(len(compiled.buffer), stand_ins.needed())
for solver in FIRST.solvers:
    warmup.compile_solver(solver)
print(stand_ins.needed())
"""


def test_the_first_race_needs_no_compiler_and_the_warm_up_retires_its_stand_ins(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.check_output([sys.executable, "-c", FIRST_RUN], env=environment, text=True)
    assert said.split() == ["2", "2", "0", "True", "False"]
