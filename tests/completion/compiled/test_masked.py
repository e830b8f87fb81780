import numpy as np
import pytest

from mcdemo.completion.compiled.masked import Masked, for_many_products
from mcdemo.completion.observed import Pattern


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("shape", "share"), [((40, 50), 0.2), ((40, 50), 0.9), ((40, 50), 1), ((400, 350), 0.9)])
def test_every_form_multiplies_as_the_dense_matrix_does(shape, share, weighted):
    rng = np.random.default_rng(0)
    known, weights = rng.random(shape) < share, rng.random(shape) if weighted else 0.7
    (a, c), (b, d) = (rng.normal(size=(2, side, 3)) for side in shape)
    pattern, dense = Pattern.of(known), known * weights * (a @ b.T + c @ d.T)
    first, second = (Masked.product(pattern, weights[known] if weighted else weights, *two) for two in ((a, b), (c, d)))
    for matrix, error in (first + second, 1e-12), (for_many_products(pattern, dense[known]), 1e-6):
        for ours, exact in (matrix.times(b), dense @ b), (matrix.transposed_times(a), dense.T @ a):
            np.testing.assert_allclose(ours, exact, rtol=0, atol=error * np.abs(exact).max())
