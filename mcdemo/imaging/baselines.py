"""Two stock methods that are not low-rank, for the Compare page to measure the solvers against."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

from mcdemo.errors import InputError
from mcdemo.imaging.draft import Draft, Repair
from mcdemo.imaging.registry import PictureSolver
from mcdemo.options import Settings
from mcdemo.pixels import from_unit, to_unit

_MOST_HOLES = 240_000  # its sparse factorisation takes gigabytes beyond this


def _biharmonic(pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: Settings, seed: int) -> Iterator[Draft]:
    from skimage.restoration import inpaint_biharmonic  # slow to import

    if holes.sum() > _MOST_HOLES or min(holes.shape) < 5:
        raise InputError(f"The biharmonic fill takes up to {_MOST_HOLES:,} hidden pixels, in a picture of 5×5 or more.")
    filled = inpaint_biharmonic(to_unit(pixels), holes, channel_axis=2) if holes.any() else to_unit(pixels)
    yield Draft(np.where(holes[..., None], from_unit(filled, pixels.dtype), pixels), 1.0)


def _median(pixels: np.ndarray, holes: np.ndarray, repair: Repair, options: Settings, seed: int) -> Iterator[Draft]:
    nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
    filtered = ndimage.median_filter(pixels[tuple(nearest)], (5, 5, 1))
    yield Draft(np.where(holes[..., None], filtered, pixels) if repair == "holes" else filtered, 1.0)


_baseline = partial(PictureSolver, family="Baseline", loss="", options=Settings)

BASELINES = {
    "biharmonic": _baseline(
        name="biharmonic",
        title="Biharmonic fill",
        colour="#A88B7D",
        robust=False,
        twin="median",
        citation="scikit-image's inpaint_biharmonic",
        objective=r"\Delta^2x=0\ \text{ in the holes}",
        steps=("Trust every known pixel, and span the holes with the smoothest surface.",),
        restore=_biharmonic,
    ),
    "median": _baseline(
        name="median",
        title="Median filter",
        colour="#7088A8",
        robust=True,
        twin="biharmonic",
        citation="SciPy's median_filter",
        objective=r"x_p=\operatorname{median}\{y_q:q\text{ near }p\}",
        steps=("Fill each hole from the nearest known pixel.", "Take the median of every 5×5 window."),
        restore=_median,
    ),
}
