"""What "On the manifold" draws and claims, against the solvers themselves and brute force."""

import base64
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from mcdemo.completion.lowrank import from_factors
from mcdemo.completion.observed import Observed
from mcdemo.completion.problem import Problem
from mcdemo.completion.solvers.rtrmc import RtrmcOptions, rtrmc
from mcdemo.lab.lessons.manifold import DELTAS, pull, sphere, walk
from tests.lab.lessons.figures import figure

POINTS = sphere.unit(np.random.default_rng(0).normal(size=(3, 4000)))


def labelled(shapes, label):
    (shape,) = [each for each in shapes if each.label == label]
    return np.array(shape.points)


def iterations():
    """Each iteration's slides, by title."""
    chapters = {}
    for slide in figure("manifold").slides[1:-1]:
        chapters.setdefault(int(slide.chapter), {})[slide.title] = slide
    return chapters


def degrees(a, b):
    return np.degrees(np.arctan2(np.linalg.norm(np.cross(a, b)), abs(a @ b)))


def minima(outlier, delta):
    globes = figure("manifold", part="An outlier", outlier=outlier, delta=delta).globes
    return [labelled(globe.shapes, "minimum")[0] for globe in globes]


def least_over_w(table, u, loss):
    columns = (minimize_scalar(lambda w, c=c: np.nansum(loss(c - w * u))) for c in table.T)
    return sum(column.fun for column in columns)


def test_the_costs_are_the_least_that_any_row_leaves():
    for u in POINTS.T[:5]:
        squared = least_over_w(walk.TABLE, u, lambda e: e * e / 2)
        assert sphere.squared_cost(walk.TABLE, u[:, None]) == pytest.approx(squared)
        for delta in (DELTAS[0], DELTAS[-1]):
            robust = least_over_w(pull.table(30), u, lambda e, delta=delta: np.hypot(delta, e))
            assert sphere.robust_cost(pull.table(30), delta, u[:, None]) == pytest.approx(robust, abs=2e-3)


def test_the_paint_holds_each_direction_where_its_layout_says():
    faces = np.frombuffer(base64.b64decode(sphere.paint(lambda u: u[0] ** 2 + 0.5 * u[1] ** 2, 200)), "<u2")
    for u in POINTS.T[:50]:
        k = np.abs(u).argmax()
        row, column = np.round((np.roll(u, -k)[1:] / u[k] + 1) / 2 * 199).astype(int)
        assert faces.reshape(3, 200, 200)[k, row, column] / 65535 == pytest.approx(u[0] ** 2 + u[1] ** 2 / 2, abs=0.01)


def test_the_walk_is_rtrmcs_own_and_ends_at_the_truth():
    start = from_factors(walk.START, np.ones((6, 1)))
    problem = Problem(Observed.read(walk.TABLE), 1, np.random.default_rng(0), start)
    solved = [step.estimate.u[:, 0] for step in islice(rtrmc(problem, RtrmcOptions()), 20)]
    drawn = [labelled(each["Tangent plane"].shapes, "tangent plane")[0] for each in iterations().values()]
    assert max(degrees(a, b) for a, b in zip(drawn[1:], solved, strict=False)) < 0.01
    close, closer = (np.radians(degrees(u, sphere.TRUTH)) for u in solved[len(drawn) - 1 : len(drawn) + 1])
    assert close < np.radians(0.5)
    assert closer < 3 * close**2


def test_each_stage_draws_what_it_names():
    for stages in iterations().values():
        u, *axes = labelled(stages["Tangent plane"].shapes, "tangent plane")
        gradient = labelled(stages["Gradient"].shapes, "gradient")[1] - u
        step = labelled(stages["Step"].shapes, "step")[1] - u
        radius = np.linalg.norm(labelled(stages["Trust region"].shapes, "trust region")[1])
        np.testing.assert_allclose(np.array([*axes, gradient, step]) @ u, 0, atol=1e-4)
        assert np.linalg.norm(step) < radius + 1e-4 < np.linalg.norm(axes[0])
        assert ("rim" in stages["Step"].text) == (np.linalg.norm(step) > radius - 1e-4)

        nearby = [sphere.unit(u[:, None] + sign * 1e-4 * np.eye(3)) for sign in (1, -1)]
        uphill = np.subtract(*(sphere.squared_cost(walk.TABLE, points) for points in nearby))
        assert sphere.unit(uphill) @ sphere.unit(gradient) > 0.9999
        (landing,) = labelled(stages["Retraction"].shapes, "rejected" if stages["Step"].setback else "accepted")
        np.testing.assert_allclose(landing, sphere.unit(u + step), atol=1e-4)


def test_iteration_3_alone_is_rejected_for_its_cost_rises_and_the_region_shrinks_round_the_same_point():
    chapters = iterations()
    assert [number for number, stages in chapters.items() if "Rejected" in stages["Retraction"].text] == [3]
    model, cost = (line.y for line in chapters[3]["Retraction"].chart.lines)
    assert model[-1] < model[0] == pytest.approx(cost[0])
    assert cost[-1] > cost[0]
    before, after = (labelled(chapters[k]["Trust region"].shapes, "trust region") for k in (3, 4))
    np.testing.assert_array_equal(before[0], after[0])
    assert np.linalg.norm(after[1]) == pytest.approx(np.linalg.norm(before[1]) / 4, rel=1e-3)


def test_the_l2_minimum_slides_with_the_leading_singular_vector_and_the_robust_one_stays():
    slid = []
    for outlier in range(0, 31, 5):
        l2, robust = minima(outlier, DELTAS[0])
        assert degrees(l2, np.linalg.svd(pull.table(outlier))[0][:, 0]) < 0.01
        assert degrees(robust, sphere.TRUTH) < 0.2
        slid.append(degrees(l2, sphere.TRUTH))
    assert (np.diff(slid) > 0).all()
    assert slid[-1] > 39


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("outlier", [20, 30])
def test_what_is_called_the_robust_minimum_is_the_lowest_point_of_the_sphere(outlier, delta):
    costs = sphere.robust_cost(pull.table(outlier), delta, np.c_[minima(outlier, delta)[1], POINTS])
    assert costs[0] < costs[1:].min() + 2e-3


def test_a_large_delta_rounds_the_pit_into_l2s_bowl():
    sharp, rounded = (figure("manifold", part="An outlier", outlier=30, delta=d).charts[0].lines for d in (0.1, 100))
    assert np.abs(np.subtract(sharp[0].y, sharp[1].y)).max() > 0.5
    assert np.abs(np.subtract(rounded[0].y, rounded[1].y)).max() < 0.05
    assert degrees(*minima(30, 100)) < 1
