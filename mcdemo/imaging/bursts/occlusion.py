"""Deciding which photographs are occluded in each superpixel, with a Markov random field (MRF).

A label says which group of agreeing photographs shows the scene, or that none does. The unary cost is a vote, tempered
by colour. The pairwise cost is a seam cost, as in photomontage (Agarwala et al., SIGGRAPH 2004): an occluder has an
outline in its own photograph, so a labelling pays where the scene would have an edge that the occluded photograph
lacks. Half a person has such an edge, which is why people go whole.
"""

from collections.abc import Generator

import numpy as np

from mcdemo.imaging.bursts.colour_model import in_shadow, occluder_odds
from mcdemo.imaging.bursts.superpixels import Superpixels
from mcdemo.imaging.filters import size_of
from mcdemo.imaging.mrf import IMPOSSIBLE, minimise

_GROUPS = 6  # the most groups of photographs that are tried as the scene in one superpixel
_DECISIVE_LEAD = 3.5  # votes; a majority with a smaller lead may be someone who lingers
# Unary costs for each pixel, in a picture of _PIXELS. They shrink in a larger one, whose figures are larger too.
_PIXELS = 120_000
_FEW_VOTES = 0.08  # divided by the votes, so that the second counts most
_DISSENT = 0.04  # times the share of the photographs that disagree
_COLOUR = 0.1
_SHADOW = 0.03  # a shadow has no outline to tell whose it is, but it is the darker reading
_NONE, _COINCIDENCE = 0.05, 0.15  # for calling all photographs occluded, and for doing so although some agree
_MARKED, _MARKED_NONE = 0.03, 0.1  # under a stroke: for what the reference shows, and for calling all occluded
_MARKED_COLOUR = 0.3  # there colour takes the place of votes, so that the same coat is not copied from elsewhere
# Pairwise costs for each pixel of border. A seam across a bold figure costs about 1.
_FAINT, _STRONG = 0.02, 0.25  # steps in colour that are no edge and a sure one, where white is 1
_BORDER, _FLAT_BORDER, _FLAT_BORDER_OF_NONE = 0.03, 0.1, 0.7  # where any occluder ends; more where it has no edge
_NO_COMMON_VIEW = 0.3  # no photograph shows the scene on both sides
_REFERENCE = 1.5  # the weight of its borders, so that what only sways keeps the reference's pose
_BOLD, _LONG_SEAM = 0.1, 0.06  # a seam is plain with this step in colour, and this share of the picture's side
_ENTRIES = 4_000_000  # of the arrays that are worked on at once


def find_occlusions(
    superpixels: Superpixels, unlike: np.ndarray, marked: np.ndarray
) -> Generator[None, None, tuple[np.ndarray, np.ndarray]]:
    """n×K: True where a photograph does not show the scene; and n: True along the plain seams that remain.

    The reference comes first. In `marked` superpixels it has something unwanted, so there votes do not count.
    """
    shown, possible = _labels(superpixels, unlike, marked)
    votes = shown.sum(axis=2).clip(1)
    scenes = shown @ superpixels.colours / votes[..., None]
    count, most = superpixels.reached.sum(axis=1, keepdims=True).clip(1), votes.max(axis=1, keepdims=True)
    possible &= (2 * most <= count) | (most - votes < _DECISIVE_LEAD) | marked[:, None] | _is_none(votes)

    costs = _FEW_VOTES / votes + _DISSENT * (1 - votes / count)
    costs[:, -1:] += _NONE + _COINCIDENCE * (1 - 1 / most)
    costs[marked] = (_MARKED * shown[..., 0] + _MARKED_NONE * _is_none(votes))[marked]
    odds = np.einsum("nrk,nk->nr", shown, occluder_odds(superpixels, unlike, marked)) / votes
    # Colour alone never calls all photographs occluded, or it would paint over a friend who poses in them all.
    odds[:, -1] = np.where(possible[:, :-1], odds[:, :-1], 1).min(axis=1).clip(0) * ~marked
    costs += np.where(marked, _MARKED_COLOUR, _COLOUR)[:, None] * odds
    costs[:, :-1] += _SHADOW * in_shadow(scenes[:, :-1], possible[:, :-1])
    costs *= superpixels.areas[:, None] * np.sqrt(_PIXELS / superpixels.labels.size)

    open_borders = (possible.sum(axis=1) > 1)[superpixels.pairs].any(axis=1)
    pairs = superpixels.pairs[open_borders]
    seams = np.empty((len(pairs), shown.shape[1], shown.shape[1]), np.float32)
    at_once = _ENTRIES // (shown.shape[1] * shown[0].size)
    for start in range(0, len(pairs), at_once):
        yield
        seams[start : start + at_once] = _seam_costs(
            superpixels, shown, scenes, marked, *pairs[start : start + at_once].T
        )
    seams *= superpixels.lengths[open_borders, None, None]
    chosen = minimise(np.where(possible, costs, IMPOSSIBLE).astype(np.float32), pairs, seams)
    clear, scene = (each[np.arange(len(chosen)), chosen] for each in (shown > 0.5, scenes))
    # Where another photograph's occluder ends on an edge that only the scene has, the scene may hold part of a person.
    (one, two), lengths = pairs.T, superpixels.lengths[open_borders]
    plain = (clear[one, 1:] != clear[two, 1:]).any(axis=1) & clear.any(axis=1)[pairs].all(axis=1)
    plain &= size_of(scene[one] - scene[two]) > _BOLD
    plain &= seams[np.arange(len(pairs)), chosen[one], chosen[two]] > _NO_COMMON_VIEW * lengths
    return ~clear, _long_runs(superpixels, pairs, lengths * plain)


def _long_runs(superpixels: Superpixels, pairs: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The superpixels along those runs of borders that are long enough to matter."""
    each = np.bincount(pairs.ravel(), lengths.repeat(2) / 2, len(superpixels.areas))
    runs = superpixels.pieces(each > 0)
    return (np.bincount(runs, each) > _LONG_SEAM * max(superpixels.labels.shape))[runs]


def _labels(superpixels: Superpixels, unlike: np.ndarray, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """n×R×K in 0..1: which photographs show the scene under each label; and which of the R labels exist.

    The reference's group comes first, then the others by size, and last the label that none shows it.
    """
    size, count = superpixels.reached.shape
    groups, everywhere = min(_GROUPS, count), np.arange(size)
    shown, possible = np.zeros((size, groups + 1, count), np.float32), np.zeros((size, groups + 1), bool)
    # A partial entry agrees with things that differ from each other, so it should not lead a group.
    support = -np.einsum("njk,nk->nj", unlike, superpixels.reached.astype(np.float32)) - count * superpixels.partial
    support[:, 0], left = np.inf, superpixels.reached.copy()
    for group in range(groups):
        apart = unlike[everywhere, np.where(left, support, -np.inf).argmax(axis=1)]
        possible[:, group] = left.any(axis=1)
        shown[:, group] = (1 - apart) * superpixels.reached * possible[:, group, None]
        left &= apart > 0.3
    possible[:, -1] = superpixels.beside(superpixels.beside(possible[:, 1])) | marked | ~possible[:, 0]
    return shown, possible


def _is_none(votes: np.ndarray) -> np.ndarray:
    return np.arange(votes.shape[1]) == votes.shape[1] - 1


def _seam_costs(
    superpixels: Superpixels,
    shown: np.ndarray,
    scenes: np.ndarray,
    marked: np.ndarray,
    one: np.ndarray,
    two: np.ndarray,
) -> np.ndarray:
    """m×R×R: for each pair of labels of the neighbours `one` and `two`, the cost of a pixel of their border."""

    def flatness(step: np.ndarray) -> np.ndarray:
        return np.log(_STRONG / (size_of(step) + _FAINT), dtype=np.float32) / np.float32(np.log(_STRONG / _FAINT))

    flat = flatness(superpixels.colours[one] - superpixels.colours[two])[:, None, None]  # m×1×1×K
    price = (flat - flatness(scenes[one, :, None] - scenes[two, None])[..., None]).clip(0, 1)
    price += _FLAT_BORDER * flat.clip(0)
    price[:, -1] = price[:, :, -1] = _FLAT_BORDER_OF_NONE * flat[:, 0].clip(0)
    price += _BORDER
    price *= (shown[one, :, None] - shown[two, None]) * (superpixels.reached[one] & superpixels.reached[two])[
        :, None, None
    ]
    price[..., 0] *= _REFERENCE
    # The photographs add in squares, since someone who lingers is one piece of evidence and not many.
    costs = np.sqrt(np.einsum("mabk,mabk->mab", price, price))
    # An edge that several photographs show at the very same place is the scene's own: a lingerer's outline wavers.
    common = shown[one] @ shown[two].transpose(0, 2, 1)
    costs /= np.where((marked[one] | marked[two])[:, None, None], 1, common.clip(1))
    costs[:, :-1, :-1] += _NO_COMMON_VIEW * (1 - common[:, :-1, :-1]).clip(0)
    return costs
