"""What a lesson is, and the parts that its figure is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mcdemo.lab.display import GREY, colour_of, dash_of
from mcdemo.lab.experiments.experiment import METHODS, Experiment
from mcdemo.options import Settings

# compute(generator_function, *arguments) gives what that generator has last yielded, or None before its first value.
Compute = Callable[..., Any]


@dataclass(frozen=True)
class Tile:
    """A picture as a data URI, or a small matrix of numbers; neither while it is being computed."""

    title: str
    caption: str = ""
    image: str | None = None
    numbers: Sequence[Sequence[float]] | None = None
    colour: str | None = None
    error: float | None = None


@dataclass(frozen=True)
class Line:
    name: str  # empty for a line that stays out of the legend
    x: Sequence[float]
    y: Sequence[float]
    colour: str = GREY
    dash: str = "solid"
    mode: str = "lines"  # as in Plotly
    width: float = 2.5


@dataclass(frozen=True)
class Heat:
    """Cells that run from pale at 0 to strong at 1. None is still to come."""

    x: Sequence[float]
    y: Sequence[float]
    z: Sequence[Sequence[float | None]]


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    lines: Sequence[Line]
    y_title: str = ""
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    log_y: bool = False
    marks: Sequence[tuple[float, str]] = ()  # labelled places on the x axis
    heat: Heat | None = None


@dataclass(frozen=True)
class Figure:
    tiles: Sequence[Tile] = ()
    charts: Sequence[Chart] = ()
    columns: int = 3  # of tiles
    beside: bool = False  # the charts stand beside the tiles, not beneath them


@dataclass(frozen=True)
class Lesson:
    slug: str
    label: str
    title: str
    text: str  # Markdown
    formula: str  # LaTeX
    to_try: str
    citation: str
    controls: type[Settings]  # each option's help is its label
    figure: Callable[[Any, Compute], Figure]
    experiment: Callable[[Any], Experiment] | None = None


def solver_line(solver: str, points: Sequence[tuple[float, float]] | None) -> Line:
    """In the solver's own colour and dash."""
    x, y = [x for x, _ in points or ()], [y for _, y in points or ()]
    return Line(METHODS[solver].title, x, y, colour_of(solver), dash_of(solver), "lines+markers")
