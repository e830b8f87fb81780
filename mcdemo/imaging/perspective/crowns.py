"""Finding foliage of any colour: its texture gives seeds, and the seeds give its colours.

Lengths here, in `twigs.py` and in `trunks.py` are meant for a picture of about 700 pixels.
"""

import cv2
import numpy as np
from numpy import ndarray
from scipy import ndimage

from mcdemo.imaging.filters import blur, components, dilate, grow, ramp, weighted_blur
from mcdemo.imaging.perspective.orientation import Axes, coherence, gradients

HOPELESS = -30.0  # the log-odds of what is ruled out
_BINS = 16, 64, 64  # of lightness, and of each hue
_LEAST_SEED = 350  # pixels
# The log-odds that a seed is foliage, for each unit of the features in `Foliage._features`. They come from a logistic
# regression on 150 model-labelled seeds in photographs of monuments; see docs/facades.md.
_WEIGHTS = {
    "contrast": 2.75,
    "own colour": 3.77,
    "size": 0.91,
    "evenness": 6.67,
    "coarse axial": -6.8,
    "parallel": -8.2,
    "axial colour": -15.97,
    "axial outline": -4.49,
}
_BASE = -2.0  # the regression's own is -0.4, but to take away brickwork is worse than to leave a window box
_GREEN, _FULL_GREEN = 2.1, 0.15  # what being green adds, at this ratio of -a* to L*; no colour takes anything away
_LEAST_MISFIT = 0.08
_ROUNDS = 3
_BESIDE = 14  # pixels from a branch
_VIVID = 22.0  # a leaf this far from the wall's usual hue, in a* and b*, shows wherever it is left
_STOREYS = 12  # bands of the picture's height, each with colours of its own
_FRINGE = 40  # pixels from a crown
_BODY = 101  # pixels over which a crown's density is measured


class Colours:
    """Smoothed histograms of a picture's Lab colours, read back at each pixel. Each of its `storeys` has its own."""

    def __init__(self, lab: ndarray, storeys: int = 1) -> None:
        bins = ((lab + np.array([0, 64, 64], np.float32)) * np.array([0.159, 0.5, 0.5], np.float32)).astype(np.int32)
        storey = np.arange(len(lab))[:, None] * storeys // len(lab)
        self._bins = (storeys, *_BINS)
        self._index = np.ravel_multi_index((storey, *np.moveaxis(bins, 2, 0)), self._bins, mode="clip")

    def total(self, weights: ndarray) -> ndarray:
        """The sum of `weights` over the pixels of each pixel's colour."""
        return self._histograms(weights).ravel()[self._index]

    def _histograms(self, weights: ndarray) -> ndarray:
        sums = np.bincount(self._index.ravel(), weights.ravel(), np.prod(self._bins)).astype(np.float32)
        return ndimage.gaussian_filter(sums.reshape(self._bins), (0.6, 0.8, 0.7, 0.7), mode="nearest")

    def log_ratio(self, these: ndarray, those: ndarray) -> ndarray:
        """How much commoner each pixel's colour is among `these` pixels than among `those`."""
        here, there = (
            each / (each.sum((1, 2, 3), keepdims=True) + 1) for each in map(self._histograms, (these, those))
        )
        return np.log((here + 2e-6) / (there + 2e-5)).clip(-3, 4).ravel()[self._index]


class Foliage:
    """The evidence for leaves and twigs in the `region` of an RGB picture."""

    def __init__(self, picture: ndarray, region: ndarray, axes: Axes) -> None:
        self._lab, self._region, self._axes = cv2.cvtColor(picture, cv2.COLOR_RGB2Lab), region, axes
        self._levels = 2.55 * self._lab[..., 0]
        self._cosine, self._edge = axes.edges(self._levels)
        self._edge *= region
        self._colours = Colours(blur(self._lab, 1))
        self.axial, self.busy = weighted_blur(self._cosine, self._edge, 8), blur(self._edge, 5)
        # Over the whole picture, how far the edges of each colour follow the wall. A rare colour is taken for a wall's.
        self._axial_colour = (self._colours.total(self._cosine * self._edge) + 0.4) / (
            self._colours.total(self._edge) + 1
        )

    def _seeds(self) -> ndarray:
        """Busy places whose edges run every way: widely, or in a colour whose edges do so all over the picture."""
        x, y = gradients(self._levels)
        doubled = np.dstack([x * x - y * y, 2 * x * y]) / (x * x + y * y + 1e-6)[..., None]
        parallel = np.hypot(*weighted_blur(doubled, self._edge, 8).transpose(2, 0, 1))
        # A mesh across a wall makes four directions, which cancel in cos 4θ but not at twice that frequency.
        angles = 8 * np.arctan2(y, x)
        mesh = np.hypot(*(weighted_blur(wave(angles), self._edge, 16) for wave in (np.cos, np.sin))) > 0.25
        by_colour = blur(ramp(self._axial_colour, 0.24, 0.12), 3) > 0.55
        widely = weighted_blur(self._cosine, self._edge, 16) < 0.07
        return (
            self._region
            & ~mesh
            & (
                by_colour & (self.axial < 0.2) & (self.busy > 0.4) & (parallel < 0.45)
                | widely & (self.axial < 0.15) & (self.busy > 0.5) & (parallel < 0.35)
            )
        )

    def _features(self, pieces: ndarray) -> dict[str, ndarray]:
        """For each numbered seed, what tells leaves from brick, slate, rock and carving."""
        one, grown = np.ones_like(self._edge), dilate(pieces.astype(np.float32), 4).astype(int)

        def mean(values: ndarray, weights: ndarray = one, over: ndarray = pieces) -> ndarray:
            total, weight = (
                np.bincount(over.ravel(), each.ravel(), pieces.max() + 1) for each in (values * weights, weights)
            )
            return total / (weight + 1e-6)

        shade = np.log(self._levels + 25)
        fine = blur(shade, 1)
        slope = np.hypot(*gradients(fine))
        own = self._colours.total(dilate(pieces > 0, 5)) / (self._colours.total(one) + 0.3)
        return {
            "contrast": mean(np.log(blur(abs(fine - blur(shade, 2)), 2) + 0.002)),  # of clumps and their shadows
            "own colour": mean(own),  # the share of its colours that lies in seeds
            "size": np.log(np.bincount(pieces.ravel()).clip(1, 20_000)),
            "evenness": mean(slope) ** 2 / (mean(slope**2) + 1e-9),  # many like edges, and not a few strong ones
            "coarse axial": mean(*self._axes.edges(2 * blur(self._levels, 2)), grown),
            "parallel": mean(coherence(fine, 3.5), slope, grown),
            "axial colour": mean(self._axial_colour),
            "axial outline": mean(*self._axes.edges(60 * blur(own, 1.5)), grown),  # brickwork ends at windows
            "green": mean(-self._lab[..., 1] / (self._lab[..., 0] + 15)),
        }

    def beliefs(self, misfit: ndarray) -> ndarray:
        """The log-odds of the seed that each pixel lies in. What has little `misfit` repeats, and so is wall."""
        _, pieces = components(self._seeds())
        features = self._features(pieces)
        belief = _BASE + sum(weight * features[name] for name, weight in _WEIGHTS.items())
        belief += _GREEN * ramp(features["green"], 0, _FULL_GREEN)
        explained = ramp(
            np.bincount(pieces.ravel(), misfit.ravel()) / np.bincount(pieces.ravel()).clip(1), _LEAST_MISFIT, 0
        )
        belief += HOPELESS * explained
        belief[features["size"] < np.log(_LEAST_SEED)] = belief[0] = HOPELESS
        return belief[pieces].astype(np.float32)

    def odds(self, beliefs: ndarray, misfit: ndarray) -> ndarray:
        """The log-odds that each pixel is in a crown."""
        return np.maximum(np.minimum(beliefs, -0.1), self._grown(beliefs, misfit)) if (beliefs > 0).any() else beliefs

    def hanging(self, misfit: ndarray, branches: ndarray) -> ndarray:
        """The log-odds of leaves too few to make a crown: misfits beside `branches`, in colours found nowhere else."""
        beside = misfit & self._region & dilate(branches, _BESIDE) & (self._axial_colour < 0.15)
        share = self._colours.total(beside) / (self._colours.total(self._region & (misfit | ~dilate(beside, 2))) + 0.3)
        return dilate(np.where(beside, np.minimum(15 * (share - 0.7), 2), HOPELESS).astype(np.float32), 3)

    def share_of_colour(self, crowns: ndarray) -> ndarray:
        """From 0 to 1, how far each pixel's colour belongs to the `crowns`."""
        return ramp(self._colours.log_ratio(crowns, self._region & ~crowns), -0.5, 1.5)

    def _grown(self, belief: ndarray, misfit: ndarray) -> ndarray:
        """Let the believed seeds' colours mark the rest of their crowns, and those the colours again, as in GrabCut."""
        crowns = seeds = belief > 0
        texture = 5 * (0.2 - self.axial).clip(-0.3, 0.2)
        for _ in range(_ROUNDS):
            colour = self._colours.log_ratio(crowns, self._region & ~dilate(crowns, 6))
            near = blur(crowns.astype(np.float32), 10)
            odds = blur(colour, 1.8) + texture + 3 * (self.busy - 0.35).clip(None, 0) * (1 - near) + 2 * near - 2.6
            count, pieces = components(dilate((odds > 0) & self._region, 2))
            # A doubted seed is believed once it turns out to have the colours of a sure one.
            seeds = seeds | (belief > -3) & (blur(colour, 2.5) > 2) & (pieces > 0)
            held = np.bincount(pieces[seeds], minlength=count) > 0
            crowns = (odds > 0) & (held & (np.arange(count) > 0))[pieces]
        return np.minimum(self._rimmed(crowns, self._fringe(crowns, misfit), colour), 1 + belief.max())

    def _fringe(self, crowns: ndarray, misfit: ndarray) -> ndarray:
        """Dark leaves and twigs at a crown's edge, whose colour the picture as a whole shares with its windows.

        Nothing else at their own height has that colour, or else they are ragged misfits that touch the crown.
        """
        near = dilate(crowns, _FRINGE)
        colour = Colours(blur(self._lab, 0.7), _STOREYS).log_ratio(crowns, self._region & ~dilate(crowns, 20))
        ragged = ramp(blur(misfit, 2), 0, 0.5) * ramp(weighted_blur(self._cosine, self._edge, 5), 0.3, 0) > 0.55
        count, pieces = components(dilate(crowns | near & ((colour > 3) | ragged)))
        touching = (np.bincount(pieces[crowns], minlength=count) > 0)[pieces]
        return near & ((colour > 3) | ragged & touching)

    def _rimmed(self, crowns: ndarray, fringe: ndarray, colour: ndarray) -> ndarray:
        """The log-odds, with stray leaves and a rim. That is wide on a crown's body, and narrow on a lone spray."""
        body = ramp(cv2.blur(crowns.astype(np.float32), (_BODY, _BODY)), 0.25, 0.45)
        hues, walls = blur(self._lab[..., 1:], 0.7), self.axial >= np.median(self.axial)
        vivid = np.hypot(*(hues - np.median(hues[walls][::7], axis=0)).transpose(2, 0, 1)) > _VIVID
        strays = (colour > 2.8 - 2 * body) & dilate(crowns, 25) | vivid & (colour > 1) & dilate(crowns, 50)
        leaves = (crowns | strays | fringe).astype(np.float32)
        cover = np.maximum(blur(leaves, 1.5), 4 * body * blur(leaves, 5))
        cover = np.maximum(cover, grow(leaves > 0, 3) * dilate(body == 1, 25))  # tips that stand out of the body
        cover = np.maximum(cover, 3 * blur(leaves * (vivid | fringe & ~dilate(crowns, 2)), 2.5))
        return np.where(cover > 0.01, 10 * (cover - 0.5), HOPELESS)
