"""The stages that one tile goes through. Pictures here are H×W×C float32, and small enough to be copied freely."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcdemo.imaging.draft import Repair
from mcdemo.imaging.patches.descent import Schedule, descend
from mcdemo.imaging.patches.exemplar import THICK
from mcdemo.imaging.patches.grain import denoise, estimate_noise
from mcdemo.imaging.patches.impulses import Impulses
from mcdemo.imaging.patches.matching import MIN_SIDE
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.smooth import blur, double, halve, near, smooth_fill

_MAIN, _POLISH = 0.375, 0.15  # shares of max_iter; the other stages have the rest


@dataclass(frozen=True)
class State:
    estimate: np.ndarray
    progress: float
    corrupt: np.ndarray | None = None  # H×W×C: the known values judged to be impulses
    misfit: float | None = None
    tau: float | None = None
    noise: float | None = None


def solve(
    observed: np.ndarray,
    holes: np.ndarray,
    wanted: np.ndarray,
    repair: Repair,
    options: PatchOptions,
    rng: np.random.Generator,
    robust: bool,
) -> Iterator[State]:
    """Yield ever better estimates of the `wanted` pixels that `repair` frees. Only the last has progress 1."""
    known = ~holes[..., None]
    trust = np.broadcast_to(known, observed.shape).astype(np.float32)
    state = State(smooth_fill(observed, trust), 0.0)
    yield state

    impulses = Impulses(observed, ~holes) if robust else None
    if impulses:
        for _ in impulses.screen():
            state = State(smooth_fill(observed, impulses.trust), state.progress + 0.01, impulses.corrupt)
            yield state
        trust = impulses.trust
        state = State(smooth_fill(observed, trust), state.progress, impulses.corrupt)
    noise = estimate_noise([(observed, trust > 0.5)]) if options.noise is None else options.noise
    state = replace(state, noise=noise)

    suspects = near((known & (trust < 0.9)).max(axis=2), 2)
    if repair == "holes":
        suspects &= near(holes & wanted, 8)
    steps = max(1, round(_MAIN * options.max_iter))
    if (unsettled := wanted & (holes | suspects)).any():
        # Detail far below the grain cannot be recovered, so the shrinkage need not fall that far.
        last_level = float(np.clip(0.25 * noise, 0.003, 0.05))
        # Lone specks settle in a few steps, whereas news travels slowly into a gap.
        lost = (trust < 0.5).max(axis=2)
        crowding = float(blur(lost, 2)[lost & wanted].mean()) if (lost & wanted).any() else 0
        effort = min(0.2 + 1.3 * crowding, 1)
        schedule = Schedule(
            max(1, round(effort * steps)), options.tol, max(0.07 * effort, 0.03, last_level), last_level, 7 + 8 * effort
        )
        for x in _from_half_size(state.estimate, holes & wanted, holes, schedule, rng):
            state = replace(state, estimate=x, progress=state.progress + 0.03)
            yield state
        begun, end = state.progress, 0.65 if repair == "all" else 0.99
        belief = impulses if impulses and impulses.found else trust
        for step in descend(observed, belief, state.estimate, unsettled, schedule, rng):
            corrupt = impulses.corrupt if impulses else None
            state = State(step.estimate, begun + (end - begun) * step.progress, corrupt, step.misfit, step.tau, noise)
            yield state

    if repair == "all" and noise > 0:
        filled, begun = ~known if state.corrupt is None else ~known | state.corrupt, state.progress
        for x, progress in denoise(state.estimate, filled, wanted, noise, steps // 3, rng):
            state = replace(state, estimate=x, progress=begun + (0.995 - begun) * progress)
            yield state
    yield replace(state, progress=1.0)


def _from_half_size(
    x: np.ndarray, wanted: np.ndarray, holes: np.ndarray, schedule: Schedule, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Start thick holes from their completion at half size, where patches reach across them."""
    thick = wanted & near(~near(~holes, THICK), 2 * THICK)
    if min(holes.shape) < 2 * MIN_SIDE or not thick.any():
        return
    small, lost = halve(x), halve(thick.astype(np.float32)) > 0
    trust = np.broadcast_to(~lost[..., None], small.shape).astype(np.float32)
    shown = 0
    for step in descend(small, trust, small, lost, schedule, rng):
        if int(4 * step.progress) > shown:
            shown = int(4 * step.progress)
            guess = double(step.estimate, x.shape)
            yield guess + smooth_fill(x - guess, ~thick[..., None])


def polish(
    picture: np.ndarray, loose: np.ndarray, wanted: np.ndarray, options: PatchOptions, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, float]]:
    """Let the groups rework copied pixels as far as they are `loose`, which joins lines that almost met."""
    if not wanted.any():
        yield picture, 1.0
        return
    trust = np.broadcast_to(~wanted[..., None], picture.shape).astype(np.float32)
    schedule = Schedule(max(1, round(_POLISH * options.max_iter)), options.tol, first_level=0.04)
    for step in descend(picture, trust, picture, wanted, schedule, rng):
        yield picture + loose[..., None] * (step.estimate - picture), step.progress
