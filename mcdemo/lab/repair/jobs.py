"""The Repair page's long tasks, which take turns in the shared pool."""

import time
from collections.abc import Generator, Iterator
from typing import Generic, TypeVar

import numpy as np

from mcdemo.cores import serial_blas
from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.imaging.bursts import merge_burst, uncover
from mcdemo.imaging.detection import search_damage
from mcdemo.imaging.findings import Findings, Search
from mcdemo.imaging.perspective import Corners, search_occluders
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import Restoration
from mcdemo.lab.display import data_uri
from mcdemo.lab.repair.burst import Burst, decode
from mcdemo.lab.repair.marks import DAMAGE, Marks
from mcdemo.lab.running import warmup
from mcdemo.lab.running.pool import JOBS, MB, Job

_T = TypeVar("_T")
_READING = 0.1  # the share of a burst's time that goes to decoding its files


class PhotoJob(Job, Generic[_T]):
    """A search whose progress is shown."""

    doing = ""

    def __init__(self, picture: Picture) -> None:
        super().__init__()
        self.picture = picture
        self.weight = 200 * MB + 12 * picture.pixels.nbytes
        self.progress = 0.0
        self.result: _T | None = None
        self.caveats: tuple[str, ...] = ()
        self.plan: str | None = None  # see `Change.plan`
        self._began = 0.0

    def search(self) -> Search[_T]:
        raise NotImplementedError

    def work(self) -> Generator[int, None, None]:
        self.progress, self._began = 0.0, time.monotonic()
        steps = self._steps()
        while True:
            with serial_blas():
                progress = next(steps, None)
            if progress is None:
                return
            self.progress = min(max(progress, 0.0), 1.0)
            yield 0

    def _steps(self) -> Iterator[float]:
        self.result = yield from self.search()

    @property
    def status(self) -> str:
        if place := JOBS.place_in_queue(self):
            return f"Waiting for others to finish: number {place} in the queue"
        elapsed = time.monotonic() - self._began
        if self.progress < 0.005 or elapsed < 1:
            return f"{self.doing}…"
        left = elapsed * (1 - self.progress) / self.progress
        return f"{self.doing}: about {f'{left / 60:.0f} minutes' if left > 100 else f'{max(left, 1):.0f} s'} left"


class Finding(PhotoJob[Findings]):
    def __init__(self, picture: Picture, finder: str, corners: Corners | None = None) -> None:
        super().__init__(picture)
        self.finder, self.corners = finder, corners
        self.doing = "Looking for dust and scratches" if finder == DAMAGE else "Looking in front of the wall"

    def search(self) -> Search[Findings]:
        pixels = self.picture.seen
        return search_damage(pixels) if self.finder == DAMAGE else search_occluders(pixels, self.corners)


class Filling(PhotoJob[Picture]):
    """What was marked by hand comes from the other photographs of a burst, if they show it. `patches` does the rest."""

    doing = "Repairing"
    _UNCOVERING = 0.85  # of the time, in a burst

    def __init__(
        self, picture: Picture, marks: Marks, repair: str, match_grain: bool, burst: Burst | None, reference: int
    ) -> None:
        super().__init__(picture)
        self._marks, self._repair, self._options = marks, repair, {"match_grain": match_grain}
        self._burst, self._reference = burst, reference
        self.weight += 8 * burst.pixels if burst else 0

    def search(self) -> Search[Picture]:
        warmup.compile_solver("patches")
        self._began, holes, begun = time.monotonic(), self._marks.holes, 0.0
        pixels, self.caveats = self.picture.for_repair(holes), ()
        if self._burst and (painted := holes & self._marks.by_hand.holes).any():
            begun = self._UNCOVERING
            pixels, left = yield from _part(self._uncover(self._burst, pixels, painted), 0, begun)
            holes = left | (holes & ~painted)
            self.caveats = (_source_of_fill(left.sum() / painted.sum()),)
        if holes.any() or self._repair != "holes":
            restoration = Restoration(pixels, holes, SOLVERS["patches"], None, self._repair, 0, self._options)
            for frame in restoration.frames():
                yield begun + (1 - begun) * (frame.progress or 0.0)
            pixels, self.caveats = frame.image, (*self.caveats, *restoration.caveats)
            if frame.plan is not None:
                plan = frame.plan[..., 0] if frame.plan.shape[2] == 1 else frame.plan
                self.plan = data_uri(Picture(plan, icc=self.picture.icc), quality=92)
        return self.picture.repaired(pixels, opaque=self._marks.transparent is not None)

    def _uncover(self, burst: Burst, pixels: np.ndarray, marks: np.ndarray) -> Search[tuple[np.ndarray, np.ndarray]]:
        images = [pixels]
        for place, file in enumerate(burst.files):
            image = decode(file).seen
            # The photograph as it was opened is one more view, if a repair has put something there since.
            if place != self._reference or not np.array_equal(image[marks], pixels[marks]):
                images.append(image)
            yield _READING * place / len(burst.files)
        try:
            return (yield from _part(uncover(images, marks), _READING, 1))
        except InputError:  # none of them can be aligned
            return pixels, marks


def _source_of_fill(invented: float) -> str:
    if invented < 0.005:
        return "What you marked was taken from the other photographs."
    if invented > 0.995:
        return "No other photograph shows what is behind your marks, so they were filled from their surroundings."
    return f"{1 - invented:.0%} of what you marked was taken from the other photographs, and the rest was filled."


class Merging(PhotoJob[Picture]):
    doing = "Taking out what moved"

    def __init__(self, picture: Picture, burst: Burst, reference: int) -> None:
        super().__init__(picture)
        self._burst, self._reference = burst, reference
        self.weight += 8 * burst.pixels

    def search(self) -> Search[Picture]:
        files, images = self._burst.files, []
        for place, file in enumerate(files):
            images.append((self.picture if place == self._reference else decode(file)).seen)
            yield _READING * len(images) / len(files)
        merged = yield from _part(merge_burst(images, self._reference, 0, [file.name for file in files]), _READING, 1)
        self.caveats = merged.caveats
        return self.picture.repaired(merged.image)


def _part(search: Search[_T], start: float, stop: float) -> Search[_T]:
    """A search as the part of a longer one that runs from `start` to `stop`."""
    try:
        while True:
            yield start + (stop - start) * next(search)
    except StopIteration as end:
        return end.value
