"""From a checked request to the merged picture: read, align, plan, compose, and fill what no photograph shows."""

from collections.abc import Generator
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage

from mcdemo.cores import side_by_side
from mcdemo.errors import InputError
from mcdemo.imaging.arrays import pixels_and_holes
from mcdemo.imaging.bursts.alignment import Aligner
from mcdemo.imaging.bursts.compose import compose
from mcdemo.imaging.bursts.photograph import Photograph
from mcdemo.imaging.bursts.plan import Plan, make_plan
from mcdemo.imaging.bursts.request import Request
from mcdemo.imaging.bursts.stack import Column, placed_column, reference_column
from mcdemo.imaging.filters import resize
from mcdemo.imaging.findings import Search
from mcdemo.imaging.restore import inpaint_steps

_SMALL_PIXELS = 600_000  # of each small copy: enough to see a figure a fortieth of the picture's height
_STACK_PIXELS = 12_000_000  # of all of them, which bounds the memory of a long burst
_NOTABLE = 2e-4  # a smaller share of the picture that had to be filled is only seams and slivers
_LEAST_OVERLAP = 0.8  # of the reference's view; a steady hand keeps more
_READ, _ALIGNED, _PLANNED, _COMPOSED = 0.05, 0.4, 0.65, 0.85  # the share of the work that is done by then

_T = TypeVar("_T")


def run(request: Request) -> Search[tuple[np.ndarray, np.ndarray, tuple[str, ...]]]:
    """Return the picture, the mask of what was replaced, and the caveats."""
    photographs = yield from _read(request)
    columns, caveats = yield from _align(photographs, request.seed)
    plan = yield from _paced(make_plan(columns), _ALIGNED, _PLANNED, 4 * len(columns))

    image = request.images[request.reference]
    canvas, holes = pixels_and_holes(image, None)
    removed = np.zeros_like(holes)
    for share in compose(plan, canvas, removed, holes):
        yield _PLANNED + share * (_COMPOSED - _PLANNED)
    caveats += _doubts(plan, holes, coloured=not photographs[0].grey)
    del photographs, columns, plan  # the fill needs their memory
    if holes.any():
        yield from _fill(canvas, holes, request.seed)
    return canvas.reshape(image.shape).astype(image.dtype, copy=False), removed, tuple(caveats)


def run_on_marks(request: Request, marks: np.ndarray) -> Search[tuple[np.ndarray, np.ndarray]]:
    """Return the picture with the `marks` taken from the other photographs, and the marks that none of them shows."""
    columns, _ = yield from _align((yield from _read(request)), request.seed)
    marked = resize(marks.astype(np.float32), columns[0].reached.shape) > 0
    plan = yield from _paced(make_plan(columns, marked), _ALIGNED, _COMPOSED, 4 * len(columns))
    image = request.images[request.reference]
    canvas, left = pixels_and_holes(image, None)[0], marks.copy()
    for share in compose(plan, canvas, np.zeros_like(marks), left):
        yield _COMPOSED + share * (1 - _COMPOSED)
    return canvas.reshape(image.shape), left & marks


def _read(request: Request) -> Search[list[Photograph]]:
    """The reference comes first."""
    count = len(request.images)
    channels = [np.atleast_3d(image).shape[2] for image in request.images]
    own = channels[request.reference]
    # Channels beyond the colours, such as alpha, are merged only if every photograph has them.
    shared = own if len(set(channels)) == 1 else 3 if own >= 3 else 1
    pixels = min(_SMALL_PIXELS, _STACK_PIXELS / count)
    photographs: list[Photograph] = []
    for index in sorted(range(count), key=lambda index: index != request.reference):
        grey = bool(photographs) and photographs[0].grey
        photographs.append(Photograph(request.images[index], request.names[index], shared, pixels, grey))
        yield _READ * len(photographs) / count
    return photographs


def _align(photographs: list[Photograph], seed: int) -> Search[tuple[list[Column], list[str]]]:
    reference, *others = photographs
    aligner, columns, caveats, strays = Aligner(reference), [reference_column(reference)], [], []

    def placed(index: int, other: Photograph) -> Generator[None, None, tuple[Column | None, bool]]:
        found = yield from aligner.align(other, np.random.default_rng([seed, index]))
        yield
        return (placed_column(other, reference, found.warp, found.same), found.assumed) if found else (None, False)

    steps = side_by_side([placed(index, other) for index, other in enumerate(others)])
    outcomes = yield from _paced(steps, _READ, _ALIGNED, 4 * len(photographs))
    for other, (column, assumed) in zip(others, outcomes, strict=True):
        if column is None:
            strays.append(other.name)
        else:
            columns.append(column)
        if assumed:
            caveats.append(f"{other.name} has no still detail to align it by, so it was taken to be the same view.")
    if len(columns) == 1:
        raise InputError(
            f"No other photograph could be aligned with the reference ({reference.name}). They must show the same "
            "scene from about the same spot, with some detail that stays still."
        )
    if len(strays) == 1:
        caveats.append(f"{strays[0]} could not be aligned with the reference, and was left out.")
    elif strays:
        caveats.append(
            f"{', '.join(strays)} could not be aligned with the reference, and were left out. The camera may have "
            "panned away, or cut to another scene."
        )
    if (overlap := np.mean([column.reached.mean() for column in columns[1:]])) < _LEAST_OVERLAP:
        caveats.append(
            f"The camera panned away: on average the other photographs take in {overlap:.0%} of this view. Something "
            "may have been left in where few of them reach."
        )
    return columns, caveats


def _doubts(plan: Plan, holes: np.ndarray, coloured: bool) -> list[str]:
    caveats = []
    if plan.doubtful.any():
        caveats.append(
            f"The photographs do not settle what belongs to the scene {_where(plan.doubtful, holes.shape)}, so "
            "something may have been left in. More photographs, further apart in time, would help."
        )
    if np.count_nonzero(holes) > _NOTABLE * holes.size and plan.unseen.any():
        caveats.append(
            f"No photograph shows the scene {_where(plan.unseen, holes.shape)}, so {holes.mean():.2%} of the picture "
            "was filled from its surroundings."
        )
    total = sum(donor.weight for donor in plan.donors)
    grey = sum(donor.weight * donor.column.photograph.grey for donor in plan.donors)
    tinted = (plan.blend == 1) & (grey > total / 2)
    if coloured and tinted.mean() > _NOTABLE:
        caveats.append(f"Only grey photographs show the scene {_where(tinted, holes.shape)}, so its colour is a guess.")
    return caveats


def _where(mask: np.ndarray, shape: tuple[int, ...]) -> str:
    """Name the largest piece of a small `mask` by its place in a picture of `shape`."""
    pieces, count = ndimage.label(mask, np.ones((3, 3)))
    rows, cols = np.nonzero(pieces == 1 + np.bincount(pieces.ravel())[1:].argmax())
    place = f"around x={cols.mean() * shape[1] / mask.shape[1]:.0f}, y={rows.mean() * shape[0] / mask.shape[0]:.0f}"
    return place if count == 1 else f"in {count} places, the largest {place}"


def _fill(canvas: np.ndarray, holes: np.ndarray, seed: int) -> Search[None]:
    for frame in inpaint_steps(canvas, holes, seed=seed):
        yield _COMPOSED + (frame.progress or 0) * (1 - _COMPOSED)
    canvas[holes] = frame.image[holes]


def _paced(steps: Generator[Any, None, _T], start: float, stop: float, expected: int) -> Search[_T]:
    """Turn about `expected` pauses into progress from `start` towards `stop`."""
    taken = 0
    try:
        while True:
            next(steps)
            taken += 1
            yield start + (stop - start) * min(taken / (expected + 1), 0.95)
    except StopIteration as end:
        return end.value
