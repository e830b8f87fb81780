"""Carrying out a plan at full size, tile by tile, and only where something is taken out."""

from collections.abc import Iterator

import numpy as np

from mcdemo.cores import CORES, split
from mcdemo.imaging.bursts.exposure import with_gain
from mcdemo.imaging.bursts.plan import Plan
from mcdemo.imaging.filters import Box, enlarged_part
from mcdemo.pixels import from_unit, to_unit

_TILE = 256  # pixels


def compose(plan: Plan, canvas: np.ndarray, removed: np.ndarray, holes: np.ndarray) -> Iterator[float]:
    """Paint over `canvas`, the reference's H×W×C pixels. Mark what is `removed`.

    `holes` holds the reference's own at first, and in the end those that no photograph could fill.
    """
    height, width = removed.shape
    boxes = [
        (slice(top, min(top + _TILE, height)), slice(left, min(left + _TILE, width)))
        for top in range(0, height, _TILE)
        for left in range(0, width, _TILE)
    ]
    unseen = plan.unseen.astype(np.float32)

    def paint(start: int, stop: int, batch: list[Box]) -> None:
        for box in batch[start:stop]:
            blend = np.maximum(enlarged_part(plan.blend, removed.shape, box), holes[box])
            if blend.any():
                shown = _paint(plan, canvas, box, blend)
                holes[box] = (holes[box] & ~shown) | (enlarged_part(unseen, removed.shape, box) > 0)
                removed[box] = (blend > 0) | holes[box]

    for done in range(0, len(boxes), 2 * CORES):
        batch = boxes[done : done + 2 * CORES]
        split(paint, len(batch), batch, work=100 * len(batch) * _TILE**2)
        yield (done + len(batch)) / len(boxes)


def _paint(plan: Plan, canvas: np.ndarray, box: Box, blend: np.ndarray) -> np.ndarray:
    """Blend in the fit's weighted mean of the full-size photographs, and return where there is one."""
    part = canvas[box][..., : plan.donors[0].gain.shape[2]]
    own = to_unit(part)
    above, below = 1e-30 * own, np.full(blend.shape, 1e-30, np.float32)
    for donor in plan.donors:
        column, weight = donor.column, enlarged_part(donor.weight, canvas.shape, box)
        assert column.warp and column.curves
        if weight[blend > 0].any():
            picture = column.photograph.sample(*column.warp.maps(canvas.shape, column.photograph.shape, box))
            above += weight[..., None] * with_gain(column.curves(picture), enlarged_part(donor.gain, canvas.shape, box))
            below += weight
    mixed = own + blend[..., None] * (above / below[..., None] + enlarged_part(plan.offset, canvas.shape, box) - own)
    np.copyto(part, from_unit(mixed, part.dtype), where=blend[..., None] > 0)
    return below > 2e-30
