"""The small U-Net (Ronneberger et al. 2015) with which dust and trees are marked.

Arrays are H×W×C, so that a 1×1 convolution is one matrix product. benchmarks/training/network.py is its PyTorch twin.
"""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path

import numpy as np

from mcdemo.imaging.convolution import convolve, framed, inside


class UNet:
    """Each level has half the size of the one before it, and the first has half the picture's."""

    def __init__(self, weights: Path, features: Callable[[np.ndarray], np.ndarray], blocks: tuple[int, ...]) -> None:
        """`blocks` counts the 3×3 residual blocks of each level, on the way down."""
        self.path, self.stride, self._features, self._blocks = weights, 2 ** len(blocks), features, blocks

    def log_odds(self, rgb: np.ndarray) -> np.ndarray:
        """One channel for each output, at the size of a float32 picture in 0..1."""
        height, width = rgb.shape[:2]
        padded = np.pad(rgb, ((0, -height % self.stride), (0, -width % self.stride), (0, 0)), "symmetric")
        x, skips = convolve(framed(_space_to_depth(self._features(padded))), *self._layer("down0"), residual=False), []
        for level, blocks in enumerate(self._blocks):
            if level:
                x = framed(self._pointwise(_space_to_depth(inside(x)), f"down{level}").clip(0))
            for block in range(blocks):
                x = convolve(x, *self._layer(f"encode{level}{block}"), residual=True)
            skips.append(x)
        for level in reversed(range(len(skips) - 1)):
            coarse = self._pointwise(inside(x), f"up{level}")
            for row, column in np.ndindex(2, 2):
                inside(skips[level])[row::2, column::2] += coarse
            x = convolve(skips[level], *self._layer(f"decode{level}"), residual=True)
        return _depth_to_space(self._pointwise(inside(x), "head"))[:height, :width]

    @cached_property
    def _weights(self) -> dict[str, np.ndarray]:
        with np.load(self.path) as stored:
            return {name: np.ascontiguousarray(array.T, np.float32) for name, array in stored.items()}

    def _layer(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        return self._weights[f"{name}.weight"], self._weights[f"{name}.bias"]

    def _pointwise(self, x: np.ndarray, name: str) -> np.ndarray:
        weight, bias = self._layer(name)
        y = x @ weight
        y += bias
        return y


def _space_to_depth(x: np.ndarray) -> np.ndarray:
    """Each 2×2 square becomes one pixel with four times the channels."""
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, -1).swapaxes(1, 2).reshape(height, width, -1)


def _depth_to_space(x: np.ndarray) -> np.ndarray:
    height, width = x.shape[:2]
    return x.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)
