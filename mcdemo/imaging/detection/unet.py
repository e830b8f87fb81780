"""A small U-Net (Ronneberger et al. 2015) that says how likely each pixel is to be damaged.

It has two heads: one for the damage of prints, and one for the finer dirt of film. benchmarks/training trains it.
Arrays are H×W×C, so that a 1×1 convolution is one matrix product.
"""

from functools import cache
from pathlib import Path

import numpy as np

from mcdemo.imaging.detection.convolution import convolve, framed, inside

WIDTHS = (32, 48, 64, 64)  # channels at 1/2, 1/4, 1/8 and 1/16 of the picture's size
BLOCKS = (1, 1, 3, 3)  # 3×3 residual blocks at each size, on the way down
STRIDE = 2 ** len(WIDTHS)
FEATURES = 6
_WEIGHTS = Path(__file__).with_name("weights.npz")
_OPPONENT_COLOURS = np.array([[4 / 3, 4 / 3, 4 / 3, -2], [3, 0, -3, 0], [-2, 4, -2, 0]], np.float32)


def features(rgb: np.ndarray) -> np.ndarray:
    """H×W×6: brightness, two colour differences, the median residual alone and over the local noise, and that noise."""
    import cv2

    brightness, red, green = cv2.split(cv2.transform(rgb, _OPPONENT_COLOURS))
    residual = brightness - cv2.medianBlur(brightness, 5)
    noise = cv2.blur(np.sqrt(abs(residual)), (15, 15)) ** 2 + np.float32(0.01)  # roots, so that marks count little
    compressed = [x / np.sqrt(1 + 4 * abs(x)) for x in (5 * residual, 0.3 * residual / noise)]
    return cv2.merge([brightness, red, green, *compressed, 0.7 * np.log(25 * noise)])


def log_odds(rgb: np.ndarray) -> np.ndarray:
    """H×W×4 for a float32 picture in 0..1: that damage has lightened and darkened each pixel, by each head in turn."""
    height, width = rgb.shape[:2]
    padded = np.pad(rgb, ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)), "symmetric")
    x, skips = convolve(framed(_space_to_depth(features(padded))), *_layer("down0"), residual=False), []
    for level, blocks in enumerate(BLOCKS):
        if level:
            x = framed(_pointwise(_space_to_depth(inside(x)), f"down{level}").clip(0))
        for block in range(blocks):
            x = convolve(x, *_layer(f"encode{level}{block}"), residual=True)
        skips.append(x)
    for level in reversed(range(len(WIDTHS) - 1)):
        coarse = _pointwise(inside(x), f"up{level}")
        for row, column in np.ndindex(2, 2):
            inside(skips[level])[row::2, column::2] += coarse
        x = convolve(skips[level], *_layer(f"decode{level}"), residual=True)
    return _depth_to_space(_pointwise(inside(x), "head"))[:height, :width]


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(_WEIGHTS) as stored:
        return {name: np.ascontiguousarray(array.T, np.float32) for name, array in stored.items()}


def _layer(name: str) -> tuple[np.ndarray, np.ndarray]:
    return _weights()[f"{name}.weight"], _weights()[f"{name}.bias"]


def _pointwise(x: np.ndarray, name: str) -> np.ndarray:
    weight, bias = _layer(name)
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
