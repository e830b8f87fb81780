"""The directories of numbered tags that TIFF files and EXIF blocks are made of, read and written byte for byte.

Pillow's own turn accented letters into question marks, guess the types anew, and fail whole on one odd tag.
"""

import math
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from PIL import ExifTags

Tag = ExifTags.Base
SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # classic and BigTIFF, in both byte orders
BYTE, TEXT, SHORT, LONG, RATIO, OPAQUE, POINTER = 1, 2, 3, 4, 5, 7, 13
EXIF, GPS, INTEROPERABILITY = 34665, 34853, 40965  # the tags that hold directories

# How each type stores a number. Types 5 and 10 are pairs, 16 to 18 are BigTIFF's, and 129 is EXIF 3's UTF-8.
_TYPES = {1: "u1", 2: "u1", 3: "u2", 4: "u4", 5: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", 10: "i4", 11: "f4"}
_TYPES |= {12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8", 129: "u1"}
_SIZES = {kind: int(code[1]) * (2 if kind in (5, 10) else 1) for kind, code in _TYPES.items()}
_NARROWER = {16: LONG, 17: 9, 18: POINTER}
_MOST_TAGS = 4096  # of one directory, as in libtiff
_MOST_PAGES = 64  # that are looked at; each may point to the whole file


class Value(NamedTuple):
    kind: int
    data: bytes


@dataclass(frozen=True)
class Directory:
    order: str = "<"  # of the bytes in its values
    values: Mapping[int, Value] = field(default_factory=dict)
    children: Mapping[int, "Directory"] = field(default_factory=dict)
    damaged: bool = False  # some of its tags, or of its children's, could not be read

    def __bool__(self) -> bool:
        return bool(self.values) or any(self.children.values())

    def raw(self, tag: int) -> bytes:
        return self.values[tag].data if tag in self.values else b""

    def numbers(self, tag: int) -> np.ndarray:
        """Empty if the tag is absent. A ratio over zero is NaN."""
        kind, data = self.values.get(tag, (LONG, b""))
        numbers = np.frombuffer(data, self.order + _TYPES[kind])
        if kind in (5, 10):
            return numbers[::2] / np.where(numbers[1::2], numbers[1::2], np.nan)
        return numbers

    def integer(self, tag: int, default: int = 0) -> int:
        numbers = self.numbers(tag)
        return int(numbers[0]) if len(numbers) and math.isfinite(numbers[0]) else default

    def where(self, keep: Callable[[int, Value], bool]) -> "Directory":
        return Directory(self.order, {tag: v for tag, v in self.values.items() if keep(tag, v)}, self.children)

    def with_values(self, values: Mapping[int, Value]) -> "Directory":
        return Directory(self.order, {**self.values, **values}, self.children)

    def with_numbers(self, kind: int, numbers: Mapping[int, int | Sequence[int] | np.ndarray]) -> "Directory":
        stored = self.order + _TYPES[kind]
        return self.with_values({t: Value(kind, np.asarray(n).astype(stored).tobytes()) for t, n in numbers.items()})

    def with_children(self, children: Mapping[int, "Directory"]) -> "Directory":
        return Directory(self.order, self.values, {tag: child for tag, child in children.items() if child})

    def header(self, start: int = 8) -> bytes:
        """Of a classic TIFF file that has this directory at `start`."""
        return SIGNATURES[self.order == ">"] + struct.pack(self.order + "I", start)

    def pack(self, start: int = 8) -> bytes:
        """This directory, its values and its children, as they must be to lie at the even offset `start`."""
        tags = sorted({*self.values, *self.children})
        table, body = bytearray(struct.pack(self.order + "H", len(tags))), bytearray()
        for tag in tags:
            place = start + 6 + 12 * len(tags) + len(body)
            pointer = struct.pack(self.order + "I", place)
            if tag in self.children:
                kind, data = LONG, pointer
                body += self.children[tag].pack(place)
            else:
                kind, data = self.values[tag]
            table += struct.pack(self.order + "HHI4s", tag, kind, len(data) // _SIZES[kind], data)
            if len(data) > 4:
                table[-4:] = pointer
                body += data + bytes(len(data) % 2)
        return bytes(table + bytes(4) + body)


def read_directories(data: bytes, most: int = _MOST_PAGES) -> Iterator[Directory]:
    """The pages of a TIFF file, each followed by its sub-pages. It never raises: what cannot be read is passed over."""
    if not data.startswith(SIGNATURES) or len(data) < 16:
        return
    order, big = "<" if data[:1] == b"I" else ">", b"+" in data[2:4]
    waiting, seen = list(struct.unpack_from(order + ("8xQ" if big else "4xI"), data)), {0}
    while waiting and len(seen) <= most:
        if (start := waiting.pop(0)) not in seen:
            seen.add(start)
            page, following = _read(data, start, order, big, (EXIF, GPS))
            if page or page.damaged:
                yield page
                below = page.numbers(Tag.SubIFDs)[:_MOST_PAGES]
                waiting[:0] = [*(below.tolist() if below.dtype.kind == "u" else ()), following]


def _read(data: bytes, start: int, order: str, big: bool, nested: tuple[int, ...]) -> tuple[Directory, int]:
    """The directory at `start`, and where the next one lies."""
    counter, word = (struct.Struct(order + code) for code in ("QQ" if big else "HI"))
    entry = struct.Struct(order + ("HHQ8s" if big else "HHI4s"))
    if not 8 <= start <= len(data) - counter.size:
        return Directory(order, damaged=True), 0
    (count,), first = counter.unpack_from(data, start), start + counter.size
    present = min(count, _MOST_TAGS, (len(data) - first) // entry.size)
    end, damaged, allowance = first + present * entry.size, present < count, 2 * len(data)  # values may overlap
    values: dict[int, Value] = {}
    for tag, kind, length, inline in entry.iter_unpack(data[first:end]):
        size, (place,) = length * _SIZES.get(kind, 0), word.unpack(inline)
        if size > word.size and (place + size > len(data) or size > allowance):
            damaged |= tag != Tag.MakerNote  # which editors often break, and which is not kept anyway
        elif size:
            allowance -= size
            value = inline[:size] if size <= word.size else data[place : place + size]
            if kind in _NARROWER:  # no file within the limit needs 64 bits
                kind, value = _NARROWER[kind], np.frombuffer(value, order + "u8").astype(order + "u4").tobytes()
            values.setdefault(tag, Value(kind, value))
    children = {}
    for tag in nested:
        if place := Directory(order, values).integer(tag):
            children[tag], _ = _read(data, place, order, big, (INTEROPERABILITY,) if tag == EXIF else ())
            damaged |= children[tag].damaged
        values.pop(tag, None)
    following = word.unpack_from(data, end)[0] if present == count and end + word.size <= len(data) else 0
    return Directory(order, values, children, damaged), following
