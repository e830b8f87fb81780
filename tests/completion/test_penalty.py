import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import mcdemo
from mcdemo.completion.observed import Observed
from mcdemo.completion.penalty import LogDet
from mcdemo.completion.standardise import standardisation
from tests.completion.problems import assert_descends, fitted, low_rank, objectives, with_noise


def test_a_whole_matrix_has_each_singular_value_moved_to_its_own_minimum():
    matrix = with_noise(low_rank((30, 8), observed=1)[1], 0.5)
    unit = standardisation(Observed.read(matrix), "none", True, robust=False).scales
    found = mcdemo.complete(matrix, 8, solver="als", scale=True, penalty=3.0, tol=1e-9, max_iter=999).estimate
    least = [
        minimize_scalar(lambda x, s=s: (x - s) ** 2 / 2 + LogDet(3.0, 1).value(np.array([x])), bounds=(0, s)).x
        for s in np.linalg.svd(matrix / unit, compute_uv=False)
    ]
    assert_allclose(np.linalg.svd(found.to_dense() / unit, compute_uv=False), least, atol=1e-3)


@pytest.mark.parametrize("shape", [(40, 12), (12, 40)])
def test_rmc_with_a_wide_knee_descends_to_the_minimum_that_als_finds(shape):
    matrix = with_noise(low_rank(shape)[1], 0.3)
    for solver in ("als", "rmc"):
        assert_descends(objectives(matrix, 5, solver, penalty=1.0))
    wide = fitted(matrix, 5, "rmc", delta=100, penalty=0.02, tol=1e-5)
    assert_allclose(wide, fitted(matrix, 5, "als", penalty=2.0, tol=1e-6), atol=2e-3)
