"""JPEG's segments: taking the metadata out of a file, and putting it into one."""

import re
import struct
from collections.abc import Iterator

from mcdemo.files.metadata import exif, iptc, xmp
from mcdemo.files.metadata.record import Found, Metadata
from mcdemo.files.metadata.text import Text, decoded, is_picture
from mcdemo.files.tags import SHORT, Tag

SIGNATURE = b"\xff\xd8\xff"

_JFIF, _APP1, _APP2, _APP13, _ADOBE, _COMMENT, _SCAN = 0xE0, 0xE1, 0xE2, 0xED, 0xEE, 0xFE, 0xDA
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MORE_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_PHOTOSHOP = b"Photoshop 3.0\0"
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")  # of a segment with a length; decoders skip stray bytes before it
_ROOM = 65_400  # bytes of a segment, less its signature


def take_apart(data: bytes) -> tuple[bytes, Found]:
    """The file without its metadata, from which Pillow would make up a resolution; and that metadata."""
    kept, found, at = [data[:2]], Found(), 2
    tags, resources, extensions = [], [], dict[bytes, dict[bytes, bytes]]()
    while (match := _MARKER.search(data, at)) and (marker := match[0][1]) != _SCAN:
        start = match.start()
        at = start + 2 + max(int.from_bytes(data[start + 2 : start + 4]), 2)
        body = data[start + 4 : at]
        if marker == _APP1 and body.startswith(exif.PREFIX[:5]):
            tags.append(body[len(exif.PREFIX) :])
        elif marker == _APP1 and body.startswith(_XMP):
            found.xmp.append(body[len(_XMP) :])
        elif marker == _APP1 and body.startswith(_MORE_XMP):
            name, place, part = struct.unpack(f"32s4x4s{max(len(body) - 75, 0)}s", body[35:].ljust(40))
            extensions.setdefault(name, {})[place] = part
        elif marker == _APP13 and body.startswith(_PHOTOSHOP):
            resources.append(body[len(_PHOTOSHOP) :])
        elif marker == _COMMENT:
            if body.strip(b"\0") and not is_picture(body):
                found.text.append(Text("Comment", decoded(body).replace("\0", "")))
        elif marker < _JFIF or _is_about_pixels(marker, body):
            kept.append(data[start:at])
    found.exif, found.iptc = exif.read(b"".join(tags)), [b"".join(resources)]
    for name, parts in extensions.items():
        if found.xmp and name in found.xmp[0]:  # else an editor has left it behind
            found.xmp.append(b"".join(part for _, part in sorted(parts.items())))
    return b"".join([*kept, memoryview(data)[at:]]), found


def _is_about_pixels(marker: int, body: bytes) -> bool:
    """Whether it is a whole segment on resolution or colour."""
    start = {_JFIF: b"JFIF", _APP2: b"ICC_PROFILE\0", _ADOBE: b"Adobe"}.get(marker)
    return start is not None and body.startswith(start) and len(body) >= (12 if marker == _ADOBE else 14)


def with_metadata(data: bytes, metadata: Metadata) -> bytes:
    """A file from Pillow, which starts with a JFIF segment, with the metadata after that."""
    at = 4 + int.from_bytes(data[4:6])
    segments = (struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in _segments(metadata))
    return b"".join([data[:at], *segments, memoryview(data)[at:]])


def _segments(metadata: Metadata) -> Iterator[tuple[int, bytes]]:
    if metadata.exif:
        tags = metadata.exif.with_numbers(SHORT, {Tag.YCbCrPositioning: 1})  # EXIF requires it of a JPEG
        yield _APP1, exif.PREFIX + tags.header() + tags.pack()
    if metadata.xmp:
        packet, extension, name = xmp.split(metadata.xmp, _ROOM)
        yield _APP1, _XMP + packet
        for at in range(0, len(extension), _ROOM):
            yield _APP1, _MORE_XMP + name + struct.pack(">II", len(extension), at) + extension[at : at + _ROOM]
    if metadata.iptc:
        resource = iptc.as_resource(metadata.iptc)
        for at in range(0, len(resource), _ROOM):
            yield _APP13, _PHOTOSHOP + resource[at : at + _ROOM]
    for entry in metadata.text:
        letters = _ROOM if entry.text.isascii() else _ROOM // 4
        for at in range(0, len(entry.text), letters):
            yield _COMMENT, entry.text[at : at + letters].encode()
