"""Marking trees and poles with a small network. benchmarks/tree_training trains it."""

from pathlib import Path

import cv2
import numpy as np
from numpy import ndarray
from scipy import ndimage

from mcdemo.cores import split
from mcdemo.imaging.filters import blur, dilate, erode, ramp, steepness, weighted_blur
from mcdemo.imaging.unet import UNet

WIDTHS = (16, 32, 48, 64, 80)  # channels, from 1/2 to 1/32 of the picture's size
BLOCKS = (0, 1, 2, 3, 3)
FEATURES = 4
HOPELESS = -30.0  # the log-odds of what is ruled out

# Lengths are in pixels of a picture of about 700, and the other amounts in log-odds.
_GAP = 6  # marks up to twice as far apart are judged together
_STRAY = 1.5  # what a misfit gains within that gap of a tree, where it is likely to be a leaf
_UPRIGHT, _BRIDGE = 21, 61  # the least height of a piece of trunk, and the widest gap between two
_CROWDED, _THRIFT = (0.25, 0.45), 3.0  # the share of marks that makes a crown, and what the wall's colours lose there
_PLAIN = 0.008, 0.02  # slopes, where white is 1, between which the ground goes from plain to detailed
_BINS = 17, 43, 43  # of lightness, and of each hue
_SURE, _LEAST_SURE = 3.0, 400  # what leaves no doubt, and how many such pixels give a group even odds
_DOUBT, _PLAIN_MISFIT = 1.0, 0.2  # what they lose where the wall fits, and the mean misfit from which they lose nothing
_SIDES = 16  # so near the picture's sides, the wall's own end looks like a pole, and proves nothing
_POT_PLANT = 0.16  # share of the picture's height; a lower group that stands free is a plant on a balcony, and stays


def features(rgb: np.ndarray) -> ndarray:
    """H×W×4: brightness, two hues that shade does not change, and local contrast."""
    red, green, blue = cv2.split(cv2.log(rgb + np.float32(0.06)))
    shade = (red + green + blue) / 3
    return cv2.merge([1.5 * shade + 1.2, 3 * (red - blue), 5 * (green - shade), 4 * (shade - cv2.blur(shade, (5, 5)))])


# It gives the odds that each pixel is within a pixel of a tree, and of a pole.
NETWORK = UNet(Path(__file__).with_name("weights.npz"), features, BLOCKS)


def tree_odds(picture: ndarray, misfit: ndarray) -> ndarray:
    """The log-odds that each pixel of an RGB picture is on a tree or a pole. `misfit` is from the low-rank wall."""

    def look(first: int, last: int) -> list[ndarray]:
        return [NETWORK.log_odds(picture[:, ::way])[:, ::way] for way in (1, -1)[first:last]]

    heads = np.mean([each for part in split(look, 2, work=1e12) for each in part], axis=0)
    odds = np.logaddexp(heads[..., 0], heads[..., 1])
    crowded = ramp(blur(ramp(odds, -2, 2), 20), *_CROWDED)
    detail = ramp(weighted_blur(steepness(picture), odds < -1, 10), *_PLAIN)  # on the sky, a fill loses nothing
    odds += (1 - crowded) * _bridges(odds) - crowded * detail * _THRIFT * _wall_colour(picture, odds)
    odds += _STRAY * dilate(blur(misfit, 1)) * dilate(odds > 1, _GAP)
    return np.minimum(_rimmed(odds), _belief(odds, misfit))


def _belief(odds: ndarray, misfit: ndarray) -> ndarray:
    """The log-odds of each pixel's group of marks, from its surest pixels and its height."""
    marked, proof = odds > 0, odds - _DOUBT * ramp(blur(misfit, 5), _PLAIN_MISFIT, 0)
    proof[:, :_SIDES] = proof[:, -_SIDES:] = 0
    count, groups, boxes, _ = cv2.connectedComponentsWithStats(dilate(marked, _GAP).view(np.uint8))
    sure = np.bincount(groups[marked], ramp(proof[marked], 0, _SURE) ** 2, count)
    tall = boxes[:, cv2.CC_STAT_HEIGHT] / len(odds)
    tall[np.r_[groups[0], groups[-1], groups[:, 0], groups[:, -1]]] = 1  # it may go on out of view
    belief = np.minimum(3 * np.log(sure / _LEAST_SURE + 1e-6), 10 * np.log(tall.clip(1e-6) / _POT_PLANT))
    return belief.clip(HOPELESS).astype(np.float32)[groups]


def _bridges(odds: ndarray) -> ndarray:
    """What a trunk gains where it crosses something of its own colour, from its pieces above and below."""
    upright = cv2.morphologyEx(odds, cv2.MORPH_OPEN, np.ones((_UPRIGHT, 1), np.uint8))
    return (cv2.morphologyEx(upright, cv2.MORPH_CLOSE, np.ones((_BRIDGE, 1), np.uint8)) - odds).clip(0, 2)


def _wall_colour(picture: ndarray, odds: ndarray) -> ndarray:
    """From 0 to 1, how much commoner each pixel's colour is on the sure wall than on sure trees, as in GrabCut."""
    lab = cv2.cvtColor(blur(picture, 0.8), cv2.COLOR_RGB2Lab)
    bins = np.ravel_multi_index(((lab + np.array([0, 64, 64])) / (6, 3, 3)).astype(int).T, _BINS, mode="clip").T
    wall, tree = (
        ndimage.gaussian_filter(
            np.bincount(bins[sure], minlength=np.prod(_BINS)).reshape(_BINS) / (sure.sum() + 1), 0.7
        )
        for sure in (odds < -1, odds > _SURE)
    )
    return blur(ramp(wall / (wall + tree + 1e-5), 0.35, 0.85).astype(np.float32).ravel()[bins], 1)


def _rimmed(odds: ndarray) -> ndarray:
    """A dense crown takes its gaps and a rim too, since its leaves tint what shows there."""
    cover = ramp(odds, -2, 2)
    body = ramp(blur(erode(cover, 3), 15), 0.05, 0.25)
    rim = 10 * (blur(cover, 3) * body - 0.35) + np.minimum(dilate(odds, 5), 0)
    return np.maximum(odds, np.maximum(rim, 20 * (blur(cover, 15) - 0.75)))
