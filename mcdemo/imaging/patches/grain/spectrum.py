"""Measuring a picture's grain: its strength in each tone, and its size, in brightness and in hue.

Grain lies everywhere, so it shows best in the calmest blocks. Two things tell it from the scene there: its spectrum is
flat at low frequencies, where a scene's keeps rising, and its values are Gaussian, where texture has edges.
Pictures here are H×W×C float32.
"""

import itertools
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.fft import dct, irfft2, next_fast_len, rfft2

from mcdemo.imaging.filters import box_mean

Sample = tuple[np.ndarray, np.ndarray]  # a picture, and the mask of its reliable values

# White noise, among many holes
_ENOUGH, _AT_MOST = 1500, 6000  # small blocks: fewer give an unsteady level, and more only cost time
_CALMEST_SMALL = 0.3  # the share of them that is measured; the others hold too much of the scene

# Blocks
_BLOCK = 13  # pixels; shows grain up to about five pixels across, and still fits between a scene's edges
_BLOCKS = (150, 8000)  # the least that will do, and the most that are needed
_INTACT = 0.93  # the share of a block that must be neither filled in nor clipped
_BLANK = 0.1  # the share of a picture that is pure black or white, from which it may be print on a blank ground
_CALMEST = 0.08  # the share of the blocks that is measured
_PERIOD = (8, 64)  # pixels: the shifts that are tried; over shorter ones the grain itself repeats
_REPEATS, _PERIODS = 0.3, 4  # the correlation that shows a pattern, and how many of its shifts are used

# Spectrum
_RINGS = np.array([0.9, 1.5, 2.3, 3.2, 4.3, 5.5, 7, 9, 11.5, 18])  # their edges, in half cycles across a block
_WIDTHS = np.geomspace(0.45, 2.5, 18)  # pixels: the Gaussian blurs that may have shaped the grain
_SLOPES = (2.5, 4)  # a scene's power falls as such a power of the frequency, if sharp and if soft
_FIT_ROUNDS = 80  # after which the amounts of grain and scene have settled
_STRONG, _COARSE = 4 / 255, 0.85  # level, pixels: under white noise this strong, anything wider is taken for scene

# Tones
_TONES = 5  # bins of brightness, with equally many blocks
_TONE_RANGE = 2.2  # the most that one tone's grain exceeds another's; more is texture
_BULGE = 1.15  # and the most that it exceeds the line between a darker and a lighter tone's
_TABLE = 2**14  # entries of the curve that levels them

# Doubt
_AS_WIDE = 1.2  # the ratio within which two widths agree
_KURTOSIS = (0.3, 0.5)  # of the calm blocks, in excess of a Gaussian's: from surely grain to surely texture
_HARMLESS = 2 / 255  # level; removing this much leaves a clean picture at 42 dB, and so needs no proof
_FAINT = (4 / 255, 6 / 255)  # levels: from a good photograph's own grain, which is its look, to grain that is damage


@dataclass(frozen=True)
class Spectrum:
    """White noise, plus noise that a Gaussian has blurred."""

    white: float  # variances
    blurred: float = 0.0
    width: float = 1.0  # the Gaussian's standard deviation, in pixels

    @property
    def variance(self) -> float:
        return self.white + self.blurred

    @property
    def is_white(self) -> bool:
        return self.white >= self.blurred

    def times(self, factor: float) -> "Spectrum":
        return Spectrum(factor * self.white, factor * self.blurred, self.width)

    def by_frequency(self, side: int) -> np.ndarray:
        """The variance of each cosine coefficient of a square block."""
        lags = np.subtract.outer(np.arange(side), np.arange(side))
        along = np.diag(cosines(side) @ np.exp(-((lags / (2 * self.width)) ** 2)) @ cosines(side).T)
        return (self.white + self.blurred * np.outer(along, along).clip(0)).astype(np.float32)

    def over_picture(self, height: int, width: int) -> np.ndarray:
        """The same for a whole picture, whose border is of no account."""
        rows, cols = (np.exp(-np.square(self.width * np.pi * np.arange(n) / n)) for n in (height, width))
        return (self.white + self.blurred * np.outer(rows / rows.mean(), cols / cols.mean())).astype(np.float32)


@dataclass(frozen=True)
class Grain:
    brightness: Spectrum  # of the levelled picture, like `hue`
    hue: Spectrum
    gains: tuple[float, ...] = (1.0, 1.0)  # its strength from black to white, relative to the picture's average

    @classmethod
    def white(cls, noise: float) -> "Grain":
        return cls(Spectrum(noise**2), Spectrum(noise**2))

    def deviation(self, channels: int) -> float:
        """Of one value."""
        return float(np.sqrt((self.brightness.variance + (channels - 1) * self.hue.variance) / channels))

    def levelled(self, picture: np.ndarray, *, undo: bool = False) -> np.ndarray:
        """Stretch the tones so that the grain is equally strong in all."""
        if len(set(self.gains)) == 1:
            return picture
        gains = np.array([self.gains[0], *self.gains, self.gains[-1]])
        tones = np.r_[-2, np.linspace(0, 1, len(self.gains)), 3]
        stretched = np.r_[0, np.cumsum(2 * np.diff(tones) / (gains[1:] + gains[:-1]))] - 2 / gains[0]
        given, wanted = (stretched, tones) if undo else (tones, stretched)
        # What is added changes slowly, so the nearest entry of a table will do, which is far quicker to find.
        even = np.linspace(given[0], given[-1], _TABLE)
        added = (np.interp(even, given, wanted) - even).astype(np.float32)
        places = (picture - np.float32(even[0])) * np.float32(1 / (even[1] - even[0])) + np.float32(0.5)
        return picture + added.take(places.astype(np.intp), mode="clip")


@cache
def cosines(side: int) -> np.ndarray:
    """The orthonormal cosine transform. Across channels, its first row gives the brightness and the others the hue."""
    return dct(np.eye(side), axis=0, norm="ortho").astype(np.float32)


_ROWS, _COLUMNS = np.indices((_BLOCK, _BLOCK)).reshape(2, -1)
_RADIUS = np.hypot(_ROWS, _COLUMNS)
_IN_RING = np.digitize(_RADIUS, _RINGS)[:, None] == np.arange(1, len(_RINGS))
_RING_MEAN = _IN_RING / _IN_RING.sum(axis=0)
_RING_SAY = np.sqrt(_IN_RING.sum(axis=0)) / np.sqrt(_IN_RING.sum(axis=0)).sum()  # a large ring is measured better


def measure_grain(samples: list[Sample]) -> Grain:
    """The grain to remove from the picture that the samples come from. Their unreliable values must be filled in."""
    fitting = [sample for sample in samples if min(sample[0].shape[:2]) >= _BLOCK]
    found = [_intact_blocks(*sample, _BLOCKS[1] // len(samples)) for sample in fitting]
    if sum(map(len, found)) < _BLOCKS[0]:
        return Grain.white(0.0 if _has_blank_ground(samples) else estimate_noise(samples))
    blocks = np.concatenate(found)
    gains = _gains(_waves(blocks)[:, :1], blocks.mean(axis=(1, 2, 3)))
    waves = _waves(Grain(Spectrum(0), Spectrum(0), gains).levelled(blocks))
    calm = _calm_power(waves[:, :1])
    brightness = hue = _fit(calm)
    sure = _gaussian(waves[:, 0], _telling(brightness, calm))
    if waves.shape[1] > 1:
        hue = _fit(calm := _calm_power(waves[:, 1:]))
        # A scene has little fine detail of hue, so Gaussian noise there, as wide as that in brightness, is proof too.
        if 1 / _AS_WIDE < hue.width / brightness.width < _AS_WIDE and hue.variance > _FAINT[0] ** 2:
            sure = max(sure, _gaussian(waves[:, 1], _telling(hue, calm)))

    level = Grain(brightness, hue).deviation(waves.shape[1])
    sure *= float(np.interp(level, _FAINT, (0, 1)))
    share = float(sure + (1 - sure) * min(_HARMLESS / (level + 1e-12), 1)) ** 2
    return Grain(brightness.times(share), hue.times(share), gains)


def _has_blank_ground(samples: list[Sample]) -> bool:
    """Then all that is not clipped may be the edges of strokes, which would pass for strong noise."""
    areas = (
        box_mean(reliable & clipped, 2) > 0.99
        for picture, reliable in samples
        for clipped in (picture <= 0, picture >= 1)
    )
    return 2 * float(np.mean([area.mean() for area in areas])) > _BLANK


def _intact_blocks(picture: np.ndarray, reliable: np.ndarray, at_most: int) -> np.ndarray:
    """N×C×side×side, spread evenly. A pattern has no calm block, but its differences from its repeats are calm."""
    usable = reliable & (picture > 0) & (picture < 1)  # clipping hides grain
    stride, half = max(3, int(np.sqrt(usable[..., 0].size / at_most)) + 1), _BLOCK // 2
    share = box_mean(usable.mean(axis=2, dtype=np.float32), half)[half:-half:stride, half:-half:stride]
    windows = sliding_window_view(picture, (_BLOCK, _BLOCK), axis=(0, 1))
    places = stride * np.argwhere(share >= _INTACT)
    places = places[np.ptp(windows[*places.T, 0], axis=(1, 2)) > 0]  # a drawn margin says nothing about the photograph
    periods = _periods(picture.mean(axis=2))
    found = [windows[*places[:: 1 + bool(periods)].T]]
    for k, period in enumerate(periods):
        here = places[k % 2 :: 2]
        here = here[((here + period >= 0) & (here + period < windows.shape[:2])).all(axis=1)]
        own, other = windows[*here.T], windows[*(here + period).T]
        found.append((own - other) * np.float32(np.sqrt(0.5)) + own.mean(axis=(2, 3), keepdims=True))
    return np.concatenate(found)


def _periods(plane: np.ndarray) -> list[np.ndarray]:
    """The shifts under which a picture most nearly repeats, if it does."""
    detail = plane - ndimage.uniform_filter(plane, _BLOCK)
    reach, size = min(_PERIOD[1], min(plane.shape) // 2), [next_fast_len(n + _PERIOD[1]) for n in plane.shape]
    rows, cols = np.mgrid[: reach + 1, -reach : reach + 1]
    alike = irfft2(np.abs(rfft2(detail, size)) ** 2, size)[rows, cols]
    alike /= (len(plane) - rows) * (plane.shape[1] - np.abs(cols)) * (np.mean(detail**2) + 1e-14)
    alike[(np.hypot(rows, cols) < _PERIOD[0]) | (rows == 0) & (cols < 0)] = 0
    peaks = np.argwhere((alike == ndimage.maximum_filter(alike, 5)) & (alike > _REPEATS))
    return list(peaks[np.argsort(-alike[*peaks.T], kind="stable")[:_PERIODS]] - (0, reach))


def _waves(blocks: np.ndarray) -> np.ndarray:
    """N×C×side²: the cosine coefficients of brightness and hues."""
    spatial = cosines(_BLOCK) @ blocks @ cosines(_BLOCK).T
    return cosines(blocks.shape[1]) @ spatial.reshape(*blocks.shape[:2], -1)


def _calm_power(waves: np.ndarray) -> np.ndarray:
    """The mean square of each coefficient over the calm blocks.

    Half of the coefficients choose the blocks in which the other half are measured, or chance would pass for calm.
    """
    power = np.square(waves).mean(axis=1) + 1e-14
    busy = power / np.median(power[::4], axis=0) * (_RADIUS > 1) / (1 + _RADIUS)  # scenes show most at low frequencies
    calm, half = np.empty(power.shape[1]), (_ROWS + _COLUMNS) % 2 == 0
    for choosing in (half, ~half):
        calm[~choosing] = power[_calmest(busy @ choosing)].mean(axis=0)[~choosing]
    return calm


def _calmest(energies: np.ndarray) -> np.ndarray:
    return np.argsort(energies, kind="stable")[: max(round(_CALMEST * len(energies)), 8)]


def _telling(spectrum: Spectrum, calm: np.ndarray) -> np.ndarray:
    """Weights that turn a block's power into a multiple of the grain's, by the frequencies where that shows best."""
    grain = spectrum.by_frequency(_BLOCK).ravel() + 1e-14
    share = (_RADIUS > 1) * np.minimum(grain / calm, 1) ** 2 * np.sqrt(grain)
    return share / share.sum() / grain


def _gaussian(waves: np.ndarray, telling: np.ndarray) -> float:
    """From 1 if the calmest blocks hold Gaussian noise at the `telling` frequencies, to 0 if they hold texture."""
    band = (waves[_calmest(np.square(waves) @ telling)] * np.sqrt(telling)).reshape(-1, _BLOCK, _BLOCK)
    squares = np.square(cosines(_BLOCK).T @ band @ cosines(_BLOCK)) + 1e-20
    return float(np.interp(np.mean(np.square(squares / squares.mean(axis=0))) - 3, _KURTOSIS, (1, 0)))


def _gains(waves: np.ndarray, tones: np.ndarray) -> tuple[float, ...]:
    """The grain's strength in even steps from black to white. Tones that are all texture follow the others."""
    calm = _calm_power(waves)
    telling = _telling(_fit(calm), calm)
    bins = np.array_split(np.argsort(tones, kind="stable"), _TONES)
    bins = [members for members in bins if _gaussian(waves[members, 0], telling) > 0.5] or bins[:1]
    levels = np.sqrt([_calm_power(waves[members]) @ telling for members in bins])
    levels = np.minimum(levels, _TONE_RANGE * levels.min())
    centres = np.array([tones[members].mean() for members in bins])
    for low, middle, high in itertools.combinations(range(len(bins)), 3):
        between = np.interp(centres[middle], centres[[low, high]], levels[[low, high]])
        levels[middle] = min(levels[middle], _BULGE * between)
    return tuple((np.interp(np.linspace(0, 1, 17), centres, levels) / levels.mean()).tolist())


def _fit(calm: np.ndarray) -> Spectrum:
    """The grain that, with a scene whose power falls as a power of the frequency, best explains the rings."""
    rings = calm @ _RING_MEAN
    parts = _candidates() / rings
    amounts = np.ones(parts.shape[:2]) / parts.max(axis=2) / 3
    for _ in range(_FIT_ROUNDS):  # multiplicative updates of the likelihood, which keep every amount positive
        model = np.einsum("kp,kpr->kr", amounts, parts)
        amounts *= np.einsum("kpr,kr->kp", parts, _RING_SAY / model**2) / np.einsum(
            "kpr,kr->kp", parts, _RING_SAY / model
        )
    best = int(np.argmin((1 / model + np.log(model)) @ _RING_SAY))
    white, blurred, width = float(amounts[best, 0]), float(amounts[best, 1]), float(_WIDTHS[best // len(_SLOPES)])
    return Spectrum(white) if white > _STRONG**2 and width > _COARSE else Spectrum(white, blurred, width)


@cache
def _candidates() -> np.ndarray:
    """For each width and slope, the rings of white grain, of blurred grain and of a scene."""
    white, radius = np.ones(_BLOCK**2), np.maximum(_RADIUS, 1)
    blurs = (Spectrum(0, 1, width).by_frequency(_BLOCK).ravel() for width in _WIDTHS)
    return np.array([(white, blurred, radius**-slope) for blurred in blurs for slope in _SLOPES]) @ _RING_MEAN


def estimate_noise(samples: list[Sample]) -> float:
    """The standard deviation of white noise, even where few reliable values lie together.

    Noise is equally strong at all frequencies, and scenes are not. So the highest frequencies of the blocks that have
    least in their lowest are nearly pure noise. Blocks are as large as the reliable values allow.
    """
    for side in (6, 4, 3, 2):
        blocks = np.concatenate([_small_blocks(*sample, side, _AT_MOST // len(samples)) for sample in samples])
        if len(blocks) >= _ENOUGH:
            break
    if len(blocks) < 16:
        return 0.0
    power = np.square(blocks.reshape(len(blocks), -1) @ np.kron(cosines(side), cosines(side)).T)
    frequency = np.add.outer(np.arange(side), np.arange(side)).ravel()
    detail = power @ ((frequency > 0) & (frequency < side))
    calm = power[detail <= np.quantile(detail, _CALMEST_SMALL)]
    return float(np.sqrt(np.median(calm[:, frequency >= side])) / 0.6745)  # the median of |N(0, 1)|


def _small_blocks(picture: np.ndarray, reliable: np.ndarray, side: int, at_most: int) -> np.ndarray:
    if min(picture.shape[:2]) < side:
        return np.zeros((0, side, side), np.float32)
    whole = reliable & (picture > 0) & (picture < 1)  # clipping hides noise
    for axis in (0, 1):
        whole = np.logical_and.reduce(np.moveaxis(sliding_window_view(whole, side, axis=axis), -1, 0))
    places = np.flatnonzero(whole)
    chosen = np.unravel_index(places[:: len(places) // at_most + 1], whole.shape)
    return sliding_window_view(picture, (side, side), axis=(0, 1))[chosen]
