"""The schedule of one tile. Pictures here are H×W×C float32, and small enough to be copied freely."""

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
from mcdemo.imaging.patches.plate import bend
from mcdemo.imaging.patches.smooth import blur, double, halve, near, smooth_fill

# Start
_BEND_STEPS = 20  # of conjugate gradients, which settle a hole 8 pixels wide

# Descend
_STEPS = 0.375  # of max_iter, at full effort
_SUSPECT = 0.9  # a value trusted less than this is estimated afresh, with all within _BESIDE_SUSPECT of it
_BESIDE_SUSPECT = 2  # pixels; a speck's neighbours are judged again once it is gone
_BESIDE_HOLE = 8  # pixels; when only holes are filled, a speck further from one than a patch reaches does no harm
_LEAST_EFFORT, _EFFORT_PER_CROWDING = 0.2, 1.3  # of full effort: lone specks settle in a few steps, gaps do not
_FIRST_LEVEL = (0.03, 0.07)  # the least, and at full effort: the more is lost, the rougher the first fill
_LAST_LEVEL, _OF_GRAIN = (0.003, 0.05), 0.25  # its range, and its share of the grain, under which nothing is recovered
_FIRST_SIDE = (7, 13)  # pixels, at no effort and at full: a patch must reach across the gaps

# Remove grain
_DESCENT_STEPS_PER_PASS = 3  # a pass filters every pixel, and so costs more than a step

# Polish
_POLISH_STEPS = 0.15  # of max_iter
_POLISH_LEVEL = 0.04  # enough to close a kink, and too little to smudge the copy

# Shares of a tile's time, for the progress.
_SCREEN_ROUND, _HALF_SIZE_QUARTER, _BEFORE_GRAIN = 0.01, 0.03, 0.65


@dataclass(frozen=True)
class State:
    estimate: np.ndarray
    progress: float
    corrupt: np.ndarray | None = None  # H×W×C: the known values judged to be impulses
    misfit: float | None = None
    tau: float | None = None
    noise: float | None = None


class TileSolver:
    """Estimates the `wanted` pixels of one tile, as far as `repair` frees them."""

    def __init__(
        self,
        observed: np.ndarray,
        holes: np.ndarray,
        wanted: np.ndarray,
        repair: Repair,
        options: PatchOptions,
        rng: np.random.Generator,
        robust: bool,
    ) -> None:
        self._observed, self._holes, self._wanted = observed, holes, wanted
        self._repair, self._options, self._rng = repair, options, rng
        self._steps = max(1, round(_STEPS * options.max_iter))
        self._impulses = Impulses(observed, ~holes) if robust else None
        self._trust = np.broadcast_to(~holes[..., None], observed.shape).astype(np.float32)
        self._state = State(smooth_fill(observed, self._trust), 0.0)

    def states(self) -> Iterator[State]:
        """Ever better estimates. Only the last has progress 1."""
        yield self._state
        yield from self._screen()
        noise = self._measure_grain()
        if (unsettled := self._unsettled()).any():
            schedule = self._schedule(noise)
            self._start_from_plate()
            yield from self._start_from_half_size(schedule)
            yield from self._descend(unsettled, schedule)
        if self._repair == "all" and noise > 0:
            yield from self._remove_grain(noise)
        yield self._advance(progress=1.0)

    def _screen(self) -> Iterator[State]:
        if impulses := self._impulses:
            for _ in impulses.screen():
                estimate, progress = smooth_fill(self._observed, impulses.trust), self._state.progress + _SCREEN_ROUND
                yield self._advance(estimate=estimate, progress=progress, corrupt=impulses.corrupt)
            self._trust = impulses.trust
            self._advance(estimate=smooth_fill(self._observed, self._trust), corrupt=impulses.corrupt)

    def _measure_grain(self) -> float:
        given = self._options.noise
        noise = estimate_noise([(self._observed, self._trust > 0.5)]) if given is None else given
        self._advance(noise=noise)
        return noise

    def _unsettled(self) -> np.ndarray:
        suspects = near((~self._holes[..., None] & (self._trust < _SUSPECT)).max(axis=2), _BESIDE_SUSPECT)
        if self._repair == "holes":
            suspects &= near(self._holes & self._wanted, _BESIDE_HOLE)
        return self._wanted & (self._holes | suspects)

    def _schedule(self, noise: float) -> Schedule:
        """The effort follows the crowding: the share of a lost pixel's 5×5 surround that is lost too."""
        lost = (self._trust < 0.5).max(axis=2)
        crowding = float(blur(lost, 2)[lost & self._wanted].mean()) if (lost & self._wanted).any() else 0
        effort = min(_LEAST_EFFORT + _EFFORT_PER_CROWDING * crowding, 1)
        last_level = float(np.clip(_OF_GRAIN * noise, *_LAST_LEVEL))
        first_level = max(_FIRST_LEVEL[1] * effort, _FIRST_LEVEL[0], last_level)
        first_side = _FIRST_SIDE[0] + (_FIRST_SIDE[1] - _FIRST_SIDE[0]) * effort
        return Schedule(max(1, round(effort * self._steps)), self._options.tol, first_level, last_level, first_side)

    def _start_from_plate(self) -> None:
        x = bend(self._state.estimate, (self._trust < 0.5).any(axis=2), _BEND_STEPS)
        self._advance(estimate=x + self._trust * (self._observed - x))

    def _start_from_half_size(self, schedule: Schedule) -> Iterator[State]:
        """Start thick holes from their completion at half size, where patches reach across them."""
        x, holes = self._state.estimate, self._holes
        thick = holes & self._wanted & near(~near(~holes, THICK), 2 * THICK)
        if min(holes.shape) < 2 * MIN_SIDE or not thick.any():
            return
        small, lost = halve(x), halve(thick.astype(np.float32)) > 0
        trust = np.broadcast_to(~lost[..., None], small.shape).astype(np.float32)
        quarters = 0
        for step in descend(small, trust, small, lost, schedule, self._rng):
            if int(4 * step.progress) > quarters:
                quarters = int(4 * step.progress)
                guess = double(step.estimate, x.shape)
                guess += smooth_fill(x - guess, ~thick[..., None])
                yield self._advance(estimate=guess, progress=self._state.progress + _HALF_SIZE_QUARTER)

    def _descend(self, unsettled: np.ndarray, schedule: Schedule) -> Iterator[State]:
        impulses, start = self._impulses, self._state
        end = _BEFORE_GRAIN if self._repair == "all" else 0.99
        belief = impulses if impulses and impulses.found else self._trust
        for step in descend(self._observed, belief, start.estimate, unsettled, schedule, self._rng):
            progress = start.progress + (end - start.progress) * step.progress
            corrupt = impulses.corrupt if impulses else None
            self._state = State(step.estimate, progress, corrupt, step.misfit, step.tau, start.noise)
            yield self._state

    def _remove_grain(self, noise: float) -> Iterator[State]:
        start, holes = self._state, self._holes[..., None]
        filled = holes if start.corrupt is None else holes | start.corrupt
        passes = self._steps // _DESCENT_STEPS_PER_PASS
        for x, progress in denoise(start.estimate, filled, self._wanted, noise, passes, self._rng):
            yield self._advance(estimate=x, progress=start.progress + (0.995 - start.progress) * progress)

    def _advance(self, **changes: object) -> State:
        self._state = replace(self._state, **changes)  # type: ignore[arg-type]
        return self._state


def polish(
    picture: np.ndarray, loose: np.ndarray, wanted: np.ndarray, options: PatchOptions, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, float]]:
    """Let the groups rework copied pixels as far as they are `loose`, which joins lines that almost met."""
    if not wanted.any():
        yield picture, 1.0
        return
    trust = np.broadcast_to(~wanted[..., None], picture.shape).astype(np.float32)
    steps = max(1, round(_POLISH_STEPS * options.max_iter))
    schedule = Schedule(steps, options.tol, _POLISH_LEVEL, _LAST_LEVEL[0], _FIRST_SIDE[1])
    for step in descend(picture, trust, picture, wanted, schedule, rng):
        yield picture + loose[..., None] * (step.estimate - picture), step.progress
