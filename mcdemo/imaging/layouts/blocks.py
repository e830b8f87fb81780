"""A photograph as overlapping blocks: a row is one channel of one block, less its median.

The low-rank fit is then a small basis of shapes that all the blocks share. Each block is tapered, so that the fit is
closest at its middle, and the fitted blocks are averaged back under a window.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.draft import Repair
from mcdemo.imaging.filters import dilate, erode
from mcdemo.imaging.layouts.base import Layout, fill_smoothly
from mcdemo.pixels import to_unit

SIDE = 12
_MARGIN = 4  # mirrored pixels round the picture, so that its edges are near the middle of some block
_STRIDES = ((4, 4.2e6), (6, 3e7), (9, math.inf))  # each is used up to so many entries of the matrix
_REACH = 4  # pixels into a hole that a block's fit can be trusted
_PIXELS_A_TERM = 8  # known ones, under Auto rank
_SLIGHT = 0.4  # a leverage below this share of the mean earns a block little more weight
_WINDOW = np.outer(*[np.hanning(SIDE + 2)[1:-1]] * 2).astype(np.float32).ravel()
_TAPER = _WINDOW**0.25
# A block has few pixels for each term, so a wide loss lets specks in, and a long run bends the basis towards them.
_TUNING: dict[str, dict[str, float]] = {
    **{name: {"tol": 0.02} for name in ("als", "rtrmc", "cd-l2", "optspace", "lmafit")},
    "robust-impute": {"tuning": 1.5},
    "rpca": {"tuning": 4.0},
    "rmc": {"lam": 0.2, "delta": 0.02, "floor": 0.5, "inner_steps": 6, "tol": 0.2},
    "pseudo-huber": {"c": 0.05, "tol": 0.05},
    "huber": {"c": 0.1, "tol": 0.05},
}
_TOO_WIDE = (
    f"A hole is too wide for blocks of {SIDE}×{SIDE} pixels to span, so it is filled smoothly from its edge, without "
    "texture. The solver patches fills wide holes."
)


class Blocks(Layout):
    row = "one small block"
    rank = 16
    tuning = _TUNING

    def __init__(self, pixels: np.ndarray, holes: np.ndarray, repair: Repair) -> None:
        super().__init__(pixels, holes, repair)
        self._stride = _stride(pixels.shape)
        self._known = ~self._blocks_of(holes)
        self._shares = self._known.mean(axis=-1, dtype=np.float32)
        self._wide = dilate(erode(holes, _REACH), _REACH)

    @staticmethod
    def rank_limit(shape: tuple[int, ...]) -> tuple[int, str]:
        rows = shape[2] * math.prod(_count(length, _stride(shape)) for length in shape[:2])
        return min(rows, SIDE**2), f"the blocks of a {size_text(shape)} picture"

    def auto_rank(self, observed: Observed) -> int:
        """Held-out pixels would ask for more terms than can span a hole, or pass over specks."""
        known = SIDE**2 * self._shares[self._shares > 0].mean()
        return int(np.clip(round(known / _PIXELS_A_TERM), 1, self.rank_limit(self._pixels.shape)[0]))

    def caveats(self, observed: Observed, rank: int | None) -> list[str]:
        return super().caveats(observed, rank) + ([_TOO_WIDE] if self._wide.any() else [])

    def observed(self) -> Observed:
        blocks = self._blocks_of(to_unit(self._pixels.transpose(2, 0, 1)))
        known = np.broadcast_to(self._known, blocks.shape)
        ordered = np.where(known, blocks, 1)
        ordered.sort()
        self._medians = np.take_along_axis(ordered, self._known.sum(axis=-1)[None, ..., None] // 2, -1)
        return Observed.from_dense(((blocks - self._medians) * _TAPER).reshape(-1, SIDE**2), known.reshape(-1, SIDE**2))

    def model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        """A block counts for less if few of its pixels are known, or if its leverage shows an unusual fit."""
        u = estimate.u.astype(np.float32).reshape(*self._medians.shape[:3], -1)
        leverage = np.einsum("cyxk,cyxk->yx", u, u)
        weights = (self._shares**2 / (leverage / (leverage.mean() or 1) + _SLIGHT) + np.float32(1e-12))[..., None]
        left = weights * np.concatenate([u, self._medians], axis=-1)
        right = _WINDOW * np.vstack([estimate.s[:, None] * estimate.vt / _TAPER, np.ones(SIDE**2)])
        total = self._overlaid(weights, _WINDOW[None]) / white
        mean = np.stack([self._overlaid(channel, right) / total + offset for channel in left], axis=2)
        return fill_smoothly(mean, self._wide).astype(self._precision, copy=False)

    def _blocks_of(self, planes: np.ndarray) -> np.ndarray:
        """From …×H×W to … × down × across × the pixels of a block."""
        stride = self._stride
        margins = [(_MARGIN, (_count(n, stride) - 1) * stride + SIDE - _MARGIN - n) for n in planes.shape[-2:]]
        padded = np.pad(planes, [(0, 0)] * (planes.ndim - 2) + margins, "symmetric")
        blocks = sliding_window_view(padded, (SIDE, SIDE), (-2, -1))[..., ::stride, ::stride, :, :]
        return blocks.reshape(*blocks.shape[:-2], SIDE**2)

    def _overlaid(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        """H×W: the sum of the blocks left @ right in their places. Each is cut into cells as wide as the stride."""
        (down, across, rank), stride, (height, width) = left.shape, self._stride, self._pixels.shape[:2]
        count = -(-SIDE // stride)
        basis = np.zeros((rank, count * stride, count * stride), np.float32)
        basis[:, :SIDE, :SIDE] = right.reshape(rank, SIDE, SIDE)
        cells = np.zeros((down + count - 1, across + count - 1, stride**2), np.float32)
        for y, x in np.ndindex(count, count):
            part = basis.reshape(rank, count, stride, count, stride)[:, y, :, x].reshape(rank, -1)
            cells[y : y + down, x : x + across] += (left.reshape(-1, rank) @ part).reshape(down, across, -1)
        plane = cells.reshape(*cells.shape[:2], stride, stride).swapaxes(1, 2).reshape(len(cells) * stride, -1)
        return plane[_MARGIN : _MARGIN + height, _MARGIN : _MARGIN + width]


def _stride(shape: tuple[int, ...]) -> int:
    return next(stride for stride, entries in _STRIDES if math.prod(shape) * (SIDE / stride) ** 2 <= entries)


def _count(length: int, stride: int) -> int:
    """The blocks along one side of the picture."""
    return max(-(-(length + 2 * _MARGIN - SIDE) // stride), 0) + 1
