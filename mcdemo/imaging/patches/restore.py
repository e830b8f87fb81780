"""From a picture and its holes to a stream of drafts: complete each tile, copy into thick holes, and polish."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcdemo.imaging.draft import Draft, Repair
from mcdemo.imaging.patches.exemplar import Quilt
from mcdemo.imaging.patches.grain import estimate_noise
from mcdemo.imaging.patches.impulses import Impulses
from mcdemo.imaging.patches.matching import MIN_SIDE
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.stages import State, TileSolver, polish
from mcdemo.imaging.patches.tiles import WHOLE, Box, Tile, cut, take_turns
from mcdemo.pixels import from_unit, to_unit

# Holes that reach further than this from known pixels are filled by copying alone. The groups would take too long over
# the strokes on a large picture, whose detail is also coarser, so there the limit is lower.
_WIDE, _WIDE_WHEN_LARGE = 15, 7
_BRISK = 0.6  # the share of the iterations that a large picture's holes get, since someone waits for each stroke
_BEYOND = 12  # pixels past its core that a tile solves too, so that the core's rim has settled neighbours
_SURVEY = (4, 80)  # a large picture's grain is measured in 4×4 windows of 80 pixels
_POLISH_COST = 0.4  # of completing the same pixels
_BLOCK_COST = 120  # copying a block takes about as long as completing this many pixels
_BLOCKS_PER_DRAFT = 80
_DRAFT_EVERY = 0.3  # seconds, at the least


def restore_patches(
    pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: PatchOptions, seed: int, *, robust: bool
) -> Iterator[Draft]:
    """Restore H×W×C `pixels`, of which the H×W `holes` are missing. The last draft is the result.

    With `robust`, known pixels may be judged corrupt; otherwise all are trusted. A small picture yields a draft for
    each iteration, and at most `options.max_iter`; a large one yields two or three a second.
    """
    job = _Job(pixels, holes, repair, options, seed, robust)
    for count, progress in enumerate(job.run(), 1):
        if job.large or count < options.max_iter:
            yield job.draft(min(progress, 0.999))
    yield job.draft(1.0)


class _Job:
    def __init__(
        self, pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: PatchOptions, seed: int, robust: bool
    ) -> None:
        self.pixels, self.holes, self.options, self.seed, self.robust = pixels, holes, options, seed, robust
        self.repair: Repair = "holes" if repair == "outliers" and not robust else repair
        self.large = holes.size > WHOLE
        if self.large and self.repair == "holes":
            self.options = replace(options, max_iter=max(1, round(_BRISK * options.max_iter)))
        self.canvas = np.array(pixels, order="C")
        self.outliers = np.zeros(holes.shape, bool) if robust else None
        self.objective: float | None = None
        self.details: dict[str, float] = {}

    def draft(self, progress: float) -> Draft:
        outliers = None if self.outliers is None else self.outliers.copy()
        return Draft(self.canvas.copy(), progress, outliers, self.objective, dict(self.details))

    def run(self) -> Iterator[float]:
        """Restore the canvas, pausing with the progress whenever a draft is due."""
        quilt = Quilt(self.holes, _WIDE_WHEN_LARGE if self.large else _WIDE)
        if self.large:
            yield 0.0
            if self.options.noise is None and self.repair == "all":
                # One level for all tiles, or some would come out smoother than their neighbours.
                self.options = replace(self.options, noise=self._survey_noise())
                yield 0.0

        everywhere = self.repair != "holes"
        tiles, later = cut(self.holes, None if everywhere else self.holes), cut(quilt.wide, quilt.blended)
        tiles = [tile for tile in tiles if not (self.large and quilt.wide[tile.core].all())]
        costs = [_cost(tile, self.holes[tile.core] & ~quilt.wide[tile.core] | everywhere) for tile in tiles]
        later_costs = [_POLISH_COST * _cost(tile, quilt.blended[tile.core]) for tile in later]
        phases = (
            (sum(costs), self._work([self._solve(tile, quilt.wide) for tile in tiles], costs)),
            (_BLOCK_COST * len(quilt.blocks), self._copy(quilt)),
            (sum(later_costs), self._polish_all(later, later_costs, quilt)),
        )
        done, total = 0.0, sum(cost for cost, _ in phases)
        for cost, phase in phases:
            for progress in phase:
                yield (done + cost * progress) / total
            done += cost

    def _work(self, jobs: list[Iterator[float]], costs: list[float]) -> Iterator[float]:
        if self.large:
            for progress in take_turns(jobs):
                yield float(progress @ costs / sum(costs))
        elif jobs:
            yield from (progress for progress in jobs[0] if progress < 1)

    def _solve(self, tile: Tile, wide: np.ndarray) -> Iterator[float]:
        observed, holes = self._read(tile.window)
        wanted = _around_core(tile, holes.shape) & ~_padded(wide[tile.window])
        solver = TileSolver(observed, holes, wanted, self.repair, self.options, self._rng(tile, 0), self.robust)
        for state in solver.states():
            if not self.large or state.progress in (0, 1):
                self._write(tile, state)
            yield state.progress

    def _write(self, tile: Tile, state: State) -> None:
        free = self.holes[tile.core][..., None] | (self.repair == "all")
        if self.outliers is not None and state.corrupt is not None:
            self.outliers[tile.core] = state.corrupt[tile.inner].any(axis=2)
            if self.repair == "outliers":
                free = free | state.corrupt[tile.inner]
        estimate = from_unit(state.estimate[tile.inner], self.canvas.dtype)
        self.canvas[tile.core] = np.where(free, estimate, self.pixels[tile.core])
        if not self.large:
            self.objective = state.misfit
            self.details = {name: x for name, x in (("noise", state.noise), ("tau", state.tau)) if x is not None}

    def _copy(self, quilt: Quilt) -> Iterator[float]:
        due = time.monotonic() + _DRAFT_EVERY
        for done in quilt.fill(self.canvas, np.random.default_rng(self.seed)):
            # A small picture's drafts are counted, and so must not depend on the clock.
            if time.monotonic() > due if self.large else (done + 1) % _BLOCKS_PER_DRAFT == 0:
                yield done / len(quilt.blocks)
                due = time.monotonic() + _DRAFT_EVERY

    def _polish_all(self, tiles: list[Tile], costs: list[float], quilt: Quilt) -> Iterator[float]:
        if tiles:
            before = self.canvas.copy()  # tiles overlap, and must not read what another has written
            yield from self._work([self._polish(tile, before, quilt) for tile in tiles], costs)

    def _polish(self, tile: Tile, before: np.ndarray, quilt: Quilt) -> Iterator[float]:
        picture, loose = _padded(to_unit(before[tile.window])), _padded(quilt.looseness(tile.window))
        wanted = _around_core(tile, loose.shape) & (loose > 0)
        for estimate, progress in polish(picture, loose, wanted, self.options, self._rng(tile, 1)):
            estimate = from_unit(estimate[tile.inner], before.dtype)
            np.copyto(self.canvas[tile.core], estimate, where=quilt.blended[tile.core][..., None])
            yield progress

    def _read(self, window: Box) -> tuple[np.ndarray, np.ndarray]:
        return _padded(to_unit(self.pixels[window])), _padded(self.holes[window])

    def _rng(self, tile: Tile, phase: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, phase, tile.core[0].start, tile.core[1].start])

    def _survey_noise(self) -> float:
        """The noise level of small windows spread over the picture."""
        samples, (count, side) = [], _SURVEY
        tops, lefts = (np.unique(np.linspace(0, max(n - side, 0), count).astype(int)) for n in self.holes.shape)
        for top in tops:
            for left in lefts:
                observed, holes = self._read((slice(top, top + side), slice(left, left + side)))
                impulses = Impulses(observed, ~holes)
                if self.robust:
                    list(impulses.screen())
                samples.append((observed, impulses.trust > 0.5))
        self.details["noise"] = estimate_noise(samples)
        return self.details["noise"]


def _cost(tile: Tile, lost: np.ndarray) -> float:
    """A tile's work, in completed pixels. Patches reach well beyond a hole, and each iteration sweeps the window."""
    rows, cols = tile.window
    area, count = (rows.stop - rows.start) * (cols.stop - cols.start), np.count_nonzero(lost)
    return float(0.02 * area + min(area, 3 * count + 0.1 * area * (count > 0)))


def _padded(window: np.ndarray) -> np.ndarray:
    """Mirror a window as far as is needed to hold a group."""
    return np.pad(window, [(0, max(MIN_SIDE - n, 0) * (axis < 2)) for axis, n in enumerate(window.shape)], "symmetric")


def _around_core(tile: Tile, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape, bool)
    mask[tuple(slice(max(part.start - _BEYOND, 0), part.stop + _BEYOND) for part in tile.inner)] = True
    return mask
