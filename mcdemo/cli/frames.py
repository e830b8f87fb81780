"""`mcdemo inpaint --layout frames`: one clip, or several aligned pictures, restored as one matrix."""

import signal
import time
from functools import partial
from pathlib import Path

import numpy as np

from mcdemo.cli.arguments import Request
from mcdemo.cli.batch import open_mask, solve
from mcdemo.cli.compiling import first_run
from mcdemo.cli.terminal import Progress, duration, reporting, stopping_by
from mcdemo.completion.registry import MatrixSolver
from mcdemo.errors import InputError
from mcdemo.files.clip import Clip, read_clip, read_stack
from mcdemo.files.clip_writer import CLIP_SUFFIXES, clip_format_of, encode_clip
from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, format_of
from mcdemo.imaging.arrays import size_text
from mcdemo.imaging.filters import resize
from mcdemo.imaging.masks import grow

_FRAMES, _AREA = 150, 320 * 240  # a solver needs some 2 GB for this many pixels


def restore_clip(request: Request) -> bool:
    """Whether it was restored."""
    began, ((source, output),) = time.monotonic(), request.files.items()
    with stopping_by(signal.SIG_DFL), reporting(source), Progress(source.name, quiet=request.quiet) as progress:
        output.check_free()
        output.make_room()
        clip = _read(request.sources, progress)
        progress.note(source, *clip.notices)
        holes = np.broadcast_to(_holes(request, clip.frames.shape[1:3]), clip.frames.shape[:3])
        with first_run(progress.say, patches=not isinstance(request.solver, MatrixSolver)):
            frame = solve(source, clip.frames, holes, request, progress)

        progress.stage("Saving")
        files = {output.path: _encoded(frame.image, output.path, clip.fps)}
        if output.mask:
            moving = frame.outliers if request.repair != "holes" else None
            changed = holes if moving is None else holes | moving
            files[output.mask] = _encoded(changed * np.uint8(255), output.mask, clip.fps)
        output.write(files)
        progress.say(f"{source} -> {output.path} ({duration(time.monotonic() - began)})")
        return True
    return False


def _read(sources: list[Path], progress: Progress) -> Clip:
    """The fewer its frames, the larger they may stay."""
    progress.stage("Reading")
    read = partial(read_stack, sources) if len(sources) > 1 else partial(read_clip, sources[0])
    clip = read(count=_FRAMES, area=_AREA, progress=progress.advance)
    room = _FRAMES // len(clip.frames)
    return read(count=_FRAMES, area=room * _AREA) if room > 1 else clip


def _holes(request: Request, shape: tuple[int, ...]) -> np.ndarray:
    """The frames may have been reduced, so the mask need only have their proportions."""
    if request.mask is None:
        return np.zeros(shape, bool)
    mask = open_mask(request.mask, request)
    if mask.shape[0] < shape[0] or abs(mask.shape[1] * shape[0] / mask.shape[0] - shape[1]) > 2:
        raise InputError(
            f"The mask is {size_text(mask.shape)} but the frames are {size_text(shape)}. Draw it on a frame."
        )
    holes = resize(mask.astype(np.float32), shape) > 0
    return grow(holes, request.grow) if request.grow else holes


def _encoded(frames: np.ndarray, path: Path, fps: float) -> bytes:
    """As a clip, or under a picture's name as the median of the frames."""
    if path.suffix.lower() in CLIP_SUFFIXES:
        return encode_clip(frames, clip_format_of(path), fps=fps)
    return encode(Picture(np.median(frames, axis=0).astype(frames.dtype)), format_of(path))
