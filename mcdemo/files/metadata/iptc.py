"""IPTC, the press's older record of caption, credit and keywords, and the Photoshop resources that it travels in."""

import re
import struct
from collections.abc import Iterator

from mcdemo.files.metadata.text import decoded

Record = tuple[tuple[int, int, bytes], ...]  # its fields: section, number and value

_RESOURCE = 1028  # Photoshop's number for it. The other resources are thumbnails, paths and settings.
_OF_THE_OLD_PIXELS = (125, 130, 131, 200, 201, 202)  # a drawn caption, type, orientation, and the preview
_TIMES = {55: 60, 62: 63}  # the fields of dates, and of their times of day
_XMP_NAMES = {
    5: "dc:title",
    10: "photoshop:Urgency",
    15: "photoshop:Category",
    20: "photoshop:SupplementalCategories",
    25: "dc:subject",
    40: "photoshop:Instructions",
    55: "photoshop:DateCreated",
    62: "xmp:CreateDate",
    65: "xmp:CreatorTool",
    80: "dc:creator",
    85: "photoshop:AuthorsPosition",
    90: "photoshop:City",
    92: "Iptc4xmpCore:Location",
    95: "photoshop:State",
    100: "Iptc4xmpCore:CountryCode",
    101: "photoshop:Country",
    103: "photoshop:TransmissionReference",
    105: "photoshop:Headline",
    110: "photoshop:Credit",
    115: "photoshop:Source",
    116: "dc:rights",
    120: "dc:description",
    122: "photoshop:CaptionWriter",
}
_MOST_FIELDS = 10_000


def read(block: bytes) -> tuple[Record, bool]:
    """The fields of a bare record, or of one among Photoshop's resources, with no preview; and whether it is whole."""
    if block.startswith(b"8BIM"):
        block = next((data for number, data in _resources(block) if number == _RESOURCE), b"")
    fields, at = [], 0
    for _ in range(_MOST_FIELDS):
        if block[at : at + 1] != b"\x1c" or at + 5 > len(block):
            break
        section, number, length = struct.unpack_from(">xBBH", block, at)
        start = at + 5
        if length & 0x8000:  # then it is the length of the length
            start += length & 0x7FFF
            length = int.from_bytes(block[at + 5 : start])
        if start + length > len(block):
            break
        if section == 1 or (section == 2 and number not in _OF_THE_OLD_PIXELS):  # later sections hold pixels
            fields.append((section, number, block[start : start + length]))
        at = start + length
    says_something = any(section == 2 and number for section, number, _ in fields)
    return tuple(fields) if says_something else (), not block[at:].strip(b"\0")


def packed(record: Record) -> bytes:
    def length(value: bytes) -> bytes:
        return struct.pack(">H", len(value)) if len(value) < 0x8000 else struct.pack(">HI", 0x8004, len(value))

    return b"".join(bytes([0x1C, section, number]) + length(value) + value for section, number, value in record)


def as_resource(record: Record) -> bytes:
    data = packed(record)
    return b"8BIM" + struct.pack(">H2xI", _RESOURCE, len(data)) + data + bytes(len(data) % 2)


def as_xmp(record: Record) -> tuple[dict[str, list[str]], list[int]]:
    """The values by their names in XMP, and the numbers of the fields that have none."""
    fields: dict[int, list[str]] = {}
    for section, number, value in record:
        if section == 2 and number:  # number 0 is the version
            fields.setdefault(number, []).append(decoded(value))
    for day in _TIMES.keys() & fields.keys():
        date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", fields[day][0]).replace("-00", "")  # 00 is "unknown"
        time = re.fullmatch(r"(\d\d)(\d\d)(\d\d)(?:([+-]\d\d)(\d\d))?", fields.get(_TIMES[day], [""])[0])
        if time and len(date) == 10:
            date += f"T{time[1]}:{time[2]}:{time[3]}" + (f"{time[4]}:{time[5]}" if time[4] else "")
            del fields[_TIMES[day]]
        fields[day] = [date]
    named = {_XMP_NAMES[number]: values for number, values in fields.items() if number in _XMP_NAMES}
    return named, [number for number in fields if number not in _XMP_NAMES]


def _resources(block: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while block.startswith(b"8BIM", at) and at + 12 <= len(block):
        start = at + 10 + (block[at + 6] + 2) // 2 * 2  # after a name that is padded to an even length
        length = int.from_bytes(block[start - 4 : start])
        yield int.from_bytes(block[at + 4 : at + 6]), block[start : start + length]
        at = start + length + length % 2
