"""The network that says how likely each pixel is to be damaged.

It has two heads: one for the damage of prints, and one for the finer dirt of film. benchmarks/training trains it.
"""

from pathlib import Path

import numpy as np

from mcdemo.imaging.unet import UNet

WIDTHS = (32, 48, 64, 64)  # channels at 1/2, 1/4, 1/8 and 1/16 of the picture's size
BLOCKS = (1, 1, 3, 3)  # 3×3 residual blocks at each size, on the way down
FEATURES = 6
_OPPONENT_COLOURS = np.array([[4 / 3, 4 / 3, 4 / 3, -2], [3, 0, -3, 0], [-2, 4, -2, 0]], np.float32)


def features(rgb: np.ndarray) -> np.ndarray:
    """H×W×6: brightness, two colour differences, the median residual alone and over the local noise, and that noise."""
    import cv2

    brightness, red, green = cv2.split(cv2.transform(rgb, _OPPONENT_COLOURS))
    residual = brightness - cv2.medianBlur(brightness, 5)
    noise = cv2.blur(np.sqrt(abs(residual)), (15, 15)) ** 2 + np.float32(0.01)  # roots, so that marks count little
    compressed = [x / np.sqrt(1 + 4 * abs(x)) for x in (5 * residual, 0.3 * residual / noise)]
    return cv2.merge([brightness, red, green, *compressed, 0.7 * np.log(25 * noise)])


# It gives the odds that damage has lightened and darkened each pixel, by each head in turn.
NETWORK = UNet(Path(__file__).with_name("weights.npz"), features, BLOCKS)
