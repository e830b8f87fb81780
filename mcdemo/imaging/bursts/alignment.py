"""Aligning a photograph with the reference by area, so that wide plain ground outvotes people rich in features."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from mcdemo.imaging.bursts import guesses
from mcdemo.imaging.bursts.photograph import Photograph, resample
from mcdemo.imaging.bursts.placement import Placement, centres
from mcdemo.imaging.bursts.planes import blur, brightness, fitting, ramp, resize, slopes

_JUDGED_PIXELS = 100_000  # guesses are compared at the first level with no more than this, and at the next
_COARSEST_PIXELS = 4000
_BLOCKS = 1000  # the shifts are summed in about so many blocks, which are also the nodes of the bend
_RELIEF = 2.0, 0.003  # pixels, and contrast where white is 1
_WINDOW = 2.5  # pixels over which two reliefs are correlated
_DECISIVE = 0.5  # with this share of the area in agreement, no other motion can have more
_ENOUGH = 0.06
_DAMPING = 1e-4
_STIFFNESS = 0.5


class Pyramid:
    """A photograph's brightness at halving sizes, and its features."""

    def __init__(self, photograph: Photograph) -> None:
        grey = brightness(photograph.small)
        self.features = guesses.find_features(grey)
        self.levels = [blur(grey, 0.7)]
        while len(self.levels) < 2 or grey.size >= 4 * _COARSEST_PIXELS:
            grey = resize(grey, fitting(grey.shape, grey.size / 4))
            self.levels.append(blur(grey, 0.7))


@dataclass(frozen=True, eq=False)
class _Overlay:
    """Two reliefs in the reference's frame."""

    fixed: np.ndarray
    moved: np.ndarray
    correlation: np.ndarray  # around each pixel; 0 where the other does not reach


class Aligner:
    def __init__(self, reference: Photograph) -> None:
        self._pyramid = Pyramid(reference)
        self._reliefs = [guesses.relief(level, *_RELIEF) for level in self._pyramid.levels]
        self._energies = [blur(relief * relief, _WINDOW) for relief in self._reliefs]
        self._judged = min(sum(relief.size > _JUDGED_PIXELS for relief in self._reliefs), len(self._reliefs) - 2)
        self._grid = fitting(reference.small.shape, min(_BLOCKS, self._reliefs[0].size / 144))

    def align(
        self, photograph: Photograph, rng: np.random.Generator
    ) -> Generator[None, None, tuple[Placement, np.ndarray] | None]:
        """Pause now and then, and return the placement with a map, in 0..1, of where it surely shows the same."""
        other = Pyramid(photograph)
        best, most = None, -1.0
        for guess, coarsest in self._guesses(other, rng):
            yield
            placement = self._refine(other, guess, range(coarsest, self._judged - 1, -1))
            if placement is not None and (share := self._agreement(other, placement)) > most:
                best, most = placement, share
            if most > _DECISIVE:
                break
        if best is None or most < _ENOUGH:
            return None
        yield
        best = self._refine(other, best, range(self._judged, -1, -1)[-2:]) or best
        for level in range(self._judged + 1, -1, -1):
            yield
            for _ in range(2):
                best = self._bend(self._overlay(other, best, level), best)
        return best, ramp(self._overlay(other, best, 0).correlation, 0.5, 0.9)

    def _guesses(self, other: Pyramid, rng: np.random.Generator) -> Iterator[tuple[Placement, int]]:
        """Each with the level at which to start refining it."""
        for guess in guesses.by_features(self._pyramid.features, other.features, rng):
            yield guess, self._judged + 1
        for guess in guesses.unmoved(self._reliefs[0].shape, other.levels[0].shape):
            yield guess, len(self._reliefs) - 1
            overlay = self._overlay(other, guess, self._judged + 1)
            for shifted in guesses.by_correlation(overlay.fixed, overlay.moved, guess):
                yield shifted, len(self._reliefs) - 1

    def _overlay(self, other: Pyramid, placement: Placement, level: int) -> _Overlay:
        fixed = self._reliefs[level]
        area = abs(np.linalg.det(placement.homography / placement.homography[2, 2]))
        source = min(other.levels, key=lambda grey: abs(np.log(grey.size * area / fixed.size)))
        x, y = placement.maps(fixed.shape, source.shape)
        reached = (x > 1) & (y > 1) & (x < source.shape[1] - 2) & (y < source.shape[0] - 2)
        moved = guesses.relief(resample(source, x, y, cv2.INTER_CUBIC), *_RELIEF) * reached
        energy = self._energies[level] + blur(moved * moved, _WINDOW) + 0.02
        return _Overlay(fixed, moved, 2 * blur(fixed * moved, _WINDOW) / energy * reached)

    def _agreement(self, other: Pyramid, placement: Placement) -> float:
        """The share of the reference's area that shows the same detail."""
        overlays = (self._overlay(other, placement, self._judged + step) for step in (0, 1))
        return float(np.mean([ramp(overlay.correlation, 0.4, 0.9).mean() for overlay in overlays]))

    def _normal_equations(self, overlay: _Overlay) -> tuple[np.ndarray, np.ndarray]:
        """Lucas and Kanade's 2×2 system for each block's shift in pixels, weighted to where the two look alike."""
        alike = overlay.correlation.clip(0, 1)
        weight = 0.1 * alike * alike / (1.1 - alike)
        across, down = slopes((overlay.fixed + overlay.moved) / 2)
        error, first, second = overlay.fixed - overlay.moved, weight * across, weight * down
        products = first * across, first * down, second * down, first * error, second * error
        xx, xy, yy, xe, ye = (resize(product, self._grid).ravel().astype(float) for product in products)
        return np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1), np.array([xe, ye]).T

    def _refine(self, other: Pyramid, placement: Placement, levels: range) -> Placement | None:
        """Reweighted Gauss-Newton steps on the homography, from coarse to fine. None if it becomes implausible."""
        x, y = (part.ravel() for part in np.meshgrid(centres(self._grid[1]), centres(self._grid[0])))
        one, zero = np.ones_like(x), np.zeros_like(x)
        motions = np.array(
            [[x, y, one, zero, zero, zero, -x * x, -x * y], [zero, zero, zero, x, y, one, -x * y, -y * y]]
        )
        shapes = self._reliefs[0].shape, other.levels[0].shape
        if not placement.plausible(*shapes):
            return None
        for level in levels:
            height, width = self._reliefs[level].shape
            jacobian = motions.transpose(2, 0, 1) * np.array([[width], [height]], float)
            flat = jacobian.reshape(-1, 8)
            for _ in range(4 if level <= self._judged else 8):
                tensors, pulls = self._normal_equations(self._overlay(other, placement, level))
                hessian = flat.T @ ((tensors + _DAMPING * np.eye(2)) @ jacobian).reshape(-1, 8)
                step = np.linalg.solve(hessian, flat.T @ pulls.ravel())
                placement = Placement(placement.homography @ (np.eye(3) + np.append(step, 0).reshape(3, 3)))
                if not placement.plausible(*shapes):
                    return None
                if np.abs(flat @ step).max() < 0.1:  # pixels
                    break
        return placement

    def _bend(self, overlay: _Overlay, placement: Placement) -> Placement:
        """One step on the blocks' own shifts, which a membrane ties together and carries across the people."""
        tensors, pulls = self._normal_equations(overlay)
        count, scale = len(pulls), np.array(overlay.fixed.shape[::-1])
        data = sparse.bsr_array((tensors, np.arange(count), np.arange(count + 1)))
        down, across = (sparse.csr_array(np.diff(np.eye(n), axis=0)) for n in self._grid)
        membrane = sparse.kron(sparse.kronsum(across.T @ across, down.T @ down), np.eye(2))
        prior = _STIFFNESS * 0.1 * (membrane + 0.01 * sparse.eye_array(2 * count))
        now = np.zeros(2 * count) if placement.bend is None else (placement.bend * scale).ravel()
        shifts = spsolve((data + prior).tocsc(), pulls.ravel() + data @ now)
        return Placement(placement.homography, (shifts.reshape(*self._grid, 2) / scale).astype(np.float32))
