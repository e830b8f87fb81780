"""One person's work on the Compare page. A change that raises InputError leaves the work as it was."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mcdemo.errors import InputError
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.perspective import Corners
from mcdemo.lab.compare import straightening
from mcdemo.lab.compare.playback import Mode, Playback
from mcdemo.lab.experiments.experiment import Experiment, check_solvers
from mcdemo.lab.experiments.link import left_out
from mcdemo.lab.experiments.scene import SAMPLE, Setup, read_corners
from mcdemo.lab.plane import inset_corners
from mcdemo.lab.uploads import Fit, Upload, working_mask


class CompareState:
    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.playback: Playback | None = None
        self.upload: Upload | None = None
        self.mask_file = b""
        self.invert_mask = False
        self.views: dict[str, str] = {}
        self.replay: int | None = None
        self.small_panes = False
        self.begun = False
        self.adjusting = False  # the corners are shown in place of the run
        self._set_aside = Damage()
        self._shelved: Callable[[], Playback] | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the experiment and its files, and no run."""
        return self.__dict__ | {"playback": None, "_shelved": None, "views": {}, "replay": None, "begun": False}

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
        setup, self.begun, self.adjusting = experiment.setup, True, False
        self.experiment, self.mask_file, self.invert_mask = experiment, setup.mask, False
        if setup.upload:
            shape = setup.scene.source.shape
            self.upload = Upload("Saved picture", setup.upload, Fit.holding(shape), shape)
        self.start()

    def change(self, **fields: Any) -> None:
        self.experiment = replace(self.experiment, **fields)

    def change_setup(self, **fields: Any) -> None:
        self.change(setup=replace(self.experiment.setup, **fields))

    def change_damage(self, **fields: Any) -> None:
        self.change_setup(damage=replace(self.experiment.setup.damage, **fields))

    def change_option(self, solver: str, name: str, value: Any) -> None:
        self.experiment = self.experiment.with_option(solver, name, value)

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
            self._set_aside = setup.damage
            self.change_setup(already_damaged=True, damage=Damage())
            return [
                "Added text and noise are switched off. For an ordinary photograph, choose the patches solver, or use "
                "the Repair page: the other solvers suit only pictures that repeat along rows and columns."
            ]
        if setup.already_damaged and not damaged:
            self.change_setup(
                already_damaged=False, damage=self._set_aside if setup.damage == Damage() else setup.damage
            )
        return []

    def choose_sample(self, sample: str) -> list[str]:
        sample = SAMPLE.check(sample)
        self.declare_damaged(False)
        return self._change_picture(sample=sample, upload=b"") + self._about_strokes()

    def choose_upload(self, upload: Upload) -> list[str]:
        self.upload, picture = upload.working_copy()
        return [*self.upload.notices, *self._change_picture(upload=picture), *self._about_strokes()]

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
    def caveats(self) -> list[str]:
        return [] if self.experiment.solvers else ["Choose up to four solvers, under Solvers in the sidebar."]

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
        if self.playback and not self.playback.over:
            self.playback.set_mode("paused")

    def stop(self) -> None:
        if self.playback and not self.playback.over:
            self.playback.set_mode("stopped")

    def _fitted_mask(self, setup: Setup, data: bytes, invert: bool) -> bytes:
        if not data:
            return b""
        shape = Setup(setup.sample, setup.upload).scene.picture.shape
        return working_mask(data, invert, shape, self.upload if setup.upload else None)

    def _about_strokes(self) -> list[str]:
        return ["Your strokes are kept. The bin under the input clears them."] if self.experiment.setup.strokes else []

    def _change_picture(self, **fields: Any) -> list[str]:
        """A mask file that does not fit is set aside, and comes back with a picture that it fits."""
        setup, self.adjusting = replace(self.experiment.setup, corners=None, **fields), False
        try:
            mask, notices = self._fitted_mask(setup, self.mask_file, self.invert_mask), []
        except InputError as error:
            mask, notices = b"", [f"The mask file is not used on this picture. {error}"]
        self.change(setup=replace(setup, mask=mask))
        return notices
