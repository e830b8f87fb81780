"""The biharmonic fill: a thin plate that meets the known pixels in both value and slope."""

import cv2
import numpy as np
from numpy import float32, uint64

from mcdemo.cores import kernel, subroutine


def biharmonic_fill(picture: np.ndarray, free: np.ndarray, steps: int) -> np.ndarray:
    """Move the H×W `free` pixels of a picture towards the least squared Laplacian, by conjugate gradients.

    A hole w pixels wide settles in about w² / 3 steps, so a wider one needs a start that is right at coarse scales.
    """
    if not free.any():
        return picture.copy()
    values = np.pad(np.atleast_3d(picture).astype(float32, copy=False), ((1, 1), (1, 1), (0, 0)))
    ring = cv2.dilate(free.astype(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3)))
    height, width, channels = values.shape
    places = np.arange(height * width).reshape(height, width)
    # Each place in the padding that will be read, above the one that it copies.
    mirrors = np.hstack([np.rot90(places, turn)[:2, 1:-1][:, np.rot90(ring, turn)[0] > 0] for turn in range(4)])
    grid = width * channels, channels, (mirrors[..., None] * channels + np.arange(channels)).reshape(2, -1)
    runs, settled = (_runs(free, channels), _runs(ring, channels)), 1e-14 * channels * np.count_nonzero(free)
    _descend(values.ravel(), *runs, grid, steps, settled, np.zeros((4, values.size), float32))
    return values[1:-1, 1:-1].reshape(picture.shape).copy()


def _runs(flags: np.ndarray, channels: int) -> np.ndarray:
    """N×2: where each stretch of True begins and ends, among the values of the padded picture."""
    flat = np.pad(flags, 1).ravel()
    return (channels * (np.flatnonzero(flat[1:] != flat[:-1]) + 1)).astype(uint64).reshape(-1, 2)


@kernel
def _descend(
    values: np.ndarray, free: np.ndarray, ring: np.ndarray, grid: tuple, steps: int, settled: float, scratch: np.ndarray
) -> None:
    direction, bent, twice, gradient = scratch[0], scratch[1], scratch[2], scratch[3]
    _laplacian(values, ring, grid, bent)
    _laplacian(bent, free, grid, gradient)
    energy = _laplacian(bent, free, grid, direction)
    for _ in range(steps):
        if energy < settled:
            break
        length = float32(energy / _laplacian(direction, ring, grid, bent))
        _laplacian(bent, free, grid, twice)
        before, energy = energy, 0.0
        for run in range(len(free)):
            squares = float32(0)
            for k in range(free[run, 0], free[run, 1]):
                gradient[k] -= length * twice[k]
                squares += gradient[k] * gradient[k]
            energy += float(squares)
        kept = float32(energy / before)
        for run in range(len(free)):
            for k in range(free[run, 0], free[run, 1]):
                values[k] -= length * direction[k]
                direction[k] = gradient[k] + kept * direction[k]


@subroutine
def _laplacian(values: np.ndarray, runs: np.ndarray, grid: tuple, out: np.ndarray) -> float:
    """Write it on the `runs`, and return its sum of squares. Beyond the border a pixel is its own neighbour."""
    down, across, mirrors, total = uint64(grid[0]), uint64(grid[1]), grid[2], 0.0
    for k in range(mirrors.shape[1]):
        values[mirrors[0, k]] = values[mirrors[1, k]]
    for run in range(len(runs)):
        squares = float32(0)
        for at in range(runs[run, 0], runs[run, 1]):
            around = values[at - across] + values[at + across] + values[at - down] + values[at + down]
            out[at] = value = float32(4) * values[at] - around
            squares += value * value
        total += float(squares)
    return total
