"""Telling impulses from fine detail before any model is fitted.

Pixel by pixel, small print and stars look much like impulses. But impulses fall without regard to the scene or to one
another, and detail does not. Pictures here are H×W×C float32, and `known` is 1 or 0 for each value.
"""

import numpy as np

from mcdemo.cores import kernel
from mcdemo.imaging.filters import any_channel, box_mean

# A bound on the rate
_CALM = 0.035  # level: eight neighbours agree if their deviation is less, as in a sky with some grain
_STANDS_OUT = 0.15  # level, above or below such neighbours; grain does not reach it
_ALL_PER_SEEN = 2.5  # impulses for each that stands out; many are too mild to

# Look-alikes
_ALIKE = 0.02  # level; closer values are twins
_TWINS = 4  # of the 24 around a value: as many as a thin straight line gives it
_BEYOND_CHANCE = 3.5  # deviations, for black and white, which salt and pepper make twins of by chance

# Proof
_BLATANT, _BLATANT_FLOOR = 12, 0.1  # scales of error, plus a level, beyond which no fine detail lies
_LONELY = 40  # times the mean square error of the 9×9 surround; a dot in print has company
_SURROUND = np.argwhere(np.pad(np.zeros((3, 3)), 3, constant_values=1)).T - 4  # its steps, without the middle 3×3
_NIGHT, _STARS = 0.35, 0.0015  # bright points on ground this dark, up to this rate, may be stars and prove nothing


def highest_rate(observed: np.ndarray, known: np.ndarray) -> float:
    """A bound on the share of pixels that are impulses, from how often one stands out amid eight that agree."""
    count = _ring(known, 1, 0)
    mean = _ring(known * observed, 1, 0) / np.maximum(count, 1)
    variance = _ring(known * observed**2, 1, 0) / np.maximum(count, 1) - mean**2
    calm = ~any_channel((variance > _CALM**2) | (count < 4.5) | (known == 0))
    standing_out = np.count_nonzero(calm & any_channel(np.abs(observed - mean) > _STANDS_OUT))
    return _ALL_PER_SEEN * (standing_out + 3) / (np.count_nonzero(calm) + 3)


def vouched_for(observed: np.ndarray, known: np.ndarray) -> np.ndarray:
    """True for values with more look-alikes around them than chance explains, as in a thin line or a white page."""
    twins = np.zeros_like(observed)
    rows = np.where(known > 0, observed, np.float32(np.nan)).reshape(len(known), -1)
    _count_twins(rows, known.shape[2], twins.reshape(rows.shape))
    vouched = twins >= _TWINS
    for extreme in ((observed <= 0) & (known > 0), observed >= 1):
        if extreme.any():
            alone = (_ring(extreme, 1, 0) < 0.5) & (known > 0)
            chance = np.count_nonzero(extreme & alone) / (np.count_nonzero(alone) + 50) * _ring(known, 2, 0)
            vouched &= ~extreme | (twins >= 1 + chance + _BEYOND_CHANCE * np.sqrt(chance))
    return vouched


def shows_impulses(error: np.ndarray, predicted: np.ndarray, scale: np.ndarray) -> bool:
    """Whether some value misses its prediction beyond doubt, and is not a star or the dot on an i."""
    limit = np.repeat(_BLATANT_FLOOR + _BLATANT * scale, error.shape[2], axis=1).reshape(error.shape)
    blatant, lonely = np.flatnonzero(np.abs(error) > limit), 0
    for some in np.array_split(blatant, len(blatant) // 256 + 1):  # the first few mostly settle it
        y, x, c = np.unravel_index(some, error.shape)
        rows, cols = y[:, None] + _SURROUND[0], x[:, None] + _SURROUND[1]
        inside = (rows >= 0) & (rows < error.shape[0]) & (cols >= 0) & (cols < error.shape[1])
        around = inside * error[rows * inside, cols * inside, c[:, None]]
        alone = error[y, x, c] ** 2 > _LONELY * np.mean(around**2, axis=1)
        starry = (predicted[y, x, c] < _NIGHT) & (error[y, x, c] > 0)
        if (alone & ~starry).any():
            return True
        lonely += int(alone.sum())
    return bool(lonely > _STARS * error.size)


def _ring(values: np.ndarray, outer: int, inner: int) -> np.ndarray:
    """The sum over the pixels that are further than `inner` and no further than `outer`."""
    middle = (2 * inner + 1) ** 2 * box_mean(values, inner) if inner else values
    return np.maximum((2 * outer + 1) ** 2 * box_mean(values, outer) - middle, 0)


@kernel
def _count_twins(rows: np.ndarray, channels: int, twins: np.ndarray) -> None:
    """For each value, how many of the 24 around it are nearly equal to it. NaN marks a hole."""
    height, length = rows.shape
    for y in range(height):
        for other in range(max(y - 2, 0), min(y + 3, height)):
            for shift in range(-2 * channels, 3 * channels, channels):
                if other != y or shift != 0:
                    own, theirs, count = (
                        rows[y, max(-shift, 0) :],
                        rows[other, max(shift, 0) :],
                        twins[y, max(-shift, 0) :],
                    )
                    for x in range(length - abs(shift)):
                        count[x] += abs(own[x] - theirs[x]) < np.float32(_ALIKE)
