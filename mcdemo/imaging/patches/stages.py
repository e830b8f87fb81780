"""The schedule of one tile. Pictures here are H×W×C float32, and small enough to be copied freely."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mcdemo.imaging.draft import Repair
from mcdemo.imaging.filters import any_channel, box_mean, dilate, double, halve
from mcdemo.imaging.patches.block_matching import MIN_SIDE
from mcdemo.imaging.patches.descent import Schedule, descend
from mcdemo.imaging.patches.fill.biharmonic import biharmonic_fill
from mcdemo.imaging.patches.fill.exemplar import THICK
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill
from mcdemo.imaging.patches.grain.spectrum import Grain, Spectrum, estimate_noise, measure_grain
from mcdemo.imaging.patches.grain.wiener import denoise
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.specks.impulses import Impulses
from mcdemo.imaging.patches.specks.jpeg_specks import JpegSpecks
from mcdemo.imaging.patches.specks.lettering import spared_print

# Start
_BEND_STEPS = 20  # of conjugate gradients, which settle a hole 8 pixels wide

# Descend
_STEPS = 0.375  # of max_iter, at full effort
_BRISK = 0.5  # of those on a large picture, which costs 0.2 dB
_SUSPECT = 0.9  # a value trusted less than this is estimated afresh, with all within _BESIDE_SUSPECT of it
_BESIDE_SUSPECT = (2, 1)  # pixels, on a small and on a large picture; they are judged again once the speck is gone
_SMOOTH = 0.012  # level; on smoother ground of a large picture, a speck's neighbours predict it as well as groups do
_BESIDE_HOLE = 8  # pixels; when only holes are filled, a speck further from one than a patch reaches does no harm
_LEAST_EFFORT, _EFFORT_PER_CROWDING = 0.2, 1.3  # of full effort: lone specks settle in a few steps, gaps do not
_MOST_EFFORT = 1.35  # of full effort, for the steps and the first side; the first level stays
_CHEAP, _EXTRA_STEPS = (
    (0.32, 0.45),
    1.4,
)  # with a smaller share lost a step is cheap, and this many times more are taken
_FIRST_LEVEL = (0.03, 0.07)  # the least, and at full effort: the more is lost, the rougher the first fill
_LAST_LEVEL, _OF_GRAIN = (0.003, 0.05), 0.25  # its range, and its share of the grain, under which nothing is recovered
_FIRST_SIDE = (7, 13)  # pixels, at no effort and at full: a patch must reach across the gaps

# Remove grain
_GRAIN_PASSES = (1 / 13, 1 / 27)  # of max_iter, on a small and on a large picture
_RINGS_OUT = 5  # pixels around a smeared speck: most of the JPEG block that it lies in

# Polish
_POLISH_STEPS = 0.15  # of max_iter
_POLISH_SIDE = 15  # pixels, to reach across a thick hole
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


@dataclass(frozen=True)
class TileSettings:
    """What all the tiles of a picture are told."""

    repair: Repair
    options: PatchOptions
    robust: bool  # whether known values may be judged corrupt
    large: bool  # whether the picture is; someone waits for it, and its detail is coarser
    jpeg_specks: JpegSpecks | None = None  # what the picture's specks look like, if they are smeared
    grain: Grain | None = None  # if None, a tile measures its own


class TileSolver:
    """Estimates the `wanted` pixels of one tile, as far as the repair frees them."""

    def __init__(
        self,
        observed: np.ndarray,
        holes: np.ndarray,
        wanted: np.ndarray,
        settings: TileSettings,
        rng: np.random.Generator,
    ) -> None:
        self._observed, self._holes, self._wanted, self._settings, self._rng = observed, holes, wanted, settings, rng
        self._steps = max(1, round(_STEPS * settings.options.max_iter * (_BRISK if settings.large else 1)))
        self._spared = np.zeros_like(holes)
        self._impulses: Impulses | None = None
        self._trust = np.repeat(~holes[..., None], observed.shape[2], axis=2).astype(np.float32)
        self._state = State(harmonic_fill(observed, self._trust), 0.0)

    def states(self) -> Iterator[State]:
        """Ever better estimates. Only the last has progress 1."""
        settings = self._settings
        yield self._state
        if settings.robust:
            yield from self._find_jpeg_specks(settings.jpeg_specks) if settings.jpeg_specks else self._screen()
        if (unsettled := self._unsettled()).any():
            schedule = self._schedule()
            self._start_biharmonic()
            if not settings.large:
                yield from self._start_from_half_size(schedule)
            yield from self._descend(unsettled, schedule)
        if settings.repair == "all":
            yield from self._remove_grain()
        elif settings.jpeg_specks:
            yield from self._remove_ringing(settings.jpeg_specks)
        yield self._advance(progress=1.0)

    def _screen(self) -> Iterator[State]:
        impulses = Impulses(self._observed, ~self._holes)
        rounds = impulses.screen()
        next(rounds, None)
        # Print is looked for only once something is suspected.
        if impulses.found and self._settings.repair != "holes" and (spared := spared_print(self._state.estimate)).any():
            impulses = Impulses(self._observed, ~self._holes, spared)
            rounds = impulses.screen()
        for _ in rounds:
            yield self._advance(progress=self._state.progress + _SCREEN_ROUND, corrupt=impulses.corrupt)
        self._advance(corrupt=impulses.corrupt)
        if impulses.found:
            self._impulses, self._trust = impulses, impulses.trust
            self._advance(estimate=harmonic_fill(self._observed, self._trust))

    def _find_jpeg_specks(self, jpeg_specks: JpegSpecks) -> Iterator[State]:
        self._spared = spared_print(self._state.estimate)
        spoilt = jpeg_specks.find(self._state.estimate, ~self._holes & ~self._spared)
        self._trust[spoilt] = 0
        corrupt = np.broadcast_to(spoilt[..., None], self._trust.shape)
        yield self._advance(
            estimate=harmonic_fill(self._observed, self._trust), progress=_SCREEN_ROUND, corrupt=corrupt
        )

    def _remove_ringing(self, jpeg_specks: JpegSpecks) -> Iterator[State]:
        start = self._state
        assert start.corrupt is not None
        halo = dilate(start.corrupt[..., 0], _RINGS_OUT) & ~self._holes & ~self._spared
        if (halo & self._wanted).any():
            corrupt, each = np.broadcast_to(halo[..., None], start.corrupt.shape), Spectrum(jpeg_specks.ringing**2)
            grain = Grain(each.times(corrupt.shape[2]), each)  # JPEG's channels ring together
            for x, progress in denoise(start.estimate, start.corrupt, halo & self._wanted, grain, 1, self._rng):
                yield self._advance(
                    estimate=x, progress=start.progress + (0.995 - start.progress) * progress, corrupt=corrupt
                )

    def _unsettled(self) -> np.ndarray:
        suspects = ~self._holes & any_channel(self._trust < _SUSPECT)
        if self._settings.large and self._impulses:
            suspects &= self._impulses.roughness > _SMOOTH
        suspects = dilate(suspects, _BESIDE_SUSPECT[self._settings.large])
        if self._settings.repair == "holes":
            suspects &= dilate(self._holes & self._wanted, _BESIDE_HOLE)
        return self._wanted & (self._holes | suspects)

    def _schedule(self) -> Schedule:
        """The effort follows the crowding: the share of a lost pixel's 5×5 surround that is lost too."""
        lost = any_channel(self._trust < 0.5)
        crowding = float(box_mean(lost, 2)[lost & self._wanted].mean()) if (lost & self._wanted).any() else 0
        need = _LEAST_EFFORT + _EFFORT_PER_CROWDING * crowding
        spare = 1 if self._settings.large else np.interp(lost.mean(), _CHEAP, (_EXTRA_STEPS, 1))
        effort, steps = min(need, 1), max(1, round(min(need, _MOST_EFFORT) * spare * self._steps))
        grain = self._settings.grain
        noise = (
            grain.deviation(self._trust.shape[2]) if grain else estimate_noise([(self._observed, self._trust > 0.5)])
        )
        self._advance(noise=noise)
        last_level = float(np.clip(_OF_GRAIN * noise, *_LAST_LEVEL))
        first_level = max(_FIRST_LEVEL[1] * effort, _FIRST_LEVEL[0], last_level)
        first_side = _FIRST_SIDE[0] + (_FIRST_SIDE[1] - _FIRST_SIDE[0]) * min(need, _MOST_EFFORT)
        return Schedule(steps, self._settings.options.tol, first_level, last_level, first_side)

    def _start_biharmonic(self) -> None:
        x = biharmonic_fill(self._state.estimate, any_channel(self._trust < 0.5), _BEND_STEPS)
        self._advance(estimate=x + self._trust * (self._observed - x))

    def _start_from_half_size(self, schedule: Schedule) -> Iterator[State]:
        """Start thick holes from their completion at half size, where patches reach across them."""
        x, holes = self._state.estimate, self._holes
        thick = holes & self._wanted & dilate(~dilate(~holes, THICK), 2 * THICK)
        if min(holes.shape) < 2 * MIN_SIDE or not thick.any():
            return
        small, lost = halve(x), halve(thick)[..., 0] > 0
        trust = np.broadcast_to(~lost[..., None], small.shape).astype(np.float32)
        quarters = 0
        for step in descend(small, trust, small, lost, schedule, self._rng):
            if int(4 * step.progress) > quarters:
                quarters = int(4 * step.progress)
                guess = double(step.estimate, x.shape)
                guess += harmonic_fill(x - guess, ~thick[..., None])
                yield self._advance(estimate=guess, progress=self._state.progress + _HALF_SIZE_QUARTER)

    def _descend(self, unsettled: np.ndarray, schedule: Schedule) -> Iterator[State]:
        impulses, start = self._impulses, self._state
        end = _BEFORE_GRAIN if self._settings.repair == "all" or self._settings.jpeg_specks else 0.99
        belief = impulses or self._trust
        for step in descend(self._observed, belief, start.estimate, unsettled, schedule, self._rng):
            progress = start.progress + (end - start.progress) * step.progress
            corrupt = impulses.corrupt if impulses else start.corrupt
            self._state = State(step.estimate, progress, corrupt, step.misfit, step.tau, start.noise)
            yield self._state

    def _remove_grain(self) -> Iterator[State]:
        start = self._state
        filled = np.broadcast_to(self._holes[..., None], start.estimate.shape)
        filled = filled if start.corrupt is None else filled | start.corrupt
        grain = self._settings.grain or measure_grain([(start.estimate, ~filled)])
        if self._advance(noise=grain.deviation(filled.shape[2])).noise:
            passes = max(1, round(_GRAIN_PASSES[self._settings.large] * self._settings.options.max_iter))
            for x, progress in denoise(start.estimate, filled, self._wanted, grain, passes, self._rng):
                yield self._advance(estimate=x, progress=start.progress + (0.995 - start.progress) * progress)

    def _advance(self, **changes: object) -> State:
        self._state = replace(self._state, **changes)  # type: ignore[arg-type]
        return self._state


def polish(
    picture: np.ndarray, loose: np.ndarray, options: PatchOptions, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, float]]:
    """Let the groups rework copied pixels as far as they are `loose`, which joins lines that almost met."""
    if not (wanted := loose > 0).any():
        yield picture, 1.0
        return
    trust = np.broadcast_to(~wanted[..., None], picture.shape).astype(np.float32)
    steps = max(1, round(_POLISH_STEPS * options.max_iter))
    schedule = Schedule(steps, options.tol, _POLISH_LEVEL, _LAST_LEVEL[0], _POLISH_SIDE)
    for step in descend(picture, trust, picture, wanted, schedule, rng):
        yield picture + loose[..., None] * (step.estimate - picture), step.progress
