"""The first run after installing."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import mcdemo
from mcdemo.cli import compiling

# One small kernel stands for the patch solver's.
SCRIPT = """
import os, sys
from mcdemo import cores
from mcdemo.cli import compiling
from mcdemo.completion import losses

def task():
    losses.huber(3.0, 1.0) if sys.argv[1] == "helps" else os._exit(1)

cores.CORES, compiling.TASKS = 2, [(task, [losses])]
compiling.kernels_of = lambda _: [losses.huber]
if __name__ == "__main__":
    with compiling.first_run(print, patches=True):
        print(losses.huber(3.0, 1.0), "loaded" if losses.huber.stats.cache_hits else "compiled")
"""


def run(folder, *words):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(Path(mcdemo.__file__).parents[1])}
    done = subprocess.run([sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True)
    return (done.stdout + done.stderr).splitlines()


def test_the_first_run_says_so_once_and_loads_what_the_helper_compiled(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert run(tmp_path, "script.py", "helps") == [compiling.NOTICE, "2.5 loaded"]
    assert run(tmp_path, "script.py", "helps") == ["2.5 loaded"]


def test_the_command_compiles_for_itself_if_the_helper_dies(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert run(tmp_path, "script.py", "dies") == [compiling.NOTICE, "2.5 compiled"]


def test_the_helpers_tasks_compile_just_the_types_that_a_repair_uses():
    picture, holes = np.random.default_rng(0).integers(0, 256, (96, 96, 3), np.uint8), np.zeros((96, 96), bool)
    holes[40:56, 40:56] = True
    mcdemo.inpaint(picture, holes, max_iter=2)
    for number, (task, _) in enumerate(compiling.TASKS):
        before = [list(kernel.signatures) for kernel in compiling.kernels_of(number)]
        task()
        assert all(before)
        assert [kernel.signatures for kernel in compiling.kernels_of(number)] == before
