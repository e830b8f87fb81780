"""What a lesson is, and the parts that its figure is made of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from mcdemo.lab.display import GREY, colour_of, dash_of
from mcdemo.lab.experiments.experiment import METHODS, Experiment
from mcdemo.options import Settings

# compute(generator_function, *arguments) gives what that generator has last yielded, or None before its first value.
Compute = Callable[..., Any]
Vector = Sequence[float]  # in three dimensions


@dataclass(frozen=True)
class Tile:
    """A picture as a data URI, or a small matrix of numbers; neither while it is being computed."""

    title: str
    caption: str = ""
    image: str | None = None
    numbers: Sequence[Sequence[float | None]] | None = None  # None is a missing entry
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
class Shape:
    """Something drawn on or around the unit sphere.

    Dots, a line and an arrow go through their points; an arc does so along the sphere. A plane and a disc are given
    by their centre and two half-axes.
    """

    kind: Literal["dots", "line", "arrow", "arc", "plane", "disc"]
    points: Sequence[Vector]
    colour: str = "#FFFFFF"
    label: str = ""
    label_side: Literal["above", "below"] = "above"
    stroke: Literal["bold", "thin", "dashed", "faint"] = "bold"
    grows: bool = False  # it is new, and is drawn out as one watches


@dataclass(frozen=True)
class View:
    """Where the camera starts. The user turns it from there."""

    eye: Vector  # the direction from which it looks
    up: Vector
    centre: Vector = (0, 0, 0)
    zoom: float = 1


@dataclass(frozen=True)
class Globe:
    """The unit sphere, painted with a cost. It has no paint while it is being computed."""

    title: str
    caption: str = ""
    colour: str | None = None
    paint: str | None = None  # from `manifold.sphere.paint`
    shapes: Sequence[Shape] = ()
    view: View | None = None


@dataclass(frozen=True)
class Slide:
    """One stop of a tour of the figure's globe. The browser turns the slides by itself."""

    chapter: str
    title: str
    text: str
    shapes: Sequence[Shape]  # beside the globe's own
    view: View
    chart: Chart
    setback: bool = False  # its chapter is marked as one that failed


@dataclass(frozen=True)
class Figure:
    tiles: Sequence[Tile] = ()
    charts: Sequence[Chart] = ()
    columns: int = 3  # of tiles
    beside: bool = False  # the charts stand beside the tiles, not beneath them
    globes: Sequence[Globe] = ()  # they turn together
    slides: Sequence[Slide] = ()
    idle: Sequence[str] = ()  # the controls that have no bearing on this figure, and are hidden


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
