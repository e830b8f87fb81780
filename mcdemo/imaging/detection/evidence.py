"""From the network's odds to the sensitivity at which each pixel is marked.

Training weighed each mistake by its cost, so a fill pays from about even odds. A score is in log odds.
"""

import numpy as np

_THRESHOLD = -0.5  # the score that is marked at sensitivity 0.5
_RANGE = 9.0  # between the thresholds of sensitivities 0 and 1
# Beside a mark, a scanner's sharpening leaves a halo. A rim of this size is marked too where the mark is so many times
# stronger than the roughness around it, for there a fill is better than the halo.
_RIMS = (3, 8), (5, 16)
_RIM_DOUBT = 1.0
# A reduced picture only adds what is too wide for the full one: this many of its own pixels. The wider a mark,
# the more a wrong one would harm.
_WIDE, _DOUBT_PER_REDUCTION = 3, 0.4
# A lost catchlight spoils a face more than its few pixels say, so a light mark in what may be an eye needs more proof.
_CATCHLIGHT, _EYE, _WHITE = 5, 25, 5  # the widest of each, in pixels
_EYE_DOUBT = 3.0
_BLATANT, _OVER_USUAL = 50, 3  # a contrast in levels of 255, and in multiples of the mean one around it
_NONE = np.float32(-20)


def levels(odds: np.ndarray, grey: np.ndarray, reduction: int) -> np.ndarray:
    """H×W uint8 percentages, above 100 where no sensitivity marks."""
    import cv2

    score = np.maximum(odds[..., 0] - np.float32(_EYE_DOUBT) * _like_an_eye(grey), odds[..., 1])
    if reduction > 1:
        wide = cv2.morphologyEx(score, cv2.MORPH_OPEN, np.ones((_WIDE, _WIDE), np.uint8))
        return _percent(wide - _DOUBT_PER_REDUCTION * reduction)

    roughness = _wide_median(cv2.absdiff(grey, cv2.GaussianBlur(grey, (7, 7), 1.5))) + np.float32(1)
    prominence = cv2.absdiff(grey, _wide_median(grey)) / roughness
    rims = [_dilate(np.where(prominence > times, score, _NONE), size) for size, times in _RIMS]
    return _percent(np.maximum(score, np.maximum(*rims) - _RIM_DOUBT))


def blatant(grey: np.ndarray) -> np.ndarray:
    """Thin marks that stand far out of their ground. The network spares many as whiskers or stars; a brush need not."""
    import cv2

    contrast = cv2.absdiff(grey, cv2.medianBlur(grey, 5))
    return (contrast > _BLATANT) & (contrast // _OVER_USUAL > cv2.blur(contrast, (15, 15)))


def _like_an_eye(grey: np.ndarray) -> np.ndarray:
    """Where the picture, without its small lights, is under half as bright as on all four sides, and beside that."""
    import cv2

    unlit = cv2.morphologyEx(grey, cv2.MORPH_OPEN, np.ones((_CATCHLIGHT, _CATCHLIGHT), np.uint8))
    across, down = (
        cv2.morphologyEx(unlit, cv2.MORPH_CLOSE, np.ones(line, np.uint8)) for line in ((1, _EYE), (_EYE, 1))
    )
    dark = (np.minimum(across, down) // 2 > np.maximum(unlit, 40)).astype(np.uint8)
    iris = cv2.morphologyEx(dark, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return np.maximum(dark, cv2.dilate(iris, np.ones((3, 2 * _WHITE + 1), np.uint8)))


def _wide_median(values: np.ndarray) -> np.ndarray:
    """Of every third pixel in a square of 15, which is far quicker than of them all."""
    import cv2

    median = np.empty_like(values)
    for row, column in np.ndindex(3, 3):
        median[row::3, column::3] = cv2.medianBlur(np.ascontiguousarray(values[row::3, column::3]), 5)
    return median


def _dilate(values: np.ndarray, size: int) -> np.ndarray:
    import cv2

    return cv2.dilate(values, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size)))


def _percent(score: np.ndarray) -> np.ndarray:
    return np.ceil(50 + 100 * (_THRESHOLD - score) / _RANGE).clip(0, 255).astype(np.uint8)
