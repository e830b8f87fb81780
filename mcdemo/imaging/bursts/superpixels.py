"""Cutting the frame into superpixels that no outline of any photograph crosses, and comparing the photographs there."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from skimage.segmentation import slic

from mcdemo.cores import kernel, split
from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.filters import blur, ramp, steepness

_SIDE = 5  # pixels
_SKETCH = 8  # random mixtures of all the photographs' channels, which keep their outlines at a fixed cost
_COMPACTNESS = 0.12  # the change in those, where white is 1, that weighs as much as a superpixel's side
_DIFFERENT = 0.3, 0.6  # shares of a superpixel's pixels between which two photographs go from the same to different
_AT_ONCE = 15_000_000  # pairs of pixels that are compared between pauses
_SLIPS, _SLIP = 6.0, (0.6, 2.5)  # two views of an edge may be this many usual slips apart, within these pixels


@dataclass(frozen=True, eq=False)
class Superpixels:
    labels: np.ndarray  # h×w
    areas: np.ndarray  # n, in pixels
    reached: np.ndarray  # n×K
    partial: np.ndarray  # n×K: the share of the pixels that are clipped or grey
    colours: np.ndarray  # n×K×C
    pairs: np.ndarray  # m×2: neighbours, the lower number first, in order
    lengths: np.ndarray  # m: of their common border, in pixels

    def pieces(self, members: np.ndarray) -> np.ndarray:
        """A number below n for each superpixel, which `members` share if they are connected."""
        one, two = self.pairs[members[self.pairs].all(axis=1)].T
        graph = sparse.coo_array((np.ones(len(one)), (one, two)), (len(members),) * 2)
        return connected_components(graph, directed=False)[1]

    def beside(self, members: np.ndarray) -> np.ndarray:
        """The `members` and their neighbours."""
        grown = members.copy()
        grown[self.pairs[members[self.pairs].any(axis=1)]] = True
        return grown


def segment(columns: list[Column]) -> Superpixels:
    shape, channels = columns[0].reached.shape, columns[0].values.shape[2]
    mixtures = np.linalg.qr(np.random.default_rng(0).normal(size=(len(columns) * channels, _SKETCH)))[0]
    mixtures *= np.sqrt(len(mixtures) / mixtures.shape[1] / channels)
    sketch = np.zeros((*shape, mixtures.shape[1]), np.float32)
    for column, mixture in zip(columns, np.split(mixtures.astype(np.float32), len(columns)), strict=True):
        sketch += column.values @ mixture
    compactness = _COMPACTNESS / max(np.ptp(sketch), 1e-3)  # slic stretches its input to 0..1
    count = shape[0] * shape[1] // _SIDE**2
    labels = slic(sketch, count, compactness, 4, convert2lab=False, min_size_factor=0.25, start_label=0)

    flat, areas = labels.ravel(), np.bincount(labels.ravel())
    mean = sparse.csr_array((1 / areas[flat].astype(np.float32), (flat, np.arange(flat.size))))
    reached = np.stack([mean @ column.reached.ravel() > 0.5 for column in columns], axis=1)
    partial = np.stack([mean @ column.partial().ravel() for column in columns], axis=1)
    colours = np.stack([mean @ column.values.reshape(-1, channels) for column in columns], axis=1)
    one = np.concatenate([labels[1:].ravel(), labels[:, 1:].ravel()])
    two = np.concatenate([labels[:-1].ravel(), labels[:, :-1].ravel()])
    codes = (np.minimum(one, two).astype(np.int64) * len(areas) + np.maximum(one, two))[one != two]
    codes, lengths = np.unique(codes, return_counts=True)
    return Superpixels(
        labels, areas, reached, partial, colours, np.stack(np.divmod(codes, len(areas)), axis=1), lengths
    )


def differences(
    columns: list[Column], superpixels: Superpixels, tolerance: np.ndarray
) -> Generator[None, None, np.ndarray]:
    """n×K×K in 0..1: how surely two photographs show different things in each superpixel."""
    order = np.argsort(superpixels.labels.ravel(), kind="stable")
    count, channels = len(columns), columns[0].values.shape[2]
    values, slack = np.empty((count, order.size, channels), np.float32), np.empty((count, order.size), np.float32)
    clipped = np.stack([column.clipped.reshape(-1, channels)[order] for column in columns])
    slip = float(np.clip(_SLIPS * np.median([column.slip for column in columns[1:]]), *_SLIP))
    for index, column in enumerate(columns):
        yield
        smooth = blur(column.values, 0.6)
        values[index] = smooth.reshape(-1, channels)[order]
        allowed = tolerance + slip * blur(steepness(smooth), max(1, slip))
        slack[index] = np.where(column.reached, allowed, 0).ravel()[order]
    grey = np.array([column.photograph.grey for column in columns])
    shares = np.zeros((len(superpixels.areas), count, count), np.float32)
    bounds = np.append(0, np.cumsum(superpixels.areas))
    at_once = 2 * _AT_ONCE // (count * _SIDE) ** 2
    for start in range(0, len(shares), at_once):
        yield
        part = shares[start : start + at_once]
        split(
            _compare,
            len(part),
            bounds[start:],
            values,
            clipped,
            slack,
            grey,
            part,
            work=len(part) * _SIDE**2 * count**2,
        )
    return ramp(shares, *_DIFFERENT)


@kernel
def _compare(
    start: int,
    stop: int,
    bounds: np.ndarray,
    values: np.ndarray,
    clipped: np.ndarray,
    slack: np.ndarray,
    grey: np.ndarray,
    shares: np.ndarray,
) -> None:
    """A soft count of the pixels that differ by more than their `slack`, which is 0 at missing entries.

    A clipped value matches any brighter one, and a grey photograph is compared with a coloured one by brightness.
    """
    count, _, channels = values.shape
    for superpixel in range(start, stop):
        for j in range(count):
            for k in range(j):
                total, pixels = 0.0, 1e-9
                for p in range(bounds[superpixel], bounds[superpixel + 1]):
                    allowed = min(slack[j, p], slack[k, p])
                    if allowed == 0:
                        continue
                    square = luma = 0.0
                    for c in range(channels):
                        gap = values[j, p, c] - values[k, p, c]
                        if not (clipped[k, p, c] if gap > 0 else clipped[j, p, c]):
                            square += gap * gap / channels
                            luma += gap * (0.299, 0.587, 0.114, 0.0)[min(c, 3)]
                    ratio = (luma * luma if grey[j] != grey[k] else square) / (allowed * allowed)
                    total += ratio * ratio / (1 + ratio * ratio)
                    pixels += 1
                shares[superpixel, j, k] = shares[superpixel, k, j] = total / pixels
