"""The NumPy stand-ins and the compiled kernels are each other's oracle."""

import numpy as np
import pytest

import mcdemo
from mcdemo.completion.compiled import stand_ins


@pytest.mark.parametrize("solver", ["als", "pseudo-huber", "huber"])
@pytest.mark.parametrize("known", [0.4, 0.9])
def test_a_run_on_stand_ins_is_the_run_on_kernels(solver, known, monkeypatch):
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(61, 3)) @ rng.normal(size=(3, 83)) + 0.1 * rng.standard_t(2, (61, 83))
    matrix[rng.random(matrix.shape) > known] = np.nan
    matrix[7] = np.nan

    def run():
        with pytest.warns(mcdemo.RecoveryWarning):
            return mcdemo.complete(matrix, 3, solver=solver, max_iter=6, tol=0)

    compiled, asked = run(), set()
    for name, (kernel, _) in stand_ins.PAIRS.items():
        monkeypatch.setattr(
            kernel, "__class__", type("Uncompiled", (type(kernel),), {"signatures": _none(name, asked)})
        )
    with stand_ins.standing_in():
        plain = run()
    assert asked >= set(stand_ins.PAIRS) - ({"rescale", "bend", "advance"} if solver == "als" else set())
    np.testing.assert_allclose(plain.estimate.to_dense(), compiled.estimate.to_dense(), atol=1e-9)
    assert [step.objective for step in plain.history] == pytest.approx([step.objective for step in compiled.history])


def _none(name, asked):
    return property(lambda _: asked.add(name) or [])
