"""Decoding MP4, MOV, WebM and AVI with the FFmpeg that comes inside OpenCV."""

import mmap
import os
import shutil
import threading
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from mcdemo.errors import InputError
from mcdemo.files import containers
from mcdemo.files.folders import scratch_folder
from mcdemo.files.frames import CUT_SHORT, Frame, FrameSource
from mcdemo.files.limits import MAX_FRAMES, MAX_PIXELS, check_area, check_frames

_SETTINGS = {
    "OPENCV_FFMPEG_CAPTURE_OPTIONS": f"format_whitelist;{containers.DEMUXERS}|protocol_whitelist;file",
    "OPENCV_FFMPEG_LOGLEVEL": "-8",  # FFmpeg's AV_LOG_QUIET
}
_MOST_FAILURES = 30  # frames in a row that may fail to decode before the clip counts as ended
_opening = threading.Lock()
# OpenCV 4.10 has these functions at its top level.
_logging = getattr(cv2.utils, "logging", cv2)


@contextmanager
def quietly() -> Iterator[None]:
    """For opening a capture or a writer. OpenCV takes FFmpeg's settings only from the environment."""
    with _opening:
        before, level = {name: os.environ.get(name) for name in _SETTINGS}, _logging.getLogLevel()
        os.environ.update(_SETTINGS)
        _logging.setLogLevel(0)
        try:
            yield
        finally:
            _logging.setLogLevel(level)
            for name, value in before.items():
                os.environ.pop(name)
                os.environ.update({} if value is None else {name: value})


@contextmanager
def open_video(source: bytes | Path) -> Iterator[FrameSource]:
    container = _describe(source)
    with _under_a_plain_name(source) as path:
        packets, stopped = _count_packets(path)
        if stopped and _forget_count(path):
            packets, stopped = _count_packets(path)
        check_frames(packets)
        notices = [CUT_SHORT] * container.cut_short
        if stopped and container.fragmented:
            notices.append("Only the start of this clip can be read. OpenCV 4.12 or later reads all of it.")
        notices += ["The clip is HDR, so its tones may look wrong. Export it as SDR first."] * container.hdr
        # The decoder makes up the part that is missing from the last frame of a file that is cut short.
        length = packets - container.cut_short
        yield FrameSource(length, partial(_frames, path, length, notices), notices, _why_unreadable(container))


def _describe(source: bytes | Path) -> containers.Container:
    if isinstance(source, bytes):
        return containers.describe(source)
    with source.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        return containers.describe(data)


def _why_unreadable(container: containers.Container) -> str:
    if container.cut_short or not container.codec:
        return "The clip is cut short or damaged, and no frame can be decoded. Try another copy."
    return f"The clip's codec ({container.codec}) cannot be decoded here, or the clip is damaged. Save it as H.264."


@contextmanager
def _under_a_plain_name(source: bytes | Path) -> Iterator[Path]:
    """FFmpeg reads meaning into a name: `a%d.png` is a series of files, and `concat:a|b` a list of them."""
    with scratch_folder() as folder:
        path = Path(folder, "clip")
        if isinstance(source, bytes):
            path.write_bytes(source)
        else:
            try:
                path.symlink_to(source.resolve())
            except OSError:  # Windows allows few users to make links
                shutil.copyfile(source, path)
        yield path


@contextmanager
def _capture(path: Path, *settings: int) -> Iterator[cv2.VideoCapture]:
    with quietly():
        capture = cv2.VideoCapture(str(path), cv2.CAP_FFMPEG, settings)
    try:
        yield capture
    finally:
        capture.release()


def _count_packets(path: Path) -> tuple[int, bool]:
    """The number of frames, found without decoding them, and whether OpenCV stopped before their end.

    A header's count is often wrong, and OpenCV 4.10 stops one frame after it.
    """
    with _capture(path, cv2.CAP_PROP_FORMAT, -1) as capture:
        check_area(capture.get(cv2.CAP_PROP_FRAME_WIDTH) * capture.get(cv2.CAP_PROP_FRAME_HEIGHT), MAX_PIXELS)
        count = 0
        while count <= MAX_FRAMES and capture.grab():
            count += 1
        return count, count == capture.get(cv2.CAP_PROP_FRAME_COUNT) + 1


def _forget_count(path: Path) -> bool:
    """Put in the place of an AVI file a copy that states no number of frames. False for any other file."""
    copy = path.with_name("copy")
    with path.open("rb") as file:
        head = file.read(containers.HEAD)
        if (mended := containers.without_count(head)) == head:
            return False
        with copy.open("wb") as output:
            output.write(mended)
            shutil.copyfileobj(file, output)
    copy.replace(path)
    return True


def _frames(path: Path, length: int, notices: list[str]) -> Generator[Frame, None, None]:
    with _capture(path) as capture:
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        failures, time, step = 0, 0.0, 0.0
        for _ in range(length):
            if capture.grab():
                notices += ["Some frames are damaged, and are left out."] * bool(failures)
                stated = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000  # 0 for the last frames of some AVI files
                failures, step = 0, stated - time if stated > time else step
                time += step
                yield Frame(time, partial(_retrieve, capture))
            elif (failures := failures + 1) > _MOST_FAILURES:
                return


def _retrieve(capture: cv2.VideoCapture) -> np.ndarray:
    decoded, pixels = capture.retrieve()
    if not decoded:
        raise InputError("The clip is damaged, and cannot be decoded. Try another copy.")
    across, down = capture.get(cv2.CAP_PROP_SAR_NUM), capture.get(cv2.CAP_PROP_SAR_DEN)
    if across != down and 0 < down / 3 < across < 3 * down:  # a camcorder's pixels are not square
        turned = capture.get(cv2.CAP_PROP_ORIENTATION_META) % 180
        stretch = (1, across / down) if turned else (across / down, 1)
        pixels = cv2.resize(pixels, None, fx=stretch[0], fy=stretch[1], interpolation=cv2.INTER_CUBIC)
    return cv2.cvtColor(pixels, cv2.COLOR_BGR2RGB, dst=pixels)
