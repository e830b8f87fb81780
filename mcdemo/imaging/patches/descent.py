"""The iteration: shrink the groups towards low rank, put the trusted values back, and shrink a little less."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcdemo.cores import kernel
from mcdemo.imaging.filters import binomial
from mcdemo.imaging.patches.block_matching import Matcher
from mcdemo.imaging.patches.shrinkage import shrink, threshold
from mcdemo.imaging.patches.specks.impulses import Impulses

_MOMENTUM = 0.85  # of the last move; news travels only a few pixels into a gap at each step
_STEP = 1.3  # times what shrinking takes away; much more overshoots
_STRIDE = 0.9  # between reference patches, as a share of their side; closer ones cost more than they gain
_SIZES = (24, 32)  # patches in a group, in the first and second half; strong shrinkage leaves little rank to fill
_LAST_SIDE = 5  # pixels; small patches find closer matches once the gaps are bridged
_SHARPEN = 0.5  # the share of a blurred copy that is taken away before shrinking
# Steps from the first level to the last. A shorter descent starts lower, or it would end blurred; but where impulses
# are judged, they stand out only under strong shrinkage.
_STEEPEST = (7, 3)
_LEAST_SLOPE = 0.02  # below this a value predicts itself, and its groups say nothing about it
_DOUBT = 25  # a value that is as likely corrupt as clean pulls with 1/26 of a trusted one's strength


@dataclass(frozen=True)
class Schedule:
    """Large patches and strong shrinkage bridge the gaps; then small ones and weak shrinkage sharpen the detail."""

    steps: int
    tol: float  # skip to the last step once no value moves by this much
    first_level: float  # detail fainter than the level is shrunk away
    last_level: float
    first_side: float  # of a patch, in pixels

    def at(self, step: int, judging: bool) -> tuple[float, int]:
        """The level and the patches' odd side at a step, counted from 1."""
        along = 1 - (self.steps - step) / max(self.steps - 1, _STEEPEST[judging])
        level = self.first_level * (self.last_level / self.first_level) ** along
        return level, 2 * round((self.first_side + along * (_LAST_SIDE - self.first_side) - 1) / 2) + 1


@dataclass(frozen=True)
class Iterate:
    estimate: np.ndarray
    progress: float
    misfit: float  # the weighted mean square by which the groups miss the known values
    tau: float


def descend(
    observed: np.ndarray,
    trust: np.ndarray | Impulses,
    x: np.ndarray,
    wanted: np.ndarray,
    schedule: Schedule,
    rng: np.random.Generator,
) -> Iterator[Iterate]:
    """Improve the estimate `x` at the H×W `wanted` pixels. All pictures are H×W×C float32.

    `trust` is 1 for a reliable value and 0 for a hole; or it is a belief, which is revised as the estimate improves.
    """
    impulses = trust if isinstance(trust, Impulses) else None
    weight = _weight(trust.trust if isinstance(trust, Impulses) else trust)
    total, tol = max(float(weight.sum()), 1), float(schedule.tol)
    z, step, matcher = np.array(x, order="C"), 0, Matcher(wanted, rng)  # z is x, carried on by its momentum
    while step < schedule.steps:
        step += 1
        level, side = schedule.at(step, impulses is not None)
        groups = matcher.groups(z, side, round(_STRIDE * side), _SIZES[2 * step > schedule.steps])
        tau = threshold(level, groups, z.shape[2])

        # Shrinking a sharpened picture favours smooth fills wherever a group has nothing to say.
        taken, slope = shrink(_sharpen(z), groups, tau, with_slope=impulses is not None and step % 2 == 0)
        taken = _sharpen(taken)
        if impulses and slope is not None:
            impulses.judge(z - taken / np.maximum(slope, _LEAST_SLOPE), wanted)
            weight = _weight(impulses.trust)
        misfit, moving = _advance(observed.ravel(), weight.ravel(), x.ravel(), tol, z.ravel(), taken.ravel())
        x = taken
        yield Iterate(x, step / schedule.steps, misfit / total, tau)
        if step < schedule.steps and not moving:
            step = schedule.steps - 1


@kernel
def _advance(
    observed: np.ndarray, weight: np.ndarray, x: np.ndarray, tol: float, z: np.ndarray, taken: np.ndarray
) -> tuple[float, bool]:
    """Replace `taken` by the next x, and `z` by the next z. Returns the misfit, and whether any value moved."""
    misfit, moving = np.float32(0), False
    for k in range(len(x)):
        shrunk = z[k] - np.float32(_STEP) * taken[k]
        gap = observed[k] - shrunk
        new = shrunk + weight[k] * gap  # Wong & Lee's pseudo-data
        misfit += weight[k] * gap * gap
        move = new - x[k]
        moving |= abs(move) >= np.float32(tol)
        taken[k], z[k] = new, new + np.float32(_MOMENTUM) * move
    return float(misfit), moving


def _weight(trust: np.ndarray) -> np.ndarray:
    """How far to pull towards an observed value. The pulls add up over the iterations, so doubt counts for more."""
    return trust / (trust + _DOUBT * np.maximum(1 - trust, 0))


def _sharpen(picture: np.ndarray) -> np.ndarray:
    blurred = binomial(picture)
    blurred *= -_SHARPEN
    blurred += picture
    return blurred
