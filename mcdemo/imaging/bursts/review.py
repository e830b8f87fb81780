"""Second thoughts on the cover, so that a thing goes whole or stays whole, and what is unsettled is known."""

import numpy as np
from scipy import ndimage

from mcdemo.imaging.bursts.superpixels import Superpixels
from mcdemo.imaging.filters import distance_to, size_of

_BOLD = 0.1  # a difference in colour that is another thing, not a shadow or a shift of pose; white is 1
_STAYS = 0.6  # the share of a thing that must overlap itself in all photographs for it to stay
_SWAY = 0.02  # of the picture's side: the least distance around that overlap that counts as the same thing
_NIBBLED = 0.5  # a thin piece stays if its going would draw this much new outline for each edge that it erases
_ODD_COLOUR = 0.4  # suspicion above which a scene that only a minority shows is in doubt
_LEAST_CUT = 0.06  # of the picture's side: a shorter cut is no cause for doubt


def review(
    cells: Superpixels, unlike: np.ndarray, suspect: np.ndarray, cover: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the n×K cover as corrected, and the cells in which the photographs do not settle the scene."""
    as_reference = (unlike[:, 0] > 0.5) | ~cells.reached
    stayers = _stayers(cells, cover)
    cover = np.where(stayers[:, None], as_reference, cover)
    cover = np.where(_nibbles(cells, cover)[:, None], as_reference, cover)
    for _ in range(2):
        unseen = _unseen(cover)
        scraps = cells.beside(unseen) & ~stayers & ((suspect * ~cover).sum(axis=1) > 0)
        cover = cover | scraps[:, None]
    witnesses = (~cover).sum(axis=1)
    odds = (suspect * ~cover).sum(axis=1) / witnesses.clip(1)
    outvoted = (2 * witnesses < cells.reached.sum(axis=1)) & (odds > _ODD_COLOUR)
    return cover, _long(cells, _cuts(cells, cover) * (odds > 0) + (stayers | outvoted) * np.sqrt(cells.areas))


def _unseen(cover: np.ndarray) -> np.ndarray:
    return np.asarray(cover.all(axis=1))


def _scene(cells: Superpixels, cover: np.ndarray) -> np.ndarray:
    """n×C; 0 where no photograph shows it."""
    shown = (~cover).astype(np.float32)
    return np.einsum("nk,nkc->nc", shown, cells.colours) / shown.sum(axis=1, keepdims=True).clip(1)


def _stayers(cells: Superpixels, cover: np.ndarray) -> np.ndarray:
    """Superpixels of things that only swayed, or shifted by parallax: a friend who poses, a post close to the camera.

    Nothing shows what is behind them, and to paint over them would invent more than it recovers.
    """
    unseen = _unseen(cover)
    stuck = unseen & cells.reached[:, 0] & cells.reached[:, 1:].any(axis=1)
    if not stuck.any():
        return stuck
    cores, count = cells.pieces(unseen), len(unseen)
    inside = (unseen & np.isin(cores, cores[stuck]))[cells.labels]
    distance, nearest = ndimage.distance_transform_edt(~inside, return_indices=True)
    owner, radius = cores[cells.labels[tuple(nearest)]], np.zeros(count)
    np.maximum.at(radius, owner[inside], distance_to(~inside)[inside])
    near = distance < np.maximum(2 * radius, _SWAY * max(inside.shape))[owner]
    bold = unseen | (cover[:, 0] & (size_of(cells.colours[:, 0] - _scene(cells, cover)) > _BOLD))
    whole = np.bincount(owner[near & bold[cells.labels]], minlength=count)
    core, reached = (np.bincount(cores, cells.areas * members, count) for members in (unseen, stuck))
    return unseen & cells.reached[:, 0] & ((core > _STAYS * whole) & (reached > _STAYS * core))[cores]


def _nibbles(cells: Superpixels, cover: np.ndarray) -> np.ndarray:
    """Covered pieces of the reference that are only the rim of something that stays."""
    covered, scene, seen = cover[:, 0], _scene(cells, cover), ~_unseen(cover)
    pieces, (one, two) = cells.pieces(covered), cells.pairs.T
    before = size_of(cells.colours[one, 0] - cells.colours[two, 0])
    change = (size_of(scene[one] - scene[two]) * (seen[one] & seen[two]) - before) * cells.lengths
    piece = np.where(covered[one], pieces[one], pieces[two])
    drawn = np.bincount(piece, change.clip(0) * (covered[one] != covered[two]), len(covered))
    erased = np.bincount(piece, (-change).clip(0), len(covered))
    holes = np.bincount(pieces, ~cells.reached[:, 0], len(covered))
    outline = np.bincount(piece, cells.lengths * (covered[one] != covered[two]), len(covered))
    thin = 2 * np.bincount(pieces, cells.areas, len(covered)) < _SWAY * max(cells.labels.shape) * outline
    return covered & (thin & (drawn > _NIBBLED * erased) & (holes == 0))[pieces]


def _cuts(cells: Superpixels, cover: np.ndarray) -> np.ndarray:
    """The length of each cell's border at which the scene has an edge that a bold cover, ending there, lacks.

    Such an edge is more likely the outline of something that was left in.
    """
    scene, seen, lengths = _scene(cells, cover), ~_unseen(cover), np.zeros(len(cover))
    for here, there in (cells.pairs.T, cells.pairs.T[::-1]):
        ends = cover[here] & cells.reached[here] & ~cover[there]
        jump = size_of(scene[here] - scene[there]) * seen[here]
        lacking = size_of(cells.colours[here] - cells.colours[there]) < jump[:, None] / 3
        lengths += np.bincount(here, cells.lengths * ((ends & lacking).any(axis=1) & (jump > _BOLD)), len(cover))
    return lengths


def _long(cells: Superpixels, lengths: np.ndarray) -> np.ndarray:
    """The cells of those runs of cuts that are long enough to matter."""
    runs = cells.pieces(cells.beside(lengths > 0))
    return (np.bincount(runs, lengths) > _LEAST_CUT * max(cells.labels.shape))[runs]
