"""Finding small print, so that the search for specks spares it.

A stroke one pixel wide, its ends and its dots all look like specks, and no fill can guess a letter back. So in print a
value is suspected only if it is neither ink nor paper, or is one of far more lone dots than punctuation accounts for.
"""

from typing import Any

import cv2
import numpy as np

from mcdemo.imaging.filters import any_channel, dilate, median
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill

_AROUND = 12  # pixels to each side, which span a few letters; the median there is the paper
_PAPER, _INK = 0.05, 0.22  # levels off that median: still paper, and surely ink
_DARK_PAPER = 0.025  # level; light print needs a plainer ground, or glints would pass for it
_LETTER = (4, 48)  # the fewest pixels in a letter, and its greatest height; larger print looks like no speck
_STROKE = 4  # pixels in a straight run, which specks seldom make by chance
_LEAST_PAPER = 0.42  # of the surroundings
_LEAST_STRAIGHT = 0.28  # of the ink
_MOST_SOLID = 0.12  # of the letters lies inside strokes three pixels wide; more is windows, or print too bold to harm
_LEAST_COUNT = 3  # letters in the surroundings
_OTHER_SIGN = 0.2  # times the ink, at most; texture goes both ways
_MOSTLY = 0.7  # of the surroundings must pass all those tests, since single places do by chance
_BEYOND = 24  # pixels around such places, which takes in the ends of the lines
_SWAMPED_BY_DOTS = 0.025  # with a larger share of lone dots, clusters of specks pass for letters
_PEPPERED = 0.04  # the share of pixels at which a run of pure black or white begins
_DOTS_REACH = 5  # pixels from a letter to its dot or stop
_TOO_MANY_DOTS = 0.7  # for each letter, or run of touching letters: over twice what punctuation gives
_BEYOND_RANGE = 0.1  # level, past the paper and the strongest ink


def spared_print(picture: np.ndarray) -> np.ndarray:
    """H×W, True at the pixels of an H×W×C float32 picture that must be taken as they are."""
    spared = _found(picture)
    extreme = any_channel((picture <= 0) | (picture >= 1))
    if np.mean(extreme[:, 1:] & ~extreme[:, :-1]) > _PEPPERED:
        # So much salt and pepper hides the print, which shows again once they are smoothed over.
        beneath = _found(harmonic_fill(picture, ~extreme[..., None]))
        spared |= dilate(beneath, _AROUND) & ~extreme
    return spared


def _found(picture: np.ndarray) -> np.ndarray:
    plane = picture @ np.full(picture.shape[2], 1 / picture.shape[2], np.float32)
    off = plane - median(plane, 2 * _AROUND + 1)
    return _spared(-off, _PAPER) | _spared(off, _DARK_PAPER)


def _spared(inked: np.ndarray, paper: float) -> np.ndarray:
    """For print of one sign, which is positive in `inked`."""
    ink = inked > _INK
    pieces: Any = cv2.connectedComponentsWithStats(ink.view(np.uint8))
    _, labels, boxes, centres = pieces
    is_dot = boxes[:, cv2.CC_STAT_AREA] < _LETTER[0]
    is_letter = ~is_dot & (boxes[:, cv2.CC_STAT_HEIGHT] <= _LETTER[1])
    is_dot[0] = is_letter[0] = False
    letters, marks = is_letter[labels], np.zeros_like(ink)
    marks[*centres[is_letter].astype(int).T[::-1]] = True
    lines = (np.ones(shape, np.uint8) for shape in ((1, _STROKE), (_STROKE, 1)))
    straight = np.logical_or(*(cv2.morphologyEx(letters.view(np.uint8), cv2.MORPH_OPEN, line) for line in lines))
    printed = _share(np.abs(inked) < paper) > _LEAST_PAPER
    printed &= _share(straight) > _LEAST_STRAIGHT * _share(ink)
    printed &= _share(marks) * (2 * _AROUND + 1) ** 2 > _LEAST_COUNT - 0.5
    printed &= _share(cv2.erode(letters.view(np.uint8), np.ones((3, 3), np.uint8))) < _MOST_SOLID * _share(letters)
    printed &= _share(inked < -_INK) < _OTHER_SIGN * _share(ink)
    printed = _share(printed) > _MOSTLY
    if not printed.any():
        return printed
    cut_off = np.pad(np.zeros_like(ink[2:-2, 2:-2]), 2, constant_values=True)  # a letter's stump looks like a dot
    letters = ink & (~is_dot[labels] | cut_off) & dilate(printed, _BEYOND)

    spared, between = dilate(letters, _DOTS_REACH), ~dilate(letters, 1)
    dots = is_dot[labels] & spared & between
    if np.count_nonzero(dots) > _SWAMPED_BY_DOTS * np.count_nonzero(spared):
        return np.zeros_like(spared)
    if np.count_nonzero(dots) > _TOO_MANY_DOTS * np.count_nonzero(marks & spared):
        spared &= ~dots
    return spared & (inked > -_BEYOND_RANGE) & (inked < np.quantile(inked[letters], 0.9) + _BEYOND_RANGE)


def _share(flags: np.ndarray) -> np.ndarray:
    return cv2.boxFilter(flags.view(np.uint8), cv2.CV_32F, (2 * _AROUND + 1,) * 2)
