"""The shifts and reflections under which a wall repeats (compare He & Sun, "Statistics of patch offsets", 2012)."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy import fft

from mcdemo.imaging.facade_fill.rectification import moved
from mcdemo.imaging.filters import dilate, weighted_blur

_LEAST_OVERLAP = 0.04  # share of the known wall that a copy must be compared on
_DOUBT = 0.05  # a correlation is shrunk as if this share more of the wall showed none
_LEVEL = 2  # pixels by which a copy along a storey may rise or fall, since no rectification is exact
_ALONG, _ANYWHERE = 36, 40  # how many copies are offered along a storey (and as many mirrored), and from others
_FEW = 12  # of each kind, when whole storeys are copied
_PLUMB = 3  # pixels by which those may shift sideways
_BEST = 12  # that are asked whether a part of the wall recurs
_DETAIL = 6.0  # pixels; slower changes of light are no part of the pattern


@dataclass(frozen=True)
class Offset:
    """The pixel (x, y) is copied from (sign·x + across, y + down)."""

    sign: int
    across: float
    down: float
    correlation: float

    @property
    def matrix(self) -> ndarray:
        return np.array([[self.sign, 0, self.across], [0, 1, self.down], [0, 0, 1]])


def pattern_of(grey: ndarray, known: ndarray) -> ndarray:
    """The wall without its lighting, and zero where it is not known."""
    return (grey - weighted_blur(grey, known, _DETAIL)) * known


def recurrence(detail: ndarray, known: ndarray, part: ndarray, offsets: list[Offset]) -> float:
    """The correlation of a known `part` of the wall with the mean of its copies under the best offsets.

    Those are the best for the whole wall, so a part that merely resembles something elsewhere does not score.
    """
    both, total = np.dstack([detail, known.astype(np.float32)]), np.zeros((*detail.shape, 2), np.float32)
    for offset in sorted(offsets, key=lambda offset: -offset.correlation)[:_BEST]:
        total += offset.correlation**2 * moved(both, offset.matrix)
    own, copy = detail[part], total[part, 0] / (total[part, 1] + 0.05)
    return float(own @ copy / (np.sqrt((own @ own) * (copy @ copy)) + 1e-6))


def best_offsets(detail: ndarray, known: ndarray, holes: ndarray, *, upright: bool = False) -> list[Offset]:
    """The peaks of the masked normalised correlation (Padfield 2012) whose copies bring the most into the holes.

    With `upright`, other storeys are copied only from straight above or below.
    """
    seen = known.astype(np.float32)
    (height, width), size = detail.shape, [fft.next_fast_len(2 * side, real=True) for side in detail.shape]
    here = [fft.rfft2(each, size).conj() for each in (detail, detail**2, seen, holes.astype(np.float32))]

    def summed(product: ndarray) -> ndarray:
        """Entry [height + down, width + across] is the sum under that shift."""
        return np.roll(fft.irfft2(product, size), (height, width), (0, 1))[: 2 * height, : 2 * width]

    found = []
    for sign in (1, -1):
        there = [fft.rfft2(each[:, ::sign], size) for each in (detail, detail**2, seen)]
        overlap, brought = summed(here[2] * there[2]) / seen.sum(), summed(here[3] * there[2]) / holes.sum()
        energy = summed(here[1] * there[2]).clip(1e-6) * summed(here[2] * there[1]).clip(1e-6)
        score = summed(here[0] * there[0]) / np.sqrt(energy) * overlap / (overlap + _DOUBT)
        peaks = (score == dilate(score, 2)) & (score > 0) & (overlap > _LEAST_OVERLAP) & (brought > 0.02)
        rows, columns = np.nonzero(peaks[1:-1, 1:-1]) + np.ones((2, 1), int)
        order = np.argsort(-score[rows, columns] * brought[rows, columns] ** 0.25, kind="stable")
        level = abs(rows[order] - height) <= _LEVEL
        along, others = order[level][:_ALONG], order[~level][:_ANYWHERE]
        if upright:
            along, others = along[:_FEW], order[~level & (abs(columns[order] - width) <= _PLUMB)][:_FEW]
        kept = [*along, *others] if sign > 0 else along
        for y, x in zip(rows[kept], columns[kept], strict=True):
            across = x - width + _vertex(*score[y, x - 1 : x + 2])
            down = y - height + _vertex(*score[y - 1 : y + 2, x])
            found.append(Offset(sign, across if sign > 0 else width - 1 - across, down, float(score[y, x])))
    return found


def _vertex(before: float, peak: float, after: float) -> float:
    """Where the parabola through three neighbours has its top."""
    return float((after - before) / (2 * (2 * peak - before - after) + 1e-9))
