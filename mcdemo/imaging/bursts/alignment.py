"""Aligning a photograph with the reference by area, so that wide plain ground outvotes people rich in features."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.linalg import solveh_banded

from mcdemo.imaging.bursts import coarse_alignment
from mcdemo.imaging.bursts.homography import Warp, centres
from mcdemo.imaging.bursts.photograph import Photograph, resample
from mcdemo.imaging.filters import blur, brightness, fitting, ramp, resize, slopes

_JUDGED_PIXELS = 100_000  # guesses are compared at the first level with no more than this, and at the next
_COARSEST_PIXELS = 4000
_BLOCKS, _LEAST_BLOCK = 1000, 144  # shifts are summed in about so many blocks, of at least so many pixels
_NORMALISING = 2.0, 0.003  # pixels, and contrast where white is 1
_WINDOW, _WIDER = 2.5, 3.0  # pixels over which two pictures are correlated, and further for faint texture under noise
_DECISIVE = 0.5  # with this share of the area proven the same, no other motion can have more
_CHANCE, _CHANCE_PIXELS = 0.015, 700  # unrelated pictures gained less than this share at a peak, or this area
_SLIDE = 0.04  # of the picture's side
_USUAL_MOTION = 0.3  # a warp that moves the view by this share of its size needs twice the evidence
_DAMPING = 1e-4  # keeps a step finite along directions that the picture does not determine
_STIFFNESS = 0.05  # of the bend, against about 0.1 for a block whose detail matches well
_SETTLED, _SAME = 0.1, 0.7  # pixels: a step that ends the refinement, and a gap at which two guesses have met
_BLANK = 0.004  # contrast, where white is 1
_MOSTLY = 0.6  # of the area


@dataclass(frozen=True, eq=False)
class Alignment:
    warp: Warp
    same: np.ndarray  # h×w in 0..1: how surely the detail is the same in both
    assumed: bool = False  # there was nothing to align by, and the view is taken to be the same


class Pyramid:
    """A photograph's brightness at halving sizes, and its features."""

    def __init__(self, photograph: Photograph) -> None:
        grey = brightness(photograph.small)
        self.features = coarse_alignment.find_features(grey)
        self.levels = [blur(grey, 0.7)]
        while len(self.levels) < 2 or grey.size >= 4 * _COARSEST_PIXELS:
            grey = resize(grey, fitting(grey.shape, grey.size / 4))
            self.levels.append(blur(grey, 0.7))


@dataclass(frozen=True, eq=False)
class _Overlay:
    """Two contrast-normalised pictures in the reference's frame."""

    fixed: np.ndarray
    moved: np.ndarray
    correlation: np.ndarray  # around each pixel; 0 where the other does not reach


@dataclass(frozen=True)
class _Verdict:
    warp: Warp | None
    proven: float  # the share of the area whose detail is surely the same
    merit: float  # for choosing between warps


class Aligner:
    def __init__(self, reference: Photograph) -> None:
        self._pyramid = Pyramid(reference)
        self._details = [coarse_alignment.local_contrast(level, *_NORMALISING) for level in self._pyramid.levels]
        self._energies = [blur(detail * detail, _WINDOW) for detail in self._details]
        self._plainness = [_plainness(level) for level in self._pyramid.levels]
        self._judged = min(sum(detail.size > _JUDGED_PIXELS for detail in self._details), len(self._details) - 2)
        self._grid = fitting(reference.small.shape, min(_BLOCKS, self._details[0].size / _LEAST_BLOCK))

    def align(self, photograph: Photograph, rng: np.random.Generator) -> Generator[None, None, Alignment | None]:
        """Pause now and then; return None if the photograph does not show the reference's scene."""
        other = Pyramid(photograph)
        warp = yield from self._search(other, rng)
        if warp is None:
            return self._assume(other)
        for level in range(self._judged, -1, -1):
            yield
            warp = self._refine(other, warp, [level], []) or warp
        for level in range(self._judged + 1, -1, -1):
            yield
            for _ in range(2):
                warp = self._bend(self._overlay(other, warp, level), warp)
        return Alignment(warp, ramp(self._overlay(other, warp, 0).correlation, 0.5, 0.9))

    def _search(self, other: Pyramid, rng: np.random.Generator) -> Generator[None, None, Warp | None]:
        best = _Verdict(None, 0, 0)
        tried: list[Warp] = []
        for guess, coarsest in self._guesses(other, rng):
            yield
            rough = self._refine(other, guess, range(coarsest, self._judged, -1), tried)
            warp = rough and self._refine(other, rough, [self._judged], tried)
            if rough and warp:
                tried += [rough, warp]
                best = max(best, self._judge(other, warp), key=lambda verdict: verdict.merit)
            if best.proven > _DECISIVE:
                break
        return best.warp if best.warp and self._beyond_chance(other, best.warp, best.proven) else None

    def _beyond_chance(self, other: Pyramid, warp: Warp, proven: float) -> bool:
        """Whether the agreement peaks here. Any two horizons can be made to agree, and still do when slid along."""
        slid = max(self._judge(other, warp.shifted(*shift)).proven for shift in ((_SLIDE, 0), (0, _SLIDE)))
        chance = max(_CHANCE, _CHANCE_PIXELS / self._details[self._judged].size)
        return proven > _DECISIVE or proven - slid > chance * self._surprise(other, warp)

    def _surprise(self, other: Pyramid, warp: Warp) -> float:
        return 1 + warp.motion(self._details[0].shape, other.levels[0].shape) / _USUAL_MOTION

    def _assume(self, other: Pyramid) -> Alignment | None:
        """The same view, if both show things on blank ground of the same shading, where a shift would hardly matter."""
        ours, theirs = self._pyramid.levels[self._judged], other.levels[0]
        if abs(np.log(ours.shape[0] * theirs.shape[1] / (ours.shape[1] * theirs.shape[0]))) > 0.02:
            return None
        theirs = resize(other.levels[min(self._judged, len(other.levels) - 1)], ours.shape)
        contrasts, gain = (_contrast(ours), _contrast(theirs)), np.log((ours + 0.02) / (theirs + 0.02))
        blank = (np.maximum(*contrasts) < _BLANK) & (np.abs(gain - np.median(gain).clip(-0.4, 0.4)) < 0.04)
        if blank.mean() < _MOSTLY or min(contrast.max() for contrast in contrasts) < 3 * _BLANK:
            return None
        return Alignment(Warp(np.eye(3)), resize(blank.astype(np.float32), self._details[0].shape), assumed=True)

    def _guesses(self, other: Pyramid, rng: np.random.Generator) -> Iterator[tuple[Warp, int]]:
        """Each with the level at which to start refining it."""
        for guess in coarse_alignment.by_features(self._pyramid.features, other.features, rng):
            yield guess, self._judged + 1
        for guess in coarse_alignment.unmoved(self._details[0].shape, other.levels[0].shape):
            yield guess, len(self._details) - 1
            overlay = self._overlay(other, guess, self._judged + 1)
            for shifted in coarse_alignment.by_correlation(overlay.fixed, overlay.moved, guess):
                yield shifted, len(self._details) - 1

    def _overlay(self, other: Pyramid, warp: Warp, level: int) -> _Overlay:
        fixed = self._details[level]
        source = min(other.levels, key=lambda grey: abs(np.log(grey.size * warp.area() / fixed.size)))
        x, y = warp.maps(fixed.shape, source.shape)
        reached = (x > 1) & (y > 1) & (x < source.shape[1] - 2) & (y < source.shape[0] - 2)
        moved = coarse_alignment.local_contrast(resample(source, x, y, cv2.INTER_CUBIC), *_NORMALISING) * reached
        energy = self._energies[level] + blur(moved * moved, _WINDOW) + 0.02
        return _Overlay(fixed, moved, 2 * blur(fixed * moved, _WINDOW) / energy * reached)

    def _judge(self, other: Pyramid, warp: Warp) -> _Verdict:
        proven = likely = 0.0
        for level in (self._judged, self._judged + 1):
            correlation = self._overlay(other, warp, level).correlation
            proven += ramp(correlation, 0.4, 0.9).mean() / 2
            likely += np.average(ramp(blur(correlation, _WIDER), 0.15, 0.45), weights=self._plainness[level]) / 2
        return _Verdict(warp, proven, likely / self._surprise(other, warp))

    def _normal_equations(self, overlay: _Overlay, say: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Lucas and Kanade's 2×2 system for each block's shift in pixels, weighted to where the two look alike."""
        alike = overlay.correlation.clip(0, 1)
        weight = 0.1 * say * alike * alike / (1.1 - alike)
        across, down = slopes((overlay.fixed + overlay.moved) / 2)
        error, first, second = overlay.fixed - overlay.moved, weight * across, weight * down
        products = first * across, first * down, second * down, first * error, second * error
        xx, xy, yy, xe, ye = (resize(product, self._grid).ravel().astype(float) for product in products)
        return np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1), np.array([xe, ye]).T

    def _refine(self, other: Pyramid, warp: Warp, levels: Iterable[int], tried: list[Warp]) -> Warp | None:
        """Reweighted Gauss-Newton steps on the homography, from coarse to fine.

        None if it becomes implausible, or joins one that was `tried`.
        """
        x, y = (part.ravel() for part in np.meshgrid(centres(self._grid[1]), centres(self._grid[0])))
        one, zero = np.ones_like(x), np.zeros_like(x)
        motions = np.array(
            [[x, y, one, zero, zero, zero, -x * x, -x * y], [zero, zero, zero, x, y, one, -x * y, -y * y]]
        )
        shapes = self._details[0].shape, other.levels[0].shape
        if not warp.plausible(*shapes):
            return None
        for level in levels:
            height, width = self._details[level].shape
            jacobian = motions.transpose(2, 0, 1) * np.array([[width], [height]], float)
            flat = jacobian.reshape(-1, 8)
            for _ in range(4 if level <= self._judged else 8):
                tensors, pulls = self._normal_equations(self._overlay(other, warp, level), self._plainness[level])
                hessian = flat.T @ ((tensors + _DAMPING * np.eye(2)) @ jacobian).reshape(-1, 8)
                step = np.linalg.solve(hessian, flat.T @ pulls.ravel())
                warp = Warp(warp.homography @ (np.eye(3) + np.append(step, 0).reshape(3, 3)))
                if not warp.plausible(*shapes) or any(warp.gap(old) * width < _SAME for old in tried):
                    return None
                if np.abs(flat @ step).max() < _SETTLED:
                    break
        return warp

    def _bend(self, overlay: _Overlay, warp: Warp) -> Warp:
        """One step on the blocks' own shifts, which a membrane ties together and carries across the people."""
        tensors, pulls = self._normal_equations(overlay, 1.0)
        scale = np.array(overlay.fixed.shape[::-1])
        if warp.bend is not None:
            pulls = pulls + (tensors @ (warp.bend * scale).reshape(-1, 2, 1))[..., 0]
        bands = _STIFFNESS * _membrane(*self._grid)
        bands[0] += tensors.diagonal(axis1=1, axis2=2).ravel()
        bands[1, ::2] += tensors[:, 1, 0]
        shifts = solveh_banded(bands, pulls.ravel(), lower=True, check_finite=False)
        return Warp(warp.homography, (shifts.reshape(*self._grid, 2) / scale).astype(np.float32))


def _membrane(rows: int, columns: int) -> np.ndarray:
    """The lower bands of a grid's Laplacian, for an x and a y shift at each block, with a slight pull to rest."""
    bands = np.zeros((2 * columns + 1, rows, columns, 2))
    bands[0] = 4.01
    for edge in np.s_[0], np.s_[-1], np.s_[:, 0], np.s_[:, -1]:
        bands[0][edge] -= 1
    bands[2, :, :-1] = bands[-1, :-1] = -1
    return bands.reshape(len(bands), -1)


def _contrast(grey: np.ndarray) -> np.ndarray:
    return blur(np.abs(grey - blur(grey, 3)), 3)


def _plainness(grey: np.ndarray) -> np.ndarray:
    """Near 1 where the contrast is ordinary for this picture, and small on what stands out, as people on sand do."""
    contrast = _contrast(grey)
    return 0.1 + 1 / (1 + (contrast / (3 * np.quantile(contrast, 0.3) + _BLANK / 2)) ** 2)
