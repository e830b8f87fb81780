import numpy as np

from mcdemo.completion import start
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Problem


def test_the_start_of_a_tall_matrix_from_a_sample_of_its_rows_fits_all_of_them(monkeypatch):
    monkeypatch.setattr(start, "_SAMPLED", 20_000)
    rng = np.random.default_rng(0)
    truth = rng.standard_normal((4000, 3)) @ rng.standard_normal((3, 60)) / np.sqrt(3)
    spoilt = truth + 5 * rng.standard_normal(truth.shape) * (rng.random(truth.shape) < 0.05)
    fit = start.starting_point(Problem(Observed.from_dense(spoilt, rng.random(truth.shape) < 0.9), 3, rng))
    assert np.linalg.norm(fit.to_dense() - truth) < 0.15 * np.linalg.norm(truth)
