"""The shapes of a mask's connected components."""

import cv2
import numpy as np
from numpy import ndarray


class Components:
    """The connected pieces of a mask. Each of their figures is a map, which is zero off the mask."""

    def __init__(self, mask: ndarray) -> None:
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
