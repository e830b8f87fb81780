"""One person's way through the lessons, with their figures computed in the shared pool."""

from collections.abc import Callable, Generator, Iterator
from typing import Any

from mcdemo.cores import serial_blas
from mcdemo.errors import InputError
from mcdemo.lab.lessons import LESSONS
from mcdemo.lab.lessons.figure import Figure, Lesson
from mcdemo.lab.running.pool import JOBS, MB, TO_THE_END, Job
from mcdemo.options import Settings


class Sweep(Job):
    weight = 60 * MB

    def __init__(self, function: Callable[..., Iterator[Any]], arguments: tuple[Any, ...]) -> None:
        super().__init__()
        self._function, self._arguments = function, arguments
        self.latest: Any = None

    @property
    def size(self) -> int:
        return 2 * MB  # a picture, and the scene that its arguments hold

    def work(self) -> Generator[int, None, None]:
        values, count = self._function(*self._arguments), 0
        while True:
            with serial_blas():
                value = next(values, None)
            if value is None:
                return
            if (count := count + 1) > self.count:  # a sweep that was left and is begun again keeps its points
                self.latest = value
            yield count


class LessonState:
    def __init__(self) -> None:
        self.lesson: Lesson = next(iter(LESSONS.values()))
        self.shown: Lesson | None = None  # the last that the page was drawn for
        self._controls: dict[str, Settings] = {}
        self._sweeps: dict[tuple[Any, ...], Sweep] = {}

    @property
    def controls(self) -> Settings:
        return self._controls.get(self.lesson.slug) or self.lesson.controls()

    def turn_to(self, slug: str) -> None:
        if slug not in LESSONS:
            raise InputError(f"There is no lesson {slug!r:.40}. Choose one of those above.")
        self.lesson = LESSONS[slug]

    def set_controls(self, values: Any) -> None:
        if not isinstance(values, dict):
            raise InputError("A lesson's controls must be given by name.")
        self._controls[self.lesson.slug] = self.lesson.controls.build("This lesson", values)

    @property
    def busy(self) -> bool:
        return not all(sweep.finished for sweep in self._sweeps.values())

    @property
    def status(self) -> str:
        sweeps = self._sweeps.values()
        if failed := next((sweep.error for sweep in sweeps if sweep.error), None):
            return failed
        if self.busy and all(sweep.finished or JOBS.place_in_queue(sweep) for sweep in sweeps):
            return "Waiting for a free core…"
        return "Computing…" * self.busy

    def figure(self, patience: float = 0.0) -> Figure:
        """The figure as far as it has come, after giving new work up to `patience` seconds to show something."""
        before = set(self._sweeps)
        self._draw()
        fresh = [sweep for key, sweep in self._sweeps.items() if key not in before]
        JOBS.wait(lambda: all(sweep.count or sweep.finished for sweep in fresh), patience)
        return self._draw()

    def suspend(self) -> None:
        JOBS.demand(self, {})

    def _draw(self) -> Figure:
        needed: dict[tuple[Any, ...], Sweep] = {}

        def compute(function: Callable[..., Iterator[Any]], *arguments: Any) -> Any:
            key = (function, *arguments)
            needed[key] = self._sweeps.get(key) or JOBS.shared(key, lambda: Sweep(function, arguments))
            return needed[key].latest

        figure, self._sweeps = self.lesson.figure(self.controls, compute), needed
        JOBS.demand(self, {sweep: TO_THE_END for sweep in needed.values() if not sweep.finished})
        return figure
