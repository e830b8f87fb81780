"""The thin black or white frame round a scan. It is no part of the scene, and must not be spread into it."""

import numpy as np

from mcdemo.imaging.patches.tiles import Box
from mcdemo.pixels import from_unit, to_unit

_THICKEST = 4  # pixels; the groups learn a thicker frame as they do any edge
_PLAIN = 0.1  # level: how far from black or white a frame may be, and a pixel of it from the frame's colour
_MOST = 0.7  # of a frame's known pixels have its colour, specks aside
_FEW = 0.3  # and at most this share of the scene's first line; a margin beside print has more
_BEYOND = 8  # lines; if most of them have its colour too, it is a margin that ends at a column of letters
_FEWEST = 8  # known pixels, to judge a line by


def split_frame(canvas: np.ndarray, holes: np.ndarray, strays: np.ndarray | None) -> Box:
    """Mend the frame of an H×W×C picture in place, and return the box inside it.

    Given `strays`, specks on the frame are mended too, and marked there.
    """
    height, width = holes.shape
    marks = np.zeros_like(holes) if strays is None else strays
    sides = [[np.rot90(each, turn) for each in (canvas, holes, marks)] for turn in range(4)]
    frames = [_frame(lines, missing) for lines, missing, _ in sides]
    # Where the scene is as dark as the frame, only the other sides show that there is one.
    model = max(frames, key=len)
    frames = [own or _as_far_as(model, *side[:2]) for own, side in zip(frames, sides, strict=True)]
    top, right, bottom, left = (len(colours) for colours in frames)
    box = slice(top, height - bottom), slice(left, width - right)
    if holes[box].all():
        return slice(0, height), slice(0, width)
    for colours, (lines, missing, marked) in zip(frames, sides, strict=True):
        for k, colour in enumerate(colours):
            specks = ~missing[k] & ~_matches(to_unit(lines[k]), colour) & (strays is not None)
            marked[k] |= specks
            lines[k, missing[k] | specks] = from_unit(colour, canvas.dtype)
    return box


def _frame(lines: np.ndarray, missing: np.ndarray) -> list[np.ndarray]:
    """The colour of each line of the frame along the top, if there is one."""
    colours: list[np.ndarray] = []
    for k in range(_THICKEST + 1 if len(lines) > 4 * _THICKEST else 0):
        known = to_unit(lines[k, ~missing[k]])
        if len(known) < _FEWEST:
            break
        if colours and _matches(known, colours[-1]).mean() < _FEW:
            beyond = to_unit(lines[k : k + _BEYOND][~missing[k : k + _BEYOND]])
            return [] if _matches(beyond, colours[-1]).mean() > 0.5 else colours
        colour = np.median(known, axis=0)
        if _PLAIN < colour.mean() < 1 - _PLAIN or _matches(known, colour).mean() < _MOST:
            break
        colours.append(colour)
    return []


def _as_far_as(model: list[np.ndarray], lines: np.ndarray, missing: np.ndarray) -> list[np.ndarray]:
    """The `model` frame, if the top has it too."""
    known = [to_unit(lines[k, ~missing[k]]) for k in range(len(model) if len(lines) > 4 * _THICKEST else 0)]
    alike = [len(line) >= _FEWEST and _matches(line, model[k]).mean() >= _MOST for k, line in enumerate(known)]
    return model if alike and all(alike) else []


def _matches(line: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return np.abs(line - colour).max(axis=1) < _PLAIN
