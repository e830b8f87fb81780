"""How do passers-by vanish?"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy import ndarray
from PIL import Image

from mcdemo.completion.interface import iterate
from mcdemo.completion.registry import SHEEN
from mcdemo.files.picture import Picture
from mcdemo.lab.display import colour_of, dash_of, data_uri
from mcdemo.lab.examples import Person, street
from mcdemo.lab.lessons import clip
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Line, Tile
from mcdemo.lab.street_clip import FRAMES
from mcdemo.options import Settings, option

EXPOSURES = (1.0, 0.94, 0.98, 0.92, 0.96, 1.0, 0.93, 0.99, 0.95)
COUNT = len(EXPOSURES)
WAITING = Person(372, 548, 16, standing=True)
SIZE = (320, 240)  # pixels; the most that keeps up with the slider

_WALKERS = [
    (Person(x, y, look),)
    for look, (x, y) in enumerate(
        [(175, 530), (560, 490), (255, 480), (480, 500), (600, 545), (215, 500), (520, 476), (165, 478), (460, 486)], 1
    )
]
_FRAME = (128, 192, 640, 576)  # the part of the street that is photographed
_SWEEP_SIZE = (128, 96)
_FITS = {"cd-l2": "ℓ2 fit", "cd-l1": "ℓ1 fit"}


@dataclass(frozen=True)
class Controls(Settings):
    source: str = option("Photographs", "The columns", choices=("Photographs", "Frames of a clip"))
    waits: int = option(3, f"Photographs, of {COUNT}, in which the woman in red waits at the door", 0, COUNT)
    frame: int = option(14, "Frame", 1, FRAMES)


@cache
def photograph(people: tuple[Person, ...], size: tuple[int, int]) -> ndarray:
    return np.asarray(Image.fromarray(street(people)).resize(size, Image.Resampling.HAMMING, _FRAME))


def stack(waits: int, size: tuple[int, int]) -> ndarray:
    """One column for each photograph."""
    shots = [photograph(people + (WAITING,) * (k < waits), size).ravel() for k, people in enumerate(_WALKERS)]
    return np.stack(shots, axis=1) * np.array(EXPOSURES, np.float32)


def fits(solver: str, waits: int, size: tuple[int, int]) -> Iterator[ndarray]:
    """The first photograph as the fit of rank 1 has it, after each sweep."""
    for step in iterate(stack(waits, size), 1, solver=solver, start="ones", max_iter=2):
        fit = step.estimate
        yield (fit.u[:, 0] * (fit.s[0] * fit.vt[0, 0])).reshape(size[1], size[0], 3)


def remains(picture: ndarray) -> float:
    """How much of the waiting woman a picture holds, in percent."""
    size = picture.shape[1], picture.shape[0]
    empty = photograph((), size).astype(np.float32)
    woman = photograph((WAITING,), size) - empty
    return max(0.0, 100 * float(np.vdot(picture - empty, woman) / np.vdot(woman, woman)))


def _contact_sheet(waits: int) -> Iterator[str]:
    shots = stack(waits, SIZE).T.reshape(3, 3, SIZE[1], SIZE[0], 3).astype(np.uint8)
    framed = np.pad(shots, ((0, 0), (0, 0), (3, 3), (4, 4), (0, 0)), constant_values=255)
    sheet = Image.fromarray(np.vstack([np.hstack(row) for row in framed])).reduce(2)
    yield data_uri(Picture(np.asarray(sheet)))


def _result(solver: str, waits: int) -> Iterator[Tile]:
    for fit in fits(solver, waits, SIZE):
        image = data_uri(Picture(fit.clip(0, 255).round().astype(np.uint8)), quality=93)
        yield Tile(_FITS[solver], f"{remains(fit):.0f}% of her remains", image, colour=colour_of(solver))


def _sweep(solver: str) -> Iterator[Line]:
    shares: list[float] = []
    for waits in range(COUNT + 1):
        *_, fit = fits(solver, waits, _SWEEP_SIZE)
        shares = [*shares, remains(fit)]
        yield Line(_FITS[solver], list(range(waits + 1)), shares, colour_of(solver), dash_of(solver), "lines+markers")


def figure(controls: Controls, compute: Compute) -> Figure:
    if controls.source != "Photographs":
        return replace(clip.figure(controls.frame, compute), idle=["waits"])
    sheet = Tile(f"The {COUNT} photographs", "Each is one column", compute(_contact_sheet, controls.waits))
    results = [compute(_result, solver, controls.waits) or Tile(title) for solver, title in _FITS.items()]
    chart = Chart(
        "How much of her remains, %",
        "Photographs that she is in",
        [line for solver in _FITS if (line := compute(_sweep, solver))],
        x_range=(-0.2, COUNT + 0.2),
        y_range=(-5, 105),
        marks=[(controls.waits, "")],
    )
    return Figure([sheet, *results], [chart], idle=["frame"])


LESSON = Lesson(
    slug="passers-by",
    label="Passers-by",
    title="Passers-by",
    text="Make each photograph one column. The street is the same in all of them but for the exposure, so the stack "
    "is of **rank 1**, and the people are its outliers.\n\nAt each pixel ℓ2 takes a mean, and everybody leaves a "
    "**ghost**. ℓ1 takes a median, and leaves none, until a spot is covered in half of the photographs. A "
    "**clip** is the same, with a second term for the sun.",
    formula=r"M=\text{street}\cdot\text{exposures}^\top+\text{people}",
    to_try="Let her wait for 4 photographs, and ℓ1 still shows an empty street. At 5 she is the majority, and it "
    "keeps her whole.",
    citation=SHEEN,
    controls=Controls,
    figure=figure,
    experiment=lambda _: clip.EXPERIMENT,
)
