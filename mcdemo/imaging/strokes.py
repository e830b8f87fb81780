"""Brush strokes, in whole picture pixels. `ui/web/strokes.js` draws by the same integer rule, so no pixel differs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcdemo.cores import kernel
from mcdemo.errors import InputError

TOOLS = ("brush", "eraser", "rectangle")
STAMPS = ("found-damage", "found-occluders")  # what a finder marked, as one step that can be undone like any stroke
DAMAGE_BRUSH = "damage-only"
MAX_SIZE = 1000
MAX_STROKES = 5000
MAX_POINTS = 100_000
_REACH = 100_000  # the largest coordinate
_MOST_WORK = 5e10  # pixels filled; a few seconds, and as much as 10,000 dabs of the largest brush
_ROW_WORK = 4000  # finding the ends of a row's run takes as long as filling this many pixels


@dataclass(frozen=True)
class Stroke:
    """A pixel is covered if it lies within size/2 of the path; a rectangle covers the box between its two points."""

    tool: str
    size: int
    points: tuple[int, ...]  # x0, y0, x1, y1, …


def read_strokes(data: Any, tools: tuple[str, ...] = TOOLS) -> tuple[Stroke, ...]:
    """From a list of {"tool", "size", "points"}, as the brush sends it and a saved file holds it."""
    if not isinstance(data, list) or len(data) > MAX_STROKES:
        raise InputError(f"The strokes must be a list of at most {MAX_STROKES:,}. Undo or clear some.")
    strokes, count = [], 0
    for item in data:
        if not isinstance(item, dict) or item.keys() != {"tool", "size", "points"} or item["tool"] not in tools:
            raise InputError(f"A stroke must have a size, points and one of the tools {', '.join(tools)}.")
        tool, size, points = item["tool"], item["size"], item["points"]
        if type(size) is not int or not 1 <= size <= MAX_SIZE:
            raise InputError(f"A stroke's size must be a whole number from 1 to {MAX_SIZE}.")
        if not isinstance(points, list) or not points or len(points) % 2 or (tool == "rectangle" and len(points) != 4):
            raise InputError("A stroke's points must be pairs of x and y, and a rectangle has two pairs.")
        if (count := count + len(points) // 2) > MAX_POINTS:
            raise InputError(f"The strokes have more than {MAX_POINTS:,} points. Undo or clear some.")
        if not all(type(value) is int and abs(value) <= _REACH for value in points):
            raise InputError(f"A stroke's coordinates must be whole numbers within ±{_REACH:,}.")
        strokes.append(Stroke(tool, size, tuple(points)))
    if sum(map(_work, strokes)) > _MOST_WORK:
        raise InputError("The strokes paint over too much to be drawn in good time. Undo or clear some.")
    return tuple(strokes)


def _work(stroke: Stroke) -> int:
    """At most what `paint` spends on a stroke, on a mask of any size. The counts alone would allow minutes."""
    steps = np.abs(np.diff(np.reshape(stroke.points, (-1, 2)), axis=0))
    widths, heights = (steps + (1 if stroke.tool == "rectangle" else stroke.size)).T
    return int(heights @ (widths + _ROW_WORK))


def write_strokes(strokes: Iterable[Stroke]) -> list[dict[str, Any]]:
    return [{"tool": stroke.tool, "size": stroke.size, "points": list(stroke.points)} for stroke in strokes]


def paint(mask: np.ndarray, strokes: Iterable[Stroke], stencils: Mapping[str, np.ndarray] = {}) -> np.ndarray:
    """A copy of `mask` with the strokes applied in order, clipped to it.

    A tool beyond the TOOLS marks only the True pixels of its stencil, and nothing while it has none. One of the STAMPS
    marks all of them, and any other is a brush.
    """
    painted = np.array(mask, dtype=bool, order="C")
    for stroke in strokes:
        points = np.array(stroke.points, np.int64).reshape(-1, 2)
        if stroke.tool == "rectangle":
            (left, top), (right, bottom) = np.maximum([points.min(axis=0), points.max(axis=0) + 1], 0)
            painted[top:bottom, left:right] = True
        elif stroke.tool in TOOLS:
            _trace(painted, points, stroke.size, stroke.tool == "brush")
        elif stroke.tool in stencils and stroke.tool in STAMPS:
            painted |= stencils[stroke.tool]
        elif stroke.tool in stencils:
            low, high = np.maximum([points.min(axis=0) - stroke.size, points.max(axis=0) + stroke.size], 0)
            box = np.s_[low[1] : high[1], low[0] : high[0]]
            swept = np.zeros(painted[box].shape, bool)
            _trace(swept, points - low, stroke.size, True)
            painted[box] |= swept & stencils[stroke.tool][box]
    return painted


@kernel
def _covers(x: int, y: int, dx: int, dy: int, size: int) -> bool:
    """Whether (x, y) is within size/2 of the segment from the origin to (dx, dy)."""
    along, length = x * dx + y * dy, dx * dx + dy * dy
    if along <= 0:
        return 4 * (x * x + y * y) <= size * size
    if along >= length:
        return 4 * ((x - dx) ** 2 + (y - dy) ** 2) <= size * size
    cross = min(abs(x * dy - y * dx), 1 << 30)  # anything that large is outside, and its square must not overflow
    return 4 * cross * cross <= size * size * length


@kernel
def _edge(inside: int, outside: int, y: int, dx: int, dy: int, size: int) -> int:
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        inside, outside = (middle, outside) if _covers(middle, y, dx, dy, size) else (inside, middle)
    return inside


@kernel
def _trace(mask: np.ndarray, points: np.ndarray, size: int, value: bool) -> None:
    """A segment covers one run in each row, around the row's point nearest to it; bisection finds the run's ends."""
    for k in range(max(1, len(points) - 1)):
        x0, y0, end = points[k, 0], points[k, 1], min(k + 1, len(points) - 1)
        dx, dy = points[end, 0] - x0, points[end, 1] - y0
        for row in range(max(0, y0 + min(dy, 0) - size // 2), min(len(mask), y0 + max(dy, 0) + size // 2 + 1)):
            y = row - y0
            x = min(max(y, min(dy, 0)), max(dy, 0)) * dx // dy if dy else 0
            if not _covers(x, y, dx, dy, size):
                x += 1
            if _covers(x, y, dx, dy, size):
                left = x0 + _edge(x, min(dx, 0) - size - 1, y, dx, dy, size)
                right = x0 + _edge(x, max(dx, 0) + size + 1, y, dx, dy, size)
                mask[row, max(left, 0) : max(right + 1, 0)] = value
