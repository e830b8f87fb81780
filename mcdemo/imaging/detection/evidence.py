"""From the network's odds to the sensitivity at which each pixel is marked."""

import numpy as np

_THRESHOLD = -0.25  # log odds at sensitivity 0.5
_RANGE = 8.0  # log odds between sensitivities 0 and 1


def levels(odds: np.ndarray, reduced: bool) -> np.ndarray:
    """H×W uint8 percentages, above 100 where no sensitivity marks."""
    import cv2

    score = np.maximum(odds[..., 0], odds[..., 1])
    if reduced:
        score = cv2.morphologyEx(score, cv2.MORPH_OPEN, np.ones((4, 4), np.uint8)) - 1
    return np.ceil(50 + 100 * (_THRESHOLD - score) / _RANGE).clip(0, 255).astype(np.uint8)
