"""`mcdemo inpaint`: repairing the files of a request one by one. A file that fails is reported, and the rest go on."""

import signal
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mcdemo.cli.arguments import Request
from mcdemo.cli.compiling import first_run
from mcdemo.cli.paths import MaskFolder, is_folder
from mcdemo.cli.terminal import Progress, duration, reporting, say, share_text, stopping_by
from mcdemo.completion.driver import Status
from mcdemo.completion.registry import MatrixSolver
from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_file, read_mask, read_picture
from mcdemo.imaging.arrays import check_mask_size
from mcdemo.imaging.detection import search_damage
from mcdemo.imaging.masks import grow
from mcdemo.imaging.perspective import check_corners, search_occluders
from mcdemo.imaging.restore import Frame, Restoration

Masks = np.ndarray | MaskFolder | None


def repair_all(request: Request) -> bool:
    """Whether every file was repaired."""
    # The system's own handling stops at once. Python's would wait for kernels, and can be lost inside the compiler.
    with stopping_by(signal.SIG_DFL):
        masks, total, ready, done = _open_masks(request), len(request.files), [], 0
        for source, output in request.files.items():
            with reporting(source):
                output.check_free()
                ready.append(source)
        progress = Progress("", quiet=request.quiet)
        with first_run(lambda text: progress.say(text), patches=not isinstance(request.solver, MatrixSolver)):
            for count, source in enumerate(ready, 1):
                label = f"{count}/{len(ready)} {source.name}" if total > 1 else source.name
                with reporting(source), Progress(label, quiet=request.quiet) as progress:
                    _repair(source, masks, request, progress)
                    done += 1
    if total > 1 and (done < total or not request.quiet):
        say(f"Repaired {done} of {total} pictures.")
    return done == total


def _repair(source: Path, masks: Masks, request: Request, progress: Progress) -> None:
    began, output = time.monotonic(), request.files[source]
    progress.stage("Reading")
    picture = read_picture(read_file(source))
    mask = open_mask(masks.mask_of(source), request) if isinstance(masks, MaskFolder) else masks
    holes = picture.transparent if request.transparent else np.zeros(picture.shape, bool)
    if mask is not None:
        check_mask_size(mask.shape, picture.shape)
        holes |= mask
    if request.corners:
        check_corners(request.corners, picture.shape)
    saving = output.prepare(picture.with_pixels(picture.pixels, opaque=request.transparent))
    progress.note(source, *picture.notices, *saving)

    holes |= _find(source, picture, request, progress)
    holes = grow(holes, request.grow) if request.grow else holes
    frame = solve(source, picture.for_repair(holes), holes, request, progress)

    progress.stage("Saving")
    specks = frame.outliers if output.mask and request.repair != "holes" else None
    output.save(picture.repaired(frame.image, opaque=request.transparent), holes if specks is None else holes | specks)
    progress.say(f"{source} -> {output.path} ({duration(time.monotonic() - began)})")


def solve(source: Path, pixels: np.ndarray, holes: np.ndarray, request: Request, progress: Progress) -> Frame:
    """The last frame of the restoration. Its caveats are told as soon as they are known."""
    restoration = Restoration(
        pixels,
        holes,
        request.solver,
        request.rank,
        request.repair,
        request.seed,
        request.options,
        layout=request.layout,
    )
    known = list(restoration.caveats)
    progress.note(source, *known, *_hints(request))
    frame = _solve(restoration, request, progress)
    progress.note(source, *(caveat for caveat in restoration.caveats if caveat not in known))
    if restoration.status != Status.CONVERGED:
        progress.note(source, f"{restoration.status.advice}, with --option max_iter=N.")
    return frame


def _open_masks(request: Request) -> Masks:
    if request.mask is None:
        return None
    return MaskFolder(request.mask) if is_folder(request.mask) else open_mask(request.mask, request)


def open_mask(path: Path, request: Request) -> np.ndarray:
    try:
        return read_mask(read_file(path), invert=request.invert_mask)
    except InputError as error:
        raise InputError(f"The mask {path} cannot be used. {error}") from error


def _find(source: Path, picture: Picture, request: Request, progress: Progress) -> np.ndarray:
    """What the finders that were asked for mark."""
    found = np.zeros(picture.shape, bool)
    for name, sensitivity in request.finders.items():
        pixels = picture.seen
        search = search_damage(pixels) if name == "damage" else search_occluders(pixels, request.corners)
        findings = progress.follow(f"Finding {name}", search)
        marked = findings.mask(sensitivity)
        if picture.alpha is not None:
            marked &= picture.alpha > 0
        progress.note(source, *findings.caveats)
        if marked.any():
            progress.note(source, f"Found {name} on {share_text(marked.mean())} of the picture.")
        elif findings.mask(1).any():
            progress.note(source, f"Found no {name}. A sensitivity above {sensitivity:g}, up to 1, marks more.")
        else:
            progress.note(source, f"Found no {name}.")
        found |= marked
    return found


def _hints(request: Request) -> Iterator[str]:
    if request.mask is None and not request.transparent and not request.finders and request.repair == "holes":
        yield "Give --mask FILE, --find-damage, --find-occluders, --transparent, or --repair outliers."
    if request.layout == "blocks" and not isinstance(request.solver, MatrixSolver):
        yield f"--layout blocks is not used, since {request.solver.name} makes its own groups of patches."
    if request.rank is not None and not isinstance(request.solver, MatrixSolver):
        yield f"--rank is not used, since {request.solver.name} chooses its own for each group."


def _solve(restoration: Restoration, request: Request, progress: Progress) -> Frame:
    solver = request.solver
    limit = {"max_iter": solver.options.describe()["max_iter"].default, **solver.picture_defaults, **request.options}
    progress.stage("Starting")
    for frame in restoration.frames(trials=True):
        if frame.progress is not None:
            progress.advance(frame.progress)
        elif frame.iteration:
            progress.advance(frame.iteration / limit["max_iter"], at_most=True)
        else:
            progress.stage(f"Trying rank {frame.details['trial rank']:.0f}")
    return frame
