"""Deciding, on the small copies, what to take out of the reference and what to put there."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mcdemo.imaging.bursts.exposure import gain_between, with_gain
from mcdemo.imaging.bursts.foreground import occluders, posing, specks
from mcdemo.imaging.bursts.occlusion import find_occlusions
from mcdemo.imaging.bursts.poisson import seam_offset
from mcdemo.imaging.bursts.rank_one import fit_scene
from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.bursts.superpixels import differences, segment
from mcdemo.imaging.bursts.tolerance import noise_tolerance, ripple_tolerance
from mcdemo.imaging.filters import distance_to, grow, ramp, resize, spread

# Lengths are in pixels of the small copy.
_MARGIN = 2.0, 5.0  # from an occluder, between which the reference fades back in
_SEAM_SPAN = 8  # over which a donor's tone is matched to the reference's around an occluder
_RIM = 5  # around what no photograph shows, where scraps of each one's occluder would spoil the fill
_LEAST_UNCOVERED = 0.1  # of a stroke's area
_SURE_WEIGHT = 0.5  # of all photographs together, which they have only well away from their occluders


@dataclass(frozen=True, eq=False)
class Donor:
    column: Column
    weight: np.ndarray  # h×w
    gain: np.ndarray  # coarse, and logarithmic: all that follows the column's curves


@dataclass(frozen=True, eq=False)
class Plan:
    blend: np.ndarray  # h×w: 0 keeps the reference, and 1 replaces it
    offset: np.ndarray  # h×w×C: added to the donors' mean
    unseen: np.ndarray  # h×w: to be replaced, but no photograph shows the scene
    doubtful: np.ndarray  # h×w: the photographs do not settle the scene
    donors: list[Donor]


def make_plan(columns: list[Column], marked: np.ndarray | None = None) -> Generator[None, None, Plan]:
    """Plan to replace whatever moved; or else the `marked` pixels, by what other photographs show there."""
    noise = noise_tolerance(columns)
    tolerance = np.maximum(noise, (yield from ripple_tolerance(columns)))
    clear, doubtful = yield from _clear_entries(columns, tolerance, marked)
    fit = yield from fit_scene(columns, clear, tolerance)
    covered, kept = marked, np.zeros_like(doubtful)
    if covered is None:
        covered = occluders(columns[0], ~clear[0], fit, tolerance)
        kept = posing(columns, covered, doubtful, fit)
        covered &= ~kept
    own, given = fit.weights[0], sum(fit.weights[2:], fit.weights[1])
    unseen = (own + given == 0) & grow(covered, 1)
    unseen |= grow(covered & ~np.any(clear, axis=0), _RIM) & (given < _SURE_WEIGHT)
    blend = np.where(given > 0, 1 - ramp(distance_to(covered), *_MARGIN), unseen)
    donors, toned, restless = [], [], ramp(tolerance, noise, 2 * noise)
    for rank, (column, weight, gain) in enumerate(list(zip(columns, fit.weights, fit.gains, strict=True))[1:]):
        yield
        both = np.minimum(weight / max(weight.max(), 1e-9), own) * (blend == 0)
        local = resize(spread(gain_between(column.values / gain, columns[0].values), both, _SEAM_SPAN), own.shape)
        toned.append(with_gain(column.values, local - np.log(gain)))
        # A mean of ripples would be a smooth patch, so there each donor all but silences those after it.
        weight = weight * np.exp(-2 * min(rank, 6) * restless)
        assert column.light is not None
        donors.append(Donor(column, weight, column.light + resize(local, column.light.shape) - np.log(gain)))
    yield
    total = sum(donor.weight for donor in donors) + 1e-30
    shares = [1 - blend, *(blend * donor.weight / total for donor in donors)]
    offset = seam_offset([columns[0].values, *toned], shares, unseen)
    if marked is None:
        settled = (given > _SURE_WEIGHT) & (restless == 0) & ~(kept | doubtful)
        blend[specks(columns, fit, tolerance, settled & (blend < 0.5))] = 1
    else:
        blend, unseen = np.zeros_like(blend), unseen | _never_uncovered(marked, ~clear[0] & (given > 0))
    return Plan(blend, offset, unseen, doubtful, donors)


def _clear_entries(
    columns: list[Column], tolerance: np.ndarray, marked: np.ndarray | None
) -> Generator[None, None, tuple[list[np.ndarray], np.ndarray]]:
    """For each photograph, the pixels at which it shows the scene; and those at which that is in doubt."""
    superpixels = segment(columns)
    yield
    unlike = yield from differences(columns, superpixels, tolerance)
    unwanted = np.zeros(len(unlike)) if marked is None else np.bincount(superpixels.labels.ravel(), marked.ravel())
    occluded, doubtful = yield from find_occlusions(superpixels, unlike, unwanted > superpixels.areas / 2)
    return [~occluded[superpixels.labels, k] & column.reached for k, column in enumerate(columns)], doubtful[
        superpixels.labels
    ]


def _never_uncovered(marked: np.ndarray, uncovered: np.ndarray) -> np.ndarray:
    """The strokes over something that every photograph has, such as a sign. To copy it would change nothing."""
    strokes = ndimage.label(marked)[0]
    shares = np.bincount(strokes.ravel(), uncovered.ravel()) / np.bincount(strokes.ravel()).clip(1)
    return grow(marked & (shares < _LEAST_UNCOVERED)[strokes], 1)
