"""Long straight scratches, too faint to see at any one pixel, found by summing along them.

Everything here looks for lines that run down the picture, within 45° of upright; the caller transposes it for the rest.
Brightness is in levels of 255.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial
from scipy import ndimage

BAND = 128  # rows summed to propose a line
_PROPOSED = 4.8  # deviations of a band's sums; grain alone seldom reaches this, and then fails to continue
_PIECE = 32  # rows averaged into one cross-section while following a line
_REACH = 14  # pixels of cross-section on either side
_ACROSS = np.arange(-_REACH, _REACH + 1)
_FLANK = abs(_ACROSS) > 4
_PARABOLA = (np.vander(_ACROSS, 3) @ np.linalg.pinv(np.vander(_ACROSS[_FLANK], 3))).T  # fitted to the flanks
# A scratch shows along this share of the picture's height, or more, within these bounds in pixels.
_LEAST_SHARE, _LEAST_LENGTH = 0.4, (128, 600)
# A line stronger than this many deviations of the grain, within these bounds, is as likely a wire or a bar: it needs a
# higher sensitivity, unless it is light and a network marks it.
_FAINT_DEVIATIONS, _FAINT_LEVELS = 4, (8, 32)
_SHOULDERS = 0.2  # of its height, at most, is left of a scratch three pixels off; a fold or a shadow is softer
_LARGE = 1500  # rows from which a scan is fine enough for scratches to be a pixel wider on each side
_ALIGNED = np.radians(7)  # lines within this of parallel, or of square, may belong to one grid
_LEVEL_FAINT, _LEVEL_LIGHT, _LEVEL_DOUBTFUL = 30, 70, 85


@dataclass(frozen=True)
class Proposal:
    top: int
    column: float  # where the line crosses row `top`
    slope: float  # columns a row
    sign: int  # 1 for a light line, -1 for a dark one


@dataclass(frozen=True)
class Scratch:
    rows: np.ndarray
    columns: np.ndarray  # of its middle, in each row
    radius: float
    sign: int
    faint: bool

    @property
    def heading(self) -> float:
        """Radians from upright."""
        return float(np.arctan2(self.columns[-1] - self.columns[0], self.rows[-1] - self.rows[0]))

    def pixels(self, width: int, rim: int = 0) -> tuple[np.ndarray, np.ndarray]:
        columns = np.rint(self.columns)[:, None].astype(int) + _ACROSS
        inside = (abs(columns - self.columns[:, None]) <= self.radius + rim) & (columns >= 0) & (columns < width)
        return self.rows[inside.nonzero()[0]], columns[inside]


def radon_transform(band: np.ndarray) -> np.ndarray:
    """sums[s, x] runs from column x of the first row to column x + s of the last, with zeros beyond the right edge.

    This is Brady's fast discrete Radon transform (1998). It joins the sums of two half bands, again and again, so the
    number of rows must be a power of two.
    """
    height, width = band.shape
    sums = np.zeros((height, 1, width + height), band.dtype)
    sums[:, 0, :width] = band
    while len(sums) > 1:
        upper, lower, slopes = sums[::2, :, :width], sums[1::2], np.arange(sums.shape[1])
        shifted = sliding_window_view(lower, width + 1, axis=2)[:, slopes, slopes]
        sums = np.zeros((len(upper), 2 * len(slopes), width + height), band.dtype)
        np.add(upper, shifted[..., :-1], out=sums[:, ::2, :width])
        np.add(upper, shifted[..., 1:], out=sums[:, 1::2, :width])
    return sums[0, :, :width]


def _ridges(band: np.ndarray) -> np.ndarray:
    """How far each pixel stands above, or below, both its sides, in sixteenths of what is usual around it.

    An edge gives nothing, and no pixel counts for much: a line must earn its sum all along its length.
    """
    import cv2

    smooth = cv2.GaussianBlur(band.astype(np.float32), (5, 3), 0.8)
    padded = cv2.copyMakeBorder(smooth, 0, 0, 4, 4, cv2.BORDER_REFLECT)
    left, right = smooth - padded[:, :-8], smooth - padded[:, 8:]
    ridge = np.maximum(np.minimum(left, right), 0) + np.minimum(np.maximum(left, right), 0)
    return np.clip(16 * ridge / (cv2.blur(abs(ridge), (31, 9)) + 0.2), -64, 64).astype(np.int16)


def propose(grey: np.ndarray, top: int) -> list[Proposal]:
    """The lines that stand out in the band of rows from `top`."""
    ridges = _ridges(grey[top : top + BAND])
    sums = np.concatenate([radon_transform(ridges), radon_transform(ridges[:, ::-1])[:, ::-1]])
    sizes = abs(sums)
    best = sizes.max(axis=0)
    deviation = max(1.48 * float(np.median(sizes[::8, ::5])), 8 * BAND**0.5)
    proposals = []
    for column in np.flatnonzero((best > _PROPOSED * deviation) & (best == ndimage.maximum_filter1d(best, 25))):
        line = int(sizes[:, column].argmax())
        slope = (line if line < BAND else BAND - line) / (BAND - 1)
        proposals.append(Proposal(top, float(column), slope, int(np.sign(sums[line, column]))))
    return proposals


class _Profiles:
    """Cross-sections of the picture along a path, a piece of it each, less the ground."""

    def __init__(self, grey: np.ndarray, path: Polynomial, start: int, stop: int, sign: int) -> None:
        rows = np.minimum(np.arange(start * _PIECE, stop * _PIECE), len(grey) - 1)
        self.rows = rows.reshape(-1, _PIECE).mean(axis=1)
        whole, part = np.divmod(path(rows)[:, None], 1)
        columns = whole.astype(int) + np.arange(-_REACH, _REACH + 2)
        strip = sign * grey[rows[:, None], columns.clip(0, grey.shape[1] - 1)].astype(np.float32)
        strip = strip.reshape(len(self.rows), _PIECE, -1)
        self.grain = 1.25 * abs(strip[:, 3:] - strip[:, :-3]).mean(axis=(1, 2)) / 2**0.5
        part = part.reshape(-1, _PIECE, 1)
        # A trimmed mean, so that stars or specks in a row make no line.
        sections = np.sort(strip[..., :-1] * (1 - part) + strip[..., 1:] * part, axis=1)[:, 4:-4].mean(axis=1)
        self.steps = abs(sections[:, _REACH - 4] - sections[:, _REACH + 4])
        # A parabola takes out the light, and the median what is left of edges that run alongside.
        sections -= sections[:, _FLANK] @ _PARABOLA
        off = 3 if len(grey) < _LARGE else 4
        self.shoulders = sections[:, [_REACH - off, _REACH + off]].mean(axis=1)
        self.sections = sections = sections - ndimage.median_filter(sections, (1, 13), mode="mirror")

        smooth = ndimage.convolve1d(sections, [0.25, 0.5, 0.25])
        peaks = _REACH - 2 + smooth[:, _REACH - 2 : _REACH + 3].argmax(axis=1, keepdims=True)
        before, top, after = np.take_along_axis(smooth, peaks + np.array([-1, 0, 1]), axis=1).T
        left, middle, right = np.take_along_axis(sections, peaks + np.array([-4, 0, 4]), axis=1).T
        heights = middle - np.maximum(left, right)
        nudge = np.clip((after - before) / np.maximum(4 * top - 2 * (before + after), 1e-6), -0.5, 0.5)
        self.columns = path(self.rows) + peaks[:, 0] - _REACH + nudge
        # A piece shows the line if that stands alone in it, well above whatever else runs its way.
        self.shown = heights > np.maximum(3 * abs(sections[:, _FLANK]).mean(axis=1), max(0.6 * self.grain.min(), 1.5))


def follow(grey: np.ndarray, proposal: Proposal) -> tuple[np.ndarray, Scratch | None]:
    """Follow a line both ways. Return its column in every row (NaN beyond its ends), and the scratch, if it is one."""
    path = Polynomial([proposal.column - proposal.slope * proposal.top, proposal.slope])
    start, pieces = proposal.top // _PIECE, -(-len(grey) // _PIECE)
    stop, first, last = start + BAND // _PIECE, pieces, -1
    while True:
        seen = _Profiles(grey, path, start, stop, proposal.sign)
        shown = _in_company(seen.shown)
        found = start + np.flatnonzero(shown)
        if len(found) < 3:
            return np.empty(0), None
        if found[0] >= first and found[-1] <= last:
            break
        first, last = min(first, found[0]), max(last, found[-1])
        path = Polynomial.fit(seen.rows[shown], seen.columns[shown], 1 if len(found) < 12 else 2)
        more = max(4, (last - first) // 2)
        start, stop = max(0, first - more), min(pieces, last + 1 + more)

    # Where detail hides a scratch for a few pieces, it is still there.
    near = _count_near(shown, 4) > 0
    near[: found[0] - start] = False
    near[found[-1] - start + 1 + (found[-1] >= pieces - 3) * 2 :] = False
    rows = start * _PIECE + np.flatnonzero(near.repeat(_PIECE))
    rows = rows[rows < len(grey)]
    course = np.full(len(grey), np.nan)
    course[rows] = path(rows)
    length = len(found) * _PIECE * np.hypot(1, proposal.slope)
    if length < _least_length(grey.shape):
        return course, None
    return course, _judge(seen, shown, rows, path, proposal.sign)


def _count_near(flags: np.ndarray, reach: int) -> np.ndarray:
    return np.convolve(flags, np.ones(2 * reach + 1))[reach:-reach]


def _in_company(shown: np.ndarray) -> np.ndarray:
    """Those of at least three in five, which chance seldom gives."""
    return shown & (_count_near(_count_near(shown, 2) >= 3, 1) > 0)


def _least_length(shape: tuple[int, ...]) -> float:
    return float(np.clip(_LEAST_SHARE * shape[0], *_LEAST_LENGTH))


def _judge(seen: _Profiles, shown: np.ndarray, rows: np.ndarray, path: Polynomial, sign: int) -> Scratch | None:
    """A scratch is straight and sharp, and has the same picture on both sides; few lines of a scene are all that."""
    section = np.median(seen.sections[shown], axis=0)
    height, grain = section[_REACH - 1 : _REACH + 2].max(), np.quantile(seen.grain, 0.2)
    wobble = np.median(abs(seen.columns - path(seen.rows))[shown])
    if abs(section[_FLANK]).max() > 0.3 * height or np.median(seen.steps[shown]) > height:
        return None
    radius = max(1.0, section[~_FLANK].clip(0).sum() / height / 2 + 0.6)
    if wobble > max(0.4, 0.25 * radius) or np.median(seen.shoulders[shown]) > _SHOULDERS * height:
        return None
    faint = bool(height <= np.clip(_FAINT_DEVIATIONS * grain, *_FAINT_LEVELS))
    return Scratch(rows, path(rows), radius if faint else radius + 0.5, sign, faint)


def worth_following(bands: list[list[Proposal]], shape: tuple[int, ...]) -> list[Proposal]:
    """Where a scratch must span several bands, only the proposals that the next band continues."""
    if _least_length(shape) < 3 * BAND:
        return [proposal for band in bands for proposal in band]
    return [
        upper
        for above, below in pairwise(bands)
        for upper in above
        if any(
            abs(upper.column + upper.slope * (lower.top - upper.top) - lower.column) < 5
            and abs(upper.slope - lower.slope) < 0.05
            and upper.sign == lower.sign
            for lower in below
        )
    ]


def scratches(grey: np.ndarray, proposals: list[Proposal]) -> Iterator[Scratch | None]:
    """What becomes of each proposal. No line is followed twice."""
    followed: dict[int, list[float]] = {}
    middles = {proposal.top + BAND // 2 for proposal in proposals}
    for proposal in proposals:
        middle = proposal.column + proposal.slope * BAND / 2
        if any(abs(middle - column) < 3 for column in followed.get(proposal.top + BAND // 2, ())):
            yield None
            continue
        course, scratch = follow(grey, proposal)
        for row in middles if len(course) else ():
            if not np.isnan(course[row]):
                followed.setdefault(row, []).append(course[row])
        yield scratch


def levels(upright: list[Scratch], lying: list[Scratch]) -> list[int]:
    """The least sensitivity, in percent, that marks each. `lying` were found in the transposed picture.

    Scratches may run side by side, but a line in a grid, or among strong lines of its kind, belongs to the scene.
    """
    every = upright + lying
    headings = np.array([each.heading for each in upright] + [np.pi / 2 - each.heading for each in lying])
    signs, faint = np.array([each.sign for each in every]), np.array([each.faint for each in every])
    found = []
    for scratch, heading in zip(every, headings, strict=True):
        parallel = (signs == scratch.sign) & (abs(np.sin(headings - heading)) < _ALIGNED)
        square = (signs == scratch.sign) & (abs(np.cos(headings - heading)) < _ALIGNED)
        grid = parallel.sum() >= 3 and square.sum() >= 3
        if scratch.faint and not grid and np.sum((parallel | square) & ~faint) < 2:
            found.append(_LEVEL_FAINT)
        else:
            found.append(_LEVEL_LIGHT if scratch.sign > 0 and not grid else _LEVEL_DOUBTFUL)
    return found
