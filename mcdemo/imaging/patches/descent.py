"""The iteration itself, on one float32 picture that is small enough to be held several times over."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcdemo.imaging.patches.impulses import Impulses
from mcdemo.imaging.patches.matching import GROUP, MIN_SIDE, Groups, find_groups
from mcdemo.imaging.patches.noise import estimate_noise
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.shrinkage import shrink
from mcdemo.imaging.patches.smooth import double, halve, near, smooth_fill, soften
from mcdemo.imaging.pixels import Repair

_FIRST_LEVEL, _LAST_LEVEL = 0.07, 0.003  # detail fainter than this is shrunk away, where white is 1
_FIRST_SIDE, _LAST_SIDE = 15, 7  # large patches bridge the gaps, then small ones sharpen the detail
_MOMENTUM, _STEP = 0.8, 1.2
_THICK = 4  # holes that reach further than this from known pixels are first solved at half size
_SHARE = 0.65
_NOISEK = 0.5
_WIENER = 1.0
_PILOT = 1.3
_JUDGE = 2
_SLOPE = 0.8


@dataclass(frozen=True)
class State:
    estimate: np.ndarray  # H×W×C
    progress: float
    corrupt: np.ndarray | None = None  # H×W×C: the known values judged to be impulses
    misfit: float | None = None
    tau: float | None = None
    noise: float | None = None


def descend(
    observed: np.ndarray,
    holes: np.ndarray,
    wanted: np.ndarray,
    repair: Repair,
    options: PatchOptions,
    rng: np.random.Generator,
    robust: bool,
) -> Iterator[State]:
    """Yield ever better estimates of the `wanted` pixels that `repair` frees. The last has progress 1."""
    known = ~holes[..., None]
    trust = np.broadcast_to(known, observed.shape).astype(np.float32)
    state = State(smooth_fill(observed, trust), 0.0)
    yield state

    impulses = Impulses(observed, ~holes) if robust else None
    if impulses:
        for _ in impulses.screen():
            state = State(smooth_fill(observed, impulses.trust), state.progress + 0.01, known & (impulses.trust < 0.5))
            yield state
        trust = impulses.trust
        state = State(smooth_fill(observed, trust), state.progress, known & (trust < 0.5))
        if not impulses.found:
            impulses = None
    noise = estimate_noise([(observed, trust > 0.5)]) if options.noise is None else options.noise
    state = replace(state, noise=noise)

    doubtful = holes | near((known & (trust < 0.9)).any(axis=2), 2)
    if repair == "holes":
        doubtful &= near(holes & wanted, 4)
    steps = max(1, round(_SHARE * options.max_iter))
    shares = np.cumsum([state.progress, 0.1, 0.55 if repair == "all" else 0.83])
    if (doubtful & wanted).any():
        for x in _from_half_size(state.estimate, trust, holes, wanted, steps, rng):
            state = replace(state, estimate=x, progress=(state.progress + shares[1]) / 2)
            yield state
        begun = state.progress
        for step in _complete(observed, state.estimate, trust, doubtful & wanted, impulses, noise, steps, options.tol, rng):
            corrupt = known & (impulses.trust < 0.5) if impulses else state.corrupt
            state = replace(step, progress=begun + (shares[2] - begun) * step.progress, corrupt=corrupt, noise=noise)
            yield state

    if repair == "all" and noise > 0:
        begun = state.progress
        for step in _denoise(state.estimate, wanted, noise, rng):
            state = replace(state, estimate=step.estimate, progress=begun + (0.99 - begun) * step.progress)
            yield state
    yield replace(state, progress=1.0)


def _complete(
    observed: np.ndarray,
    x: np.ndarray,
    trust: np.ndarray,
    wanted: np.ndarray,
    impulses: Impulses | None,
    noise: float,
    steps: int,
    tol: float,
    rng: np.random.Generator,
) -> Iterator[State]:
    """Alternate between shrinking the groups and putting the trusted values back (Wong & Lee's pseudo-data)."""
    previous, weight = x, _weight(trust)
    last_level = min(max(_LAST_LEVEL, _NOISEK * noise), _FIRST_LEVEL)
    settled = False
    for k in range(1, steps + 1):
        along = 1.0 if settled else (k - 1) / (steps - 1) if steps > 1 else 0.3
        side = 2 * round((_FIRST_SIDE + along * (_LAST_SIDE - _FIRST_SIDE) - 1) / 2) + 1
        z = x + _MOMENTUM * (x - previous)
        groups = find_groups(z, wanted, side, round(2 * side / 3), rng)
        tau = _tau(_FIRST_LEVEL * (last_level / _FIRST_LEVEL) ** along, groups, x)

        # Shrinking a sharpened picture favours smooth fills wherever the group itself has nothing to say.
        judging = impulses is not None and k % _JUDGE == 0
        taken, slope = shrink(_sharpen(z), groups, tau, with_slope=judging)
        taken = _sharpen(taken)
        if impulses and slope is not None:
            impulses.judge(z - taken / np.maximum(_SLOPE * slope, 0.02), wanted)
            weight = _weight(impulses.trust)
        z -= _STEP * taken
        misfit = observed - z
        previous, x = x, z + weight * misfit

        objective = float(np.vdot(weight * misfit, misfit) / max(weight.sum(), 1))
        yield State(x, 1.0 if settled else k / steps, misfit=objective, tau=tau)
        if settled:
            return
        settled = max((x - previous).max(), (previous - x).max()) < tol


def _weight(trust: np.ndarray) -> np.ndarray:
    """How far to pull towards an observed value. The pulls add up over the iterations, so doubt must count for more."""
    return trust / (trust + _DOUBT * np.maximum(1 - trust, 0))


_DOUBT = 6


def _sharpen(picture: np.ndarray) -> np.ndarray:
    return picture - 0.5 * soften(picture)


def _tau(level: float, groups: Groups, picture: np.ndarray) -> float:
    """About the largest squared singular value that noise of this level gives a group."""
    return float(level**2 * (GROUP + groups.side**2 * picture.shape[2]))


def _from_half_size(
    x: np.ndarray, trust: np.ndarray, holes: np.ndarray, wanted: np.ndarray, steps: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Start thick holes from their completion at half size, where patches reach across them."""
    thick = holes & wanted & near(~near(~holes, _THICK), 2 * _THICK)
    if min(holes.shape) < 2 * MIN_SIDE or not thick.any():
        return
    small, lost = halve(x), halve(thick.astype(np.float32)) > 0
    small_trust = np.broadcast_to(~lost[..., None], small.shape).astype(np.float32)
    for k, state in enumerate(_complete(small, small, small_trust, lost, None, 0, steps, 0, rng), 1):
        if k % 8 == 0 or k == steps:
            guess = double(state.estimate, x.shape)
            yield guess + smooth_fill(x - guess, ~thick[..., None])


def _denoise(noisy: np.ndarray, wanted: np.ndarray, noise: float, rng: np.random.Generator) -> Iterator[State]:
    """Shrink once for a pilot, then let the pilot's groups filter the noisy picture, and average a few such passes."""
    groups = find_groups(noisy, wanted, 7, 4, rng)
    x = noisy - shrink(noisy, groups, _tau(_PILOT * noise, groups, noisy))[0]
    yield State(x, 0.2)
    pilot = x
    for k, side in enumerate((7, 5, 9, 7), 1):
        groups = find_groups(pilot, wanted, side, side // 2 + 1, rng)
        tau = _WIENER * noise**2 * side**2 * noisy.shape[2]
        filtered = noisy - shrink(noisy, groups, tau, pilot=pilot)[0]
        x = x + (filtered - x) / k
        yield State(x, (k + 1) / 5)
