import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mcdemo.completion.compiled.weighted_median import weighted_median

# Small whole numbers make ties, and flat stretches, common.
corners = st.one_of(st.integers(-3, 3).map(float), st.floats(-100, 100))
weights = st.one_of(st.integers(0, 2).map(float), st.floats(1e-6, 10))


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(corners, weights), max_size=25), st.floats(1e-6, 100), corners)
def test_no_candidate_of_a_brute_force_search_is_lower(pairs, mu, guess):
    a, h = np.array(pairs).reshape(-1, 2).T

    def objective(x):
        return mu * x * x / 2 + h @ np.abs(x - a)

    vertices = [h @ np.where(a > edge, 1, -1) / mu for edge in (-np.inf, *a)]  # of each piece's parabola
    least = min(map(objective, [*a, *vertices]))
    assert objective(weighted_median(a.copy(), h.copy(), mu, guess)) == pytest.approx(least, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("guess", [-50.0, 0.0, 0.3])
def test_equal_weights_and_no_penalty_give_the_median(guess):
    a = np.random.default_rng(0).standard_cauchy(1001)
    assert weighted_median(a.copy(), np.ones(1001), 1e-12, guess) == np.median(a)
