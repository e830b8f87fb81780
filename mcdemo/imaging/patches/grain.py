"""Measuring a picture's grain, and removing it."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import dct

from mcdemo.imaging.patches.matching import Groups, Matcher
from mcdemo.imaging.patches.shrinkage import shrink, threshold

# Measuring
_ENOUGH, _AT_MOST = 1500, 20_000  # blocks: fewer give an unsteady level, and more only cost time
_CALMEST = 0.3  # the share of the blocks that is measured; the others hold too much of the scene

# Removing
_PILOT_LEVELS = (1.1, 0.6)  # times the grain: the second pass has less left to remove
_GIVEN_BACK = 0.3  # of what the last pass removed, so that lost detail gets another chance
_PILOT_SIDE, _PILOT_STRIDE = 7, 4  # pixels
_SIDES = (7, 5, 9, 7, 11)  # pixels, of the patches in the Wiener passes; unlike sizes make unlike errors
_HUE_STRENGTH = 2  # times the τ of brightness, since hue has little fine detail


def estimate_noise(samples: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The standard deviation of white noise, from pairs of an H×W×C picture and the mask of its reliable values.

    Noise is equally strong at all frequencies, and scenes are not. So the highest frequencies of the blocks that have
    least in their lowest are nearly pure noise. Blocks are as large as the reliable values allow.
    """
    for side in (6, 4, 3, 2):
        blocks = np.concatenate([_blocks(*sample, side, _AT_MOST // len(samples)) for sample in samples])
        if len(blocks) >= _ENOUGH:
            break
    if len(blocks) < 16:
        return 0.0
    power = np.square(dct(dct(blocks, axis=1, norm="ortho"), axis=2, norm="ortho"))
    frequency = np.add.outer(np.arange(side), np.arange(side))
    detail = power[:, (frequency > 0) & (frequency < side)].sum(axis=1)
    calm = power[detail <= np.quantile(detail, _CALMEST)]
    return float(np.median(np.sqrt(calm[:, frequency >= side])) / 0.6745)  # the median of |N(0, 1)|


def _blocks(picture: np.ndarray, reliable: np.ndarray, side: int, at_most: int) -> np.ndarray:
    whole = reliable & (picture > 0) & (picture < 1)  # clipping hides noise
    for axis in (0, 1):
        whole = np.logical_and.reduce(np.moveaxis(sliding_window_view(whole, side, axis=axis), -1, 0))
    places = np.flatnonzero(whole)
    chosen = np.unravel_index(places[:: len(places) // at_most + 1], whole.shape)
    return sliding_window_view(picture, (side, side), axis=(0, 1))[chosen]


def denoise(
    noisy: np.ndarray, lost: np.ndarray, wanted: np.ndarray, noise: float, steps: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield estimates and the progress, for a completed picture whose `lost` values were filled in.

    Plain shrinkage makes a pilot. Each later pass filters the noisy picture with the pilot's groups, and the mean of
    the passes so far is the next pilot.
    """
    sides = _SIDES[: max(steps - 2, 1)]
    x, matcher = noisy, Matcher(wanted, rng)
    for done, level in enumerate((share * noise for share in _PILOT_LEVELS), 1):
        z = x + _GIVEN_BACK * (noisy - x)
        x = _shrunk(z, matcher.groups(z, _PILOT_SIDE, _PILOT_STRIDE), level, None)
        yield x, done / (len(sides) + 2)
    for done, side in enumerate(sides, 1):
        noisy = np.where(lost, x, noisy) if done > 1 else noisy
        x = x + (_shrunk(noisy, matcher.groups(x, side, side // 2 + 1), noise, x) - x) / done
        yield x, (done + 2) / (len(sides) + 2)


def _shrunk(picture: np.ndarray, groups: Groups, level: float, pilot: np.ndarray | None) -> np.ndarray:
    """Shrink brightness and hue apart. Hue is of much lower rank, and would otherwise keep the noise of every mode."""
    rotation = dct(np.eye(picture.shape[2]), norm="ortho").astype(np.float32)
    taken = []
    for axes, strength in ((rotation[:, :1], 1), (rotation[:, 1:], _HUE_STRENGTH)):
        if channels := axes.shape[1]:
            if pilot is None:
                tau, guide = threshold(level, groups, channels), None
            else:
                tau, guide = level**2 * groups.side**2 * channels, pilot @ axes
            taken.append(shrink(picture @ axes, groups, float(strength * tau), pilot=guide)[0])
    return picture - np.concatenate(taken, axis=2) @ rotation.T
