"""Giving a fill the grain of its surroundings.

New grain is spot noise (van Wijk 1991): a sum of calm pieces of the picture nearby, less their shading, with random
signs. It has their spectrum and hue, and none of their shapes. Less its own harmonic fill, it meets the real grain at a
hole's rim (conditional simulation; Galerne & Leclaire 2017). Each octave is added as far as the fill lacks it.
Pictures here are H×W×C float32.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from mcdemo.imaging.filters import blur, box_mean, channel_mean, dilate
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill

_OCTAVES = (0.9, 3.0)  # pixels: the Gaussians that part fine grain from coarse, and coarse grain from shading
_STRIDE = 6  # pixels between pieces, which are twice as wide
_LEAST_KNOWN = 0.3  # of a piece
_CANDIDATES, _PIECES = 24, 6  # the nearest in place and colour, and how many of them are summed
_PER_LEVEL = 250  # pixels of distance that count as much as the step from black to white
_CALM = (0.1, 3.5)  # a quantile of the candidates' energies; a piece with so many times more holds scene
_STRONGEST = (0.07, 0.11)  # levels: from heavy grain to dense print, which is no less Gaussian
_GAUSSIAN = (0.5, 0.75)  # robust energy over mean square, from edges on plain ground to grain, which has 1
_AROUND = 5  # pixels to each side over which a fill's own grain is measured
_ENOUGH = (0.6, 0.85)  # with this share of the energy that it should have, a fill gets less, and then nothing
_MOST_GAIN = 1.3  # of energy; the harmonic fill takes more from coarse grain than the real fill gives back
_TAPER = np.sin(np.pi * (np.arange(2 * _STRIDE, dtype=np.float32) + 0.5) / (2 * _STRIDE))  # overlapped squares sum to 1


def missing_grain(picture: np.ndarray, filled: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What to add to the H×W `filled` pixels of a picture."""
    present = _octaves(picture)
    noise = _spot_noise(picture, sum(present[1:], present[0]), filled, rng)
    innovation = noise - harmonic_fill(noise, ~filled[..., None])
    added = np.zeros_like(picture)
    for own, whole, new in zip(present, _octaves(noise), _octaves(innovation), strict=True):
        has, wants, offered = (_robust_energy(channel_mean(each * each), filled, _AROUND) for each in (own, whole, new))
        lack = (wants - has) * np.clip((_ENOUGH[1] - has / wants) / (_ENOUGH[1] - _ENOUGH[0]), 0, 1)
        added += np.sqrt(np.clip(lack / offered, 0, _MOST_GAIN))[..., None] * new
    return added


def _octaves(picture: np.ndarray) -> list[np.ndarray]:
    fine, coarse = (blur(picture, sigma) for sigma in _OCTAVES)
    return [picture - fine, fine - coarse]


def _robust_energy(squares: np.ndarray, where: np.ndarray, radius: int) -> np.ndarray:
    """The local mean of `squares` over `where`, if they are a Gaussian's. An edge among them counts for little."""
    mean = box_mean(np.sqrt(np.sqrt(squares)) * where, radius) / (box_mean(where, radius) + 1e-6)
    return np.square(np.square(mean / 0.822)) + 1e-14  # the mean of √|N(0, 1)|


def _calm_pieces(
    shading: np.ndarray, detail: np.ndarray, known: np.ndarray, targets: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of N targets, a few pieces: their centres, whether they are calm, and how surely they are grain."""
    squares, share = channel_mean(detail * detail), box_mean(known, _STRIDE)
    grid = np.argwhere(share[::_STRIDE, ::_STRIDE] > _LEAST_KNOWN) * _STRIDE
    if len(grid) < _PIECES:
        return targets[:, None], np.zeros((len(targets), 1), bool), np.zeros((len(targets), 1))
    energy = box_mean(squares * known, _STRIDE)[*grid.T] / share[*grid.T] + 1e-14
    grainy = np.interp(_robust_energy(squares, known, _STRIDE)[*grid.T] / energy, _GAUSSIAN, (0, 1))
    grainy *= np.interp(np.sqrt(energy), _STRONGEST, (1, 0))

    def place_and_colour(at: np.ndarray) -> np.ndarray:
        colours = shading[*np.minimum(at, np.array(known.shape) - 1).T]
        return np.c_[at, _PER_LEVEL / np.sqrt(shading.shape[2]) * colours]

    nearest = KDTree(place_and_colour(grid)).query(place_and_colour(targets), min(_CANDIDATES, len(grid)))[1]
    calm = energy[nearest] <= _CALM[1] * np.quantile(energy[nearest], _CALM[0], axis=1, keepdims=True)
    order = np.argsort(rng.random(calm.shape) - calm, axis=1)[:, :_PIECES]
    chosen = np.take_along_axis(nearest, order, 1)
    return grid[chosen], np.take_along_axis(calm, order, 1), grainy[chosen]


def _spot_noise(picture: np.ndarray, detail: np.ndarray, filled: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Grain over the `filled` pixels and around them."""
    (height, width, channels), side, known = picture.shape, 2 * _STRIDE, ~filled
    targets = np.argwhere(dilate(np.pad(filled, (0, _STRIDE)), _STRIDE)[::_STRIDE, ::_STRIDE]) * _STRIDE
    centres, calm, grainy = _calm_pieces(picture - detail, detail, known, targets, rng)

    margin = (side, 2 * side), (side, 2 * side)
    rows, cols = np.moveaxis(centres + _STRIDE + rng.integers(-1, 2, centres.shape), 2, 0)
    pieces = sliding_window_view(np.pad(detail * known[..., None], (*margin, (0, 0))), (side, side, channels))
    seen = sliding_window_view(np.pad(known, margin), (side, side))[rows, cols] & calm[..., None, None]
    weights = (rng.choice([-1, 1], calm.shape) * calm * grainy).astype(np.float32)
    sums = np.einsum("nk,nkyxc->nyxc", weights, pieces[rows, cols, 0])
    sums *= (np.outer(_TAPER, _TAPER) / np.sqrt(np.maximum(seen.sum(axis=1, dtype=np.float32), 1)))[..., None]

    noise = np.zeros((height + 2 * side, width + 2 * side, channels), np.float32)
    for (y, x), piece in zip((targets + _STRIDE).tolist(), sums, strict=True):
        noise[y : y + side, x : x + side] += piece
    return noise[side:-side, side:-side]
