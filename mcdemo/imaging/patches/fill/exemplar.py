"""Filling thick holes with pieces from elsewhere in the picture.

A low-rank group predicts the average of what might be there, and far from any known pixel that average is a smudge.
So a thick hole is tiled from its rim inwards. Each block is copied from the place whose surroundings best match its
own, and a membrane is added that makes it meet them. Further passes on shifted grids, which see every block's
surroundings filled, heal the joints.

A wide hole keeps the copy. A narrower one keeps it as far as the match is close or the ground is a random texture;
among shapes that occur only once, the groups' average is the better guess. On soft ground neither keeps any,
unless the hole is vast and the ground a coarse texture.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy import ndimage

from mcdemo.cores import split
from mcdemo.imaging.filters import box_mean, chessboard_distance, double, halve
from mcdemo.imaging.patches.fill.harmonic import harmonic_fill
from mcdemo.imaging.patches.fill.softness import Softness
from mcdemo.imaging.patches.fill.template_matching import COPIED, EMPTY, TemplateMatcher, ends
from mcdemo.imaging.patches.tiles import Box, Tile, cut, take_turns, within
from mcdemo.pixels import from_unit, to_unit

THICK = 4  # a hole is thick around the pixels that lie further than this from every known one
# Holes that reach further than this many pixels from known ones are wide, and are completed at half size. The groups
# would take too long over the strokes on a large picture, whose detail is also coarser. So there the limit is lower,
# and no narrower hole counts as thick.
_WIDE, _WIDE_WHEN_LARGE = 15, 6
_SPECK = 40  # pixels; a large picture may have thousands of holes this small, and they get no copy
_PASSES = (1, 1, 1, 0.8, 0.7, 0.6)  # each pass's block size, relative to the first
_MUCH = 60_000  # with more pixels than this to fill, larger blocks, fewer passes and fewer tries must do
# A block's least side in pixels, its side over the hole's depth, and the sources that are tried for it.
_EFFORT, _EFFORT_WHEN_MUCH = (32, 0.8, 3000), (64, 1.3, 800)
_TOGETHER = 8  # blocks of a large picture that are searched for at once
_LARGEST = 192  # pixels, a block's side; larger ones rarely find a clear source
_CLEAR, _ENOUGH_CLEAR = 8, 256  # copying needs this many pixels that lie this far from thick holes
_ENOUGH_KNOWN = 0.25  # and this share of the rest known, or it would copy guesses
_RIM = 2  # pixels of a block's surroundings, that the membrane is hung from
_COARSE_FROM = 72  # pixels; a larger block's membrane is spanned at half size
_GENTLE = (0.01, 0.05)  # levels: a gap at the rim of up to the first plus at most the second is shading, not an edge
_FADE, _LEAST_FADE = 20, 1.2  # a larger gap fades over 1/20 of the block, and at least this many pixels
_FEATHER = 8  # a later pass fades in over 1/8 of a block
_JOINT = (4, 24)  # pixels to each side of a joint over which the copy's share changes, in narrower and wide holes
_TOO_SOFT = (0.15, 0.6)  # softness: from keeping a copy to keeping none, whose joints would show there
_LAG = 4  # pixels, over which graininess is measured
# In a hole deeper than this many pixels even a soft texture is missed, and is kept over this range of graininess,
# measured over a quarter of the depth.
_VAST, _COARSE_GRAIN, _LAGS_PER_DEPTH = 36, (0.6, 0.75), 4
# Over these ranges a narrower hole goes from keeping none of the copy to keeping all of it.
_FIT = (0.65, 0.92)  # the share of the surroundings' variance that the source explains
_GRAIN, _DEEP = (0.5, 0.7), (5, 9)  # or: the graininess, in a hole deep enough for a smooth fill to show
_EXACT = (0.95, 0.99)  # and over this one, from being reworked by the groups to being left as it is


@dataclass(frozen=True)
class _Block:
    box: Box
    side: int  # of the grid's squares; the box is trimmed to the hole
    depth: int  # of its deepest pixel
    hole_depth: int


@dataclass(frozen=True)
class _Piece:
    pixels: np.ndarray
    shift: np.ndarray | None = None  # to its source, if it has one
    final: int = 0  # how far the groups must leave it alone, out of 255
    shares: tuple[int, int] = (0, 0)  # of it in the result, out of 255, in a wide hole and in a narrower one


class ExemplarFill:
    """The thick holes of one picture, and the blocks that will fill them."""

    def __init__(self, holes: np.ndarray, *, large: bool, copies: bool) -> None:
        """`self.wide` marks the wide holes, and `self.blended` the other thick ones that will get a copy."""
        depth, (thick, wide) = chessboard_distance(~holes), (_WIDE_WHEN_LARGE,) * 2 if large else (THICK, _WIDE)
        self.wide = self.blended = self._mask = np.zeros_like(holes)
        self._final = np.zeros(holes.shape, np.uint8)
        self.blocks: list[_Block] = []
        if depth.max() <= thick:
            return
        wide_mask = holes & (chessboard_distance(depth > wide) <= 2 * wide) if depth.max() > wide else self.wide
        mask = wide_mask.copy() if large else wide_mask | holes & (chessboard_distance(depth > thick) <= 2 * thick)
        clearance = chessboard_distance(mask)
        if np.count_nonzero(clearance > _CLEAR) < _ENOUGH_CLEAR or np.count_nonzero(
            ~holes
        ) < _ENOUGH_KNOWN * np.count_nonzero(~mask):
            return  # there is nothing to copy from
        self.wide = wide_mask
        if not copies:
            return
        self._mask, self._clearance, self._large = mask, clearance, large

        # Holes are told apart at a quarter of the size, which is much faster and as good.
        labels, _ = ndimage.label(clearance[::4, ::4] <= 3)
        largest = min(_LARGEST, int(clearance.max()))
        self._much = much = bool(np.count_nonzero(mask) > _MUCH)
        smallest, per_depth, self._tries = _EFFORT_WHEN_MUCH if much else _EFFORT
        specks = False
        for label, small in enumerate(ndimage.find_objects(labels), 1):
            own = labels[small] == label
            if large and 4 * max(own.shape) <= _SPECK:
                part = mask[tuple(slice(4 * span.start, 4 * span.stop) for span in small)]
                part &= ~own.repeat(4, axis=0).repeat(4, axis=1)[: len(part), : part.shape[1]]
                specks = True
                continue
            deepest = int(depth[::4, ::4][small][own].max())
            side = min(max(int(per_depth * deepest), smallest), largest)
            cells = 4 * (np.argwhere(own) + np.array([small[0].start, small[1].start]))
            passes = 2 if much and side < _LARGEST else len(_PASSES)
            if 2 * deepest <= side:  # a block spans the hole, and so sees real pixels on both sides
                passes = 1 if much else 2
            for turn, scale in enumerate(_PASSES[:passes]):
                size = round(scale * side)
                shift = int(turn * 0.618 % 1 * size)  # the golden ratio keeps all the grids' lines apart
                self.blocks += sorted(self._cover(cells, size, shift, depth, deepest), key=lambda block: block.depth)
        self.blended = mask & ~wide_mask
        if specks:
            self._clearance = chessboard_distance(mask)

    def _cover(self, cells: np.ndarray, side: int, shift: int, depth: np.ndarray, deepest: int) -> Iterator[_Block]:
        """The squares of a shifted grid that hold some of one hole."""
        rows, cols = ((cells + shift) // side).T
        for square in np.unique(rows * 2**24 + cols).tolist():
            top, left = (n * side - shift for n in divmod(square, 2**24))
            y, x = max(top, 0), max(left, 0)
            for high, wide in ndimage.find_objects(self._mask[y : top + side, x : left + side].astype(np.uint8)):
                box = slice(y + high.start, y + high.stop), slice(x + wide.start, x + wide.stop)
                yield _Block(box, side, int(depth[box].max()), deepest)

    def fill(self, canvas: np.ndarray, softness: Softness, rng: np.random.Generator) -> Iterator[int]:
        """Fill `canvas` in place, yielding the number of blocks done. It must hold the groups' fill already."""
        if not self.blocks:
            return
        copy = canvas.copy()
        sources, done = TemplateMatcher(copy, self._mask, self._clearance, self._tries, hasty=self._much), 0
        yield done
        share = np.zeros(self._mask.shape, np.uint8)  # of the copy in the result, out of 255

        def find(start: int, stop: int, jobs: list[tuple[_Block, np.random.Generator]]) -> list[_Piece | None]:
            return [self._piece(*job, copy, sources, softness) for job in jobs[start:stop]]

        for blocks in _side_by_side(self.blocks) if self._large else ([block] for block in self.blocks):
            again = [(sources.status[block.box] != EMPTY).all() for block in blocks]
            for block in blocks:
                sources.status[block.box][self._mask[block.box]] = EMPTY
            jobs = list(zip(blocks, rng.spawn(len(blocks)) if self._large else [rng], strict=True))
            pieces = chain.from_iterable(split(find, len(jobs), jobs, work=1e12))
            for block, piece, covered in zip(blocks, pieces, again, strict=True):
                box, hole = block.box, self._mask[block.box]
                if piece:
                    if piece.shift is not None:
                        sources.remember(piece.shift)
                        self._final[box], share[box] = piece.final, np.where(self.wide[box], *piece.shares)
                    pixels = _feathered(piece.pixels, copy[box], block.side) if covered else piece.pixels
                    np.copyto(copy[box], pixels, where=hole[..., None])
                    sources.refresh(copy, box)
                sources.status[box][hole] = COPIED
                done += 1
                if piece:
                    yield done
        for _ in take_turns([self._blend(canvas, copy, share, softness, tile) for tile in cut(self._mask, self._mask)]):
            yield len(self.blocks)

    @staticmethod
    def _piece(
        block: _Block, rng: np.random.Generator, copy: np.ndarray, sources: TemplateMatcher, softness: Softness
    ) -> _Piece | None:
        """What to put into a block, or None on ground that is too soft. This changes nothing."""
        box, coarse = block.box, 0.0
        points = sources.surroundings(box, block.side, rng)
        if block.hole_depth > _VAST:
            coarse = _ramp(sources.graininess(points, block.hole_depth // _LAGS_PER_DEPTH, rng), *_COARSE_GRAIN)
        if softness.least(box) > _TOO_SOFT[1] and not coarse:
            return None
        if not (found := sources.best_shift(box, block.side, points, rng)):
            return _Piece(_membrane(copy, sources.status, box))
        shift, fit = found
        texture = _ramp(sources.graininess(points, _LAG, rng), *_GRAIN) * _ramp(block.depth, *_DEEP)
        final, narrow = (round(255 * max(texture, _ramp(fit, *span))) for span in (_EXACT, _FIT))
        return _Piece(_fitted(copy, sources.status, box, shift), shift, final, (round(255 * coarse), narrow))

    def looseness(self, box: Box) -> np.ndarray:
        """After `fill`: 1 where the groups may rework the blend, and 0 where they would blur a good copy."""
        return self.blended[box] * (1 - to_unit(self._final[box]))

    def _blend(
        self, canvas: np.ndarray, copy: np.ndarray, share: np.ndarray, softness: Softness, tile: Tile
    ) -> Iterator[float]:
        mask, wide = self._mask[tile.window], self.wide[tile.window]
        crisp = np.interp(softness.at(tile.core), _TOO_SOFT, (1, 0)).astype(np.float32)

        def kept(where: np.ndarray, radius: int) -> np.ndarray:
            return (box_mean(share[tile.window] * where, radius) / (255 * box_mean(where, radius) + 1e-6))[tile.inner]

        weight = np.where(
            wide[tile.inner], np.maximum(crisp, kept(wide, _JOINT[1])), crisp * kept(mask & ~wide, _JOINT[0])
        )
        own = to_unit(canvas[tile.core])
        own += weight[..., None] * (to_unit(copy[tile.core]) - own)
        np.copyto(canvas[tile.core], from_unit(own, canvas.dtype), where=mask[tile.inner][..., None])
        np.maximum(self._final[tile.core], from_unit(1 - crisp, np.uint8), out=self._final[tile.core])
        yield 1.0


def _side_by_side(blocks: list[_Block]) -> Iterator[list[_Block]]:
    """A few blocks at a time that lie apart. Neighbours keep their order, and the number of cores plays no part."""
    starts, stops = np.array([ends(block.box) for block in blocks]).swapaxes(0, 1)
    turns = np.zeros(len(blocks), int)
    for k, block in enumerate(blocks):
        gaps = np.maximum(starts[:k] - stops[k], starts[k] - stops[:k]).max(axis=1)
        turns[k] = 1 + turns[:k][gaps < block.side // 2].max(initial=-1)
    for turn in range(turns.max() + 1):
        ready = np.flatnonzero(turns == turn)
        yield from ([blocks[k] for k in ready[first : first + _TOGETHER]] for first in range(0, len(ready), _TOGETHER))


def _feathered(piece: np.ndarray, before: np.ndarray, side: int) -> np.ndarray:
    """Fade a block into the earlier copy under it, so that no straight joint shows."""
    rows, cols = (
        np.minimum(np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1)) * _FEATHER / side, 1) for n in piece.shape[:2]
    )
    old = to_unit(before)
    return from_unit(old + np.outer(rows, cols).astype(np.float32)[..., None] * (to_unit(piece) - old), piece.dtype)


def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0), 1)


def _membrane(canvas: np.ndarray, status: np.ndarray, box: Box) -> np.ndarray:
    """A smooth fill, for a block that has no source."""
    rows, cols = (slice(max(part.start - _LARGEST, 0), part.stop + _LARGEST) for part in box)
    filled = harmonic_fill(to_unit(canvas[rows, cols]), status[rows, cols, None] != EMPTY)
    return from_unit(filled[within(box, (rows, cols))], canvas.dtype)


def _fitted(canvas: np.ndarray, status: np.ndarray, box: Box, shift: np.ndarray) -> np.ndarray:
    """A block's source, plus the membrane that spans its differences from the block's surroundings."""
    rows, cols = (
        slice(max(part.start - _RIM, 0, -by), min(part.stop + _RIM, n, n - by))
        for part, by, n in zip(box, shift, status.shape, strict=True)
    )
    there = slice(rows.start + shift[0], rows.stop + shift[0]), slice(cols.start + shift[1], cols.stop + shift[1])
    source = to_unit(canvas[there])
    rim = (status[rows, cols] != EMPTY) & (status[there] != EMPTY)
    if rim.any():
        gap = to_unit(canvas[rows, cols]) - source
        if min(rim.shape) < _COARSE_FROM:
            source += _spanned(gap, rim)
        else:
            share = halve(rim)
            source += double(
                _spanned(halve(gap * rim[..., None]) / np.maximum(share, 0.25), share[..., 0] > 0), gap.shape
            )
    return from_unit(source[within(box, (rows, cols))], canvas.dtype)


def _spanned(gap: np.ndarray, rim: np.ndarray) -> np.ndarray:
    """A line that just misses its continuation would bleed far into the block, so large gaps are closed locally."""
    middle = np.median(gap[rim], axis=0)
    limit = _GENTLE[0] + min(2 * float(np.median(np.abs(gap[rim] - middle))), _GENTLE[1])
    gentle = np.clip(gap, middle - limit, middle + limit)
    fading = np.exp(chessboard_distance(rim)[..., None] / np.float32(-max(max(rim.shape) / _FADE, _LEAST_FADE)))
    shading, edges = np.dsplit(harmonic_fill(np.dstack([gentle, gap - gentle]), rim[..., None], 3), 2)
    return shading + fading * edges
