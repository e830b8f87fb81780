"""Bayes' rule for the model of `impulses.py`."""

import math

import numpy as np

from mcdemo.cores import kernel, subroutine

LEVEL = 1 / 255  # values this close count as equal, whatever the picture's depth
_TAILS = 4  # degrees of freedom of the Student's t error of a clean pixel
_PLAINLY_CLEAN = 1e3  # a colour this many times as likely as a random one, and not extreme, is not doubted
_VOUCHED = 0.03  # how much less likely a value with many look-alikes is to be an impulse


def posterior(
    start: int, stop: int, observed: np.ndarray, hits: np.ndarray, rates: np.ndarray, *rest: np.ndarray
) -> None:
    """Bayes' rule on these rows, with the other arguments of `_posterior`."""
    _, width, channels = observed.shape
    room = (
        np.empty((2 + 3 * channels, width)),
        np.empty((len(hits), 2, width)),
        np.empty((4, width)),
        np.empty((channels, width)),
    )
    clean_rate = max(1 - rates[1:].sum(), 0.05)
    _posterior(start, stop, observed, hits, rates, clean_rate, np.empty(width, np.uint32), room, *rest)


@kernel
def _posterior(
    start: int,
    stop: int,
    observed: np.ndarray,
    hits: np.ndarray,
    rates: np.ndarray,
    clean_rate: float,
    places: np.ndarray,
    room: tuple,
    known: np.ndarray,
    error: np.ndarray,
    common: np.ndarray,
    apart: np.ndarray,
    vouched: np.ndarray,
    trust: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Bayes' rule at each pixel. Clean errors have the scale matrix common·11ᵀ + apart·I.

    A row's pixels are gathered side by side, so that each step vectorises. The rows of `pixels` are the two scales, and
    then for each channel its error, whether it is extreme, and whether it is vouched for.
    """
    width, channels = observed.shape[1], observed.shape[2]
    pixels, odds, scratch, sums = room
    for y in range(start, stop):
        count = 0 * width  # a literal would have the subroutines compiled twice
        for x in range(width):
            places[count] = x
            count += known[y, x]
        for k in range(count):
            x = places[k]
            pixels[0, k], pixels[1, k] = common[y, x], apart[y, x]
            for c in range(channels):
                pixels[2 + 3 * c, k] = error[y, x, c]
                pixels[3 + 3 * c, k] = (observed[y, x, c] <= 0) | (observed[y, x, c] >= 1)
                pixels[4 + 3 * c, k] = vouched[y, x, c]

        _density(count, hits[0], pixels, scratch, odds[0, 1])
        doubted = 0 * width
        for k in range(count):
            if channels > 1 and odds[0, 1, k] > _PLAINLY_CLEAN and scratch[0, k] < 3 and not scratch[1, k]:
                for c in range(channels):
                    trust[y, places[k], c] = 1
            else:
                for field in range(len(pixels)):
                    pixels[field, doubted] = pixels[field, k]
                places[doubted] = places[k]
                doubted += 1

        for h in range(len(hits)):
            _density(doubted, hits[h], pixels, scratch, odds[h, 1])
            extreme_rate, any_rate = (rates[h, 0], rates[h, 1]) if h else (0.0, clean_rate)
            _weigh(doubted, hits[h], pixels, extreme_rate, any_rate, scratch[0], odds[h])
        _normalise(doubted, hits, odds, scratch, sums, tallies[y])
        for k in range(doubted):
            for c in range(channels):
                trust[y, places[k], c] = sums[c, k]


@subroutine
def _fill(count: int, row: np.ndarray, value: float) -> None:
    """Several times quicker than Numba's assignment to a slice."""
    for k in range(count):
        row[k] = value


@subroutine
def _density(count: int, hit: np.ndarray, pixels: np.ndarray, scratch: np.ndarray, out: np.ndarray) -> None:
    """Student's density of the channels that are not `hit`, relative to a uniform one.

    It leaves each pixel's distance in `scratch[0]`, and in `scratch[1]` whether such a channel is clipped.
    """
    a, b, kept = pixels[0], pixels[1], 0
    distance, clipped, total, volume = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(4):
        _fill(count, scratch[row], 1.0 if row == 3 else 0.0)
    for c in range(len(hit)):
        if not hit[c]:
            errors, extremes, kept = pixels[2 + 3 * c], pixels[3 + 3 * c], kept + 1
            for k in range(count):
                total[k] += errors[k]
                distance[k] += errors[k] * errors[k]
            for k in range(count):  # a clipped value stands for the whole tail beyond it
                tail = LEVEL**2 / 2 / (b[k] + (clipped[k] == 0) * a[k])
                volume[k] *= b[k] * (tail if extremes[k] > 0 else 1.0)
                clipped[k] += extremes[k]
    for k in range(count):
        whole, inverse = b[k] + kept * a[k], 1 / b[k]
        distance[k] = 1 + (distance[k] - a[k] * total[k] * total[k] / whole) * inverse * (1 / _TAILS)
        volume[k] *= whole * inverse
    for _ in range(_TAILS + kept):
        for k in range(count):
            volume[k] *= distance[k]
    normaliser = math.exp(math.lgamma((_TAILS + kept) / 2) - math.lgamma(_TAILS / 2)) / (_TAILS * np.pi) ** (kept / 2)
    for k in range(count):
        out[k] = normaliser / math.sqrt(volume[k])


@subroutine
def _weigh(
    count: int,
    hit: np.ndarray,
    pixels: np.ndarray,
    extreme_rate: float,
    any_rate: float,
    all_vouched: np.ndarray,
    odds: np.ndarray,
) -> None:
    """Turn the densities in `odds[1]` into the odds that the `hit` channels hold extremes, and any values."""
    as_extreme, as_any = odds[0], odds[1]
    _fill(count, as_extreme, extreme_rate)
    _fill(count, all_vouched, 0.0)
    for c in range(len(hit)):
        _fill(count * hit[c], all_vouched, 1.0)
    for c in range(len(hit)):
        extremes, vouched = pixels[3 + 3 * c], pixels[4 + 3 * c]
        for k in range(count if hit[c] else 0):
            as_extreme[k] *= extremes[k] * (0.5 / LEVEL)
            all_vouched[k] *= vouched[k]
    for k in range(count):
        density = as_any[k] * (1 - (1 - _VOUCHED) * all_vouched[k])
        as_extreme[k], as_any[k] = density * as_extreme[k], density * any_rate


@subroutine
def _normalise(
    count: int, hits: np.ndarray, odds: np.ndarray, scratch: np.ndarray, clean: np.ndarray, tallies: np.ndarray
) -> None:
    """From the odds to each channel's probability of being `clean`, and the expected number of each kind of hit."""
    evidence, share = scratch[0], scratch[1]
    _fill(count, evidence, 1e-300)
    for c in range(len(clean)):
        _fill(count, clean[c], 0.0)
    for h in range(len(hits)):
        as_extreme, as_any = odds[h, 0], odds[h, 1]
        for k in range(count):
            evidence[k] += as_extreme[k] + as_any[k]
    for h in range(len(hits)):
        as_extreme, as_any, extremes, others = odds[h, 0], odds[h, 1], 0.0, 0.0
        for k in range(count):
            inverse = 1 / evidence[k]
            extremes, others = extremes + as_extreme[k] * inverse, others + as_any[k] * inverse
            share[k] = (as_extreme[k] + as_any[k]) * inverse
        tallies[h, 0], tallies[h, 1] = extremes, others
        for c in range(len(clean)):
            channel = clean[c]
            for k in range(0 if hits[h, c] else count):
                channel[k] += share[k]
