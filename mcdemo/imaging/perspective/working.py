"""The reduced copy of a picture on which planes and occluders are sought."""

import numpy as np

from mcdemo.pixels import to_unit

_DARKEST_WHITE = 0.25  # a dim picture is brightened by at most the inverse of this, or its grain would pass for detail


def working_copy(pixels: np.ndarray, holes: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """An H×W×3 float32 picture in 0..1 that fits in `side`, and its holes. Grey is repeated, and alpha dropped."""
    import cv2

    colour = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., :1]
    scale = side / max(holes.shape)
    if scale < 1:
        size = max(1, round(holes.shape[1] * scale)), max(1, round(holes.shape[0] * scale))
        colour = np.atleast_3d(cv2.resize(np.ascontiguousarray(colour), size, interpolation=cv2.INTER_AREA))
        if holes.any():
            holes = cv2.resize(holes.astype(np.float32), size, interpolation=cv2.INTER_AREA) > 0
        else:
            holes = np.zeros(size[::-1], bool)
    picture = to_unit(np.broadcast_to(colour, (*holes.shape, 3)))
    picture /= max(np.quantile(picture[::3, ::3], 0.995), _DARKEST_WHITE)
    return picture.clip(0, 1), holes
