"""Other programs on the same problems. Each returns its seconds to a given accuracy, without the time to check it."""

import time
from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from mcdemo.completion.lowrank import LowRank, from_factors
from mcdemo.completion.synthetic import Synthetic
from mcdemo.cores import CORES


class _ReachedError(Exception):
    """The only way to stop pymanopt from outside."""


def pymanopt_rmc(problem: Synthetic, rank: int, goal: float) -> float:
    """ConjugateGradient on FixedRankEmbedded with a sparse gradient: δ from 1, θ = 0.05, 40 steps a stage."""
    import pymanopt

    began, checking = time.perf_counter(), 0.0
    matrix = problem.matrix.tocsr()
    rows, cols = matrix.tocoo().coords
    manifold = pymanopt.manifolds.FixedRankEmbedded(*matrix.shape, rank)
    optimiser = pymanopt.optimizers.ConjugateGradient(max_iterations=40, min_gradient_norm=1e-8, verbosity=0)

    def residual(u: np.ndarray, s: np.ndarray, vt: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", (u * s).take(rows, 0), np.ascontiguousarray(vt.T).take(cols, 0)) - matrix.data

    @pymanopt.function.numpy(manifold)
    def cost(u: np.ndarray, s: np.ndarray, vt: np.ndarray) -> float:
        return np.sqrt(delta**2 + residual(u, s, vt) ** 2).sum()

    @pymanopt.function.numpy(manifold)
    def gradient(u: np.ndarray, s: np.ndarray, vt: np.ndarray) -> object:
        nonlocal checking
        paused = time.perf_counter()
        error = problem.rmse(LowRank(u, s, vt))
        checking += time.perf_counter() - paused
        if error <= goal:
            raise _ReachedError
        misfit = residual(u, s, vt)
        slopes = sparse.csr_array((misfit / np.sqrt(delta**2 + misfit**2), matrix.indices, matrix.indptr), matrix.shape)
        return manifold.projection((u, s, vt), slopes)

    point, delta = svds(matrix, rank, rng=0), 1.0
    with suppress(_ReachedError):
        while delta > 1e-12:
            stage = pymanopt.Problem(manifold, cost, riemannian_gradient=gradient)
            point, delta = optimiser.run(stage, initial_point=point).point, 0.05 * delta
        raise RuntimeError(f"pymanopt stopped at an RMSE of {problem.rmse(LowRank(*point)):.1e}.")
    return time.perf_counter() - began - checking


def cmfrec_als(problem: Synthetic, rank: int, goal: float) -> float:
    """The faster of cmfrec's two ALS solvers, each run for the fewest sweeps that reach `goal`."""
    from cmfrec import CMF

    matrix = sparse.coo_matrix(problem.matrix)

    def fit(use_cg: bool, sweeps: int) -> tuple[float, float]:
        plain = {"user_bias": False, "item_bias": False, "center": False, "precompute_for_predictions": False}
        model = CMF(
            rank, 1e-9, use_cg=use_cg, niter=sweeps, finalize_chol=False, use_float=False, nthreads=CORES, **plain
        )
        began = time.perf_counter()
        model.fit(matrix)
        return time.perf_counter() - began, problem.rmse(from_factors(model.A_, model.B_))

    def fewest(use_cg: bool) -> float:
        sweeps, (seconds, error) = 16, fit(use_cg, 16)
        while error > goal and sweeps < 64:
            sweeps += max(1, int(np.log10(error / goal)))  # no sweep gains a whole digit, so this does not overshoot
            seconds, error = fit(use_cg, sweeps)
        return min(seconds, fit(use_cg, sweeps)[0]) if error <= goal else np.inf

    return min(fewest(True), fewest(False))


def textbook_soft_impute(matrix: np.ndarray, gamma: float, goal: float) -> float:
    """Fill, take a full SVD and shrink, until the objective is down to `goal`."""
    began, missing, estimate = time.perf_counter(), np.isnan(matrix), np.zeros_like(matrix)
    while True:
        u, s, vt = np.linalg.svd(np.where(missing, estimate, matrix), full_matrices=False)
        s = s[s > gamma] - gamma
        estimate = (u[:, : len(s)] * s) @ vt[: len(s)]
        if np.nansum((matrix - estimate) ** 2) / 2 + gamma * s.sum() <= goal:
            return time.perf_counter() - began
