"""The biharmonic fill: a thin plate that meets the known pixels in both value and slope."""

import numpy as np
from scipy import sparse


def bend(picture: np.ndarray, free: np.ndarray, steps: int) -> np.ndarray:
    """Move the H×W `free` pixels of a picture towards the least squared Laplacian, by conjugate gradients.

    A hole w pixels wide settles in about w² / 3 steps, so a wider one needs a start that is right at coarse scales.
    """
    height, width = free.shape
    values = picture.reshape(height * width, -1).copy()
    unknown = np.flatnonzero(free)
    if not len(unknown):
        return values.reshape(picture.shape)
    stencils = _with_neighbours(unknown, height, width)
    reached = np.zeros(free.size, bool)
    reached[stencils] = True
    ring = np.flatnonzero(reached)
    rank = np.empty(free.size, np.int32)
    rank[ring] = np.arange(len(ring))
    gather = _laplacian(rank[stencils], len(ring))
    scatter = gather.T

    residual = -(gather @ (_laplacian(_with_neighbours(ring, height, width), free.size) @ values))
    moved, direction, energy = np.zeros_like(residual), residual.copy(), np.vdot(residual, residual)
    for _ in range(steps):
        if energy < 1e-14 * residual.size:
            break
        bent = scatter @ direction
        length = energy / np.vdot(bent, bent)
        moved += length * direction
        residual -= length * (gather @ bent)
        before, energy = energy, np.vdot(residual, residual)
        direction *= energy / before
        direction += residual
    values[unknown] += moved
    return values.reshape(picture.shape)


def _with_neighbours(places: np.ndarray, height: int, width: int) -> np.ndarray:
    """N×5: each place and the four beside it. Beyond the border a pixel is its own neighbour."""
    y, x = np.divmod(places, width)
    steps = 0, -1 * (x > 0), x < width - 1, -width * (y > 0), width * (y < height - 1)
    return np.stack([places + step for step in steps], axis=1)


def _laplacian(stencils: np.ndarray, columns: int) -> sparse.csr_array:
    weights = np.tile(np.array([4, -1, -1, -1, -1], np.float32), len(stencils))
    return sparse.csr_array((weights, stencils.ravel(), np.arange(0, stencils.size + 1, 5)), (len(stencils), columns))
