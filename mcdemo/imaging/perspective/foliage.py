"""What hangs on an occluder without being a stroke: leaves, blossom, or the sunlit side of a trunk."""

import numpy as np
from numpy import ndarray

from mcdemo.imaging.perspective.maps import highest
from mcdemo.imaging.perspective.paints import HOPELESS
from mcdemo.imaging.perspective.wall import Wall

_REACH = 14  # units of length from a stroke
_BIN = 0.04  # of the table of colours, with white at 1 from black
_DOUBT = 0.6  # pixels that each bin is assumed to have elsewhere, so that one odd window proves nothing
_EVEN = 0.7  # the share of a colour's pixels that must hang on the strokes for even odds
_STEEPNESS = 15.0  # log-odds for each unit of that share


def foliage_odds(wall: Wall, strokes: ndarray) -> ndarray:
    """The log-odds of the misfits near `strokes`, by how seldom their colour occurs anywhere else."""
    from scipy import ndimage

    rest = wall.region & ~highest(strokes)
    hanging = rest & highest(strokes, round(_REACH * wall.unit)) & (wall.misfit > 0.5)
    odds = np.full(strokes.shape, HOPELESS, np.float32)
    if hanging.any():
        bins = ((wall.picture[rest] + 1) / _BIN).astype(int).T
        shape = bins.max(axis=1) + 1
        index = np.ravel_multi_index(tuple(bins), shape)
        there, anywhere = (
            ndimage.gaussian_filter(np.bincount(index, weights, shape.prod()).reshape(shape), 0.8).ravel()
            for weights in (hanging[rest], np.ones(len(index)))
        )
        share = there / (anywhere + _DOUBT * wall.unit**2)
        odds[hanging] = _STEEPNESS * (share[index[hanging[rest]]] - _EVEN)
    return odds
