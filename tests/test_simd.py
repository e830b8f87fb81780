import os
import subprocess
import sys
from pathlib import Path

import mcdemo

WITHOUT_THE_COMPILER = """
import numpy as np, mcdemo
rng = np.random.default_rng(0)
whole = rng.normal(size=(20, 2)) @ rng.normal(size=(2, 18))
matrix = np.where(rng.random(whole.shape) < 0.7, whole, np.nan)
for solver in ("als", "rmc"):
    fit = mcdemo.complete(matrix, 2, solver=solver, max_iter=40).estimate
    print(np.abs(fit.to_dense() - whole).max() < 0.01)
picture = rng.random((64, 64))
for work in (lambda: mcdemo.inpaint(picture, np.eye(64)), lambda: mcdemo.find_damage(picture)):
    try:
        work()
    except mcdemo.InputError as error:
        print(str(error).split()[0])
"""


def test_without_the_compiler_a_small_matrix_is_solved_and_work_on_patches_is_refused():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(mcdemo.__file__).parents[1])}
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_THE_COMPILER], env=environment, text=True)
    assert printed.split() == ["True", "True", "NUMBA_DISABLE_JIT", "NUMBA_DISABLE_JIT"]
