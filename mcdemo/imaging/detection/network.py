"""A small U-Net that says how likely each pixel is to be damaged. benchmarks/training trains it, and mirrors `log_odds`.

Arrays are H×W×C, so that a 1×1 convolution is one matrix product.
"""

from functools import cache
from pathlib import Path

import numpy as np

from mcdemo.imaging.detection.convolution import convolve, framed, inside

WEIGHTS = Path(__file__).with_name("weights.npz")
# Channels, and 3×3 blocks on the way down, at 1/2, 1/4, 1/8 and 1/16 of the picture's size.
WIDTHS = (32, 48, 64, 64)
BLOCKS = (1, 1, 3, 4)
STRIDE = 2 ** len(WIDTHS)


def features(rgb: np.ndarray) -> np.ndarray:
    """H×W×4: brightness, two colour differences, and what a median removes, stretched so that faint marks count."""
    import cv2

    mix = np.array([[4 / 3, 4 / 3, 4 / 3, -2], [3, 0, -3, 0], [-2, 4, -2, 0], [0, 0, 0, 0]], np.float32)
    planes = cv2.transform(rgb, mix)
    brightness = np.ascontiguousarray(planes[..., 0])
    planes[..., 3] = 0.6 * np.arcsinh(8 * (brightness - cv2.medianBlur(brightness, 5)))
    return planes


def log_odds(rgb: np.ndarray) -> np.ndarray:
    """H×W×2, that damage has lightened and that it has darkened each pixel of a float32 picture in 0..1."""
    height, width = rgb.shape[:2]
    x = framed(_fold(features(np.pad(rgb, ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)), "symmetric"))))
    x, skips = convolve(x, *_layer("down0"), residual=False), []
    for level, blocks in enumerate(BLOCKS):
        if level:
            x = framed(_mix(_fold(inside(x)), f"down{level}").clip(0))
        for block in range(blocks):
            x = convolve(x, *_layer(f"encode{level}{block}"), residual=True)
        skips.append(x)
    for level in reversed(range(len(WIDTHS) - 1)):
        coarse = _mix(inside(x), f"up{level}")
        for row, column in np.ndindex(2, 2):
            inside(skips[level])[row::2, column::2] += coarse
        x = convolve(skips[level], *_layer(f"decode{level}"), residual=True)
    return _unfold(_mix(inside(x), "head"))[:height, :width]


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS) as stored:
        return {name: np.ascontiguousarray(array.T, np.float32) for name, array in stored.items()}


def _layer(name: str) -> tuple[np.ndarray, np.ndarray]:
    return _weights()[f"{name}.weight"], _weights()[f"{name}.bias"]


def _mix(x: np.ndarray, name: str) -> np.ndarray:
    weight, bias = _layer(name)
    y = x @ weight
    y += bias
    return y


def _fold(x: np.ndarray) -> np.ndarray:
    """Each 2×2 square becomes one pixel with four times the channels."""
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, -1).swapaxes(1, 2).reshape(height, width, -1)


def _unfold(x: np.ndarray) -> np.ndarray:
    height, width = x.shape[:2]
    return x.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)
