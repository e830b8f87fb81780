"""Estimating the strength of a picture's grain."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

_ENOUGH = 1500  # blocks
_AT_MOST = 20_000


def estimate_noise(samples: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The standard deviation of white noise, from pairs of an H×W×C picture and the mask of its reliable values.

    Noise is equally strong at all frequencies, and scenes are not. So the highest frequencies of the blocks that have
    least in their lowest are nearly pure noise. Blocks are as large as the reliable values allow.
    """
    for side in (6, 4, 3, 2):
        blocks = np.concatenate([_blocks(*sample, side, _AT_MOST // len(samples)) for sample in samples])
        if len(blocks) >= _ENOUGH:
            break
    if len(blocks) < 16:
        return 0.0
    power = np.square(dct(dct(blocks, axis=1, norm="ortho"), axis=2, norm="ortho"))
    frequency = np.add.outer(np.arange(side), np.arange(side))
    detail = power[:, (frequency > 0) & (frequency < side)].sum(axis=1)
    calm = power[detail <= np.quantile(detail, 0.3)]
    return float(np.median(np.sqrt(calm[:, frequency >= side])) / 0.6745)  # the median of |N(0, 1)|


def _blocks(picture: np.ndarray, reliable: np.ndarray, side: int, at_most: int) -> np.ndarray:
    whole = reliable & (picture > 0) & (picture < 1)  # clipping hides noise
    for axis in (0, 1):
        whole = np.logical_and.reduce(np.moveaxis(sliding_window_view(whole, side, axis=axis), -1, 0))
    places = np.flatnonzero(whole)
    places = np.unravel_index(places[:: len(places) // at_most + 1], whole.shape)
    return sliding_window_view(picture, (side, side), axis=(0, 1))[places]
