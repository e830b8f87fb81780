"""Following trunks and poles down the picture, by dynamic programming (the Viterbi algorithm).

A pole has an edge on either side and keeps its hue from row to row, while the wall's ledges stop at it. A pier
between windows does much the same, but has the colour of its storey.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy import ndarray

from mcdemo.imaging.filters import blur, norm, ramp
from mcdemo.imaging.findings import Search
from mcdemo.imaging.perspective.crowns import HOPELESS

REACHES = 1, 2, 3, 4, 6, 8, 11, 15, 20  # pixels from a pole's middle to its outermost ones
# A row's log-odds of a pole, for each unit of `row_features`. `python -m benchmarks pole_weights` fits them.
WEIGHTS = {
    "outline": 5.42,
    "apart": 1.0,
    "stopped": 1.69,
    "ledge": -2.37,
    "bars": -1.89,
    "common": -7.55,
    "thin": 0.02,
    "hue change": -3.25,
    "change": -1.24,
    "base": -0.39,
}
_EDGE = 7.0  # the Lab distance of an edge that counts half
# Evidence is in rows of a pole that leaves no doubt.
_SURE = 2.5  # the log-odds of such a row
_SIDESTEP, _WIDENING, _UNSEEN = 0.9, 1.5, 0.04  # what a path pays for a step aside, a change of width, a hidden row
_POLE, _TRUNK = 75.0, 26.0  # the evidence for even odds, of a path that stands free and of one that leaves a crown
_DEEP = 16  # pixels; a trunk leaves the body of a crown, which is blurred by this much, and not its fringe
_FOOT, _AFLOAT = 0.87, 0.35  # what a path pays for each row that it ends above this share of the picture's height
# Something must carry a crown. So each row under one that is so many pixels tall gains evidence, until one is found.
_EXPECTED, _OVERHEAD, _APART = 0.85, (20, 160), 60
_CENTRAL = 0.8, 0.97  # only under its middle, where it is at least this share as tall as anywhere near
_BARK = 0.8  # what a row of a trunk gains for having its crown's colours
_SIDES = 40  # pixels from the picture's sides, where a pole cannot be told from a drainpipe or the wall's own end
_PER_ODDS = 5.0  # evidence for each unit of log-odds
_ALIKE = 14.0  # the Lab distance within which two poles are of one colour
_MARGIN = np.ones((31, 5), np.uint8)  # around a band; at its ends, the change of colour stops a path short
_MOST_POLES, _MOST_TRUNKS = 10, 6

Path = list[tuple[int, int, int]]  # rows, indices of reaches, and columns


@dataclass(frozen=True, eq=False)
class _Pole:
    band: ndarray
    odds: float
    colour: ndarray
    foot: int  # the column
    carries: bool  # whether it is the trunk that a crown needed


def pole_odds(picture: ndarray, region: ndarray, crowns: ndarray, bark: ndarray) -> Search[ndarray]:
    """The log-odds that each pixel of an RGB picture is on a pole, or on a trunk that carries the `crowns`.

    `bark` says from 0 to 1 how far a pixel's colour is one of the crowns' own.
    """
    features = row_features(picture, region & ~crowns)
    evidence = np.stack([sum(WEIGHTS[name] * each[name] for name in WEIGHTS) for each in features], axis=1)
    columns = np.arange(region.shape[1], dtype=np.float32)
    evidence = (evidence / _SURE).clip(-1.3, 1) - ramp(np.minimum(columns, columns[::-1]), _SIDES, 0)
    evidence = np.where(region[:, None], evidence, -_POLE).astype(np.float32)
    cover, lab, spent = crowns.astype(np.float32), _lab(picture), crowns.copy()
    poles: list[_Pole] = []

    def follow(start: ndarray, expected: ndarray) -> _Pole | None:
        """Take the best path that is left."""
        surplus, path = best_path(evidence + expected[:, None], spent, start)
        band = np.zeros_like(region)
        for y, reach, x in path:
            band[y, max(x - REACHES[reach], 0) : x + REACHES[reach] + 1] = not crowns[y, x]
        if surplus < -2 * _PER_ODDS or not band.any():
            return None
        carries = bool(expected[band].mean() > _EXPECTED / 2)
        poles.append(
            pole := _Pole(
                cv2.dilate(band.view(np.uint8), _MARGIN) > 0,
                surplus / _PER_ODDS,
                np.median(lab[band], axis=0),
                path[0][2],
                carries,
            )
        )
        spent[pole.band] = True
        alike = [each for each in poles if not each.carries and np.linalg.norm(each.colour - pole.colour) < _ALIKE]
        if len(alike) >= 3:  # they are pilasters or window bars, and so is any other of their colour
            poles[:] = [each for each in poles if each not in alike]
            evidence[:] -= _across(ramp(norm(lab - pole.colour), 2 * _ALIKE, _ALIKE)) * 2
        return pole

    for count in range(_MOST_POLES):
        yield count / _MOST_POLES / 2
        if follow(np.full_like(cover, -_POLE), np.zeros_like(cover)) is None:
            break

    start = np.where(crowns & (blur(cover, _DEEP) > 0.55), np.float32(-_TRUNK), np.float32(-1e3))
    overhead = cv2.blur(cover, (61, 1)).cumsum(axis=0)
    central = ramp(overhead / (cv2.dilate(overhead, np.ones((1, 2 * _APART + 1), np.uint8)) + 1), *_CENTRAL)
    expected = _EXPECTED * ramp(overhead, *_OVERHEAD) * central
    evidence += _BARK * _across(bark)
    for count in range(_MOST_TRUNKS * crowns.any()):
        yield (1 + count / _MOST_TRUNKS) / 2
        carried = (abs(columns[:, None] - [each.foot for each in poles]) < _APART).any(axis=1)
        if follow(start, expected * np.where(carried, np.float32(0.25), 1)) is None:
            break

    odds = np.full(region.shape, HOPELESS, np.float32)
    for pole in poles:
        odds[pole.band] = np.maximum(odds[pole.band], pole.odds)
    return odds


def _lab(picture: ndarray) -> ndarray:
    """With hue counted twice, and smoothed down the columns."""
    return cv2.GaussianBlur(cv2.cvtColor(picture, cv2.COLOR_RGB2Lab) * np.array([1, 2, 2], np.float32), (1, 5), 1)


def _across(values: ndarray) -> ndarray:
    """The mean of a map across a pole of each reach."""
    return np.stack([cv2.blur(values, (2 * reach + 1, 5)) for reach in REACHES], axis=1)


def row_features(picture: ndarray, wall: ndarray) -> Iterator[dict[str, ndarray]]:
    """For each reach, what speaks for a pole that has its middle at each pixel. All run from 0 to 1."""
    lab = _lab(picture)
    step, ledge = _unlike(_beside(lab, -1), _beside(lab, 1)), _unlike(np.roll(lab, 2, 0), np.roll(lab, -2, 0))
    shifts = (np.linspace(0.06, 0.94, 20) * lab.shape[1]).astype(int)
    alike = sum(np.roll(wall, by, 1) * ramp(_unlike(lab, np.roll(lab, by, 1)), 0.63, 0.42) for by in shifts)
    common: ndarray = np.asarray(alike) / (sum(np.roll(wall, by, 1).astype(np.float32) for by in shifts) + 2)
    edge = (step + _beside(step, 1)) / 2
    for reach in REACHES:
        span, sides = (2 * reach + 1, 1), (-reach - 2, reach + 2)
        colour = cv2.blur(lab, span)
        yield {
            "outline": np.minimum(_beside(edge, -reach - 1), _beside(edge, reach)),
            "apart": np.minimum(*(_unlike(colour, _beside(lab, by)) for by in sides)),
            "stopped": np.minimum(*(_beside(ledge, by + np.sign(by)) for by in sides)),  # ledges on both sides
            "ledge": cv2.blur(ledge, span),
            "bars": cv2.blur(step, (max(2 * reach - 3, 1), 1)),
            "common": np.sqrt(cv2.blur(common, span).clip(0)),  # the share of its row that has its colour
            "change": _change(colour),
            "hue change": _change(colour * np.array([0, 2, 2], np.float32)),
            "thin": np.full_like(step, 1 / reach),
            "base": np.ones_like(step),
        }


def _change(colour: ndarray) -> ndarray:
    """From a little above or below, whichever is greater."""
    rows = np.arange(len(colour))
    return np.maximum(*(_unlike(colour, colour.take(rows + by, 0, mode="clip")) for by in (-12, 12)))


def _unlike(first: ndarray, second: ndarray) -> ndarray:
    distance = norm(first - second)
    return distance / (distance + _EDGE)


def _beside(values: ndarray, by: int) -> ndarray:
    padded = cv2.copyMakeBorder(values, 0, 0, max(-by, 0), max(by, 0), cv2.BORDER_REPLICATE)
    return padded[:, max(by, 0) :][:, : values.shape[1]]


def best_path(evidence: ndarray, spent: ndarray, start: ndarray) -> tuple[float, Path]:
    """The best path's evidence beyond even odds, and the path. It earns nothing where the picture is `spent`.

    It pays `start` where it begins, and ends near the ground.
    """
    height, reaches, width = evidence.shape
    earned = np.where(spent[:, None], np.float32(-_UNSEEN), evidence)
    best = np.empty_like(earned)
    best[0] = start[0] + earned[0]
    across, wider = np.ones((1, 3), np.uint8), np.ones((3, 1), np.uint8)
    for y in range(1, height):
        before = np.maximum(best[y - 1], cv2.dilate(best[y - 1], across) - _SIDESTEP)
        before = np.maximum(before, cv2.dilate(before, wider) - _WIDENING)
        best[y] = np.maximum(before, start[y]) + earned[y]
    ends = best.max(axis=1) - _AFLOAT * (_FOOT * height - np.arange(height)).clip(0)[:, None]
    y, x = divmod(int(ends.argmax()), width)
    surplus, reach = float(ends[y, x]), int(best[y, :, x].argmax())
    path = [(y, reach, x)]
    while y and best[y, reach, x] - earned[y, reach, x] > start[y, x] + 1e-3:
        y -= 1
        _, reach, x = max(
            (best[y, r, c] - _SIDESTEP * abs(c - x) - _WIDENING * abs(r - reach), r, c)
            for r in range(max(reach - 1, 0), min(reach + 2, reaches))
            for c in range(max(x - 1, 0), min(x + 2, width))
        )
        path.append((y, reach, x))
    return surplus, path
