"""One solver's run on a scene: the numbers of every iteration, and as many of its frames as memory allows."""

import sys
from collections.abc import Generator
from typing import Literal, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from mcdemo.completion.driver import Status
from mcdemo.completion.start import SharedStart
from mcdemo.files.picture import Picture
from mcdemo.imaging.metrics import ssim
from mcdemo.imaging.restore import Frame
from mcdemo.lab.display import data_uri, error_map, halved, outlier_map, strip_uri
from mcdemo.lab.experiments.experiment import Task
from mcdemo.lab.experiments.scene import Scene
from mcdemo.lab.running import warmup
from mcdemo.lab.running.pool import JOBS, MB, Job
from mcdemo.lab.turns import in_turn

FRAME_BYTES = 20 * MB
VIEWS = ("picture", "error", "outliers")
_NEWEST = 5  # frames that thinning spares, since a paused viewer is about to step through them
_BYTES = {"whole": 130, "blocks": 540, "frames": 60}  # of working memory, for each value of the picture
_RENDERED = 8
_STARTS: WeakKeyDictionary[Scene, dict[tuple[str, int | str], SharedStart]] = WeakKeyDictionary()  # only the latest

Detail = Literal["exact", "full", "half"]


class Point(NamedTuple):
    iteration: int
    seconds: float
    error: float | None  # as `Scene.errors` gives them
    hidden_error: float | None
    objective: float | None
    delta: float | None


class Recording(Job):
    def __init__(self, task: Task) -> None:
        super().__init__()
        self.task, self.scene = task, task.setup.scene
        self.points: list[Point] = []
        self.frames: tuple[Frame, ...] = ()
        self.trial: Frame | None = None  # the latest fit of a rank search
        self.status = Status.CONVERGED
        self.early_caveats: list[str] = []  # those known before the first iteration
        self.caveats: list[str] = []
        self.weight = _BYTES[task.layout] * self.scene.image.size + 16 * sum(self.scene.size) * (task.rank or 32) ** 2
        self._rendered: dict[tuple[int, str, Detail], str] = {}
        self._similarity: dict[int, float | None] = {}

    @property
    def size(self) -> int:
        return sum(map(sys.getsizeof, self.frames)) + 250 * len(self.points) + 8 * self.scene.image.nbytes

    def work(self) -> Generator[int, None, None]:
        task = self.task
        restoration = task.restoration(_start_of(self.scene, (task.layout, task.rank or task.repair)))
        self.early_caveats = list(restoration.caveats)
        for frame in warmup.prepared(self.task.solver, self.scene.mask, restoration.frames(trials=True)):
            if frame.iteration == 0:
                self.trial = frame
            elif frame.iteration > len(self.points):
                errors, delta = self.scene.errors(frame.image), frame.details.get("delta")
                self.points.append(Point(frame.iteration, frame.seconds, *errors, frame.objective, delta))
                self.frames = _thinned([*self.frames, frame])
            yield frame.iteration
        self.status, self.caveats = restoration.status, restoration.caveats

    def frame_at(self, iteration: float) -> Frame | None:
        """The last kept frame that is no later than `iteration`."""
        return next((frame for frame in reversed(self.frames) if frame.iteration <= iteration), None)

    def pixels(self, frame: Frame) -> np.ndarray:
        pixels, held = frame.image, self.scene.held_out
        if self.task.repair == "holes":
            pixels[held] = self.scene.image[held]
        return pixels

    def picture(self, frame: Frame) -> Picture:
        """Of a clip, this is the strip of all its frames."""
        return self.scene.picture.with_pixels(self.scene.strip(self.pixels(frame)))

    def similarity(self, frame: Frame) -> float | None:
        """SSIM, which is too slow to measure at every iteration."""
        scene = self.scene
        if scene.truth is not None and frame.iteration not in self._similarity:
            self._similarity[frame.iteration] = ssim(scene.strip(frame.image), scene.strip(scene.truth))
        return self._similarity.get(frame.iteration)

    def render(self, frame: Frame, view: str, detail: Detail) -> str:
        """One of the VIEWS, as a data URI. The last few are kept, since a class looks at the same ones."""
        key, rendered = (frame.iteration, view, detail), self._rendered
        if key in rendered and frame.iteration:
            return rendered[key]
        picture = self._draw(frame, view)
        if self.scene.is_clip and view != "outliers":
            uri = strip_uri(picture, moving=detail != "exact")
        else:
            half = detail == "half" and not self.scene.is_clip
            uri = data_uri(halved(picture) if half else picture, lossless=detail == "exact")
        self._rendered = dict([*rendered.items(), (key, uri)][-_RENDERED:])
        return uri

    def _draw(self, frame: Frame, view: str) -> Picture:
        scene, strip = self.scene, self.scene.strip
        if view == "outliers":
            judged = frame.outliers
            return outlier_map(strip(scene.image), strip(np.zeros_like(scene.mask) if judged is None else judged))
        picture = self.picture(frame)
        return error_map(picture.pixels, strip(scene.reference)) if view == "error" else picture


def recording_of(task: Task) -> Recording:
    return JOBS.shared(task, lambda: Recording(task))


@in_turn
def _start_of(scene: Scene, layout_and_rank: tuple[str, int | str]) -> SharedStart:
    """The solvers of a race would each spend their first moments on the same start.

    Under Auto, the kind of repair stands in for the rank, since a layout's choice depends on nothing else.
    """
    if layout_and_rank not in _STARTS.get(scene, {}):
        _STARTS[scene] = {layout_and_rank: SharedStart()}
    return _STARTS[scene][layout_and_rank]


def _thinned(frames: list[Frame]) -> tuple[Frame, ...]:
    """Drop frames where they stand closest for their age, since late iterations differ least."""
    while sum(map(sys.getsizeof, frames)) > FRAME_BYTES and len(frames) > _NEWEST + 2:
        gaps = {k: frames[k + 1].iteration / frames[k - 1].iteration for k in range(1, len(frames) - _NEWEST)}
        del frames[min(gaps, key=gaps.__getitem__)]
    return tuple(frames)
