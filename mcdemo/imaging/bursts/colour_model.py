"""Histograms of the colours of the scene and of what moves in front of it, as in graph-cut segmentation."""

import numpy as np
from scipy import ndimage

from mcdemo.imaging.bursts.superpixels import Superpixels
from mcdemo.imaging.filters import channel_mean, size_of

_BINS = 7, 7, 20, 15, 15  # down, across, brightness and two hues
_BLUR = 1, 1, 0.7, 0.7, 0.7  # bins
_UNANIMITY = 4  # the power of its agreement by which an entry counts as scene: a bare majority may be a lingerer
_RARE = 5e-6  # a colour says nothing if a bin has less than this share of the superpixels
_USUAL_ODDS = 0.2  # of moving to still, above which a crowd would make every colour suspect
_SHADOW = 0.5, 0.95  # the share of the light that a shadow leaves
_SAME_HUE = 0.04  # by how much that share may differ between the channels


def occluder_odds(superpixels: Superpixels, unlike: np.ndarray, marked: np.ndarray) -> np.ndarray:
    """n×K: near −1 for a colour that all photographs share thereabouts, and near 1 for one that they dispute.

    That gives away a lingerer on plain ground: the ground's colour is also seen all around, and the coat's is not.
    What the reference shows in `marked` superpixels counts as disputed.
    """
    reached = superpixels.reached.astype(np.float32)
    others = reached.sum(axis=1, keepdims=True) - 1
    dissent = np.einsum("njk,nk->nj", unlike, reached) / others.clip(1)
    dissent[marked] = np.maximum(dissent, 1 - unlike[:, 0])[marked]
    mass = reached * (others > 0) / (others + 1).clip(1)
    bins = _bins(superpixels)
    moving, still = (
        np.bincount(bins.ravel(), (mass * share).ravel(), np.prod(_BINS)).reshape(_BINS)
        for share in (dissent, (1 - dissent) ** _UNANIMITY)
    )
    moving = moving / max(1, moving.sum() / (still.sum() + 1) / _USUAL_ODDS)
    moving, still = (
        ndimage.gaussian_filter(counts, _BLUR, truncate=2.5).ravel()[bins] + _RARE * len(bins)
        for counts in (moving, still)
    )
    return ((moving - still) / (moving + still)).astype(np.float32)


def in_shadow(scenes: np.ndarray, possible: np.ndarray) -> np.ndarray:
    """n×R: whether one of a superpixel's `possible` colours is another of them in less light."""
    ratios = (scenes[:, :, None] + 0.01) / (scenes[:, None] + 0.01)
    light = channel_mean(ratios)
    darker = (_SHADOW[0] < light) & (light < _SHADOW[1]) & (size_of(ratios - light[..., None]) < _SAME_HUE)
    return (darker & possible[:, None]).any(axis=2)


def _bins(superpixels: Superpixels) -> np.ndarray:
    places = [
        np.bincount(superpixels.labels.ravel(), axis.ravel())[:, None]
        / superpixels.areas[:, None]
        / max(superpixels.labels.shape)
        for axis in np.indices(superpixels.labels.shape)
    ]
    colours = superpixels.colours[..., :3]
    light = colours.mean(axis=2)
    hues = [(1 + np.tanh(5 * (colours[..., channel] - light))) / 2 for channel in (0, -1)]  # finest near grey
    indices = [np.rint(axis * (n - 1)).astype(int) for axis, n in zip((*places, light, *hues), _BINS, strict=True)]
    return np.ravel_multi_index(indices, _BINS, mode="clip")
