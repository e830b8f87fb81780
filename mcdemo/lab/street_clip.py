"""The gallery's clip: people walk along a street while the sun comes and goes."""

from functools import cache

import numpy as np
from PIL import Image

from mcdemo.lab.turns import in_turn
from mcdemo.resources import SCENES

FRAMES, SIZE = 80, (160, 120)
_SHADE, _SUN = np.array([(0.66, 0.69, 0.78), (0.34, 0.29, 0.14)], np.float32)  # in red, green and blue


@in_turn
@cache
def walkers() -> tuple[np.ndarray, np.ndarray]:
    """The clip, and the same without its walkers, which is of rank 2. Both are T×H×W×3, shared and read-only."""
    width, height = SIZE
    # The file has the empty street, and beneath it each frame's difference from that, modulo 256.
    with Image.open(SCENES / "street.png") as file:
        tiles = np.asarray(file).reshape(1 + FRAMES, height, width, 3)
    rows, cols = np.mgrid[:height, :width].astype(np.float32)
    sunlit = 0.3 + 0.7 * np.clip((cols - 0.8 * rows + 14) / 10, 0, 1)  # the house opposite shades the lower left
    sun = 0.5 + 0.5 * np.cos(np.linspace(0, 2 * np.pi, FRAMES, endpoint=False, dtype=np.float32))
    light = _SHADE + sun[:, None, None, None] * (sunlit[..., None] * _SUN)
    clip, empty = ((unlit * light + 0.5).astype(np.uint8) for unlit in (tiles[1:] + tiles[0], tiles[0]))
    clip.flags.writeable = empty.flags.writeable = False
    return clip, empty
