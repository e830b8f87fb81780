"""From a picture and its holes to a stream of drafts."""

from collections.abc import Iterator

import numpy as np

from mcdemo.imaging.patches.matching import GROUP, MIN_SIDE, find_groups
from mcdemo.imaging.patches.options import PatchOptions
from mcdemo.imaging.patches.shrinkage import shrink
from mcdemo.imaging.patches.smooth import blur, smooth_fill
from mcdemo.imaging.pixels import Draft, Repair, from_unit, to_unit


def restore_patches(
    pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: PatchOptions, seed: int, *, robust: bool
) -> Iterator[Draft]:
    height, width, channels = pixels.shape
    pad = ((0, max(MIN_SIDE - height, 0)), (0, max(MIN_SIDE - width, 0)))
    y, lost = np.pad(to_unit(pixels), (*pad, (0, 0)), "symmetric"), np.pad(holes, pad, "symmetric")
    if robust and repair != "holes":
        for extreme in ((y == 0).all(2) & ~lost, (y == 1).all(2)):
            lost = lost | (extreme & (blur(extreme, 2) < 0.6))
    bad = lost[:height, :width]
    free = np.ones_like(holes) if repair == "all" else bad
    rng = np.random.default_rng(seed)
    x = previous = smooth_fill(y, ~lost[..., None])
    for k, level in enumerate(np.geomspace(0.12, max(options.noise or 0, 0.01), options.max_iter)):
        z = np.where(lost[..., None], x + 0.6 * (x - previous), y)
        if k % 4 == 0:
            groups = find_groups(z, np.ones_like(lost), 7, 5, tuple(rng.integers(5, size=2)))
        tau = float(level**2 * (GROUP + 49 * channels))
        previous, x = x, z - shrink(z, groups, tau)[0]
        image = np.where(free[..., None], from_unit(x[:height, :width], pixels.dtype), pixels)
        yield Draft(image, (k + 1) / options.max_iter, bad & ~holes, float(np.abs(x - z).mean()), {"tau": tau})
