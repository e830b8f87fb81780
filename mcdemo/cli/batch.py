"""Repairing the files of a request one by one. A file that fails is reported, and the rest go on."""

import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mcdemo.cli.arguments import Request
from mcdemo.cli.terminal import Progress, duration, say
from mcdemo.completion.driver import Status
from mcdemo.completion.registry import MatrixSolver
from mcdemo.errors import DivergenceError, InputError
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_file, read_mask, read_picture
from mcdemo.files.writer import check_fit, encode, format_of, losses, write_atomically
from mcdemo.imaging.arrays import check_mask_size
from mcdemo.imaging.masks import grow
from mcdemo.imaging.restore import Restoration


def repair_all(request: Request) -> bool:
    """Whether every file was repaired."""
    # The system's own handling stops at once. Python's would wait for kernels, and can be lost inside the compiler.
    with _stopping_by(signal.SIG_DFL):
        mask, total, ready, done = _read_mask(request), len(request.files), [], 0
        for source, target in request.files.items():
            with _reporting(source):
                _check_free(target, request.overwrite)
                ready.append(source)
        for count, source in enumerate(ready, 1):
            label = f"{count}/{len(ready)} {source.name}" if total > 1 else source.name
            with _reporting(source):
                _repair(source, mask, request, Progress(label, quiet=request.quiet))
                done += 1
    if total > 1 and (done < total or not request.quiet):
        say(f"Repaired {done} of {total} pictures.")
    return done == total


def _repair(source: Path, mask: np.ndarray | None, request: Request, progress: Progress) -> None:
    def note(*texts: str) -> None:
        progress.wipe()
        for text in () if request.quiet else texts:
            say(f"{source}: note: {text}")

    began, target = time.monotonic(), request.files[source]
    kind = format_of(target)
    try:
        progress.stage("Reading")
        picture = _read(source)
        check_fit(picture, kind)
        holes = _holes(picture, mask, request)
        restoration = Restoration(
            picture.for_repair(holes),
            holes,
            request.solver,
            request.rank,
            request.repair,
            request.seed,
            request.options,
        )
        _check_writable(target)
        lost = losses(picture.with_pixels(picture.pixels, opaque=request.transparent), kind)
        note(*picture.notices, *lost, *restoration.caveats, *_hints(request))

        pixels = _solve(restoration, request, progress)
        if restoration.status != Status.CONVERGED:
            note(f"{restoration.status.advice}, with --option max_iter=N.")
        progress.stage("Saving")
        data = encode(picture.repaired(pixels, opaque=request.transparent), kind)
        _check_free(target, request.overwrite)  # again, since the work may have taken long
        with _writing(target), _stopping_by(signal.default_int_handler):  # so that the scratch file is removed
            write_atomically(target, data)
    finally:
        progress.wipe()
    if not request.quiet:
        say(f"{source} -> {target} ({duration(time.monotonic() - began)})")


def _read(source: Path) -> Picture:
    with suppress(OSError):  # the reader will name the cause
        if source.is_dir():
            raise InputError(f"This is a folder. Name the pictures in it, as in {source / '*.jpg'}.")
    return read_picture(read_file(source))


def _read_mask(request: Request) -> np.ndarray | None:
    try:
        return None if request.mask is None else read_mask(read_file(request.mask), invert=request.invert_mask)
    except InputError as error:
        raise InputError(f"The mask {request.mask} cannot be used. {error}") from error


def _holes(picture: Picture, mask: np.ndarray | None, request: Request) -> np.ndarray:
    holes = picture.transparent if request.transparent else np.zeros(picture.shape, bool)
    if mask is not None:
        check_mask_size(mask.shape, picture.shape)
        holes |= mask
    return grow(holes, request.grow) if request.grow else holes


def _hints(request: Request) -> Iterator[str]:
    if request.mask is None and not request.transparent and request.repair == "holes":
        yield "Give --mask FILE, --transparent, or --repair outliers."
    if request.rank is not None and not isinstance(request.solver, MatrixSolver):
        yield f"--rank is not used, since {request.solver.name} chooses its own for each group."


def _solve(restoration: Restoration, request: Request, progress: Progress) -> np.ndarray:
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
    return frame.image


def _check_free(target: Path, overwrite: bool) -> None:
    with _writing(target), suppress(FileNotFoundError):
        target.lstat()
        if target.exists() and not target.is_file():
            raise InputError(f"{target} exists and is not a file. Choose another output.")
        if not overwrite:
            raise InputError(f"{target} exists. Add --overwrite to replace it.")


def _check_writable(target: Path) -> None:
    with _writing(target):
        target.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=target.parent).close()


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Choose another output.") from error


@contextmanager
def _reporting(source: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, DivergenceError) as error:
        say(f"{source}: error: {error}")
    except MemoryError:
        say(f"{source}: error: There is not enough memory to repair the picture. Reduce or crop it.")


@contextmanager
def _stopping_by(handler: Any) -> Iterator[None]:
    """Handle Ctrl-C and SIGTERM this way for a while, unless the caller has chosen to ignore them."""
    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
