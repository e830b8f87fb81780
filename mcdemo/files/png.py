"""PNG's chunks: taking the metadata out of a file, and writing a whole one."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from mcdemo.files.metadata import exif, iptc
from mcdemo.files.metadata.record import Found, Metadata
from mcdemo.files.metadata.text import Text, decoded
from mcdemo.files.picture import Picture

SIGNATURE = b"\x89PNG\r\n\x1a\n"

_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_XMP = "XML:com.adobe.xmp"
_PROFILE = "Raw profile type "  # ImageMagick's way to store any block, in hexadecimal
_TEXT_ROOM = 64 * 1024**2  # bytes in all, inflated; editors leave megabytes of history
_ICC_ROOM = 255 * 65_519  # bytes; no JPEG could carry a longer profile
_LENGTHS = {b"pHYs": 9, b"gAMA": 4, b"cHRM": 32, b"sRGB": 1}


def chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """Each chunk's name, and the whole chunk, which is short if the file is."""
    at, view = len(SIGNATURE), memoryview(data)
    while at + 8 <= len(data):
        length, name = struct.unpack_from(">I4s", data, at)
        yield name, view[at : at + length + 12]
        at = len(data) if name == b"IEND" else at + length + 12


def take_apart(data: bytes) -> tuple[bytes, Found]:
    """The file without its metadata, on which Pillow would give up if it were damaged; and that metadata."""
    kept, found, room = [memoryview(SIGNATURE)], Found(), _TEXT_ROOM
    for name, whole in chunks(data):
        body = whole[8:-4]
        if not name[:1].islower() or name in (b"tRNS", b"acTL", b"fcTL", b"fdAT"):  # the picture needs it
            kept.append(whole)
        elif zlib.crc32(whole[4:-4]) != int.from_bytes(whole[-4:]) or len(body) != _LENGTHS.get(name, len(body)):
            found.damaged = True
        elif name == b"eXIf":
            found.exif = exif.read(bytes(body))
        elif name == b"iCCP":  # Pillow gives up on one of over 1 MiB, as a printer's is
            try:
                found.icc = found.icc or _read_text(b"zTXt", bytes(body), min(room, _ICC_ROOM))[2]
            except (ValueError, zlib.error):
                found.damaged, room = True, room // 2
        elif name in _TEXT:
            try:
                keyword, language, content = _read_text(name, bytes(body), room)
                room -= len(content)
                _sort_text(keyword, language, content, found)
            except (ValueError, zlib.error):
                found.damaged, room = True, room // 2  # or a file of such chunks would be inflated without end
        else:
            kept.append(whole)
    return b"".join(kept), found


def _read_text(name: bytes, body: bytes, room: int) -> tuple[str, bytes, bytes]:
    keyword, content = body.split(b"\0", 1)
    language, compressed = b"\0", name == b"zTXt"
    if name == b"iTXt":
        tag, translation, text = content[2:].split(b"\0", 2)
        language, compressed, content = tag + b"\0" + translation, content[0] == 1, text
    elif compressed:
        content = content[1:]
    if compressed:
        stream = zlib.decompressobj()
        content = stream.decompress(content, max(room, 1))
        if not stream.eof:
            raise ValueError("The text is cut short, or too long.")
    return keyword.decode("latin-1"), language, content


def _sort_text(keyword: str, language: bytes, content: bytes, found: Found) -> None:
    if keyword.startswith(_PROFILE):
        kind, block = keyword[len(_PROFILE) :].lower(), bytes.fromhex(content.split(b"\n", 3)[-1].decode("ascii"))
        if kind == "xmp" or (kind == "app1" and block.startswith(b"http")):
            found.xmp.append(block)
        elif kind in ("exif", "app1"):
            found.exif = found.exif or exif.read(block)
        elif kind in ("iptc", "8bim"):
            found.iptc.append(block)
    elif keyword == _XMP:
        found.xmp.append(content)
    elif keyword == "exif":
        found.exif = found.exif or exif.read(content)
    elif 0 < len(keyword) < 80:
        found.text.append(Text(keyword, decoded(content).replace("\0", ""), language))


def write(picture: Picture, metadata: Metadata) -> bytes:
    """Pillow writes neither 16-bit colour nor 16-bit alpha, and with one filter for all rows a PNG is four chunks."""
    pixels = picture.pixels
    if pixels.ndim == 2 and picture.icc and picture.icc[16:20] == b"RGB ":  # PNG allows that profile only on colour
        pixels = np.dstack([pixels] * 3)
    samples = np.atleast_3d(pixels if picture.alpha is None else np.dstack([pixels, picture.alpha]))
    height, width, channels = samples.shape
    rows = np.ascontiguousarray(samples, samples.dtype.newbyteorder(">")).view(np.uint8).reshape(height, -1)
    lines = np.full((height, 1 + rows.shape[1]), 2, np.uint8)  # filter 2: the difference from the row above
    lines[:, 1:] = rows
    lines[1:, 1:] -= rows[:-1]
    colour_type = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    parts = [_chunk(b"IHDR", struct.pack(">IIBBBBB", width, height, 8 * samples.itemsize, colour_type, 0, 0, 0))]
    if picture.icc:
        parts.append(_chunk(b"iCCP", b"profile\0\0" + zlib.compress(picture.icc)))
    if picture.gamma:
        parts.append(_chunk(b"gAMA", struct.pack(">I", round(picture.gamma * 100_000))))
    if picture.dpi:
        parts.append(_chunk(b"pHYs", struct.pack(">IIB", *(round(dpi / 0.0254) for dpi in picture.dpi), 1)))
    parts += [*_metadata_chunks(metadata), _chunk(b"IDAT", zlib.compress(lines.data, 1)), _chunk(b"IEND", b"")]
    return SIGNATURE + b"".join(parts)


def _metadata_chunks(metadata: Metadata) -> Iterator[bytes]:
    if metadata.exif:
        yield _chunk(b"eXIf", metadata.exif.header() + metadata.exif.pack())
    if metadata.xmp:
        yield _chunk(b"iTXt", _XMP.encode() + bytes(5) + metadata.xmp)
    if metadata.iptc:
        block = iptc.as_resource(metadata.iptc)
        yield _chunk(b"tEXt", f"{_PROFILE}iptc\0\nIPTC profile\n{len(block):8}\n".encode() + _hexadecimal(block))
    for keyword, text, language in metadata.text:
        if text.isascii() and language == b"\0":
            yield _chunk(b"tEXt", keyword.encode("latin-1") + b"\0" + text.encode())
        else:
            yield _chunk(b"iTXt", keyword.encode("latin-1") + bytes(3) + language + b"\0" + text.encode())


def _hexadecimal(block: bytes) -> bytes:
    return block.hex("\n", -36).encode() + b"\n"


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
