"""Specks that went through JPEG or resizing: no longer black or white, spread over several pixels, and ringing.

The specks that lie alone on calm ground show whether a picture has any, and what they look like. That model then finds
the others. All of it works on brightness, since JPEG leaves a speck the hue of its ground.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from mcdemo.imaging.filters import box_mean, dilate, median

# Examples
_GROUND = 7  # pixels: the median over such a square passes over a speck
_VISIBLE, _BLATANT = 0.1, 0.16  # levels off the ground: part of some shape, and the peak of an example
_ACROSS = 6  # pixels; a longer shape belongs to the scene
_CLEARANCE = 4  # pixels between an example and the scene's shapes, which rules out the dots of print
_ROUGH, _OVER_USUAL = 0.03, 5  # the most that calm ground is usually off, and by how many times that a peak must add
_NIGHT = 0.35  # level; bright points on darker ground may be stars
_REACH = 4  # pixels around a peak over which its profile is measured

# Proof
_FEWEST = 10  # examples
_CRISP = 0.75  # if this share of the opaque ones is purely black or white, they were never smeared
_COLOURED = 0.15  # nor if they have a hue of their own, of this share of their contrast, which JPEG would have diluted
_SHOULDER = 0.06  # of the peak, in the pixels beside it: more shows resizing
_OPAQUE = (0.85, 0.7)  # of the way from the ground to black or white, if sharp and if wide: more is seldom detail
_LEAST_RATE = 0.0012  # for each calm pixel, unless they are sharp and opaque; clean photographs reach 0.0007
_BOTH_SIGNS = 0.1  # the rarer sign's least share among wide or faint specks; highlights and pores have one sign
_FAINT_AND_BROAD = (0.55, 0.2)  # opacity, shoulder: reducing makes specks faint, enlarging broad, and neither both
_REGULAR = 0.3  # the share of examples with one and the same step to the next, which shows a pattern

# Model
_CALMEST = 0.3  # the quantile of the examples at which ringing is measured; the rougher ones add the scene's texture
_SKIRT = 0.6  # the quantile of a wide speck's profile, whose shoulder lies now on this side and now on that
_ANY_OPACITY = 0.02  # added to each bin's share, since the examples show only the blatant ones

# Finding
_ROUNDS = 3  # each sees past the specks that the last one found
_TAILS = 4  # degrees of freedom of the Student's t contrast of a clean pixel
_SCALE_RADIUS, _LEAST_SCALE = 3, 0.008  # pixels and level: where a clean pixel's usual contrast is taken from
_BINS = np.linspace(0.1, 1.3, 13)  # of opacity
_GAPS = (0.45, 0.8)  # shoulders from which the ground lies two pixels from a peak, and three
_ODDS = (7, 25)  # in a speck's favour, if sharp and if wide: one that stays costs more than a clean pixel refilled
_WORTH_FILLING = (0.008, 0.4)  # a skirt is filled where it exceeds this level plus so many usual contrasts


@dataclass(frozen=True)
class JpegSpecks:
    rate: float  # specks for each pixel
    wide: bool  # whether they have shoulders
    gap: int  # pixels from a peak to its ground
    opacities: np.ndarray  # their density over _BINS
    profile: np.ndarray  # the typical size of the change around a peak of 1
    ringing: float  # the standard deviation of what is left around them

    def find(self, picture: np.ndarray, known: np.ndarray) -> np.ndarray:
        """H×W, True at the pixels of an H×W×C picture that specks have spoilt. Its holes must be filled in."""
        plane = picture.mean(axis=2)
        ground, around, spoilt = median(plane, 2 * self.gap + 1), plane, np.zeros_like(known)
        for turn in range(_ROUNDS):
            contrast = _contrast(plane, around, self.gap)
            size = np.abs(contrast)
            usual = ~spoilt if turn else size < _BLATANT
            scale = np.sqrt(
                box_mean(usual * size**2, _SCALE_RADIUS) / (box_mean(usual, _SCALE_RADIUS) + 1e-3) + _LEAST_SCALE**2
            )
            peaks = known & (size > _BINS[0] / 2)
            if self.wide:
                peaks &= size == ndimage.maximum_filter(size, 3)
            rows, cols = np.nonzero(peaks)
            height, usually = (plane - ground)[rows, cols], scale[rows, cols]
            room = _room(ground[rows, cols], height)
            as_speck = self.rate / 2 * np.interp(np.abs(height) / room, _BINS, self.opacities, left=0) / room
            as_clean = 0.375 / usually * (1 + (size[rows, cols] / usually) ** 2 / _TAILS) ** (-(_TAILS + 1) / 2)
            chosen = _ODDS[self.wide] * as_speck > as_clean
            spoilt = self._skirts(known.shape, rows[chosen], cols[chosen], height[chosen], usually[chosen])
            around = np.where(spoilt, ground, plane)
        return spoilt & known

    def _skirts(
        self, shape: tuple[int, ...], rows: np.ndarray, cols: np.ndarray, height: np.ndarray, usual: np.ndarray
    ) -> np.ndarray:
        spoilt = np.zeros((shape[0] + 2 * _REACH, shape[1] + 2 * _REACH), bool)
        least = np.minimum((_WORTH_FILLING[0] + _WORTH_FILLING[1] * usual) / np.abs(height), 1)
        for down, right in np.argwhere(self.profile >= least.min(initial=1)):
            reached = self.profile[down, right] >= least
            spoilt[rows[reached] + down, cols[reached] + right] = True
        return spoilt[_REACH:-_REACH, _REACH:-_REACH]


@dataclass(frozen=True)
class _Examples:
    """The small, blatant shapes that lie well away from all larger ones."""

    values: np.ndarray  # N×C, at their peaks
    grounds: np.ndarray  # N×C
    around: np.ndarray  # N squares: the brightness off the ground
    steps: np.ndarray  # N×2: the rows and columns to the nearest other one
    areas: np.ndarray  # the number of calm pixels in each sample

    @property
    def heights(self) -> np.ndarray:
        return self.around[:, _REACH, _REACH]

    @property
    def opacities(self) -> np.ndarray:
        return np.abs(self.heights) / _room(self.values.mean(axis=1) - self.heights, self.heights)

    @property
    def shoulder(self) -> float:
        sides, shapes = (_REACH - 1, _REACH + 1), self.around / self.heights[:, None, None]
        return float(np.median(np.minimum(shapes[:, _REACH, sides].max(axis=1), shapes[:, sides, _REACH].max(axis=1))))

    @property
    def rate(self) -> float:
        return float(len(self.values) / self.areas.sum())

    def are_smeared(self) -> bool:
        """Crisp specks are left to `Impulses`."""
        pure = ((self.values <= 0) | (self.values >= 1)).all(axis=1)
        if pure.sum() > _CRISP * np.count_nonzero(self.opacities > _OPAQUE[0]) + 1:
            return False
        if self.shoulder > _SHOULDER:
            return True
        if self.values.shape[1] == 1:
            return bool(np.median(self.opacities) > _OPAQUE[0])
        hue, ground_hue = (each - each.mean(axis=1, keepdims=True) for each in (self.values, self.grounds))
        kept = np.clip((hue * ground_hue).sum(axis=1) / (np.square(ground_hue).sum(axis=1) + 1e-9), 0, 1)
        return bool(np.median((hue - kept[:, None] * ground_hue).std(axis=1) / np.abs(self.heights)) < _COLOURED)

    def are_specks(self) -> bool:
        """Rather than highlights, stars or a pattern of dots."""
        commonest = np.unique(self.steps, axis=0, return_counts=True)[1].max(initial=0)
        if commonest > max(_REGULAR * len(self.steps), 3):
            return False
        if np.median(self.opacities) < _FAINT_AND_BROAD[0] and self.shoulder > _FAINT_AND_BROAD[1]:
            return False
        wide, light = self.shoulder > _SHOULDER, self.heights > 0
        opaque = np.median(self.opacities) > _OPAQUE[wide]
        starry = np.mean(light & (self.grounds.mean(axis=1) < _NIGHT)) > 1 - _BOTH_SIGNS
        both_signs = _BOTH_SIGNS < light.mean() < 1 - _BOTH_SIGNS
        return bool((opaque and not wide) or (self.rate > _LEAST_RATE and (both_signs or (opaque and not starry))))


def measure_jpeg_specks(samples: list[tuple[np.ndarray, np.ndarray]]) -> JpegSpecks | None:
    """The smeared specks of a picture, if it has any, from filled H×W×C parts of it and their known pixels."""
    seen = _Examples(*map(np.concatenate, zip(*(_examples(*sample) for sample in samples), strict=True)))
    if len(seen.values) < _FEWEST or not seen.are_smeared() or not seen.are_specks():
        return None
    wide, gap = seen.shoulder > _SHOULDER, 1 + int(np.digitize(seen.shoulder, _GAPS))
    shapes = seen.around / seen.heights[:, None, None]
    profile = np.abs(np.median(shapes, axis=0))
    if wide:
        profile = np.maximum(np.quantile(np.abs(shapes), _SKIRT, axis=0) - np.median(np.abs(shapes[:, 0])), profile)
    shares = np.bincount(np.abs(seen.opacities[:, None] - _BINS).argmin(axis=1), minlength=len(_BINS)) / len(shapes)
    density = (ndimage.gaussian_filter1d(shares, 1) + _ANY_OPACITY) / (_BINS[1] - _BINS[0])
    ripples = np.square(seen.around[:, _REACH + gap] - seen.around[:, _REACH + gap + 1]).mean(axis=1) / 2
    return JpegSpecks(seen.rate, wide, gap, density, profile, float(np.sqrt(np.quantile(ripples, _CALMEST))))


def _examples(picture: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, ...]:
    """The fields of `_Examples`, for one sample."""
    plane = picture.mean(axis=2)
    off = plane - median(plane, _GROUND)
    size, scene = np.abs(off), np.zeros_like(known)
    for sign in (1, -1):
        _, labels, boxes, _ = cv2.connectedComponentsWithStats((sign * off > _VISIBLE).view(np.uint8))
        scene |= np.r_[False, boxes[1:, 2:4].max(axis=1) > _ACROSS][labels]
    usual = median(4 * size, 2 * _REACH + 1) / 4  # magnified, since the median knows only 256 levels
    calm = known & ~dilate(scene, _CLEARANCE) & (usual < _ROUGH)
    calm[:_REACH] = calm[-_REACH:] = calm[:, :_REACH] = calm[:, -_REACH:] = False
    peaks = calm & (size > _BLATANT + _OVER_USUAL * usual) & (size == cv2.dilate(size, np.ones((3, 3), np.uint8)))

    places = np.argwhere(peaks)
    rows, cols = places.T[:, :, None, None] + np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1][:, None]
    values = picture[peaks]
    grounds = np.median(picture[rows[:, ::2, ::2], cols[:, ::2, ::2]], axis=(1, 2)) if len(places) else values
    steps = np.abs(places[KDTree(places).query(places, [2])[1][:, 0]] - places) if len(places) > 1 else places[:0]
    return values, grounds, off[rows, cols], steps, np.array([calm.sum()])


def _room(ground: np.ndarray, height: np.ndarray) -> np.ndarray:
    """From the ground to white, or to black for a dark speck."""
    return np.maximum(np.where(height > 0, 1 - ground, ground), _VISIBLE)


def _contrast(plane: np.ndarray, around: np.ndarray, gap: int) -> np.ndarray:
    """How far each pixel stands out from the pair `gap` away that it is most like. A line or an edge has none."""
    padded, (height, width) = np.pad(around, gap, "reflect"), plane.shape
    pairs = [
        padded[gap + down :, gap + right :][:height, :width] + padded[gap - down :, gap - right :][:height, :width]
        for down, right in ((0, gap), (gap, 0), (gap, gap), (gap, -gap))
    ]
    return plane - np.clip(plane, np.minimum.reduce(pairs) / 2, np.maximum.reduce(pairs) / 2)
