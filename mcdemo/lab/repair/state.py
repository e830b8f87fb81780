"""One person's work on the Repair page: a photograph at full size, what is marked on it, and the way back."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

from mcdemo.errors import InputError
from mcdemo.files.clip import Progress
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_mask
from mcdemo.files.writer import encode
from mcdemo.imaging.arrays import check_mask_size
from mcdemo.imaging.findings import Findings, check_sensitivity
from mcdemo.imaging.perspective import Corners, Occluders, check_corners
from mcdemo.imaging.strokes import DAMAGE_BRUSH, STAMPS, TOOLS, read_strokes
from mcdemo.lab.display import data_uri
from mcdemo.lab.plane import inset_corners
from mcdemo.lab.repair.burst import Burst, decode, photographs_in
from mcdemo.lab.repair.history import Change, within_limit
from mcdemo.lab.repair.jobs import Filling, Finding, Merging, PhotoJob
from mcdemo.lab.repair.marks import DAMAGE, OCCLUDERS, Marks
from mcdemo.lab.running.pool import JOBS, TO_THE_END
from mcdemo.lab.uploads import DECODING, File

MAX_GROWTH = 30
_LOSSLESS_UP_TO = 1_500_000  # pixels; a larger picture is shown, though never saved, as a fine JPEG


class RepairState:
    """Its pictures, marks and changes are never written to, so a shallow copy is a whole snapshot."""

    def __init__(self, files: Sequence[File], progress: Progress = None) -> None:
        files, notices = photographs_in(files, progress)
        self.burst = Burst.of(files) if len(files) > 1 else None
        self.reference = 0
        self.goal = "holes"
        self.match_grain = True
        self.keep_metadata = True
        self.previous: RepairState | None = None  # the work that this took the place of
        self.job: PhotoJob[Any] | None = None
        self._repair_next = False  # Repair was pressed during a search
        self._open(files[0])
        self.notices += notices

    def __getstate__(self) -> dict[str, Any]:
        """A copy has a job of its own, which starts again unless it has finished."""
        return self.__dict__ | {"job": copy(self.job)}

    def _open(self, file: File) -> None:
        self.picture = decode(file)
        self.name = file.name
        self.notices: tuple[str, ...] = self.picture.notices
        self.before = self.after = _shown(self.picture)
        self.marks = Marks(self.picture.shape)
        self.corners: Corners | None = None
        self.confined = False  # whether the search for what is in front kept within the corners
        self.repairs = 0
        self.changes: tuple[Change, ...] = ()
        self._mask_file = b""

    @property
    def locked(self) -> bool:
        """Whether the marks must stay as they are. Painting goes on during a search."""
        return self._repair_next or isinstance(self.job, Filling | Merging)

    @property
    def can_merge(self) -> bool:
        return self.burst is not None and not any(change.merged for change in self.changes)

    def take_over_from(self, other: "RepairState") -> None:
        """Take the place of other work, and keep the way back to it if it is more than an opened file."""
        other.cancel()
        earlier, other.previous = other.previous, None
        worth_keeping = other.repairs or other.marks.strokes or other.marks.from_file is not None
        self.previous = other if worth_keeping else None if earlier is self else earlier

    def file(self, kind: str) -> bytes:
        return encode(self.to_save, kind)

    @property
    def to_save(self) -> Picture:
        return self.picture if self.keep_metadata else self.picture.without_metadata()

    # Marking

    def mark(self, **fields: Any) -> None:
        self.marks = replace(self.marks, **fields)

    def paint(self, strokes: Any) -> None:
        """Take the strokes that a browser sent."""
        if not self.locked:
            self.mark(strokes=read_strokes(strokes, (*TOOLS, *STAMPS, DAMAGE_BRUSH)))
            if isinstance(self.job, Finding) and not self._wants(self.job.finder):
                self._set_job(None)
            self._search_on()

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

    def find(self, finder: str) -> None:
        self.marks = self.marks.stamped(finder)
        self._search_on()

    def set_sensitivity(self, finder: str, sensitivity: float) -> None:
        self.marks = self.marks.with_sensitivity(finder, check_sensitivity(sensitivity))

    def move_corners(self, corners: Any) -> None:
        if not self.locked:
            self.corners = check_corners(corners, self.picture.shape)
            self._set_job(Finding(self.picture, OCCLUDERS, self.corners))

    def choose_reference(self, number: Any) -> Sequence[str]:
        if self.burst is None or number not in map(str, range(len(self.burst.files))):
            raise InputError("There is no such photograph.")
        if (place := int(number)) == self.reference:
            return ()
        if self.marks.strokes or self.repairs > sum(change.merged for change in self.changes):
            raise InputError("Your strokes and repairs belong to this photograph. Undo them first, to keep another.")
        self.cancel()
        self._open(self.burst.files[place])
        self.reference = place
        return self.notices

    # Long tasks

    def start(self) -> None:
        """Repair, once any search has ended."""
        if self.job:
            self._repair_next = isinstance(self.job, Finding)
        elif self.goal == "holes" and not self.marks.holes.any():
            raise InputError("Nothing is marked yet. Paint over what should go, or have it found, in the sidebar.")
        else:
            self._fill()

    def merge(self) -> None:
        if self.burst and not self.job:
            self._set_job(Merging(self.picture, self.burst, self.reference))

    def tick(self) -> list[str]:
        """Take in a finished task, and return any notices. Raises InputError if it failed."""
        job = self.job
        if job is None:
            return []
        if not job.finished:
            self._set_job(job)
            return []
        if job.result is None:
            self.cancel()
            raise InputError(job.error)
        self._set_job(None)
        if isinstance(job, Finding):
            self.confined = job.corners is not None if job.finder == OCCLUDERS else self.confined
            return self._take_findings(job.finder, job.result)
        return [*job.caveats, *self._take_picture(job.result, job)]

    def suspend(self) -> None:
        JOBS.demand(self, {})

    def cancel(self) -> None:
        """Strokes that waited for a search go with it."""
        self._repair_next = False
        self._set_job(None)
        ready = (*TOOLS, *self.marks.stencils)
        if any(stroke.tool not in ready for stroke in self.marks.strokes):
            self.mark(strokes=tuple(stroke for stroke in self.marks.strokes if stroke.tool in ready))

    def undo(self) -> None:
        """Go back to before the last repair, with what was marked then."""
        if self.changes and not self.job:
            last, self.changes = self.changes[-1], self.changes[:-1]
            self._show(last.undone(self.picture), last.marks, self.repairs - 1)

    def _set_job(self, job: PhotoJob[Any] | None) -> None:
        self.job = job
        JOBS.demand(self, {job: TO_THE_END} if job else {})

    def _fill(self, *, continues: bool = False) -> None:
        job = Filling(self.picture, self.marks, self.goal, self.match_grain, self.burst, self.reference)
        job.continues = continues
        self._set_job(job)

    def _wants(self, finder: str) -> bool:
        return self.marks.uses(finder) or (finder == DAMAGE and self.marks.uses(DAMAGE_BRUSH))

    def _search_on(self) -> None:
        for finder in STAMPS:
            if not self.job and self._wants(finder) and finder not in self.marks.stencils:
                self._set_job(Finding(self.picture, finder))

    def _take_findings(self, finder: str, findings: Findings) -> list[str]:
        self.marks, notices = self.marks.with_findings(finder, findings), list(findings.caveats)
        if isinstance(findings, Occluders):
            self.corners = findings.corners or self.corners or inset_corners(self.picture.shape)
        if not notices and self.marks.uses(finder) and self.marks.stencils[finder].uri is None:
            notices = ["Nothing was found at this sensitivity. Raise it, or paint over what should go."]
        self._search_on()
        if self._repair_next and not self.job:
            self._repair_next = False
            if self.goal != "holes" or self.marks.holes.any():
                self._fill(continues=True)
        return notices

    def _take_picture(self, picture: Picture, job: PhotoJob[Any]) -> list[str]:
        merged = isinstance(job, Merging)
        change = replace(Change.between(self.picture, picture, self.marks, merged), caveats=job.caveats, plan=job.plan)
        if not change.values.size and (merged or self.marks.transparent is None):
            if merged:
                return ["Nothing in this photograph was found to have moved."]
            return ["The repair found nothing to change. Paint over whatever should go."]
        self.changes = within_limit((*self.changes, change))
        self._show(picture, self.marks if merged else Marks(picture.shape, growth=self.marks.growth), self.repairs + 1)
        return []

    def _show(self, picture: Picture, marks: Marks, repairs: int) -> None:
        self.after = _shown(picture) if repairs else self.before
        self.picture, self.marks, self.repairs = picture, marks, repairs


def _shown(picture: Picture) -> str:
    height, width = picture.shape
    return data_uri(picture, lossless=height * width <= _LOSSLESS_UP_TO or max(height, width) > 65_000, quality=92)
