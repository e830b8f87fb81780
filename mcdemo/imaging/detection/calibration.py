"""From the network's odds to the sensitivity at which each pixel is marked.

Training weighed each mistake by its cost, so a fill pays from a little under even odds. A score is in log odds.
"""

import numpy as np

_THRESHOLD = -0.8  # the score that is marked at sensitivity 0.5
_RANGE = 9.0  # between the thresholds of sensitivities 0 and 1
# The film head is trusted where the ground is calm: it gains so much there, and loses so much for each
# level of detail that is wider than a hair.
_CALM_BONUS, _DOUBT_PER_LEVEL = 1.2, 0.8
# It gains up to so much more on a mark that stands far out of the noise, unless that may be a star on a ground so dark.
_PLAIN_BONUS, _NIGHT = 2.5, 60
# Hysteresis: a sure dark mark is followed through pixels of this contrast and score, along a hair or a crack. A light
# one is followed only through a higher score, or it would lead into mortar and whiskers.
_FOLLOWED_CONTRAST, _FOLLOWED_SCORE, _FOLLOWED_LIGHT, _FOLLOW_DOUBT = 25, -1.5, 1.0, 2.0
# The film head loses where nothing near stands so many times the noise out of the ground.
_GRAIN = 5.5
# A fill would spread the tone of a soft rim over the whole hole. If the ring around a tile's marks differs, on average,
# by so many levels from the picture further out, its dust is soft. Its marks grow to the last trace.
_HALO, _TRACE, _WIDEST_RIM = 2.5, 1.0, 3
_SOFT_SHARE = 0.008  # of a tile must be marked for that average to count
# Damage comes in company. The print head's score loses up to so much in a tile, as the share of it that is surely
# damaged falls between these two.
_LONE_DOUBT, _SURE, _DUSTY = 2.0, 1.5, (0.0003, 0.002)
# A reduced picture only adds what is too wide for the full one: this many of its own pixels. The wider a mark,
# the more a wrong one would harm.
_WIDE, _DOUBT_PER_REDUCTION = 3, 0.43
_FADE = 0.3  # the share by which it is faded
# A lost catchlight spoils a face more than its few pixels say, so a light mark in what may be an eye needs more proof.
_CATCHLIGHT, _EYE, _WHITE = 5, 25, 5  # the widest of each, in pixels
_EYE_DOUBT = 3.0
_OUTLIER, _OVER_USUAL = 50, 3  # a contrast in levels of 255, and in multiples of the mean one around it
_NONE = np.float32(-20)


def levels(prints: np.ndarray, film: np.ndarray, grey: np.ndarray) -> np.ndarray:
    """H×W uint8 percentages, above 100 where no sensitivity marks, from the odds of both heads."""
    import cv2

    eye = _like_an_eye(grey)
    wide, fine, ground = _score(prints, eye), _score(film, eye), _wide_median(grey)
    wide -= _loneliness(wide)

    score = np.maximum(wide, _on_calm_ground(fine, grey, ground))
    relief = grey - cv2.blur(ground, (21, 21)).astype(np.float32)
    for sign in 1, -1:
        marks = np.where(sign * (prints[..., 0] - prints[..., 1]) > 0, wide, _NONE)
        if rim := _rim(marks > _THRESHOLD, sign * relief):
            score = np.maximum(score, cv2.dilate(marks, _disc(2 * rim + 1)))
    return _percent(score)


def _loneliness(score: np.ndarray) -> float:
    return float(np.interp(np.log(np.mean(score > _SURE) + 1e-9), np.log(_DUSTY), (_LONE_DOUBT, 0)))


def _on_calm_ground(fine: np.ndarray, grey: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """The film head's score, raised on what is small and sharp on calm ground, and lowered elsewhere."""
    import cv2

    detail = cv2.boxFilter(cv2.absdiff(cv2.medianBlur(grey, 5), ground), cv2.CV_32F, (11, 11))
    contrast = cv2.absdiff(grey, ground)
    over_noise = contrast / (_wide_median(contrast) + np.float32(1))
    plain = np.clip(over_noise / 4 - 2, 0, _PLAIN_BONUS) * ((ground > _NIGHT) | (grey < ground))
    trusted = fine + plain + _CALM_BONUS - _DOUBT_PER_LEVEL * detail
    trusted -= np.clip(_GRAIN - cv2.dilate(over_noise, _disc(5)), 0, 3)
    trusted[[0, 1, -2, -1]] = trusted[:, [0, 1, -2, -1]] = _NONE  # what the border cuts off looks like a speck
    dark = (cv2.subtract(ground, grey) > _FOLLOWED_CONTRAST) & (fine + plain / 2 > _FOLLOWED_SCORE)
    return np.maximum(trusted, _best_of_component(trusted, dark | (fine > _FOLLOWED_LIGHT)) - _FOLLOW_DOUBT)


def _best_of_component(score: np.ndarray, where: np.ndarray) -> np.ndarray:
    import cv2

    count, labels = cv2.connectedComponents(cv2.dilate(where.astype(np.uint8), _disc(3)))
    best = np.full(count, _NONE)
    np.maximum.at(best, labels[where], score[where])
    return np.where(where, best.take(labels.astype(np.intp)), _NONE)


def _rim(marks: np.ndarray, relief: np.ndarray) -> int:
    """For how many pixels the tone of the marks, which is positive in `relief`, reaches beyond them."""
    import cv2

    if marks.mean() < _SOFT_SHARE:
        return 0
    rings = np.rint(cv2.distanceTransform((~marks).astype(np.uint8), cv2.DIST_L2, 3))
    near = rings <= _WIDEST_RIM + 1
    index = rings[near].astype(int)
    means = np.bincount(index, relief[near], _WIDEST_RIM + 2) / np.bincount(index, minlength=_WIDEST_RIM + 2).clip(1)
    tones = means[1:] - means[-1]
    return int(np.argmin(tones > _TRACE)) if tones[0] > _HALO else 0


def faded(small: np.ndarray) -> np.ndarray:
    """A reduced picture with its blacks lifted. The network takes wide flakes on black for lamps."""
    return (255 - (1 - _FADE) * (255 - small.astype(np.float32))).round().astype(np.uint8)


def coarse_levels(prints: np.ndarray, grey: np.ndarray, reduction: int) -> np.ndarray:
    """The same for a reduced picture."""
    import cv2

    wide = cv2.morphologyEx(_score(prints, _like_an_eye(grey)), cv2.MORPH_OPEN, np.ones((_WIDE, _WIDE), np.uint8))
    return _percent(wide - _DOUBT_PER_REDUCTION * reduction)


def _score(odds: np.ndarray, eye: np.ndarray) -> np.ndarray:
    return np.maximum(odds[..., 0] - np.float32(_EYE_DOUBT) * eye, odds[..., 1])


def median_outliers(grey: np.ndarray) -> np.ndarray:
    """Thin marks that stand far out of their ground. The network spares many as whiskers or stars; a brush need not."""
    import cv2

    contrast = cv2.absdiff(grey, cv2.medianBlur(grey, 5))
    return (contrast > _OUTLIER) & (contrast // _OVER_USUAL > cv2.blur(contrast, (15, 15)))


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


def _disc(size: int) -> np.ndarray:
    import cv2

    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (size, size))


def _percent(score: np.ndarray) -> np.ndarray:
    return np.ceil(50 + 100 * (_THRESHOLD - score) / _RANGE).clip(0, 255).astype(np.uint8)
