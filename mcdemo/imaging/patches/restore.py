"""From a picture and its holes to a stream of drafts. `_Job.run` is the order of work."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from mcdemo.cores import require_compiler
from mcdemo.imaging.draft import Draft, Repair
from mcdemo.imaging.filters import any_channel
from mcdemo.imaging.patches.block_matching import MIN_SIDE
from mcdemo.imaging.patches.border import split_frame
from mcdemo.imaging.patches.fill.exemplar import ExemplarFill
from mcdemo.imaging.patches.fill.pyramid import enlarged, reduced
from mcdemo.imaging.patches.fill.softness import Softness
from mcdemo.imaging.patches.grain.spectrum import Grain
from mcdemo.imaging.patches.grain.synthesis import missing_grain
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.stages import State, TileSettings, TileSolver, polish
from mcdemo.imaging.patches.survey import survey
from mcdemo.imaging.patches.tiles import TURN, WHOLE, Tile, cut, take_turns
from mcdemo.pixels import from_unit, to_unit

_BEYOND = 12  # pixels past its core that a tile solves too, so that the core's rim has settled neighbours
_BLOCKS_PER_DRAFT = 80  # that are copied into a small picture

# For the progress: the time that each kind of work takes, where completing one pixel takes 1.
_SWEEP_COST = 0.04  # for each pixel of a tile's window
_HOLE_COST = 3  # for each pixel of a hole, since patches reach well beyond it
_HALF_SIZE_COST = 1.5  # for each pixel of a wide hole
_SMOOTH_COST, _POLISH_COST, _GRAIN_COST = 0.15, 0.4, 0.3  # of completing the same tiles
_BLOCK_COST = 400  # for each copied block

Phase = tuple[float, Iterator[float]]  # its cost, and its progress whenever a draft is due


def restore_patches(
    pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: PatchOptions, seed: int, *, robust: bool
) -> Iterator[Draft]:
    """Restore H×W×C `pixels`, of which the H×W `holes` are missing. The last draft is the result.

    With `robust`, known pixels may be judged corrupt; otherwise all are trusted. A small picture yields a draft for
    each iteration, and at most `options.max_iter`; a large one yields two or three a second.
    """
    require_compiler()
    repair = "holes" if repair == "outliers" and not robust else repair
    canvas, outliers = np.array(pixels, order="C"), np.zeros(holes.shape, bool)
    inside = split_frame(canvas, holes, outliers if robust and repair != "holes" else None)
    large = holes[inside].size > WHOLE
    settings = TileSettings(
        repair, options, robust, large, grain=None if options.noise is None else Grain.white(options.noise)
    )
    job = _Job(pixels[inside], holes[inside], canvas[inside], outliers[inside], settings, seed)

    due = 0.0
    for count, progress in enumerate(job.run(), 1):
        # A small picture's drafts are counted, and so must not depend on the clock.
        if time.monotonic() >= due if large else count < options.max_iter:
            due = time.monotonic() + 0.9 * TURN
            marks = outliers.copy() if robust else None
            yield Draft(canvas.copy(), min(progress, 0.999), marks, job.objective, dict(job.details))
    yield Draft(canvas, 1.0, outliers if robust else None, job.objective, job.details)


@dataclass
class _Job:
    """Restores `canvas`, which starts as a copy of `pixels`, and marks the `outliers`."""

    pixels: np.ndarray
    holes: np.ndarray
    canvas: np.ndarray
    outliers: np.ndarray
    settings: TileSettings
    seed: int
    copies: bool = True
    objective: float | None = None
    details: dict[str, float] = field(default_factory=dict)

    @property
    def large(self) -> bool:
        """Whether tiles run side by side. Otherwise there is one, whose every step is shown."""
        return self.settings.large

    def run(self) -> Iterator[float]:
        """Pauses with the progress whenever a draft is due."""
        if self.large:
            yield 0.0
        self.settings = survey(self.pixels, self.holes, self.settings)
        exemplars, softness = ExemplarFill(self.holes, large=self.large, copies=self.copies), Softness(self.holes)
        yield from _in_order(
            self._complete(exemplars.wide),
            (_HALF_SIZE_COST * np.count_nonzero(exemplars.wide), self._complete_at_half_size(exemplars.wide)),
            self._smooth(softness),
            (_BLOCK_COST * len(exemplars.blocks), self._copy(exemplars, softness)),
            self._polish(exemplars),
            self._match_grain(),
        )

    def _complete(self, wide: np.ndarray) -> Phase:
        """All that the groups do at full size: see `TileSolver.states`."""

        def solve(tile: Tile) -> Iterator[float]:
            observed, holes = _padded(to_unit(self.pixels[tile.window])), _padded(self.holes[tile.window])
            wanted = _around_core(tile, holes.shape) & ~_padded(wide[tile.window])
            for state in TileSolver(observed, holes, wanted, self.settings, self._rng(tile, 0)).states():
                if not self.large or state.progress == 1:
                    self._write(tile, state)
                yield state.progress

        everywhere = self.settings.repair != "holes"
        tiles = cut(self.holes, None if everywhere else self.holes & ~wide if self.large else self.holes)
        costs = [_cost(tile, self.holes[tile.core] & ~wide[tile.core] | everywhere) for tile in tiles]
        return sum(costs), self._work(solve, tiles, costs)

    def _write(self, tile: Tile, state: State) -> None:
        free = self.holes[tile.core][..., None] | (self.settings.repair == "all")
        if state.corrupt is not None:
            self.outliers[tile.core] = any_channel(state.corrupt[tile.inner])
            if self.settings.repair == "outliers":
                free = free | state.corrupt[tile.inner]
        estimate = from_unit(state.estimate[tile.inner], self.canvas.dtype)
        self.canvas[tile.core] = np.where(free, estimate, self.pixels[tile.core])
        if not self.large:
            self.objective = state.misfit
            self.details = {name: x for name, x in (("noise", state.noise), ("tau", state.tau)) if x is not None}
        elif self.settings.grain:
            self.details = {"noise": self.settings.grain.deviation(estimate.shape[2])}

    def _complete_at_half_size(self, wide: np.ndarray) -> Iterator[float]:
        """Wide holes, which patches reach across only there. Those that are still wide go on to a quarter."""

        def enlarge(tile: Tile) -> Iterator[float]:
            self._paint(tile, enlarged(half.canvas, self.canvas, wide, tile.core), wide)
            yield 1.0

        if wide.any():
            small, lost = reduced(self.canvas, wide)
            options = replace(self.settings.options, match_grain=False)
            settings = TileSettings("holes", options, robust=False, large=self.large)
            half = _Job(small, lost, small.copy(), np.zeros_like(lost), settings, self.seed, copies=False)
            unseen = (progress for progress in half.run() if self.large)
            yield from _in_order((2, unseen), (1, self._work(enlarge, cut(wide, wide))))

    def _smooth(self, softness: Softness) -> Phase:
        """Move the fill towards the biharmonic one where the picture is soft."""
        tiles = cut(self.holes, self.holes)

        def measure(tile: Tile) -> Iterator[float]:
            softness.measure(self.canvas, tile)
            yield 1.0

        def run() -> Iterator[float]:
            yield from (progress / 3 for progress in self._work(measure, tiles))
            softness.join()
            smoothing = self._repaint(partial(softness.smoothed, self.canvas), tiles, self.holes)
            yield from ((1 + 2 * progress) / 3 for progress in smoothing)

        return _SMOOTH_COST * sum(_cost(tile, self.holes[tile.core]) for tile in tiles), run()

    def _copy(self, exemplars: ExemplarFill, softness: Softness) -> Iterator[float]:
        for done in exemplars.fill(self.canvas, softness, np.random.default_rng(self.seed)):
            if self.large or (done + 1) % _BLOCKS_PER_DRAFT == 0:
                yield done / len(exemplars.blocks)

    def _polish(self, exemplars: ExemplarFill) -> Phase:
        """Let the groups rework the copies in a small picture's narrower holes."""

        def rework(tile: Tile) -> Iterator[float]:
            picture, loose = _padded(to_unit(self.canvas[tile.window])), _padded(exemplars.looseness(tile.window))
            for estimate, progress in polish(picture, loose, self.settings.options, self._rng(tile, 1)):
                self._paint(tile, estimate[tile.inner], exemplars.blended)
                yield progress

        tiles = [] if self.large else cut(exemplars.wide, exemplars.blended)
        return _POLISH_COST * sum(_cost(tile, exemplars.blended[tile.core]) for tile in tiles), self._work(
            rework, tiles
        )

    def _match_grain(self) -> Phase:
        """Give all that was filled the grain around it, unless the grain was to be removed."""

        def grained(filled: np.ndarray, tile: Tile) -> np.ndarray:
            picture = to_unit(self.canvas[tile.window])
            return (picture + missing_grain(picture, filled[tile.window], self._rng(tile, 2)))[tile.inner]

        def run() -> Iterator[float]:
            filled = self.holes | self.outliers if self.settings.repair == "outliers" else self.holes
            yield from self._repaint(partial(grained, filled), cut(self.holes, filled), filled)

        if not self.settings.options.match_grain or self.settings.repair == "all":
            return 0, iter(())
        tiles = cut(self.holes, self.holes if self.settings.repair == "holes" else None)
        return _GRAIN_COST * sum(_cost(tile, self.holes[tile.core]) for tile in tiles), run()

    def _repaint(
        self, core_of: Callable[[Tile], np.ndarray | None], tiles: list[Tile], where: np.ndarray
    ) -> Iterator[float]:
        """Tiles overlap and must not read what another has written, so all are computed before any is painted."""
        results = {}

        def compute(tile: Tile) -> Iterator[float]:
            if (core := core_of(tile)) is not None:
                results[tile.corner] = from_unit(core[where[tile.core]], self.canvas.dtype)
            yield 1.0

        yield from self._work(compute, tiles)
        for tile in tiles:
            if tile.corner in results:
                self.canvas[tile.core][where[tile.core]] = results.pop(tile.corner)

    def _work(
        self, task: Callable[[Tile], Iterator[float]], tiles: list[Tile], costs: list[float] | None = None
    ) -> Iterator[float]:
        if self.large:
            for progress in take_turns([task(tile) for tile in tiles]):
                yield float(np.average(progress, weights=costs))
        elif tiles:
            yield from (progress for progress in task(tiles[0]) if progress < 1)

    def _paint(self, tile: Tile, core: np.ndarray, where: np.ndarray) -> None:
        np.copyto(self.canvas[tile.core], from_unit(core, self.canvas.dtype), where=where[tile.core][..., None])

    def _rng(self, tile: Tile, phase: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, phase, *tile.corner])


def _in_order(*phases: Phase) -> Iterator[float]:
    done, total = 0.0, sum(cost for cost, _ in phases)
    for cost, phase in phases:
        for progress in phase:
            yield (done + cost * progress) / total
        done += cost


def _cost(tile: Tile, lost: np.ndarray) -> float:
    rows, cols = tile.window
    area = (rows.stop - rows.start) * (cols.stop - cols.start)
    return float(_SWEEP_COST * area + min(area, _HOLE_COST * np.count_nonzero(lost)))


def _padded(window: np.ndarray) -> np.ndarray:
    """Mirror a window as far as is needed to hold a group."""
    if min(window.shape[:2]) >= MIN_SIDE:
        return np.ascontiguousarray(window)
    return np.pad(window, [(0, max(MIN_SIDE - n, 0) * (axis < 2)) for axis, n in enumerate(window.shape)], "symmetric")


def _around_core(tile: Tile, shape: tuple[int, ...]) -> np.ndarray:
    mask = np.zeros(shape, bool)
    mask[tuple(slice(max(part.start - _BEYOND, 0), part.stop + _BEYOND) for part in tile.inner)] = True
    return mask
