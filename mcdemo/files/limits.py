"""What the reader refuses, before it spends time or memory on it."""

import math
import re
import struct

from mcdemo.errors import InputError

MAX_BYTES = 100 * 1024**2
MAX_PIXELS = 64_000_000
MAX_CLIP_BYTES = 2 * 1024**3  # of a video; an animation is a picture file, and has a picture's limit
MAX_FRAMES = 18_000  # ten minutes at 30 frames a second
MAX_KEPT_BYTES = 1024**3  # of the frames that are taken from a clip
HEADER = 1 << 16  # bytes within which a HEIC or AVIF file describes its picture
DAMAGED = "The picture is truncated or damaged, and cannot be decoded. Try another copy."


def check_length(length: int) -> None:
    if length > MAX_BYTES:
        raise InputError(f"The file is over the limit of {MAX_BYTES // 1024**2} MB. Save it smaller, or crop it.")


def check_area(area: float, max_pixels: int) -> None:
    if area > max_pixels:
        raise InputError(f"The picture is over the limit of {max_pixels / 1e6:.3g} megapixels. Reduce or crop it.")


def check_clip_length(length: int) -> None:
    if length > MAX_CLIP_BYTES:
        raise InputError(f"The clip is over the limit of {MAX_CLIP_BYTES // 1024**3} GB. Trim it, or save it smaller.")


def check_frames(count: int) -> None:
    if count > MAX_FRAMES:
        raise InputError(f"The clip is over the limit of {MAX_FRAMES:,} frames. Trim it.")


def check_kept_bytes(length: int) -> None:
    if length > MAX_KEPT_BYTES:
        raise InputError(f"The frames would take over {MAX_KEPT_BYTES // 1024**3} GB. Trim the clip, or reduce it.")


def declared_area(data: bytes) -> int:
    """For the formats whose decoders claim memory, or give up without a reason, before they tell the size."""
    if data[4:8] == b"ftyp":
        boxes = re.findall(rb"(?s)\0\0\0\x14ispe\0{4}(.{8})", data[:HEADER])
        return max((math.prod(struct.unpack(">II", box)) for box in boxes), default=0)
    if data[8:16] == b"WEBPVP8X":
        return (int.from_bytes(data[24:27], "little") + 1) * (int.from_bytes(data[27:30], "little") + 1)
    if data[8:16] == b"WEBPVP8L":
        bits = int.from_bytes(data[21:25], "little")
        return ((bits & 0x3FFF) + 1) * ((bits >> 14 & 0x3FFF) + 1)
    if data[8:16] == b"WEBPVP8 ":
        return math.prod(side & 0x3FFF for side in struct.unpack("<HH", data[26:30]))
    return 0
