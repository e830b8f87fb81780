"""A small U-Net that says how likely each pixel is to be damaged. assets/training trains it, and mirrors `log_odds`.

Arrays are H×W×C, so that each convolution is one matrix product, which releases the GIL.
"""

from functools import cache
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

WEIGHTS = Path(__file__).with_name("weights.npz")
# Channels, and 3×3 blocks on the way down, at 1/2, 1/4, 1/8 and 1/16 of the picture's size.
WIDTHS = (32, 48, 64, 64)
BLOCKS = (1, 1, 2, 2)
STRIDE = 2 ** len(WIDTHS)
_STRIP = 512  # pixels whose windows are gathered at a time, so that they stay in the cache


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
    x = features(np.pad(rgb, ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)), "symmetric"))
    skips = []
    for level, blocks in enumerate(BLOCKS):
        x = np.maximum(_convolve(_fold(x), f"down{level}"), 0)
        for block in range(blocks):
            x = _block(x, f"encode{level}{block}")
        skips.append(x)
    for level in reversed(range(len(WIDTHS) - 1)):
        x = skips[level] + _convolve(x, f"up{level}").repeat(2, axis=0).repeat(2, axis=1)
        x = _block(x, f"decode{level}")
    return _unfold(_convolve(x, "head"))[:height, :width]


@cache
def _weights() -> dict[str, np.ndarray]:
    with np.load(WEIGHTS) as stored:
        return {name: np.ascontiguousarray(array.T, np.float32) for name, array in stored.items()}


def _block(x: np.ndarray, name: str) -> np.ndarray:
    y = _convolve(x, name)
    y += x
    return np.maximum(y, 0, out=y)


def _convolve(x: np.ndarray, name: str) -> np.ndarray:
    return convolve(x, _weights()[f"{name}.weight"], _weights()[f"{name}.bias"])


def convolve(x: np.ndarray, weight: np.ndarray, bias: np.ndarray) -> np.ndarray:
    """A 1×1 or zero-padded 3×3 correlation. The rows of `weight` run over (down, across, channel)."""
    height, width, channels = x.shape
    if len(weight) == channels:
        y = x.reshape(-1, channels) @ weight
    else:
        y = np.empty((height * width, len(bias)), np.float32)
        padded = np.pad(x, ((1, 1), (1, 1), (0, 0))).reshape(height + 2, -1)
        windows = sliding_window_view(padded, (3, 3 * channels))[:, ::channels]
        rows = max(1, _STRIP // width)
        for top in range(0, height, rows):
            gathered = np.ascontiguousarray(windows[top : top + rows]).reshape(-1, len(weight))
            np.matmul(gathered, weight, out=y[top * width : (top + rows) * width])
    y += bias
    return y.reshape(height, width, -1)


def _fold(x: np.ndarray) -> np.ndarray:
    """Each 2×2 square becomes one pixel with four times the channels."""
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, -1).swapaxes(1, 2).reshape(height, width, -1)


def _unfold(x: np.ndarray) -> np.ndarray:
    height, width = x.shape[:2]
    return x.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)
