"""From a picture and its holes to a stream of drafts: the groups tile by tile, and then the wide holes."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mcdemo.imaging.patches.descent import State, descend
from mcdemo.imaging.patches.exemplar import PASSES, Quilt
from mcdemo.imaging.patches.impulses import Impulses
from mcdemo.imaging.patches.matching import MIN_SIDE
from mcdemo.imaging.patches.noise import estimate_noise
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.tiles import WHOLE, Box, Tile, cut, take_turns
from mcdemo.imaging.pixels import Draft, Repair, from_unit, to_unit

# Holes that reach further than this from known pixels are copied into. The groups would take too long over the
# strokes on a large picture, whose detail is also coarser, so there copying starts sooner.
_WIDE, _WIDE_WHEN_LARGE = 15, 7
_PIXELS_PER_BLOCK = 60  # copying a block takes about as long as completing this many pixels
_DRAFT_EVERY = 0.4  # seconds


def restore_patches(
    pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: PatchOptions, seed: int, *, robust: bool
) -> Iterator[Draft]:
    """Restore H×W×C `pixels`, of which the H×W `holes` are missing. The last draft is the result.

    With `robust`, known pixels may be judged corrupt; otherwise all are trusted. A small picture yields at most
    `options.max_iter` drafts, about one for each iteration; a large one yields two or three a second.
    """
    job = _Job(pixels, holes, repair, options, seed, robust)
    if holes.size > WHOLE:
        yield from job.in_tiles()
    else:
        for count, _ in enumerate(job.at_once(), 1):
            if count < options.max_iter:
                yield job.draft()
    job.progress = 1.0
    yield job.draft()


class _Job:
    def __init__(
        self, pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: PatchOptions, seed: int, robust: bool
    ) -> None:
        self.pixels, self.holes, self.options, self.seed, self.robust = pixels, holes, options, seed, robust
        self.repair: Repair = "holes" if repair == "outliers" and not robust else repair
        self.canvas = np.array(pixels, order="C")
        self.outliers = np.zeros(holes.shape, bool) if robust else None
        self.quilt = Quilt(holes, _WIDE if holes.size <= WHOLE else _WIDE_WHEN_LARGE)
        self.tiles = cut(holes, holes if self.repair == "holes" else None)
        self.progress = 0.0
        self.objective: float | None = None
        self.details: dict[str, float] = {}

        self.costs = np.array([self._cost(tile) for tile in self.tiles])
        self.tile_share = float(self.costs.sum() / max(self.costs.sum() + _PIXELS_PER_BLOCK * self.quilt.blocks, 1))

    def draft(self) -> Draft:
        outliers = None if self.outliers is None else self.outliers.copy()
        return Draft(self.canvas.copy(), self.progress, outliers, self.objective, dict(self.details))

    def at_once(self) -> Iterator[None]:
        """Pause after each iteration, and after each pass over the wide holes."""
        for tile in self.tiles:
            for state in self._states(0, tile):
                self._write(tile, state)
                if state.progress < 1:
                    self.progress = self.tile_share * state.progress
                    yield
        for done in self._copy():
            if done % -(-self.quilt.blocks // PASSES) == 0 and done < self.quilt.blocks:
                yield

    def in_tiles(self) -> Iterator[Draft]:
        yield self.draft()
        if self.options.noise is None and self.repair == "all":
            # One level for all tiles, or some would come out smoother than their neighbours.
            self.options = replace(self.options, noise=self._survey_noise())
        for progress in take_turns([self._run(k, tile) for k, tile in enumerate(self.tiles)]):
            self.progress = 0.999 * self.tile_share * float(progress @ self.costs / self.costs.sum())
            yield self.draft()
        due = time.monotonic() + _DRAFT_EVERY
        for _ in self._copy():
            if time.monotonic() > due:
                yield self.draft()
                due = time.monotonic() + _DRAFT_EVERY

    def _cost(self, tile: Tile) -> float:
        """A tile's work, in completed pixels."""
        area = self.holes[tile.window].size
        if self.repair != "holes":
            return area
        narrow = np.count_nonzero(self.holes[tile.core] & ~self.quilt.mask[tile.core])
        return 0.02 * area + min(area, 3 * narrow + 0.1 * area * (narrow > 0))

    def _read(self, window: Box) -> tuple[np.ndarray, np.ndarray]:
        """A window's values in 0..1 and its holes, mirrored as far as is needed to hold a group."""
        holes = self.holes[window]
        pad = [(0, max(MIN_SIDE - n, 0)) for n in holes.shape]
        return np.pad(to_unit(self.pixels[window]), [*pad, (0, 0)], "symmetric"), np.pad(holes, pad, "symmetric")

    def _states(self, index: int, tile: Tile) -> Iterator[State]:
        observed, holes = self._read(tile.window)
        wanted = np.zeros_like(holes)
        wanted[tuple(slice(max(part.start - _BEYOND, 0), part.stop + _BEYOND) for part in tile.inner)] = True
        wide = self.quilt.mask[tile.window]
        wanted[: wide.shape[0], : wide.shape[1]] &= ~wide
        rng = np.random.default_rng([self.seed, index])
        return descend(observed, holes, wanted, self.repair, self.options, rng, self.robust)

    def _run(self, index: int, tile: Tile) -> Iterator[float]:
        for state in self._states(index, tile):
            if state.progress in (0, 1):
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
        if self.holes.size <= WHOLE:
            self.objective = state.misfit
            self.details = {k: v for k, v in (("noise", state.noise), ("tau", state.tau)) if v is not None}

    def _survey_noise(self) -> float:
        """The noise level of small windows spread over the picture."""
        samples = []
        tops, lefts = (np.unique(np.linspace(0, max(n - 80, 0), 4).astype(int)) for n in self.holes.shape)
        for top in tops:
            for left in lefts:
                observed, holes = self._read((slice(top, top + 80), slice(left, left + 80)))
                impulses = Impulses(observed, ~holes)
                if self.robust:
                    list(impulses.screen())
                samples.append((observed, impulses.trust > 0.5))
        self.details["noise"] = estimate_noise(samples)
        return self.details["noise"]

    def _copy(self) -> Iterator[int]:
        for done in self.quilt.fill(self.canvas, np.random.default_rng(self.seed)):
            self.progress = self.tile_share + 0.999 * (1 - self.tile_share) * done / self.quilt.blocks
            yield done


_BEYOND = 12
