"""Clips for the tests, written without the package's own writer. Each frame's grey level tells its number."""

import struct
import tempfile
from functools import cache
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from tests.files.makers import saved, tiff

LENGTH = 40
_CODECS = {"mp4": "mp4v", "mov": "mp4v", "webm": "VP80", "avi": "MJPG"}
VIDEOS = tuple(_CODECS)
KINDS = (*VIDEOS, "GIF", "TIFF", "WEBP", "PNG")


def numbered(length=LENGTH, shape=(48, 64)):
    """With a red corner at the top left, and noise along the bottom, which gives each frame some bytes."""
    frames = np.empty((length, *shape, 3), np.uint8)
    frames[:] = (10 + 6 * np.arange(length))[:, None, None, None]
    frames[:, :16, :16] = 255, 0, 0
    frames[:, -8:, 24:-24] = np.random.default_rng(0).integers(0, 256, (length, 8, shape[1] - 48, 1))
    return frames


def numbers(frames):
    height, width = frames.shape[1:3]
    middle = frames[:, height // 2 - 2 : height // 2 + 2, width // 2 - 2 : width // 2 + 2]
    levels = middle.reshape(len(frames), -1).mean(axis=1) + 1.5  # OpenCV's lossy writers darken by up to 3
    return np.round((levels - 10) / 6).astype(int).tolist()


def video(frames, ending="mp4", fps=20, codec=None):
    with tempfile.TemporaryDirectory() as folder:
        path, fourcc = Path(folder, f"clip.{ending}"), cv2.VideoWriter.fourcc(*(codec or _CODECS[ending]))
        writer = cv2.VideoWriter(str(path), cv2.CAP_FFMPEG, fourcc, fps, frames[0].shape[1::-1])
        for frame in frames:
            writer.write(cv2.cvtColor(frame, cv2.COLOR_RGB2BGR))
        writer.release()
        return path.read_bytes()


@cache
def clip_file(kind, length=LENGTH):
    frames = numbered(length)
    if kind in VIDEOS:
        return video(frames, kind)
    if kind == "TIFF":
        return tiff(frames, compression="zlib")
    first, *rest = map(Image.fromarray, frames)
    return saved(first, kind, save_all=True, append_images=rest, duration=50, lossless=True)


def patched(data, name, offset, layout, *values):
    """With numbers written `offset` bytes after the start of the first box or chunk of this name."""
    changed = bytearray(data)
    struct.pack_into(layout, changed, data.index(name) + offset, *values)
    return bytes(changed)


def with_more_in_box(data, parents, more):
    """An MP4 whose index comes last, with bytes added at the end of the innermost of these nested boxes."""
    index = data.rindex(b"moov") - 4
    head, data = data[:index], data[index:]
    for name in parents:
        start = data.index(name) - 4
        size = int.from_bytes(data[start : start + 4])
        data = patched(data, name, -4, ">I", size + len(more))
    return head + data[: start + size] + more + data[start + size :]


def index_first(data):
    """An MP4 of one chunk as it is saved for the web, with its index before its frames."""
    start, frames = data.rindex(b"moov") - 4, data.index(b"mdat") - 4
    index = patched(data[start:], b"stco", 12, ">I", frames + 8 + len(data) - start)
    return data[:frames] + index + data[frames:start]
