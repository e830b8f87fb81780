"""Two small U-Nets (Ronneberger et al. 2015) that say how likely each pixel is to be damaged.

One knows the damage of prints best, and the other, which benchmarks/training trains, the finer dirt of film. Arrays are
H×W×C, so that a 1×1 convolution is one matrix product.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mcdemo.imaging.detection.convolution import convolve, framed, inside

WIDTHS = (32, 48, 64, 64)  # channels at 1/2, 1/4, 1/8 and 1/16 of the picture's size
STRIDE = 2 ** len(WIDTHS)
FEATURES = 6
_OPPONENT_COLOURS = np.array([[4 / 3, 4 / 3, 4 / 3, -2], [3, 0, -3, 0], [-2, 4, -2, 0]], np.float32)


def film_features(rgb: np.ndarray) -> np.ndarray:
    """H×W×6: brightness, two colour differences, the median residual alone and over the local noise, and that noise."""
    import cv2

    brightness, red, green = cv2.split(cv2.transform(rgb, _OPPONENT_COLOURS))
    residual = brightness - cv2.medianBlur(brightness, 5)
    noise = cv2.blur(np.sqrt(abs(residual)), (15, 15)) ** 2 + np.float32(0.01)  # roots, so that marks count little
    compressed = [x / np.sqrt(1 + 4 * abs(x)) for x in (5 * residual, 0.3 * residual / noise)]
    return cv2.merge([brightness, red, green, *compressed, 0.7 * np.log(25 * noise)])


def print_features(rgb: np.ndarray) -> np.ndarray:
    """H×W×4: brightness, two colour differences, and the median residual, stretched so that faint marks count."""
    import cv2

    brightness, red, green = cv2.split(cv2.transform(rgb, _OPPONENT_COLOURS))
    return cv2.merge([brightness, red, green, 0.6 * np.arcsinh(8 * (brightness - cv2.medianBlur(brightness, 5)))])


@dataclass(frozen=True)
class UNet:
    path: Path
    features: Callable[[np.ndarray], np.ndarray]
    blocks: tuple[int, ...]  # 3×3 residual blocks at each size, on the way down

    def log_odds(self, rgb: np.ndarray) -> np.ndarray:
        """H×W×2, that damage has lightened and that it has darkened each pixel of a float32 picture in 0..1."""
        height, width = rgb.shape[:2]
        padded = np.pad(rgb, ((0, -height % STRIDE), (0, -width % STRIDE), (0, 0)), "symmetric")
        x, skips = convolve(framed(_space_to_depth(self.features(padded))), *self._layer("down0"), residual=False), []
        for level, blocks in enumerate(self.blocks):
            if level:
                x = framed(self._pointwise(_space_to_depth(inside(x)), f"down{level}").clip(0))
            for block in range(blocks):
                x = convolve(x, *self._layer(f"encode{level}{block}"), residual=True)
            skips.append(x)
        for level in reversed(range(len(WIDTHS) - 1)):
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


PRINTS = UNet(Path(__file__).with_name("weights.npz"), print_features, (1, 1, 3, 4))
FILM = UNet(Path(__file__).with_name("film.npz"), film_features, (1, 1, 3, 2))


def _space_to_depth(x: np.ndarray) -> np.ndarray:
    """Each 2×2 square becomes one pixel with four times the channels."""
    height, width = x.shape[0] // 2, x.shape[1] // 2
    return x.reshape(height, 2, width, -1).swapaxes(1, 2).reshape(height, width, -1)


def _depth_to_space(x: np.ndarray) -> np.ndarray:
    height, width = x.shape[:2]
    return x.reshape(height, width, 2, -1).swapaxes(1, 2).reshape(2 * height, 2 * width, -1)
