"""Finding bare trees: thin lines that slant across the wall, close together and in many directions."""

from functools import cache

import cv2
import numpy as np
from numpy import ndarray

from mcdemo.imaging.filters import blur, channel_mean, components, dilate, fitting, grow, ramp, resize
from mcdemo.imaging.perspective.crowns import HOPELESS
from mcdemo.imaging.perspective.orientation import Axes

_DIRECTIONS = 12
_HALF = 4  # pixels; a line must show along this much twice over, on either hand of a pixel
_WIDTHS = 2, 4  # pixels from a line's middle to the ground that it is compared with
_FAINT, _CLEAR = 0.03, 0.1  # its contrast, as a difference of logarithms
_OBLIQUE = np.cos(np.radians(13))
_LONG = 14, 30  # pixels; ironwork and carving make lines of up to the first length, and twigs the second
_GIRTH = 3.5  # pixels; the area of a branch for each of its length. Ironwork makes a thicker knot
_SPAN = 20  # pixels over which lines are counted
_TANGLE, _FRINGE = 0.016, -1.4  # the share of the ground that twigs cover in a crown's body; its fringe, as a logarithm
_ORDER = 10.0  # what that logarithm loses for each unit of the share of edges that follow the wall
_LEAST_BODY, _TALL = 500, 91  # pixels of a body for even odds, in columns where it is so tall


def twig_odds(picture: ndarray, region: ndarray, axes: Axes, axial: ndarray, crowns: ndarray) -> ndarray:
    """The log-odds that each pixel is in a bare crown, or on a branch that leaves one or one of the leafy `crowns`."""
    strength = _lines(picture, axes) * region
    count, pieces, boxes, _ = cv2.connectedComponentsWithStats((strength.max(axis=0) > 0.3).view(np.uint8))
    lengths = np.hypot(boxes[:, 2], boxes[:, 3]) * (np.arange(count) > 0)
    strength *= ramp(lengths, *_LONG)[pieces] * ~dilate(crowns, _SPAN)
    # Braces, gables and wires run in one or two directions, so the commonest are not counted.
    coarse = fitting(axial.shape, axial.size / 16)
    density = np.sort([blur(resize(each, coarse), _SPAN / 4) for each in strength], axis=0)[:-4].sum(axis=0)
    tangle = np.log(resize(density, axial.shape) / _TANGLE + 1e-3) - _ORDER * (blur(axial, _SPAN / 2) - 0.1).clip(0)
    count, bodies = components(tangle > _FRINGE)
    # A row of gables, or of parked bicycles, is a tangle too, but only a storey high.
    tall = cv2.erode((tangle > _FRINGE).view(np.uint8), np.ones((_TALL, 1), np.uint8), borderValue=0) > 0
    sure = np.bincount(bodies[tall & (tangle > 0)], minlength=count) * (np.arange(count) > 0)
    odds = np.minimum(3 * (tangle - _FRINGE), 2 * np.log(sure / _LEAST_BODY + 1e-6)[bodies])

    attached = np.bincount(pieces[dilate(crowns | (odds > 0), 3)], minlength=len(lengths)) > 0
    slender = boxes[:, 4] < _GIRTH * lengths
    branches = grow(((lengths > np.mean(_LONG)) & slender & attached)[pieces], 1)
    return np.maximum(odds, np.where(branches, 1, HOPELESS)).astype(np.float32)


def _lines(picture: ndarray, axes: Axes) -> ndarray:
    """For each direction and pixel, from 0 to 1: how clearly a thin dark line runs there, across the wall's grid."""
    shade = blur(np.log(channel_mean(picture) + 0.08), 0.6)
    depths = []
    for turn in range(_DIRECTIONS):
        along = np.exp(1j * np.pi * turn / _DIRECTIONS)
        mean = cv2.filter2D(shade, -1, _segment(along))
        depth = np.max([np.minimum(*_either_side(mean, 1j * along * width)) for width in _WIDTHS], axis=0) - mean
        depths.append(np.minimum(depth, np.minimum(*_either_side(depth, along * _HALF * 1.25))))
    deepest = np.max(depths, axis=0)
    return np.array(
        [
            ramp(depth, _FAINT, _CLEAR) * (depth >= deepest) * (axes.alignment(np.pi * turn / _DIRECTIONS) < _OBLIQUE)
            for turn, depth in enumerate(depths)
        ]
    )


@cache
def _segment(along: complex) -> ndarray:
    x, y = np.meshgrid(*[np.arange(-_HALF, _HALF + 1)] * 2)
    place = (x + 1j * y) / along
    taps = (1 - abs(place.imag)).clip(0) * (abs(place.real) <= _HALF + 0.5)
    return (taps / taps.sum()).astype(np.float32)


def _either_side(values: ndarray, step: complex) -> list[ndarray]:
    shifts = (np.array([[1, 0, sign * step.real], [0, 1, sign * step.imag]], np.float32) for sign in (-1, 1))
    return [cv2.warpAffine(values, shift, values.shape[::-1], borderMode=cv2.BORDER_REPLICATE) for shift in shifts]
