"""One person's work on the Repair page: a photograph at full size, what is painted on it, and the way back."""

import time
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_mask, read_picture
from mcdemo.files.writer import encode
from mcdemo.imaging.arrays import check_mask_size
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.masks import grow
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import Restoration
from mcdemo.imaging.strokes import Stroke, paint
from mcdemo.lab import gallery
from mcdemo.lab.display import data_uri, mask_uri
from mcdemo.lab.running import warmup
from mcdemo.lab.running.pool import JOBS, MB, TO_THE_END, Job
from mcdemo.lab.uploads import DECODING

MAX_GROWTH = 30
UNDO_BYTES = 256 * MB
_LOSSLESS_UP_TO = 1_500_000  # pixels; a larger picture is shown, though never saved, as a fine JPEG


@dataclass(frozen=True, eq=False)
class Marks:
    """What is to be filled."""

    shape: tuple[int, int]
    strokes: tuple[Stroke, ...] = ()
    from_file: np.ndarray | None = None
    inverted: bool = False
    transparent: np.ndarray | None = None
    growth: int = 0

    @property
    def unpainted(self) -> np.ndarray:
        given = [mask for mask in (self.from_file, self.transparent) if mask is not None]
        return np.logical_or.reduce(given) if given else np.zeros(self.shape, bool)

    @property
    def holes(self) -> np.ndarray:
        return grow(paint(self.unpainted, self.strokes), self.growth)

    @cached_property
    def overlays(self) -> dict[str, str | None]:
        """What a browser needs beside the strokes to draw the holes."""
        return {"base": mask_uri(self.unpainted), "halo": mask_uri(self.holes) if self.growth else None}


class Repairing(Job):
    def __init__(self, picture: Picture, marks: Marks, repair: str) -> None:
        super().__init__()
        self.picture, self.marks, self._repair = picture, marks, repair
        self.weight = 200 * MB + 12 * picture.pixels.nbytes
        self.progress = 0.0
        self.result: Picture | None = None
        self._began = 0.0

    def work(self) -> Generator[int, None, None]:
        warmup.compile_solver("patches")
        self.progress, self._began = 0.0, time.monotonic()
        holes = self.marks.holes
        restoration = Restoration(self.picture.for_repair(holes), holes, SOLVERS["patches"], None, self._repair, 0, {})
        for frame in restoration.frames():
            self.progress = frame.progress or 0.0
            yield 0
        self.result = self.picture.repaired(frame.image, opaque=self.marks.transparent is not None)

    @property
    def state(self) -> str:
        if place := JOBS.place_in_queue(self):
            return f"Waiting for others to finish: number {place} in the queue"
        elapsed = time.monotonic() - self._began
        if self.progress < 0.005 or elapsed < 1:
            return "Getting ready"
        left = elapsed * (1 - self.progress) / self.progress
        return f"Repairing: about {f'{left / 60:.0f} minutes' if left > 100 else f'{max(left, 1):.0f} s'} left"


@dataclass(frozen=True, eq=False)
class _Undo:
    """A repair's changed pixels as they were, which for strokes is a tiny part of the picture."""

    where: np.ndarray  # packed bits
    values: np.ndarray
    alpha: np.ndarray | None
    marks: Marks


class RepairState:
    def __init__(self, name: str, data: bytes) -> None:
        with DECODING:
            self.picture = read_picture(data)
            self.before = self.after = _shown(self.picture)
        self.name, self.notices = name, self.picture.notices
        self.marks = Marks(self.picture.shape)
        self.job: Repairing | None = None
        self.repairs = 0
        self._mask_file = b""
        self._undo: list[_Undo] = []

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    def mark(self, **fields: Any) -> None:
        self.marks = replace(self.marks, **fields)

    def fill_transparent(self, wanted: bool) -> None:
        self.mark(transparent=self.picture.transparent if wanted else None)

    def invert_mask(self, invert: bool) -> None:
        self.choose_mask(self._mask_file, invert)

    def choose_mask(self, data: bytes, invert: bool = False) -> None:
        with DECODING:
            holes = read_mask(data, invert=invert)
        check_mask_size(holes.shape, self.picture.shape)
        self.mark(from_file=holes, inverted=invert)
        self._mask_file = data

    def start(self, repair: str) -> None:
        if repair == "holes" and not self.marks.holes.any():
            raise InputError("Nothing is painted yet. Paint over what should go, or choose to remove specks too.")
        self.job = self.job or Repairing(self.picture, self.marks, repair)
        JOBS.demand(self, {self.job: TO_THE_END})

    def tick(self) -> list[str]:
        """Take in a finished repair, and return any notices. Raises InputError if it failed."""
        job = self.job
        if job and not job.finished:
            JOBS.demand(self, {job: TO_THE_END})
        elif job:
            self.cancel()
            if job.result is None:
                raise InputError(job.error)
            if job.marks.transparent is None and np.array_equal(job.result.pixels, self.picture.pixels):
                return ["The repair found nothing to change. Paint over whatever should go."]
            self._accept(job.result, job.marks)
        return []

    def suspend(self) -> None:
        JOBS.demand(self, {})

    def cancel(self) -> None:
        self.job = None
        self.suspend()

    def undo(self) -> None:
        """Go back to before the last repair, with what was painted then."""
        if self._undo and not self.job:
            step, pixels = self._undo.pop(), self.picture.pixels.copy()
            changed = np.unpackbits(step.where, count=pixels.size).view(bool).reshape(pixels.shape)
            pixels[changed] = step.values
            self._show(replace(self.picture, pixels=pixels, alpha=step.alpha), step.marks, self.repairs - 1)

    def _accept(self, picture: Picture, marks: Marks) -> None:
        old = self.picture
        changed = picture.pixels != old.pixels
        self._undo.append(_Undo(np.packbits(changed), old.pixels[changed], old.alpha, marks))
        while len(self._undo) > 1 and sum(step.where.nbytes + step.values.nbytes for step in self._undo) > UNDO_BYTES:
            del self._undo[0]
        self._show(picture, Marks(old.shape, growth=marks.growth), self.repairs + 1)

    def _show(self, picture: Picture, marks: Marks, repairs: int) -> None:
        self.after = _shown(picture) if repairs else self.before
        self.picture, self.marks, self.repairs = picture, marks, repairs


def example() -> bytes:
    """A photograph of the gallery, with scratches and specks."""
    damage = Damage(scratches=4, salt_pepper=0.004)
    pixels = damage.corrupt(gallery.load("coffee").pixels, 0)
    pixels[damage.holes(pixels.shape, 0)] = 240
    return encode(Picture(pixels))


def _shown(picture: Picture) -> str:
    height, width = picture.shape
    return data_uri(picture, lossless=height * width <= _LOSSLESS_UP_TO or max(height, width) > 65_000, quality=92)
