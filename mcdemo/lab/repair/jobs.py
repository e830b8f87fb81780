"""The Repair page's long tasks, which take turns in the shared pool."""

import time
from collections.abc import Generator, Iterator
from typing import Generic, TypeVar

from mcdemo.cores import serial_blas
from mcdemo.files.picture import Picture
from mcdemo.imaging.bursts import merge_burst
from mcdemo.imaging.detection import search_damage
from mcdemo.imaging.findings import Findings, Search
from mcdemo.imaging.perspective import Corners, search_occluders
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import Restoration
from mcdemo.lab.repair.burst import Burst, decode
from mcdemo.lab.repair.marks import DAMAGE, Marks
from mcdemo.lab.running import warmup
from mcdemo.lab.running.pool import JOBS, MB, Job

_T = TypeVar("_T")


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
    doing = "Repairing"

    def __init__(self, picture: Picture, marks: Marks, repair: str, *, continues: bool = False) -> None:
        super().__init__(picture)
        self._marks, self._repair, self.continues = marks, repair, continues

    def search(self) -> Search[Picture]:
        warmup.compile_solver("patches")
        self._began, holes = time.monotonic(), self._marks.holes
        restoration = Restoration(self.picture.for_repair(holes), holes, SOLVERS["patches"], None, self._repair, 0, {})
        for frame in restoration.frames():
            yield frame.progress or 0.0
        self.caveats = tuple(restoration.caveats)
        return self.picture.repaired(frame.image, opaque=self._marks.transparent is not None)


class Merging(PhotoJob[Picture]):
    doing = "Taking out what moved"
    _READING = 0.1  # of the time

    def __init__(self, picture: Picture, burst: Burst, reference: int) -> None:
        super().__init__(picture)
        self._burst, self._reference = burst, reference
        self.weight += 8 * burst.pixels

    def search(self) -> Search[Picture]:
        files, images = self._burst.files, []
        for place, file in enumerate(files):
            images.append((self.picture if place == self._reference else decode(file)).seen)
            yield self._READING * len(images) / len(files)
        merging = merge_burst(images, self._reference, 0, [file.name for file in files])
        try:
            while True:
                yield self._READING + (1 - self._READING) * next(merging)
        except StopIteration as end:
            self.caveats = tuple(end.value.caveats)
            return self.picture.repaired(end.value.image)
