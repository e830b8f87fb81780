"""A photograph as overlapping blocks, one in each row, less its median colour. The fitted blocks are averaged back."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mcdemo.completion.lowrank import LowRank
from mcdemo.completion.observed import Observed
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.draft import Repair
from mcdemo.imaging.layouts.base import Layout, nearest_known
from mcdemo.pixels import to_unit

STRIDE, OVERLAP = 6, 3
SIDE = STRIDE * OVERLAP


class Blocks(Layout):
    row = "one small block"
    rank = 20

    def __init__(self, pixels: np.ndarray, holes: np.ndarray, repair: Repair) -> None:
        super().__init__(pixels, holes, repair)
        self._known = ~_blocks_of(holes[..., None])[..., 0]
        counts = self._known.sum(axis=2)
        ordered = np.sort(np.where(self._known[..., None], _blocks_of(to_unit(pixels)), np.inf), axis=2)
        self._centres = np.take_along_axis(ordered, counts[..., None, None] // 2, 2)[:, :, 0][
            nearest_known(counts == 0)
        ]
        self._weights = (counts / SIDE**2) ** 4 + 1e-9

    @staticmethod
    def rank_limit(shape: tuple[int, ...]) -> tuple[int, str]:
        return min(
            _count(shape[0]) * _count(shape[1]), SIDE**2 * shape[2]
        ), f"the blocks of a {size_text(shape)} picture"

    def auto_rank(self) -> int:
        return min(self.rank, self.rank_limit(self._pixels.shape)[0])

    def observed(self) -> Observed:
        shape = self._weights.size, -1
        centred = _blocks_of(to_unit(self._pixels)) - self._centres[:, :, None]
        known = np.repeat(self._known, self._pixels.shape[2], axis=2)
        return Observed.from_dense(centred.reshape(shape), known.reshape(shape))

    def model(self, estimate: LowRank, white: int = 1, offset: float = 0.0) -> np.ndarray:
        height, width, channels = self._pixels.shape
        down, across = self._weights.shape
        window = np.outer(*[np.hanning(SIDE + 2)[1:-1]] * 2)[..., None]
        left = np.dstack([(estimate.u * estimate.s).reshape(down, across, -1), self._centres])
        right = np.vstack([estimate.vt, np.tile(np.eye(channels), SIDE**2)]).reshape(-1, SIDE, SIDE, channels)
        weights = self._weights[..., None]
        mean = _overlaid(weights * left, window * right) / _overlaid(weights, window[None])
        return (white * mean[STRIDE : STRIDE + height, STRIDE : STRIDE + width] + offset).astype(self._precision)


def _count(length: int) -> int:
    """The blocks along a side, which reach a stride beyond each end of it."""
    return -(-length // STRIDE) + 3 - OVERLAP


def _blocks_of(picture: np.ndarray) -> np.ndarray:
    """Down × across × pixels of a block × channels. The picture is mirrored at its edges."""
    margins = [(STRIDE, STRIDE + -length % STRIDE) for length in picture.shape[:2]]
    windows = sliding_window_view(np.pad(picture, [*margins, (0, 0)], "symmetric"), (SIDE, SIDE, picture.shape[2]))
    blocks = windows[::STRIDE, ::STRIDE]
    return blocks.reshape(*blocks.shape[:2], SIDE**2, -1)


def _overlaid(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The sum of all blocks in their places, from down × across × r coefficients of r blocks."""
    (down, across, rank), channels = left.shape, right.shape[3]
    flat, parts = left.reshape(-1, rank).astype(np.float32), right.reshape(rank, OVERLAP, STRIDE, OVERLAP, -1)
    cells = np.zeros((down + OVERLAP - 1, across + OVERLAP - 1, STRIDE, STRIDE * channels), np.float32)
    for y, x in np.ndindex(OVERLAP, OVERLAP):
        part = flat @ parts[:, y, :, x].reshape(rank, -1).astype(np.float32)
        cells[y : y + down, x : x + across] += part.reshape(down, across, STRIDE, -1)
    return cells.swapaxes(1, 2).reshape(len(cells) * STRIDE, -1, channels)
