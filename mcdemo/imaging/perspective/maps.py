"""Small operations on H×W float32 maps and H×W×3 colours."""

import numpy as np
from numpy import ndarray


def ramp(values: ndarray, start: float | ndarray, length: float) -> ndarray:
    """0 up to `start`, rising evenly to 1 over `length`."""
    return ((values - start) / length).clip(0, 1)


def size_of(colours: ndarray) -> ndarray:
    """The length of each colour, or difference of colours."""
    import cv2

    return np.sqrt(cv2.transform(colours * colours, np.ones((1, 3), np.float32)))


def blurred(values: ndarray, sigma: float) -> ndarray:
    import cv2

    return cv2.GaussianBlur(values.astype(np.float32, copy=False), (0, 0), sigma)


def highest(values: ndarray, reach: int = 1) -> ndarray:
    """The maximum over the square that reaches so far from each pixel."""
    import cv2

    if values.dtype == bool:
        return highest(values.astype(np.uint8), reach) > 0
    return cv2.dilate(values, np.ones((2 * reach + 1,) * 2, np.uint8))


def lowest(values: ndarray, reach: int = 1) -> ndarray:
    import cv2

    return cv2.erode(values, np.ones((2 * reach + 1,) * 2, np.uint8))


class Pieces:
    """The connected pieces of a mask. Each of their figures is a map, which is zero off the mask."""

    def __init__(self, mask: ndarray) -> None:
        import cv2

        self._mask = mask
        self._labels = cv2.connectedComponents(mask.astype(np.uint8))[1][mask]
        self._areas = np.bincount(self._labels)[self._labels]
        self.depth = cv2.distanceTransform(np.pad(mask, 1).astype(np.uint8), cv2.DIST_L2, 3)[1:-1, 1:-1]
        self.width = np.maximum(4 * self.mean(self.depth) - 1, 2) * mask  # exact for a long strip

    def mean(self, values: ndarray) -> ndarray:
        return self._map(np.bincount(self._labels, values[self._mask])[self._labels] / self._areas)

    def slenderness(self) -> ndarray:
        """The logarithm of length over width: 0 for a square window, 2 to 3 for a letter, and at most 4."""
        return self._map(np.log(self._areas / self.width[self._mask] ** 2).clip(0, 4))

    def _map(self, values: ndarray) -> ndarray:
        spread = np.zeros(self._mask.shape, np.float32)
        spread[self._mask] = values
        return spread
