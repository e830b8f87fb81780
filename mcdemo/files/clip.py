"""Reading clips: videos, animations, pages and stacks of pictures. Frames are sampled as they are decoded."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from mcdemo.errors import InputError
from mcdemo.files import containers
from mcdemo.files.frames import FPS, FrameSource, check_one_size, open_animation, open_stack
from mcdemo.files.limits import check_clip_length, check_kept_bytes
from mcdemo.files.reader import decoding, is_animated, is_picture, read_file
from mcdemo.files.video import open_video

Source = bytes | Path
Progress = Callable[[float], None] | None  # is told the share that has been read, and may raise to stop the reading

ENDINGS = (".mp4", ".m4v", ".mov", ".webm", ".mkv", ".avi", ".gif", ".tif", ".tiff")
_CANDIDATES = 8  # frames whose sharpness is measured, for each that is kept
_SHARPNESS_AREA = 1280 * 720  # finer detail than this is mostly noise


@dataclass(frozen=True, eq=False)
class Clip:
    frames: np.ndarray  # T×H×W×3 or T×H×W, upright; uint8, or uint16 from 16-bit pictures
    fps: float  # the rate at which these frames play at the file's speed
    notices: tuple[str, ...]  # what reading it changed
    indices: tuple[int, ...]  # which of the file's frames these are
    length: int  # how many frames the file has


class _Kept(NamedTuple):
    number: int
    time: float
    sharpness: float
    pixels: np.ndarray


def is_video(source: Source) -> bool:
    """Whether the file is for `read_clip` and for no reader of pictures. That takes in what it refuses by name."""
    with suppress(OSError):
        head = _head(source)
        return containers.is_container(head) or (not is_picture(head) and containers.refusal(head) is not None)
    return False


def is_clip(source: Source) -> bool:
    """Whether the file is a video, or a picture of several frames or pages."""
    with suppress(InputError, OSError):
        return is_video(source) or (is_picture(_head(source)) and is_animated(_whole(source)))
    return False


def read_clip(
    source: Source, *, count: int | None = 80, area: int | None = 160 * 120, progress: Progress = None
) -> Clip:
    """At most `count` evenly spread frames, each reduced to at most `area` pixels. None sets no bound."""
    with _open(source) as stream:
        return _sample(stream, count, area, progress)


def read_stack(
    sources: Sequence[Source], *, count: int | None = 80, area: int | None = 160 * 120, progress: Progress = None
) -> Clip:
    """As `read_clip`, from several pictures of one size."""
    return _sample(open_stack(sources), count, area, progress)


def sharp_frames(source: Source, *, count: int = 10, progress: Progress = None) -> Clip:
    """At full size, the sharpest frame about the middle of each of `count` equal stretches of a clip."""
    with _open(source) as stream:
        return _sample(stream, count, None, progress, sharpest=True)


def _head(source: Source) -> bytes:
    if isinstance(source, bytes):
        return source[: containers.HEAD]
    with source.open("rb") as file:
        return file.read(containers.HEAD)


def _whole(source: Source) -> bytes:
    return source if isinstance(source, bytes) else read_file(source)


@contextmanager
def _open(source: Source) -> Iterator[FrameSource]:
    try:
        head = _head(source)
        if containers.is_container(head):
            check_clip_length(len(source) if isinstance(source, bytes) else source.stat().st_size)
            with open_video(source) as stream:
                yield stream
        elif is_picture(head):
            with decoding():
                stream = open_animation(_whole(source))
            yield stream
        else:
            unknown = "The file is not a clip. Use MP4, MOV, WebM, AVI, an animated GIF or a multi-page TIFF."
            raise InputError(containers.refusal(head) or (unknown if head else "The file is empty. Try another copy."))
    except OSError as error:
        raise InputError(f"The clip cannot be read: {error.strerror}. Check its name and permissions.") from error


def _sample(
    stream: FrameSource, count: int | None, area: int | None, progress: Progress, *, sharpest: bool = False
) -> Clip:
    length, planned = stream.length, None
    while length > 1 and length != planned:  # a second pass is needed only if some frames do not decode
        planned = length
        kept, length, shape = _read(stream, _places(planned, count, sharpest), planned, area, progress)
    if length < 2:
        one = "The clip has only one frame. Open it as a picture, or choose a longer clip."
        raise InputError(one if length == 1 else stream.why_unreadable)

    frames, seconds = _stacked([frame.pixels for frame in kept]), kept[-1].time - kept[0].time
    notices = list(dict.fromkeys(stream.notices))
    if not sharpest and frames.shape[:3] != (length, *shape):
        notices.append(
            f"The clip is reduced from {length:,} frames of {shape[1]}×{shape[0]} "
            f"to {len(frames):,} of {frames.shape[2]}×{frames.shape[1]}."
        )
    fps = (len(kept) - 1) / seconds if seconds > 0 else FPS
    return Clip(frames, fps, tuple(notices), tuple(frame.number for frame in kept), length)


def _places(length: int, count: int | None, sharpest: bool) -> dict[int, int]:
    """For each frame that is worth decoding, the place in the result that it may take."""
    count = min(count or length, length)
    if not sharpest:
        return {round(index): place for place, index in enumerate(np.linspace(0, length - 1, count))}
    stretches = np.array_split(np.arange(length), count)
    middles = (part[len(part) // 5 : len(part) - len(part) // 5] for part in stretches)  # so that no two are neighbours
    return {int(i): place for place, part in enumerate(middles) for i in part[:: math.ceil(len(part) / _CANDIDATES)]}


def _read(
    stream: FrameSource, places: dict[int, int], planned: int, area: int | None, progress: Progress
) -> tuple[list[_Kept], int, tuple[int, ...]]:
    """The frames that won their places, how many there were in all, and their shape in the file."""
    kept: dict[int, _Kept] = {}
    count, length, shape = len(set(places.values())), 0, (0, 0)
    with closing(stream.frames()) as frames:
        for index, frame in enumerate(frames):
            length = index + 1
            if (place := places.get(index)) is not None:
                pixels = frame.decode()
                check_one_size([shape if kept else pixels.shape, pixels.shape])
                shape, pixels = pixels.shape[:2], _reduced(pixels, area)
                check_kept_bytes(count * pixels.nbytes)
                sharpness = _sharpness(pixels) if len(places) > count else 0
                if place not in kept or sharpness > kept[place].sharpness:
                    kept[place] = _Kept(index, frame.time, sharpness, pixels)
            if progress:
                progress(min(length / planned, 1))
    return list(kept.values()), length, shape


def _reduced(pixels: np.ndarray, area: int | None) -> np.ndarray:
    height, width = pixels.shape[:2]
    if area is None or height * width <= area:
        return pixels
    rows = min(max(1, math.isqrt(area * height // width)), area)
    columns = min(max(1, round(rows * width / height)), area // rows)
    return cv2.resize(pixels, (columns, rows), interpolation=cv2.INTER_AREA)


def _sharpness(pixels: np.ndarray) -> float:
    """The spread of the Laplacian (Pech-Pacheco et al., ICPR 2000), which blur of any direction lowers."""
    grey = pixels if pixels.ndim == 2 else cv2.cvtColor(pixels, cv2.COLOR_RGB2GRAY)
    return float(cv2.Laplacian(_reduced(grey, _SHARPNESS_AREA).astype(np.float32), cv2.CV_32F).std())


def _stacked(frames: list[np.ndarray]) -> np.ndarray:
    """In colour if any frame is, and at the greatest depth among them."""
    shape, dtype = max((frame.shape for frame in frames), key=len), np.result_type(*{frame.dtype for frame in frames})
    stack = np.empty((len(frames), *shape), dtype)
    for place, frame in zip(stack, frames, strict=True):
        np.atleast_3d(place)[:] = np.atleast_3d(frame if frame.dtype == dtype else frame * np.uint16(257))
    return stack
