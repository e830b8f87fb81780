"""Why straighten first?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy import ndarray
from PIL import Image, ImageDraw

from mcdemo.completion.registry import RUPPEL
from mcdemo.files.picture import Picture
from mcdemo.imaging.metrics import rmse
from mcdemo.imaging.perspective import straighten
from mcdemo.imaging.restore import inpaint
from mcdemo.lab.display import data_uri
from mcdemo.lab.examples import facade_corners, from_the_side
from mcdemo.lab.lessons.figure import Chart, Compute, Figure, Lesson, Line, Tile
from mcdemo.options import Settings, option

ANGLES = (0, 2, 5, 10, 20, 30, 40)
RANK = 4  # one more, and the spare term takes in part of the tree at some angles
CLOSE = 0.04  # the RMSE within which a picture counts as being of some rank
SIZE = (384, 288)

_WAYS = {False: ("As photographed", "#D55E00", "dash"), True: ("Straightened", "#2F86D6", "solid")}


@dataclass(frozen=True)
class Controls(Settings):
    degrees: int = option(20, "Turn the wall away by, degrees", 0, ANGLES[-1])


@dataclass(frozen=True)
class Outcome:
    picture: ndarray
    repaired: ndarray
    rank: int  # of the wall without its tree
    error: float


@lru_cache(maxsize=4)
def _photographs(degrees: int) -> list[ndarray]:
    """With the tree, and without."""
    return [from_the_side(name, degrees, SIZE) for name in ("facade-tree", "facade")]


def rank_of(picture: ndarray) -> int:
    matrix = picture.reshape(len(picture), -1) / 255
    dropped = np.cumsum(np.linalg.eigvalsh(matrix @ matrix.T))
    return int(np.sum(dropped > CLOSE**2 * matrix.size))


def outcome(degrees: int, straightened: bool) -> Outcome:
    picture, truth = _photographs(degrees)
    if straightened:
        picture, truth = (straighten(each, facade_corners(degrees, SIZE), SIZE[0])[0] for each in (picture, truth))
    repaired = inpaint(picture, solver="pseudo-huber", rank=RANK, repair="all", max_iter=8)
    return Outcome(picture, repaired, rank_of(truth), rmse(repaired, truth))


def _with_corners(picture: ndarray, degrees: int) -> ndarray:
    """The rectangle that is straightened, outlined. It is drawn twice as large, for smooth edges."""
    image = Image.fromarray(picture).resize((2 * SIZE[0], 2 * SIZE[1]), Image.Resampling.BICUBIC)
    corners = np.clip(facade_corners(degrees, image.size), 5, np.subtract(image.size, 5)).tolist()
    draw = ImageDraw.Draw(image)
    for colour, width in (("white", 9), (_WAYS[True][1], 5)):
        draw.line([tuple(corner) for corner in (*corners, *corners[:2])], colour, width, joint="curve")
    return np.asarray(image)


def _row(degrees: int, straightened: bool) -> Iterator[list[Tile]]:
    (title, colour, _), found = _WAYS[straightened], outcome(degrees, straightened)
    shown = found.picture if straightened else _with_corners(found.picture, degrees)
    before, after = (
        data_uri(Picture(np.asarray(Image.fromarray(each).resize(SIZE, Image.Resampling.LANCZOS))), quality=93)
        for each in (shown, found.repaired)
    )
    yield [
        Tile(title, f"The wall is of rank {found.rank}", before, colour=colour),
        Tile(f"Its robust fit of rank {RANK}", f"RMSE {found.error:.3f}", after, colour=colour, error=found.error),
    ]


def _sweep(straightened: bool) -> Iterator[list[Line]]:
    """The rank and the error at each angle."""
    (title, colour, dash), points = _WAYS[straightened], []
    for degrees in ANGLES:
        found = outcome(degrees, straightened)
        points.append((found.rank, found.error))
        yield [Line(title, ANGLES[: len(y)], y, colour, dash, "lines+markers") for y in zip(*points, strict=True)]


def figure(controls: Controls, compute: Compute) -> Figure:
    tiles = [
        tile
        for way, (title, colour, _) in _WAYS.items()
        for tile in compute(_row, controls.degrees, way)
        or (Tile(title, colour=colour), Tile(f"Its robust fit of rank {RANK}", colour=colour))
    ]
    sweeps = [lines for way in _WAYS if (lines := compute(_sweep, way))]
    charts = [
        Chart(
            title,
            "Degrees",
            [lines[k] for lines in sweeps],
            x_range=(-1, ANGLES[-1] + 1),
            y_range=(0, top),
            marks=[(controls.degrees, "")],
        )
        for k, (title, top) in enumerate(((f"Rank, to within an RMSE of {CLOSE}", 100), ("The repair's RMSE", 0.18)))
    ]
    return Figure(tiles, charts, columns=2, beside=True)


LESSON = Lesson(
    slug="straighten",
    label="Straighten",
    title="Straighten first",
    text="A facade is of low rank only when its storeys run along the rows. In **perspective** they cross them, no row "
    "repeats another, and a fit of low rank smears the wall along with the tree.\n\nFour corners of a rectangle on the "
    "wall fix the perspective. Undo it, and the low rank is back. The Repair page does this to find what stands in "
    "front of a wall.",
    formula=r"\operatorname{rank}(X\circ\tau^{-1})\ll\operatorname{rank}X",
    to_try="Start from 0°. By 5° the rank is over four times as high, and the error has more than doubled. "
    "Straightened, neither climbs, even at 40°.",
    citation=f"The occlusion experiment of {RUPPEL}",
    controls=Controls,
    figure=figure,
)
