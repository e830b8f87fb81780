"""Background subtraction: the pixels of the reference that the fitted scene does not explain.

Superpixels find the bodies of occluders. Their fringes, and things too small for a superpixel, are found here.
"""

import itertools

import cv2
import numpy as np
from scipy import ndimage

from mcdemo.imaging.bursts.homography import Warp
from mcdemo.imaging.bursts.rank_one import Fit, least_squares_scene
from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.filters import blur, brightness, dilate, grow, ramp, size_of, steepness

_FRINGE = 0.7  # tolerances by which a pixel that touches an occluder must misfit to go with it
_BODY = 6  # pixels; gaps up to twice as wide between an occluder's parts are clothes of the scene's colour
_SWAY = 2  # pixels; what the scene has within this distance has only swayed
_LEAST_EVIDENCE = 20  # pixels times tolerances of misfit; less is noise
_POSE = 0.15  # how far someone who poses may shift, as a share of their size
_SAME_POSE = 0.7  # their squared difference from themselves, as a share of that from the fitted scene
_SPECK = 0.035  # the least misfit of a lone pixel that is replaced, where white is 1
_BETTER = 0.85  # a photograph votes against that pixel if its own misfit is under this share
_HAND_HELD = 1.5, 4.0  # pixels of the camera's motion
_MOST_SPECKS = 0.08  # of the picture; outliers are sparse, and more would be the usual stir of leaves


def occluders(reference: Column, occluded: np.ndarray, fit: Fit, tolerance: np.ndarray) -> np.ndarray:
    """The `occluded` superpixels with their fringes, and without the pieces that fit after all."""
    own, scene = blur(reference.values, 1), blur(fit.scene, 1)
    fringe = size_of(own - scene) > _FRINGE * (tolerance + 0.3 * blur(steepness(fit.scene), 1))
    count, pieces = cv2.connectedComponents((occluded | fringe).view(np.uint8))
    evidence = np.maximum(_nearest_misfit(own, scene, occluded) / tolerance[occluded] - 1, 0)
    evidence[sum(weight[occluded] for weight in fit.weights) == 0] = (
        0.5  # where no photograph shows the scene, nothing fits
    )
    strength = np.bincount(pieces[occluded], evidence, count).astype(float)
    strength[pieces[~reference.reached]] = np.inf
    return ~grow(~grow((strength > _LEAST_EVIDENCE)[pieces], _BODY), _BODY)


def posing(columns: list[Column], covered: np.ndarray, doubtful: np.ndarray, fit: Fit) -> np.ndarray:
    """The `covered` pieces in doubt that every photograph shows at about the same place, such as a friend who poses.

    Nothing shows what is behind them, so they stay whole.
    """
    pieces, stays = ndimage.label(covered)[0], np.zeros_like(covered)
    boxes = ndimage.find_objects(pieces)
    for number in np.unique(pieces[covered & doubtful]):
        box = rows, cols = boxes[number - 1]
        mask, own = pieces[box] == number, brightness(columns[0].values[box])
        reach = round(_POSE * np.sqrt(mask.sum()))
        around = np.s_[max(rows.start - reach, 0) : rows.stop + reach, max(cols.start - reach, 0) : cols.stop + reach]
        views = (brightness(column.values[around]) for column in columns[1:])
        gaps = (cv2.matchTemplate(view, own, cv2.TM_SQDIFF, mask=mask.view(np.uint8)).min() for view in views)
        removal = np.sum((own - brightness(fit.scene[box]))[mask] ** 2)
        stays[box] |= mask & all(gap < _SAME_POSE * removal for gap in gaps)
    return stays


def specks(columns: list[Column], fit: Fit, tolerance: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """The `allowed` pixels at which most photographs agree against the reference: a bird, a leaf, a fleck of sun."""
    weights = [np.zeros_like(fit.weights[0]), *fit.weights[1:]]
    scene = least_squares_scene(columns, fit.gains, weights)
    misfit, *others = (
        size_of(blur(column.values - gain * scene, 0.5)) for column, gain in zip(columns, fit.gains, strict=True)
    )
    votes = sum((other < _BETTER * misfit) & column.reached for other, column in zip(others, columns[1:], strict=True))
    misfit *= allowed & (2 * votes > sum(column.reached for column in columns))
    least = np.maximum(_FRINGE * tolerance, max(_SPECK, np.quantile(misfit, 1 - _MOST_SPECKS)))
    # If the camera moved, parallax and resampling shift every edge a little, and the reference's are the sharpest.
    shift = np.median([column.warp.gap(Warp(np.eye(3))) for column in columns if column.warp]) * max(misfit.shape)
    return misfit > least + ramp(shift, *_HAND_HELD) * dilate(steepness(scene))


def _nearest_misfit(picture: np.ndarray, scene: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """For each pixel of the mask, the distance to the most similar pixel of the scene nearby."""
    rows, cols = np.nonzero(mask)
    padded, colours = np.pad(scene, ((_SWAY, _SWAY), (_SWAY, _SWAY), (0, 0)), "edge"), picture[mask]
    shifts = itertools.product(range(2 * _SWAY + 1), repeat=2)
    return np.min([size_of(colours - padded[rows + down, cols + across]) for down, across in shifts], axis=0)
