"""The public calls. OpenCV is loaded only once a burst is merged."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcdemo.completion.driver import warn
from mcdemo.imaging.bursts.request import Request, check_request
from mcdemo.imaging.findings import Search, finish


@dataclass(frozen=True, eq=False)
class Merged:
    image: np.ndarray  # with the reference's shape and dtype
    removed: np.ndarray  # H×W bool: the pixels that were replaced. All others are the reference's, bit for bit.
    caveats: tuple[str, ...] = ()


def merge_burst(images: Any, reference: int = 0, seed: int = 0, names: Sequence[str] | None = None) -> Search[Merged]:
    """`remove_occlusions` step by step; closing the search stops it. Messages call the photographs by `names`.

    The arguments and the photographs' sizes are checked at once, and their values as the search reads them.
    """
    return _search(check_request(images, reference, seed, names))


def _search(request: Request) -> Search[Merged]:
    yield 0.0
    from mcdemo.imaging.bursts.pipeline import run

    return Merged(*(yield from run(request)))


def uncover(images: list[np.ndarray], marks: np.ndarray) -> Search[tuple[np.ndarray, np.ndarray]]:
    """Replace the H×W `marks` of the first photograph by what the others show behind them.

    Returns the picture, and the marks that no photograph uncovers. No pixel outside the marks changes. The caller has
    checked the burst's size.
    """
    from mcdemo.imaging.bursts.pipeline import run_on_marks

    return run_on_marks(Request(images, [f"Photograph {k}" for k in range(len(images))], 0, 0), marks)


def remove_occlusions(images: Any, *, reference: int = 0, seed: int = 0) -> np.ndarray:
    """Take whatever moved out of one photograph, given others of the same scene.

    Parameters
    ----------
    images : sequence of (H, W) or (H, W, C) arrays
        2 to 50 photographs from about one spot, with 300 megapixels at most in all. Each is uint8, uint16, or float in
        0..1, where NaN is a hole. They may differ in size, orientation, dtype, exposure and white balance, and may be
        grey or colour. They are not modified.
    reference : int
        The index of the photograph to clear.
    seed : int
        The same seed gives the same result.

    Returns
    -------
    ndarray
        With the shape and dtype of the reference, and its very pixels wherever nothing was in the way. Replaced pixels
        are clipped to the dtype's range, or to 0..1.

    Raises
    ------
    InputError
        If an argument cannot be used, or no other photograph can be aligned with the reference.

    Warns
    -----
    RecoveryWarning
        If a photograph cannot be aligned and is left out, the camera turned away, or the photographs do not settle
        what is behind something.

    Examples
    --------
    >>> import numpy as np, skimage.data, mcdemo
    >>> wall = skimage.data.brick()
    >>> burst = [wall[top : top + 128, :160].copy() for top in (4, 0, 9)]
    >>> for photograph, left in zip(burst, (20, 70, 120)):
    ...     photograph[40:100, left : left + 20] = 0
    >>> cleared = mcdemo.remove_occlusions(burst)
    >>> bool(np.abs(cleared - wall[4:132, :160].astype(int)).max() <= 3)
    True
    """
    merged = finish(merge_burst(images, reference, seed))
    warn(list(merged.caveats))
    return merged.image
