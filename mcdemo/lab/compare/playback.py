"""One viewer's way through the recordings of an experiment: run, pause, step and stop.

The viewer's playhead moves at a pace that the eye can follow, and the solvers are only asked to keep a little ahead
of it. So a quick run can be watched, and so can one that somebody else has already computed.
"""

import math
import time
from collections.abc import Callable
from typing import Literal

from mcdemo.imaging.restore import Frame
from mcdemo.lab.experiments.experiment import Experiment
from mcdemo.lab.running import warmup
from mcdemo.lab.running.pool import JOBS, TO_THE_END, Job
from mcdemo.lab.running.recording import Point, Recording, recording_of

Mode = Literal["running", "paused", "stopped"]

# For one or two solvers, and for more: the least iterations a second, seconds between ticks, and frames to begin with.
# A tick costs a browser as much as many frames, and four solvers need the rest of the machine.
_FEW, _MANY = (13.0, 0.24, 1), (11.5, 0.42, 5)
_TALL = (6.0, 0.45, 1)  # so do two, on the tall matrices of blocks and frames
_HASTE = 0.6  # the share of the iterations so far by which a long run moves on each second
_LOOKAHEAD = 0.4  # seconds
_LONGEST_TICK = 6.0
_LONGEST_HOLD = 0.9  # seconds that the first frames wait for a solver that is slow to start
_FURTHEST = 1e6  # iterations


class Playhead:
    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.frame: Frame | None = None
        self.passed: list[Frame] = []  # some that the last tick went by on its way to `frame`
        self.goal = 1.0
        self.at_end = False  # as of the last tick, so that a solver cannot finish half-way through a report

    @property
    def iteration(self) -> int:
        return self.frame.iteration if self.frame else 0

    @property
    def points(self) -> list[Point]:
        return self.recording.points[: self.iteration]

    def has(self, frames: int) -> bool:
        return self.recording.finished or self.recording.count >= frames

    @property
    def starved(self) -> bool:
        """Whether the playhead has caught up with its solver."""
        return not self.recording.finished and self.goal + 1 >= self.recording.count

    def catch_up(self, most: int) -> None:
        new = [frame for frame in self.recording.frames if self.iteration < frame.iteration <= self.goal]
        shown = min(len(new), most)
        self.passed = [new[len(new) * k // shown - 1] for k in range(1, shown)]
        self.frame = new[-1] if new else self.frame

    def reach_goal(self) -> None:
        """Where frames were thinned out, this goes a little beyond it."""
        if self.iteration < self.goal:
            self.frame = next((frame for frame in self.recording.frames if frame.iteration >= self.goal), self.frame)


class Playback:
    def __init__(self, experiment: Experiment, mode: Mode = "running") -> None:
        experiment.check()
        self.experiment, self.mode = experiment, mode
        self.heads = {solver: Playhead(recording_of(experiment.task(solver))) for solver in experiment.solvers}
        pacing = _TALL if experiment.layout != "whole" else _MANY if len(self.heads) > 2 else _FEW
        self._pace, self.period, self._reserve = pacing
        self._shown = 1 if experiment.setup.is_clip else math.ceil(self._pace * self.period)  # iterations, at each tick
        self._clock = self._began = time.monotonic()
        self._stepping = mode == "paused"

    @property
    def over(self) -> bool:
        return self.mode == "stopped" or all(head.at_end for head in self.heads.values())

    @property
    def moving(self) -> bool:
        """Whether a later `tick` will show something new."""
        return not self.over and (self.mode == "running" or self._stepping)

    def await_first_frames(self) -> None:
        """Let a tick linger while the panes are empty, so that the first frames need not wait for the next one."""
        heads, is_tick = self.heads.values(), time.monotonic() > self._began + self.period
        if is_tick and self.moving and not JOBS.crowded and not all(head.frame for head in heads):
            JOBS.wait(lambda: all(head.has(1) for head in heads), self.period)

    def tick(self) -> None:
        """Move on by the time since the last tick, and tell the pool what is needed next."""
        now = time.monotonic()
        elapsed, self._clock = min(now - self._clock, _LONGEST_TICK), now
        # In a crowd ticks are rare, and a solver that waited for them would keep others from its seat.
        flat_out = self.mode == "running" and JOBS.crowded
        # Panes begin together, and with enough frames not to stall before the next tick.
        held = now < self._began + _LONGEST_HOLD and not all(head.has(self._reserve) for head in self.heads.values())
        wants: dict[Job, float] = {}
        for head in self.heads.values() if self.mode != "stopped" else ():
            lagging = any(other.starved for other in self.heads.values() if other is not head)
            pace = self._pace if lagging else max(self._pace, _HASTE * head.goal)  # haste would take the laggard's core
            if self.mode == "running" and not held:
                # The first frames are not skipped, unless in a crowd. There the time spent in the queue counts too.
                seconds = elapsed if head.frame or flat_out else min(elapsed, self.period)
                head.goal = min(head.goal + seconds * pace, _FURTHEST if flat_out else head.recording.count + 1)
                head.catch_up(self._shown)
            elif self._stepping:
                head.reach_goal()
            head.at_end = head.recording.finished and head.iteration >= head.recording.count
            ahead = pace * max(_LOOKAHEAD, (1.3 if lagging else 2) * elapsed) if self.moving else 1
            wants[head.recording] = TO_THE_END if flat_out else head.goal + ahead
        self._stepping &= not all(head.at_end or head.iteration >= head.goal for head in self.heads.values())
        JOBS.demand(self, {} if self.over else wants)

    def set_mode(self, mode: Mode) -> None:
        self.mode, self._stepping, self._clock = mode, False, time.monotonic()
        for head in self.heads.values():
            head.goal = max(head.iteration, 1)
        self.tick()

    def step(self) -> None:
        """Pause one frame further on."""
        self.mode, self._stepping = "paused", True
        for head in self.heads.values():
            head.goal = head.iteration + 1
        self.tick()

    def suspend(self) -> None:
        """Let go of the solvers until the next tick."""
        JOBS.demand(self, {})

    def bookmark(self) -> "Callable[[], Playback]":
        """A way back to this place that holds no frames."""
        experiment, running = self.experiment, self.mode == "running"
        places = {solver: max(head.iteration, 1) for solver, head in self.heads.items()}

        def reopen() -> Playback:
            playback = Playback(experiment, "running" if running else "paused")
            for solver, head in playback.heads.items():
                head.goal = 1 if running else places[solver]
            return playback

        return reopen

    def state_of(self, solver: str) -> str:
        """What a solver is doing, or why it stopped."""
        head = self.heads[solver]
        recording = head.recording
        if head.at_end:
            return "Failed" if recording.error else recording.status.advice
        if self.mode == "stopped":
            return "Stopped"
        if not self.moving:
            return "Paused"
        if (place := JOBS.place_in_queue(recording)) and head.iteration >= recording.count:
            return f"Waiting for a free core: number {place} in the queue"
        if head.frame:
            return "Running"
        if recording.trial:
            return f"Choosing the rank: trying {recording.trial.details['trial rank']:.0f}"
        return "Starting" if warmup.is_compiled(solver) else "Preparing the solver for its first use"
