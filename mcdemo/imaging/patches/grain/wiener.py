"""Removing measured grain: first from the cosines of each block, then by shrinking groups of patches.

The groups know only white noise. So between passes each frequency is drawn back towards the noisy picture, by as much
as it is free of grain (half-quadratic splitting). Blocks and groups err differently, and their mean beats both.
Pictures here are H×W×C float32.
"""

from collections.abc import Iterator
from itertools import cycle

import cv2
import numpy as np
from scipy.fft import dctn, idctn, next_fast_len

from mcdemo.imaging.patches.block_matching import Matcher
from mcdemo.imaging.patches.grain.spectrum import Grain, Spectrum, cosines
from mcdemo.imaging.patches.shrinkage import shrink, threshold

# Blocks
_WHITE_BLOCK, _BLOCKS = 8, (10, 6)  # pixels; under blurred grain, of the pilot and the result, plus twice its width
_SHIFTS = (4, 8)  # of the grid of blocks, for the pilot and the result; twice as many gain 0.05 dB
_KEEP = 2.7  # deviations of the grain, above which a coefficient enters the pilot

# Groups, under white noise
_WHITE_PASSES = 3  # at most; a Wiener filter gains nothing from more
_WHITE_SIDES = ((7, 6), (5, 4))  # of a patch, and the stride between references, in pixels; by turns
_WHITE_BLOCK_SHARE = 0.25  # of the result
_STRENGTHS = (1.0, 2.0)  # τ over a patch's energy of noise, for brightness and for hue, which has little fine detail

# Groups, under blurred grain
_SIZE = 24  # patches in a group; 32 gain 0.02 dB
_SIDES = ((4, 16), (7, 32), (5, 32), (6, 32))  # of a patch and its search window, from the last pass backwards
_LEVELS = (0.85, 0.4)  # of the first and the last pass, times the grain's deviation
_DISTRUST = 0.88  # times the grain's power, against the level's square, in drawing back
_PER_PASS = -0.35  # it falls as this power of the number of passes, each of which smooths a little more
_STEEPNESS = 1.3  # the power of that ratio; a little over 1 parts clean frequencies from grainy ones better
_HUE = (1.4, 5.0)  # hue is magnified until its grain is this many times the brightness's, but by no more than that
_MOMENTUM = 0.45  # of the last pass's change, with which three passes do the work of five
_BLOCK_SHARE = 0.15  # of the result


def denoise(
    noisy: np.ndarray, lost: np.ndarray, wanted: np.ndarray, grain: Grain, passes: int, rng: np.random.Generator
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield estimates and the progress, for a completed picture whose `lost` values were filled in."""
    rotation = cosines(noisy.shape[2])
    spectra = [grain.brightness] + [grain.hue] * (noisy.shape[2] - 1)
    rough = grain.levelled(noisy) @ rotation.T
    by_blocks = _by_blocks(rough, spectra, _by_blocks(rough, spectra, None))

    by_groups, share = _split, _BLOCK_SHARE
    if grain.brightness.is_white:
        by_groups, share, passes = _wiener, _WHITE_BLOCK_SHARE, min(passes, _WHITE_PASSES)
    yield grain.levelled(by_blocks @ rotation, undo=True), 1 / (passes + 1)
    for done, x in enumerate(by_groups(rough, by_blocks, spectra, passes, Matcher(wanted, rng)), 2):
        estimate = cv2.addWeighted(x, 1 - share, by_blocks, share, 0).reshape(x.shape) @ rotation
        yield grain.levelled(estimate, undo=True), done / (passes + 1)
        if lost.any():  # the first fill followed the grain around it
            rough[...] = np.where(lost, estimate, rough @ rotation) @ rotation.T


def _wiener(
    rough: np.ndarray, pilot: np.ndarray, spectra: list[Spectrum], passes: int, matcher: Matcher
) -> Iterator[np.ndarray]:
    """Brightness and hue are filtered apart. Hue is of much lower rank, and would keep the noise of every mode."""
    mean = np.zeros_like(rough)
    for done, (side, stride) in zip(range(1, passes + 1), cycle(_WHITE_SIDES)):
        groups, filtered = matcher.groups(pilot[..., :1], side, stride), rough.copy()
        for part, spectrum, strength in zip((slice(1), slice(1, None)), spectra, _STRENGTHS, strict=False):
            tau = strength * spectrum.variance * side**2 * rough[..., part].shape[2]
            filtered[..., part] -= shrink(rough[..., part], groups, tau, pilot=pilot[..., part])[0]
        mean = mean + (filtered - mean) / done
        pilot = mean + _WHITE_BLOCK_SHARE * (pilot - mean)
        yield mean


def _split(
    rough: np.ndarray, pilot: np.ndarray, spectra: list[Spectrum], passes: int, matcher: Matcher
) -> Iterator[np.ndarray]:
    """Brightness and hue are shrunk together, so that edges in the cleaner of them guide the other."""
    deviations = np.sqrt([each.variance + 1e-14 for each in spectra])
    scales = np.r_[1, np.clip(_HUE[0] * deviations[0] / deviations[1:], 1 / _HUE[1], _HUE[1])].astype(np.float32)
    spectra = [each.times(float(scale) ** 2) for each, scale in zip(spectra, scales, strict=True)]
    scales = np.tile(scales, (rough.shape[1], 1))  # NumPy is slow to broadcast along a short last axis
    x, last, distrust = pilot, pilot, _DISTRUST * passes**_PER_PASS
    for left, level in reversed([*enumerate(deviations[0] * np.geomspace(_LEVELS[1], _LEVELS[0], passes))]):
        side, span = _SIDES[left % len(_SIDES)]
        z = x * scales + _free_of_grain((rough - x) * scales, spectra, distrust / level**2)
        groups = matcher.groups(z[..., :1], side, side, _SIZE, span)
        shrunk = (z - shrink(z, groups, threshold(level, groups, len(spectra)))[0]) / scales
        x, last = shrunk + _MOMENTUM * (shrunk - last), shrunk
        yield x


def _free_of_grain(removed: np.ndarray, spectra: list[Spectrum], distrust: float) -> np.ndarray:
    """Each frequency of what was `removed`, as far as the power of its grain is under 1 / `distrust`."""
    height, width, _ = removed.shape
    shape = next_fast_len(height, real=True), next_fast_len(width, real=True)
    waves = dctn(removed.transpose(2, 0, 1), s=shape, axes=(1, 2), norm="ortho")
    for part, spectrum in zip((waves[:1], waves[1:]), spectra, strict=False):
        part /= 1 + (spectrum.over_picture(*shape) * np.float32(distrust)) ** _STEEPNESS
    return idctn(waves, axes=(1, 2), norm="ortho", overwrite_x=True)[:, :height, :width].transpose(1, 2, 0)


def _by_blocks(rough: np.ndarray, spectra: list[Spectrum], pilot: np.ndarray | None) -> np.ndarray:
    planes = [_filter(rough[..., c], each, None if pilot is None else pilot[..., c]) for c, each in enumerate(spectra)]
    return np.stack(planes, axis=2)


def _filter(plane: np.ndarray, spectrum: Spectrum, pilot: np.ndarray | None) -> np.ndarray:
    """Damp each block's cosines by the share of grain in them; with no pilot to tell that, drop the faint ones."""
    if not spectrum.variance:
        return plane
    side = _WHITE_BLOCK if spectrum.is_white else _BLOCKS[pilot is not None] + 2 * round(spectrum.width)
    basis, (height, width) = cosines(side), plane.shape
    tall, wide = ((n // side + 2) * side for n in plane.shape)
    margins = (side, tall - height), (side, wide - width)
    padded, guide = np.pad(plane, margins, "symmetric"), None if pilot is None else np.pad(pilot, margins, "symmetric")
    grain = np.tile(spectrum.by_frequency(side), wide // side) + 1e-14
    grain[0, ::side] = 1e-14  # a block's mean stays

    def transformed(part: np.ndarray, by: np.ndarray) -> np.ndarray:
        return ((by @ part.reshape(-1, side, wide)).reshape(-1, side) @ by.T).reshape(-1, side, wide)

    total, weights = np.zeros((2, tall + side, wide + side), np.float32)
    shifts = _SHIFTS[pilot is not None]
    for k in range(shifts):
        top, left = k * side // shifts, (3 * k + (pilot is None)) % shifts * side // shifts
        box = slice(top, top + tall), slice(left, left + wide)
        waves = transformed(padded[box], basis)
        if guide is None:
            kept = (np.square(waves) > _KEEP**2 * grain).astype(np.float32)
        else:
            kept = np.square(transformed(guide[box], basis))
            kept /= kept + grain
        waves *= kept
        # A block counts by how little grain it lets through, so that one beside an edge beats one across it.
        through = (kept * kept * grain).sum(axis=1).reshape(len(kept), -1, side).sum(axis=2)
        weight = (spectrum.variance / (through + grain.max())).repeat(side, axis=1)[:, None]
        total[box] += transformed(waves * weight, basis.T).reshape(tall, wide)
        weights[box] += weight.repeat(side, axis=1).reshape(tall, wide)
    inner = slice(side, side + height), slice(side, side + width)
    return total[inner] / weights[inner]
