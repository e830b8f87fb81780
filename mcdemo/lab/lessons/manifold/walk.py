"""RTRMC's walk on the sphere, a stage at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, takewhile

import numpy as np
from numpy import ndarray

from mcdemo.completion.observed import Observed
from mcdemo.completion.riemannian.trust_region import Trial, retract, trust_region
from mcdemo.completion.solvers.rtrmc import RtrmcOptions, Subspace
from mcdemo.lab.display import colour_of
from mcdemo.lab.lessons.figure import Chart, Figure, Globe, Line, Shape, Slide, View
from mcdemo.lab.lessons.manifold.sphere import CLEAN, TRUTH, graticule, paint, squared_cost, table_tile, unit, vector

# The gaps bend the valleys. From this start the model misjudges one of them, and a step is rejected.
TABLE = CLEAN.copy()
TABLE[[0, 2, 1, 2, 0], [0, 1, 2, 4, 5]] = np.nan
START = unit(np.array([[-5.0], [4.0], [-2.0]]))

_SHORTEST = 0.02  # radians; a shorter step could not be seen
_PLANE = 0.72  # half the side of the tangent plane as drawn, which holds the widest region
_TILT = np.radians(50)  # of the camera from the point, so that the step is seen to leave the sphere
_SWING = np.radians(22)  # and round it, so that the plane is seen to recede
_GRADIENT, _REGION, _STEP, _ACCEPTED, _REJECTED = "#FF8AD8", "#FFE45C", "#FF9A3D", "#5CF2B0", "#FF5C5C"


def trials(table: ndarray, start: ndarray) -> list[Trial[Subspace]]:
    """The iterations of `rtrmc` with its default options, which has the same loop."""
    options = RtrmcOptions()
    cost = partial(Subspace, Observed.read(table.T), None, options)
    return list(islice(trust_region(cost, cost(start), options.inner_steps), 12))


def tour() -> Iterator[Figure]:
    walk = list(takewhile(lambda trial: np.linalg.norm(trial.step) > _SHORTEST, trials(TABLE, START)))
    slides = [_opening(walk)]
    for number in range(1, len(walk) + 1):
        slides += _stages(walk, number)
    globe = Globe("The cost of each column u", paint=paint(partial(squared_cost, TABLE), 160), shapes=graticule())
    table = table_tile(TABLE, "The table: rank 1, with five gaps")
    yield Figure([table], columns=1, globes=[globe], slides=[*slides, _closing(walk)])


def _opening(walk: Sequence[Trial[Subspace]]) -> Slide:
    text = (
        "Each point of the sphere is a column u. Its colour is the misfit of the best table with that column: dark is "
        "low. Opposite points give the same table. Drag the sphere to turn it."
    )
    shapes = [
        Shape("dots", [vector(START)], label="start"),
        Shape("dots", [vector(TRUTH)], _ACCEPTED, "truth", "below"),
    ]
    return Slide("Start", "The cost", text, shapes, _overview(walk), _progress(walk, 0))


def _closing(walk: Sequence[Trial[Subspace]]) -> Slide:
    path, rejected = _path(walk), [trial for trial in walk if not trial.accepted]
    degrees = np.degrees(np.arccos(min(abs(TRUTH @ path[-1]), 1)))
    text = (
        f"After {len(walk)} iterations, {len(rejected)} of them rejected, u is within {degrees + 0.05:.1f}° of the "
        "truth. Near the bottom the model is all but exact, and each further step doubles the correct digits."
    )
    shapes = [
        *(Shape("arc", _ends(trial), _REJECTED, stroke="dashed") for trial in rejected),
        *(Shape("dots", _ends(trial)[1:], _REJECTED, "rejected", "below", stroke="thin") for trial in rejected),
        Shape("arc", path, grows=True),
        Shape("dots", path, stroke="thin"),
        Shape("dots", path[:1], label="start"),
        Shape("dots", [vector(TRUTH)], _ACCEPTED, "truth", "below"),
    ]
    return Slide("End", "The whole walk", text, shapes, _overview(walk), _progress(walk, len(walk)))


def _stages(walk: Sequence[Trial[Subspace]], number: int) -> list[Slide]:
    """The five slides of one iteration. Each keeps the shapes of those before it."""
    trial, earlier = walk[number - 1], walk[: number - 1]
    u, step, gradient = trial.here.point.ravel(), trial.step.ravel(), trial.here.gradient.ravel()
    ahead, aside, radius = unit(step), np.cross(u, unit(step)), _radius(trial)
    level = np.sin(_SWING) * ahead - np.cos(_SWING) * aside  # so that every step goes to the right
    eye = np.cos(_TILT) * u + np.sin(_TILT) * level
    view = View(vector(eye), vector(u), vector(0.62 * u), 1.2)
    verdict, colour = ("accepted", _ACCEPTED) if trial.accepted else ("rejected", _REJECTED)
    tip, landing = vector(u + step), vector(trial.there.point)
    progress, (model, both) = _progress(walk, number - 1), _along_the_step(trial)

    def flat(size: float) -> list[Sequence[float]]:
        return [vector(u), vector(size * ahead), vector(size * aside)]

    stages = {
        "Tangent plane": (
            "A step is planned on the plane that touches the sphere at u. The plane is flat, so ordinary calculus "
            "works there.",
            [Shape("plane", flat(_PLANE), label="tangent plane")],
            progress,
        ),
        "Gradient": (
            "The gradient lies in the plane and points uphill, square to the contours. Its length is "
            f"{np.linalg.norm(gradient):.3g}; the arrow shows only its direction.",
            [Shape("arrow", [vector(u), vector(u + 0.42 * unit(gradient))], _GRADIENT, "gradient")],
            progress,
        ),
        "Trust region": (
            "The gradient and the Hessian make a quadratic model of the cost. It is trusted only within this disc, "
            f"of radius {radius:.2f}.",
            [Shape("disc", flat(radius), _REGION, "trust region")],
            progress,
        ),
        "Step": (_step_text(trial), [Shape("arrow", [vector(u), tip], _STEP, "step")], model),
        "Retraction": (
            _verdict_text(trial),
            [
                Shape("arc", _ends(trial), colour, stroke="bold" if trial.accepted else "dashed"),
                Shape("line", [tip, landing], colour),
                Shape("dots", [landing], colour, verdict, "below"),
            ],
            both,
        ),
    }
    path = _path(earlier)
    kept = [Shape("arc", path, stroke="thin"), Shape("dots", path, stroke="thin")]
    slides = []
    for title, (text, new, chart) in stages.items():
        shapes = [*kept, *(replace(shape, grows=True) for shape in new), Shape("dots", [vector(u)])]
        slides.append(Slide(str(number), title, text, shapes, view, chart, not trial.accepted))
        kept += [replace(shape, label="") for shape in new]
    return slides


def _step_text(trial: Trial[Subspace]) -> str:
    at_the_rim = np.linalg.norm(trial.step) > 0.999 * _radius(trial)
    end = "until the rim stops them" if at_the_rim else "to its minimum, inside the disc"
    promised = _model(trial, 1.0)
    return (
        f"Conjugate gradients descend the model {end}. The model promises that the cost will fall by "
        f"{trial.here.value - promised:.3g}. But the step has left the sphere."
    )


def _verdict_text(trial: Trial[Subspace]) -> str:
    fall = trial.here.value - trial.there.value
    found = f"fell by {fall:.3g}, {trial.agreement:.0%} of the promise" if fall > 0 else f"rose by {-fall:.3g}"
    verdict = "Accepted" if trial.accepted else "Rejected: u stays where it was"
    region = {1: "grows", 0: "keeps its reach", -1: "shrinks"}[int(np.sign(trial.next_radius - trial.radius))]
    return (
        f"Scaling to unit length puts the step back on the sphere. There the cost {found}. {verdict}, and the "
        f"region {region}."
    )


def _radius(trial: Trial[Subspace]) -> float:
    """In plain lengths. At rank 1 the preconditioner's metric is one number, so the region is round."""
    return trial.radius / float(np.sqrt(trial.here.metric.item()))


def _model(trial: Trial[Subspace], share: float) -> float:
    here, step = trial.here, share * trial.step
    return float(here.value + np.vdot(here.gradient, step) + np.vdot(step, here.hessian(step)) / 2)


def _along_the_step(trial: Trial[Subspace]) -> tuple[Chart, Chart]:
    """The model alone, and beside the cost."""
    shares = np.linspace(0, 1, 25).round(4).tolist()
    promised = [_model(trial, share) for share in shares]
    found = squared_cost(TABLE, np.hstack([retract(trial.here.point, share * trial.step) for share in shares])).tolist()
    lines = [Line("Model", shares, promised, "#D55E00", "dash"), Line("Cost", shares, found, "#2F86D6")]
    low, high = min(promised + found), max(promised + found)
    limits = (low - (high - low) / 10, high + (high - low) / 10)
    chart = Chart("Along the step", "Share of the step", lines, y_range=limits)
    return replace(chart, lines=lines[:1]), chart


def _progress(walk: Sequence[Trial[Subspace]], done: int) -> Chart:
    costs = [walk[0].here.value, *(trial.outcome.value for trial in walk[:done])]
    line = Line("", list(range(done + 1)), costs, colour_of("rtrmc"), mode="lines+markers")
    top = costs[0]
    return Chart(
        "The cost so far", "Iteration", [line], x_range=(-0.3, len(walk) + 0.3), y_range=(-top / 10, 1.1 * top)
    )


def _path(walk: Sequence[Trial[Subspace]]) -> list[Sequence[float]]:
    return [vector(START), *(vector(trial.there.point) for trial in walk if trial.accepted)]


def _ends(trial: Trial[Subspace]) -> list[Sequence[float]]:
    return [vector(trial.here.point), vector(trial.there.point)]


def _overview(walk: Sequence[Trial[Subspace]]) -> View:
    start, end = START.ravel(), walk[-1].outcome.point.ravel()
    return View(vector(unit(start + end)), vector(np.cross(start, end)))
