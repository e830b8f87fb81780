"""Whether the frames of a clip show one scene from one place."""

from itertools import combinations

import numpy as np
from scipy import fft

from mcdemo.imaging.filters import blur, channel_mean, erode, fitting, resize, slopes
from mcdemo.pixels import to_unit

_STRETCHES = (8, 3)  # short ones show a brief change, and long ones average out heavy damage
_PIXELS = 160 * 120
_BLUR = 1.2
_FAINT = 0.01  # an edge of this slope counts half
_LEGIBLE = 0.1  # the correlation of a stretch's two views, below which its edges are noise
_OVERLAP = 0.25  # the share of the picture that two stretches must both know
_IN_PLACE = 0.7  # two stretches must correlate this well as they lie, beside their best under any shift


def is_steady(frames: np.ndarray, holes: np.ndarray) -> bool:
    """Whether the edges of every two stretches of a T×H×W×C clip match best where they are.

    After a pan they match better under some shift, and after a cut some shift matches better by chance.
    """
    return all(_stretches_match(frames, holes, min(parts, len(frames))) for parts in _STRETCHES)


def _stretches_match(frames: np.ndarray, holes: np.ndarray, parts: int) -> bool:
    stretches = filter(None, map(_edges, np.array_split(frames, parts), np.array_split(holes, parts)))
    for (first, first_known), (second, second_known) in combinations(stretches, 2):
        matches = fft.ifft2(first * second.conj()).real
        if np.mean(first_known & second_known) > _OVERLAP and matches[0, 0] < _IN_PLACE * matches.max():
            return False
    return True


def _edges(frames: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The spectrum of the edges of the frames' mean, and where they are known; None if they cannot be told from noise.

    An edge is a complex number at twice its angle, which is the same whichever of its sides the light makes brighter.
    The two colours of a chessboard give two views of the edges, which share no noise.
    """
    shape = fitting(holes.shape[1:], _PIXELS)
    total = resize(channel_mean(np.sum([to_unit(frame) for frame in frames], axis=0)), shape)  # the holes are zero
    count = resize((~holes).sum(axis=0, dtype=np.float32), shape)
    known, views = erode(blur(count, _BLUR) > 0.1, 2), []
    if not known.any():
        return None
    for colour in range(2):
        squares = np.indices(shape).sum(axis=0) % 2 == colour
        across, down = slopes(blur(total * squares, _BLUR) / (blur(count * squares, _BLUR) + 1e-6))
        edges = (across + 1j * down) ** 2 / (across**2 + down**2 + _FAINT**2)
        views.append((edges - edges[known].mean()) * known)
    legible = np.vdot(*views).real > _LEGIBLE * np.linalg.norm(views[0]) * np.linalg.norm(views[1]) + 1
    return (fft.fft2(views[0] + views[1]), known) if legible else None
