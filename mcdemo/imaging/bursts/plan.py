"""Deciding, on the small copies, what to take out of the reference and what to put there."""

from collections.abc import Generator
from dataclasses import dataclass

import cv2
import numpy as np

from mcdemo.imaging.bursts.colour_model import suspicion
from mcdemo.imaging.bursts.exposure import gain_between, with_gain
from mcdemo.imaging.bursts.occlusion import find_cover
from mcdemo.imaging.bursts.poisson import seam_offset
from mcdemo.imaging.bursts.rank_one import Fit, fit_scene
from mcdemo.imaging.bursts.review import review
from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.bursts.superpixels import differences, segment
from mcdemo.imaging.bursts.tolerance import noise_tolerance, ripple_tolerance
from mcdemo.imaging.filters import blur, distance_to, grow, ramp, resize, size_of, spread, steepness

# Lengths are in pixels of the small copy.
_MARGIN = 2.0, 5.0  # from a cover, between which the reference fades back in
_SEAM_SPAN = 8  # over which a donor's tone is matched to the reference's around a cover
_FRINGE = 0.7  # tolerances by which a pixel that touches a cover must misfit to go with it
_LEAST_COVER = 20  # pixels times tolerances of misfit; less is noise
_RIM = 3  # around what no photograph shows, where each of them has the blurred edge of its own cover
_SURE_WEIGHT = 0.5  # of all photographs together, which they have only well away from their covers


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


def make_plan(columns: list[Column]) -> Generator[None, None, Plan]:
    noise = noise_tolerance(columns)
    tolerance = np.maximum(noise, (yield from ripple_tolerance(columns)))
    clear, doubtful = yield from _clear_entries(columns, tolerance)
    fit = yield from fit_scene(columns, clear, tolerance)
    covered = _whole(columns[0], ~clear[0], fit, tolerance)
    own, given = fit.weights[0], sum(fit.weights[2:], fit.weights[1])
    unseen = (own + given == 0) & grow(covered, 1)
    unseen |= grow(covered & ~np.any(clear, axis=0), _RIM) & (own + given < _SURE_WEIGHT)
    blend = np.where(given > 0, 1 - ramp(distance_to(covered), *_MARGIN), unseen)
    # In the margin the reference is as good a witness as any, and a better one than the edge of another's cover.
    blend *= np.where(covered | unseen, 1, ramp(given / (own + 1e-12), 0, 0.5))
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
    return Plan(blend, seam_offset([columns[0].values, *toned], shares, unseen), unseen, doubtful, donors)


def _clear_entries(
    columns: list[Column], tolerance: np.ndarray
) -> Generator[None, None, tuple[list[np.ndarray], np.ndarray]]:
    """For each photograph, the pixels at which it shows the scene; and the pixels at which that is in doubt."""
    cells = segment(columns)
    yield
    unlike = yield from differences(columns, cells, tolerance)
    suspect = suspicion(cells, unlike)
    cover, doubtful = review(cells, unlike, suspect, (yield from find_cover(cells, unlike, suspect)))
    return [~cover[cells.labels, k] & column.reached for k, column in enumerate(columns)], doubtful[cells.labels]


def _whole(reference: Column, covered: np.ndarray, fit: Fit, tolerance: np.ndarray) -> np.ndarray:
    """`covered`, with the fringes that are too thin or faint for cells, and without the pieces that fit after all."""
    misfit = size_of(blur(reference.values - fit.scene, 1)) / (tolerance + 0.3 * blur(steepness(fit.scene), 1))
    count, pieces = cv2.connectedComponents((covered | (misfit > _FRINGE)).view(np.uint8))
    evidence = np.where(sum(fit.weights) == 0, 0.5, np.maximum(misfit - 1, 0))  # where none shows it, nothing fits
    strength = np.bincount(pieces.ravel(), (covered * evidence).ravel(), count).astype(float)
    strength[pieces[~reference.reached]] = np.inf
    return (strength > _LEAST_COVER)[pieces]
