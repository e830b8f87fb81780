"""Compare's Straighten switch: where its corners start, how strokes follow them, and what its view shows."""

from functools import lru_cache
from typing import Any

import numpy as np

from mcdemo.imaging.perspective import Corners, find_plane
from mcdemo.imaging.strokes import Stroke, read_strokes, write_strokes
from mcdemo.lab.display import data_uri
from mcdemo.lab.experiments.scene import MAX_SIDE, Scene, read_corners
from mcdemo.pixels import to_unit

_SHOWN = 40  # singular values
_KEPT = 0.95  # of the variance


def found_corners(scene: Scene) -> Corners | None:
    corners, (height, width) = find_plane(scene.source.pixels), scene.source.shape
    return corners and read_corners(np.clip(np.round(corners), 0, (width - 1, height - 1)).astype(int).tolist())


def carry(strokes: tuple[Stroke, ...], old: Scene, new: Scene) -> tuple[Stroke, ...]:
    """Strokes that were painted on one view of a picture, moved so that they cover the same things in another."""
    if not strokes:
        return ()
    from skimage.transform import estimate_transform  # slow to import

    def to_source(scene: Scene) -> Any:
        height, width = scene.picture.shape
        own = np.array([(0, 0), (width - 1, 0), (width - 1, height - 1), (0, height - 1)], float)
        return estimate_transform("projective", own, np.array(scene.corners) if scene.corners else own)

    there, back, moved = to_source(old), to_source(new).inverse, write_strokes(strokes)
    for stroke in moved:
        points = np.nan_to_num(back(there(np.reshape(stroke["points"], (-1, 2)))))
        stroke["points"] = points.clip(-MAX_SIDE, 2 * MAX_SIDE).round().astype(int).ravel().tolist()
    return read_strokes(moved)


@lru_cache(maxsize=4)
def plane_report(scene: Scene) -> dict[str, Any]:
    """The picture with its corners, the straightened matrix, and the singular values of both before any damage."""
    return {
        "image": data_uri(scene.source),
        "size": scene.source.shape[::-1],
        "corners": scene.corners,
        "straight": data_uri(scene.picture),
        "before": spectrum(scene.source.pixels),
        "after": spectrum(scene.picture.pixels),
        "kept": _KEPT,
    }


def spectrum(pixels: np.ndarray) -> dict[str, Any]:
    """The leading singular values as shares of the whole matrix's norm, and the rank that holds most of it."""
    unit = np.atleast_3d(to_unit(pixels, np.float64))
    matrix = (unit - unit.mean(axis=(0, 1))).reshape(len(unit), -1)
    squares = np.linalg.eigvalsh(matrix @ matrix.T)[::-1].clip(0) + 1e-12
    squares /= squares.sum()
    rank = int(np.searchsorted(np.cumsum(squares), _KEPT)) + 1
    return {"values": np.sqrt(squares[:_SHOWN]).round(6).tolist(), "rank": rank}
