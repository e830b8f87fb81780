"""Writing frames as a video, an animated GIF or a multi-page TIFF."""

import io
from pathlib import Path

import cv2
import numpy as np
import tifffile
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.files.folders import scratch_folder
from mcdemo.files.frames import FPS
from mcdemo.files.video import quietly
from mcdemo.pixels import from_unit, to_unit

CLIP_SUFFIXES = {".mp4": "MP4", ".mov": "MOV", ".avi": "AVI", ".gif": "GIF", ".tif": "TIFF", ".tiff": "TIFF"}
_CODECS = {"MP4": "mp4v", "MOV": "mp4v", "AVI": "FFV1"}  # OpenCV's wheels have no encoder for H.264


def clip_format_of(path: Path) -> str:
    if path.suffix.lower() not in CLIP_SUFFIXES:
        raise InputError(f"The name of a clip must end in one of {', '.join(CLIP_SUFFIXES)}.")
    return CLIP_SUFFIXES[path.suffix.lower()]


def encode_clip(frames: np.ndarray, kind: str = "MP4", *, fps: float = FPS) -> bytes:
    """The file's bytes, from T×H×W or T×H×W×3 frames of uint8 or uint16.

    TIFF keeps every value, and AVI every 8-bit one. A video's sides are even, so an odd one repeats its last line.
    """
    if kind not in CLIP_SUFFIXES.values():
        raise InputError(f"The format of a clip must be MP4, MOV, AVI, GIF or TIFF, not {kind!r:.40}.")
    buffer = io.BytesIO()
    if kind == "TIFF":
        photometric = "rgb" if frames.ndim == 4 else "minisblack"
        tifffile.imwrite(buffer, frames, photometric=photometric, compression="zlib", software=False, metadata=None)
        return buffer.getvalue()
    frames = frames if frames.dtype == np.uint8 else from_unit(to_unit(frames), np.uint8)
    if kind != "GIF":
        return _video(frames, kind, fps)
    first, *rest = map(Image.fromarray, frames)
    milliseconds = int(np.clip(round(100 / fps), 2, 65535)) * 10  # browsers slow down anything quicker
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=milliseconds, loop=0)
    return buffer.getvalue()


def _video(frames: np.ndarray, kind: str, fps: float) -> bytes:
    height, width = frames.shape[1:3]
    rate = max(round(fps, 2), 0.01)  # MPEG-4 counts time in at most 65,535ths of a second
    with scratch_folder() as folder:
        path, size = Path(folder, f"clip.{kind.lower()}"), (width + width % 2, height + height % 2)
        with quietly():
            writer = cv2.VideoWriter(str(path), cv2.CAP_FFMPEG, cv2.VideoWriter.fourcc(*_CODECS[kind]), rate, size)
        if not writer.isOpened():
            raise InputError(f"{kind} cannot be written at {width}×{height} here. Choose TIFF or GIF.")
        for frame in frames:
            pixels = cv2.cvtColor(frame, cv2.COLOR_RGB2BGR if frame.ndim == 3 else cv2.COLOR_GRAY2BGR)
            writer.write(cv2.copyMakeBorder(pixels, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE))
        writer.release()
        return path.read_bytes()
