"""The way back from a repair."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mcdemo.files.picture import Picture
from mcdemo.lab.display import mask_uri
from mcdemo.lab.repair.marks import Marks
from mcdemo.lab.running.pool import MB

UNDO_BYTES = 256 * MB


@dataclass(frozen=True, eq=False)
class Change:
    """A repair's changed pixels as they were, which for strokes is a tiny part of the picture."""

    where: np.ndarray  # H×W, as packed bits
    values: np.ndarray
    alpha: np.ndarray | None
    marks: Marks
    merged: bool  # it came from the other photographs, and not from the marks
    caveats: tuple[str, ...] = ()
    plan: str | None = None  # the low-rank fit that the fill followed, as a data URI

    @classmethod
    def between(cls, old: Picture, new: Picture, marks: Marks, merged: bool) -> "Change":
        differs = np.atleast_3d(old.pixels != new.pixels)
        changed = np.logical_or.reduce([differs[..., channel] for channel in range(differs.shape[2])])
        return cls(np.packbits(changed), old.pixels[changed], old.alpha, marks, merged)

    @property
    def changed(self) -> np.ndarray:
        height, width = self.marks.shape
        return np.unpackbits(self.where, count=height * width).view(bool).reshape(height, width)

    @cached_property
    def uri(self) -> str | None:
        return mask_uri(self.changed)

    @property
    def nbytes(self) -> int:
        return self.where.nbytes + self.values.nbytes + self.marks.nbytes + len(self.plan or "")

    def undone(self, picture: Picture) -> Picture:
        pixels = picture.pixels.copy()
        pixels[self.changed] = self.values
        return replace(picture, pixels=pixels, alpha=self.alpha)


def within_limit(changes: tuple[Change, ...]) -> tuple[Change, ...]:
    """The latest changes that fit in UNDO_BYTES, and always the last."""
    while len(changes) > 1 and sum(change.nbytes for change in changes) > UNDO_BYTES:
        changes = changes[1:]
    return changes
