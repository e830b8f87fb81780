"""Smoothing away the faint steps that remain where one source gives way to another, as under a soft shadow."""

import numpy as np
from scipy import fft

from mcdemo.imaging.filters import resize, size_of, spread

_FAINT = 0.15  # where white is 1; a much larger step is a scrap of something, which smoothing would only smear
_REACH = 12  # pixels over which a step is spread


def seam_offset(pictures: list[np.ndarray], shares: list[np.ndarray], ignored: np.ndarray) -> np.ndarray:
    """What to add to the mix of `pictures` so that its slopes are theirs; near 0 where the first has the whole share.

    This is a screened Poisson equation, which the cosine transform solves.
    """
    pull = np.zeros_like(pictures[0])
    for behind, ahead in ((np.s_[:-1], np.s_[1:]), (np.s_[:, :-1], np.s_[:, 1:])):
        step = np.zeros_like(pull[ahead])
        for picture, share in zip(pictures, shares, strict=True):
            step += (share[ahead] - share[behind])[..., None] * (picture[ahead] + picture[behind]) / 2
        step *= (~(ignored[ahead] | ignored[behind]) / (1 + (size_of(step) / _FAINT) ** 4))[..., None]
        pull[behind] += step
        pull[ahead] -= step
    down, across = (2 - 2 * np.cos(np.pi * np.arange(n, dtype=np.float32) / n) for n in ignored.shape)
    offset = fft.idctn(fft.dctn(pull, axes=(0, 1)) / (down[:, None] + across + _REACH**-2)[..., None], axes=(0, 1))
    return offset - resize(spread(offset, (shares[0] == 1).astype(np.float32), 2), offset.shape)
