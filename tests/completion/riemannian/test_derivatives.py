"""Taylor checks: a correct gradient leaves a remainder of order t², and a correct Hessian one of order t³."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pymanopt.manifolds import FixedRankEmbedded

from mcdemo.completion import losses
from mcdemo.completion.lowrank import from_factors
from mcdemo.completion.observed import Observed
from mcdemo.completion.riemannian import fixed_rank, trust_region
from mcdemo.completion.solvers.rmc import SmoothedL1
from mcdemo.completion.solvers.rtrmc import RtrmcOptions, Subspace
from tests.completion.problems import low_rank, taylor_order, with_noise

SHAPE, RANK = (50, 40), 3


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=[0.22, 0.7], ids=["sparse", "dense"])
def matrix(request):
    return with_noise(low_rank(SHAPE, RANK, observed=request.param)[1], 0.5)


def random_point(rng):
    return from_factors(*(rng.standard_normal((side, RANK)) for side in SHAPE))


def tangent_part(point, ambient):
    return fixed_rank.project(point, ambient @ point.vt.T, ambient.T @ point.u)


def dense(point, tangent):
    left, right = fixed_rank.factors(point, tangent)
    return left @ right.T


def test_projection_and_transport_match_pymanopt(rng):
    here, there, ambient = random_point(rng), random_point(rng), rng.standard_normal(SHAPE)
    manifold, triples = FixedRankEmbedded(*SHAPE, RANK), [(p.u, p.s, p.vt) for p in (here, there)]
    ours, theirs = tangent_part(here, ambient), manifold.projection(triples[0], ambient)
    for a, b in ((ours, theirs), (fixed_rank.transport(here, there, ours), manifold.transport(*triples, theirs))):
        assert_allclose(np.vstack([a.core, a.left, a.right]), np.vstack([b.M, b.Up, b.Vp]), atol=1e-12)
    assert ours @ ours == pytest.approx(np.sum(dense(here, ours) ** 2))


def test_the_retraction_is_the_nearest_matrix_of_the_rank(rng):
    point = random_point(rng)
    tangent = tangent_part(point, rng.standard_normal(SHAPE))
    u, s, vt = np.linalg.svd(point.to_dense() + 2 * dense(point, tangent))
    assert_allclose(fixed_rank.retract(point, tangent, 2).to_dense(), u[:, :RANK] * s[:RANK] @ vt[:RANK], atol=1e-10)


@pytest.mark.parametrize("lam", [0, 0.2])
def test_rmc_cost_and_gradient(matrix, rng, lam):
    observed, point = Observed.read(matrix), random_point(rng)
    here, x = SmoothedL1(observed, 0.3, lam, point), point.to_dense()
    assert here.value == pytest.approx(np.nansum(np.hypot(0.3, x - matrix)) + lam * np.sum(x[np.isnan(matrix)] ** 2))

    direction = tangent_part(point, rng.standard_normal(SHAPE))

    def remainder(t):
        there = SmoothedL1(observed, 0.3, lam, fixed_rank.retract(point, direction, t))
        return there.value - here.value - t * (here.gradient @ direction)

    assert taylor_order(remainder) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("lam", [1e-6, 0.3])
def test_rtrmc_cost_gradient_and_hessian(matrix, rng, lam, weighted):
    known, confidence = ~np.isnan(matrix), 1 + weighted * rng.random(SHAPE)

    def cost(point):
        return Subspace(Observed.read(matrix), confidence[known] if weighted else None, RtrmcOptions(lam=lam), point)

    u = random_point(rng).vt.T
    here = cost(u)
    roots, targets = np.where(known, confidence, lam), np.nan_to_num(matrix)
    least = sum(np.linalg.lstsq(root[:, None] * u, root * row)[1][0] for root, row in zip(roots, targets, strict=True))
    assert here.value == pytest.approx(least / 2)

    h, other = (trust_region.project(u, rng.standard_normal(u.shape)) / 30 for _ in range(2))

    def first(t):
        return cost(trust_region.retract(u, t * h)).value - here.value - t * np.vdot(here.gradient, h)

    assert taylor_order(first) == pytest.approx(2, abs=0.1)
    assert taylor_order(lambda t: first(t) - t * t / 2 * np.vdot(h, here.hessian(h))) == pytest.approx(3, abs=0.1)
    assert np.vdot(other, here.hessian(h)) == pytest.approx(np.vdot(h, here.hessian(other)))


@pytest.mark.parametrize("x", [-3.0, -0.2, 0.4, 5.0])
@pytest.mark.parametrize(
    ("loss", "weight"),
    [
        (losses.pseudo_huber, losses.pseudo_huber_weight),
        (losses.huber, losses.huber_weight),
        (losses.smoothed_l1, lambda x, c: 1 / losses.smoothed_l1(x, c)),
    ],
)
def test_each_weight_is_its_losss_slope_over_x(loss, weight, x):
    assert (loss(x + 1e-5, 0.7) - loss(x - 1e-5, 0.7)) / 2e-5 == pytest.approx(x * weight(x, 0.7), rel=1e-7)


def test_pseudo_huber_is_the_papers_equation_8():
    x = np.linspace(-5, 5, 41)
    assert_allclose(losses.on_arrays(losses.pseudo_huber)(x, 1.0), (np.abs(x) + 1 / (1 + np.abs(x)) - 1) / 2)
