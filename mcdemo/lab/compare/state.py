"""One person's work on the Compare page. A change that raises InputError leaves the work as it was."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mcdemo.errors import InputError
from mcdemo.files.clip import is_clip
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.layouts import LAYOUTS, suggested_layout
from mcdemo.imaging.perspective import Corners
from mcdemo.lab.compare import straightening
from mcdemo.lab.compare.playback import Mode, Playback
from mcdemo.lab.compare.reading import ClipReading
from mcdemo.lab.experiments.experiment import FIRST, Experiment, check_solvers
from mcdemo.lab.experiments.link import left_out
from mcdemo.lab.experiments.scene import SAMPLE, Setup, read_corners
from mcdemo.lab.gallery import SAMPLES
from mcdemo.lab.plane import inset_corners
from mcdemo.lab.uploads import File, Fit, Upload, working_mask

_QUIET = 0.4  # seconds without a change, after which the race starts again


class CompareState:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.playback: Playback | None = None
        self.upload: Upload | None = None
        self.reading: ClipReading | None = None
        self.mask_file = b""
        self.invert_mask = False
        self.views: dict[str, str] = {}
        self.replay: int | None = None
        self.small_panes = False
        self.moment = 0  # the frame at which a clip was last paused
        self.begun = False
        self.adjusting = False  # the corners are shown in place of the run
        self._set_aside = Damage()
        self._shelved: Callable[[], Playback] | None = None
        self._last_change = experiment, 0.0  # and when it was first seen

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the experiment and its files, and no run."""
        passing = dict.fromkeys(("playback", "reading", "replay", "_shelved"))
        return self.__dict__ | passing | {"views": {}, "begun": False, "_last_change": (self.experiment, 0.0)}

    @property
    def has_own_work(self) -> bool:
        """Whether there is more here than the page's address holds."""
        return bool(self.upload or self.mask_file or left_out(self.experiment))

    def take_up(self, experiment: Experiment) -> None:
        """Run the experiment of a tab's first address, with any files that were kept for it."""
        self.experiment, self.begun = experiment, True
        self.start()

    def open(self, experiment: Experiment) -> None:
        """Replace the experiment, as from a link, a lesson or a saved file, and run it."""
        self.cancel_reading()
        setup, self.begun, self.adjusting = experiment.setup, True, False
        self.experiment, self.mask_file, self.invert_mask = experiment, setup.mask, False
        if setup.upload:
            shape = setup.scene.source.shape
            name = "Saved clip" if setup.frames else "Saved picture"
            self.upload = Upload(name, setup.upload, Fit.holding(shape), shape, frames=setup.frames)
        self.start()

    def change(self, **fields: Any) -> None:
        self.experiment = replace(self.experiment, **fields)

    def change_setup(self, **fields: Any) -> None:
        self.change(setup=replace(self.experiment.setup, **fields))

    def change_damage(self, **fields: Any) -> None:
        self.change_setup(damage=replace(self.experiment.setup.damage, **fields))

    def change_option(self, solver: str, name: str, value: Any) -> None:
        self.experiment = self.experiment.with_option(solver, name, value)

    def choose_layout(self, layout: Any) -> None:
        """A rank that suited one layout is of no use in another, so it changes too."""
        before, self.experiment = self.experiment.layout, self.experiment.with_layout(layout)
        if layout != before:
            self.change(rank=self.usual_rank)

    @property
    def usual_rank(self) -> int:
        return min(LAYOUTS[self.experiment.layout].rank or FIRST.rank or 1, self.experiment.rank_limit[0])

    def straighten(self, wanted: bool) -> list[str]:
        scene = self.experiment.setup.scene
        found = straightening.found_corners(scene) if wanted else None
        inset = [[int(x), int(y)] for x, y in inset_corners(scene.source.shape)] if wanted and not found else None
        self._set_corners(read_corners(inset) if inset else found)
        self.adjusting = wanted
        return ["No wall was found by itself. Drag the four corners onto a rectangle of the wall."] if inset else []

    def move_corners(self, points: Any) -> None:
        self._set_corners(read_corners(points))

    def _set_corners(self, corners: Corners | None) -> None:
        old = self.experiment.setup
        if corners != old.corners:
            new = replace(old, corners=corners, strokes=())
            self.change(setup=replace(new, strokes=straightening.carry(old.strokes, old.scene, new.scene)))

    def declare_damaged(self, damaged: bool) -> list[str]:
        """A picture that came damaged needs no more, so the added damage waits for one that has a truth."""
        setup = self.experiment.setup
        if damaged and not setup.already_damaged:
            self.change_setup(already_damaged=True)
            self._set_damage_aside()
            return ["Added text and noise are switched off. The Repair page restores a photograph at its full size."]
        if setup.already_damaged and not damaged:
            self.change_setup(already_damaged=False)
            self._bring_damage_back()
        return []

    def _set_damage_aside(self) -> None:
        if (damage := self.experiment.setup.damage) != Damage():
            self._set_aside = damage
            self.change_setup(damage=Damage())

    def _bring_damage_back(self) -> None:
        setup = self.experiment.setup
        if setup.damage == Damage() and not (setup.already_damaged or setup.is_clip):
            self.change_setup(damage=self._set_aside)
            self._set_aside = Damage()

    def choose_sample(self, sample: str) -> list[str]:
        sample = SAMPLE.check(sample)
        self.declare_damaged(False)
        return self._take_picture(SAMPLES[sample].layout, sample=sample, upload=b"", frames=0)

    def choose_files(self, files: list[File]) -> list[str]:
        """A picture is taken at once. A clip, or several pictures, are read in the background."""
        self.cancel_reading()
        if len(files) > 1 or is_clip(files[0].data):
            self.reading, self.adjusting = ClipReading(files), False
            return []
        try:
            return self.choose_upload(Upload(*files[0]))
        except InputError as error:
            raise InputError(f"{files[0].name:.100}: {error}") from error

    def finish_reading(self) -> list[str]:
        reading, self.reading = self.reading, None
        return self.choose_upload(reading.result()) if reading else []

    def cancel_reading(self) -> None:
        if self.reading:
            self.reading.cancel()
        self.reading = None

    def choose_upload(self, upload: Upload) -> list[str]:
        upload, picture = upload.working_copy()
        source = Setup(upload=picture, frames=upload.frames).scene.source
        layout, self.upload = "frames" if upload.frames else suggested_layout(source.pixels), upload
        return [*upload.notices, *self._take_picture(layout, upload=picture, frames=upload.frames)]

    def refit(self, fit: Fit) -> list[str]:
        """Reduce or crop the upload in another way. The strokes and the mask follow."""
        assert self.upload
        straightened = self.experiment.setup.corners is not None
        self._set_corners(None)
        strokes = fit.carry(self.experiment.setup.strokes, self.upload.fit, self.upload.shape)
        self.upload, picture = replace(self.upload, fit=fit).working_copy()
        return self._change_picture(upload=picture, strokes=strokes) + self.straighten(straightened)

    def choose_solvers(self, names: Any) -> None:
        self.change(solvers=check_solvers(names))

    def choose_mask(self, data: bytes, invert: bool) -> None:
        self.change_setup(mask=self._fitted_mask(self.experiment.setup, data, invert))
        self.mask_file, self.invert_mask = data, invert

    def is_stale(self, solver: str) -> bool:
        """Whether the solver has a result, but for other settings than today's."""
        head = self.playback.heads.get(solver) if self.playback else None
        return head is not None and head.recording.task != self.experiment.task(solver)

    @property
    def obstacle(self) -> str | None:
        """Why the experiment cannot run as it stands."""
        try:
            self.experiment.check()
        except InputError as error:
            return str(error)
        return None

    @property
    def restarting(self) -> bool:
        """Whether the race is about to start again by itself. One that was paused or stopped waits for Run."""
        playback = self.playback
        if self.adjusting or (playback and (playback.mode != "running" or playback.experiment == self.experiment)):
            return False
        return self.begun and not self._shelved and not self.obstacle

    @property
    def busy(self) -> bool:
        """Whether a later `follow` will show something new."""
        return bool((self.playback and self.playback.moving) or self.restarting or self.reading)

    def follow(self) -> None:
        """Move the run on, and start it again once the experiment has changed and been left alone for a moment."""
        self.tick()
        if self._last_change[0] != self.experiment:
            self._last_change = self.experiment, time.monotonic()
        if self.restarting and time.monotonic() - self._last_change[1] >= _QUIET:
            self.start()

    @property
    def can_resume(self) -> bool:
        return self.playback is not None and self.playback.experiment == self.experiment and not self.playback.over

    def start(self, mode: Mode = "running") -> None:
        previous, self.playback, self.replay = self.playback, Playback(self.experiment, mode), None
        self.playback.tick()
        if previous:
            previous.suspend()

    def run(self) -> None:
        self.adjusting = False
        if self.playback and self.can_resume:
            self.replay = None
            self.playback.set_mode("running")
        else:
            self.start()

    def step(self) -> None:
        self.adjusting = False
        if self.playback and self.can_resume:
            self.replay = None
            self.playback.step()
        else:
            self.start("paused")

    def shelve(self) -> None:
        """Let go of the run and its frames, for a tab that may be gone for good."""
        playback, self.playback = self.playback, None
        if playback:
            playback.suspend()
            self._shelved = playback.bookmark()

    def tick(self) -> None:
        """Move the run on, or take a shelved one up again."""
        if self._shelved and not self.playback:
            self.playback = self._shelved()
        self._shelved = None
        if self.playback:
            self.playback.tick()

    def settled(self) -> Playback:
        """The run once it stands still, for a download. That is at once, unless it was shelved."""
        self.tick()
        playback = self.playback
        assert playback
        while playback.moving and playback is self.playback:
            time.sleep(0.05)
            playback.tick()
        return playback

    def pause(self) -> None:
        if self.playback and (self.restarting or not self.playback.over):
            self.playback.set_mode("paused")

    def stop(self) -> None:
        if self.playback and (self.restarting or not self.playback.over):
            self.playback.set_mode("stopped")

    def _fitted_mask(self, setup: Setup, data: bytes, invert: bool) -> bytes:
        if not data:
            return b""
        shape = Setup(setup.sample, setup.upload, frames=setup.frames).scene.picture.shape
        return working_mask(data, invert, shape, self.upload if setup.upload else None)

    def _take_picture(self, layout: str, **fields: Any) -> list[str]:
        """A clip starts without added damage, so that its outliers are what moves."""
        self.cancel_reading()
        before, notices = self.experiment, self._change_picture(**fields)
        self.change(layout=layout)
        if layout == "frames":  # Auto follows the clip's light
            self.change(rank=None)
        elif layout != before.layout:
            self.change(rank=self.usual_rank)
        if self.experiment.setup.is_clip and not before.setup.is_clip:
            self._set_damage_aside()
        elif before.setup.is_clip:
            self._bring_damage_back()
        return notices + ["Your strokes are kept. The bin under the input clears them."] * bool(before.setup.strokes)

    def _change_picture(self, **fields: Any) -> list[str]:
        """A mask file that does not fit is set aside, and comes back with a picture that it fits."""
        setup, self.adjusting = replace(self.experiment.setup, corners=None, **fields), False
        try:
            mask, notices = self._fitted_mask(setup, self.mask_file, self.invert_mask), []
        except InputError as error:
            mask, notices = b"", [f"The mask file is not used on this picture. {error}"]
        self.change(setup=replace(setup, mask=mask))
        return notices
