"""A picture's metadata, apart from any format: cleaned as it is read, and moved to where an output has room for it."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from email.utils import parsedate_to_datetime

from PIL import ExifTags

from mcdemo.files.metadata import exif, iptc, xmp
from mcdemo.files.metadata.iptc import Record
from mcdemo.files.metadata.text import Text, is_picture
from mcdemo.files.tags import TEXT, Directory, Tag, Value

_JPEG_EXIF_ROOM = 65_300  # bytes: one segment, less the header and the tags of size and resolution
# PNG's standard keywords, by their names in XMP, and in EXIF, which more programs show.
_XMP_NAMES = {
    "title": "dc:title",
    "author": "dc:creator",
    "description": "dc:description",
    "copyright": "dc:rights",
    "creation time": "xmp:CreateDate",
    "software": "xmp:CreatorTool",
    "source": "tiff:Model",
    "comment": "exif:UserComment",
}
_EXIF_TAGS = {"author": Tag.Artist, "description": Tag.ImageDescription, "copyright": Tag.Copyright}
_EXIF_TAGS |= {"software": Tag.Software, "source": Tag.Model}
# ImageMagick copies every EXIF tag into a text chunk of its own.
_STALE_TEXT = re.compile(r"(?i)(exif|tiff):(thumbnail|orientation|makernote|pixel.dim|(exif)?image(wid|len))|thumb::")


@dataclass
class Found:
    """The blocks as they were in a file."""

    exif: Directory = field(default_factory=Directory)
    xmp: list[bytes] = field(default_factory=list)
    iptc: list[bytes] = field(default_factory=list)
    text: list[Text] = field(default_factory=list)
    damaged: bool = False
    icc: bytes | None = None  # where the decoder is not left to find it


@dataclass(frozen=True)
class Metadata:
    """It holds no preview. False if it holds nothing."""

    exif: Directory = field(default_factory=Directory, repr=False)
    xmp: bytes = field(default=b"", repr=False)
    iptc: Record = field(default=(), repr=False)
    text: tuple[Text, ...] = field(default=(), repr=False)
    has_location: bool = False

    def __bool__(self) -> bool:
        return bool(self.exif or self.xmp or self.iptc or self.text)


def cleaned(found: Found, orientation: int, notices: list[str]) -> Metadata:
    """What is still true of the picture once it is upright and repaired."""
    whole, packet = not (found.damaged or found.exif.damaged), xmp.Packet()
    for block in dict.fromkeys(found.xmp):
        try:
            packet.include(block)
        except ValueError:
            whole = False
    if orientation != 1 and not packet.turn(orientation):
        notices.append("Some regions that the file marks, such as faces, cannot be turned upright, and are left out.")
    records = [iptc.read(block) for block in found.iptc]
    if not whole or not all(complete for _, complete in records):
        notices.append("Some of the file's metadata is damaged, and is left out.")
    text = tuple(entry for entry in found.text if not (_STALE_TEXT.match(entry.keyword) or is_picture(entry.text)))
    in_text = any(entry.keyword.endswith("GPSLatitude") for entry in text)
    return Metadata(
        exif.cleaned(found.exif, turned=orientation != 1),
        bytes(packet),
        next((record for record, _ in records if record), ()),
        text,
        exif.has_location(found.exif) or packet.has_location or in_text,
    )


def fitted(metadata: Metadata, kind: str) -> tuple[Metadata, list[str]]:
    """With only the blocks that this format has, and the others' content moved into them; and what is lost."""
    lost = []
    if kind == "WEBP" and metadata.iptc:
        metadata, numbers = _iptc_moved(metadata)
        if numbers:
            fields = _listed([f"2:{number}" for number in numbers])
            lost.append(f"WEBP has no place for some IPTC fields ({fields}); choose another format to keep them.")
    if kind != "PNG" and metadata.text:
        metadata, keywords = _text_moved(metadata, comments_stay=kind == "JPEG")
        if keywords:
            lost.append(f"{kind} has no place for some text ({_listed(keywords)}); choose PNG to keep it.")
    if kind == "JPEG" and metadata.exif:
        tags, gone = exif.within(metadata.exif, _JPEG_EXIF_ROOM)
        metadata = replace(metadata, exif=tags)
        if gone:
            names = _listed([ExifTags.TAGS.get(tag, str(tag)) for tag in gone])
            lost.append(f"JPEG holds 64 kB of EXIF, so some is left out ({names}); choose PNG or TIFF to keep it.")
    return metadata, lost


def describing(
    metadata: Metadata, shape: tuple[int, int], dpi: tuple[float, float] | None, exif_dpi: tuple[float, float] | None
) -> Metadata:
    """With the orientation, size and resolution of the picture that is being written."""
    if metadata.xmp:
        packet = xmp.Packet(metadata.xmp)
        packet.describe(shape)
        metadata = replace(metadata, xmp=bytes(packet))
    if metadata.exif or exif_dpi:
        metadata = replace(metadata, exif=exif.describing(metadata.exif, shape, exif_dpi or dpi))
    return metadata


def _iptc_moved(metadata: Metadata) -> tuple[Metadata, list[int]]:
    packet = xmp.Packet(metadata.xmp)
    named, nameless = iptc.as_xmp(metadata.iptc)
    for name, values in named.items():
        packet.add(name, values)  # where both have a field, IPTC's is a shortened copy, and readers prefer XMP's
    return replace(metadata, xmp=bytes(packet), iptc=()), nameless


def _text_moved(metadata: Metadata, *, comments_stay: bool) -> tuple[Metadata, list[str]]:
    staying = tuple(entry for entry in metadata.text if comments_stay and entry.keyword.lower() == "comment")
    moving: dict[str, list[str]] = {}
    for entry in metadata.text:
        if not (comments_stay and entry.keyword.lower() == "comment"):
            moving.setdefault(entry.keyword, []).append(entry.text)
    if not moving:
        return metadata, []
    packet, tags, lost = xmp.Packet(metadata.xmp), metadata.exif, []
    for keyword, texts in moving.items():
        name, tag = _XMP_NAMES.get(keyword.lower()), _EXIF_TAGS.get(keyword.lower())
        values = _iso_date(texts[0]) if name == "xmp:CreateDate" else texts
        if not (name and values and packet.add(name, values)):
            lost.append(keyword)
        elif tag and tag not in tags.values and len(text := "; ".join(texts).encode()) < 2000:
            tags = tags.with_values({tag: Value(TEXT, text + b"\0")})
    return replace(metadata, exif=tags, xmp=bytes(packet), text=staying), lost


def _iso_date(text: str) -> list[str]:
    """From ISO's form, EXIF's, or that of e-mail, which PNG suggests. Empty for any other."""
    iso = re.sub(r"^(\d{4}):(\d\d):", r"\1-\2-", text.strip())
    if re.fullmatch(r"\d{4}(-\d\d){0,2}", iso):
        return [iso]
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with suppress(ValueError, OverflowError):
            return [parse(iso).isoformat()]
    return []


def _listed(names: list[str]) -> str:
    """A file chose these names, and a page may show them, so they keep only letters that mean nothing to it."""
    plain = [re.sub(r"[^\w :-]|_", " ", name).strip() for name in names[:5]]
    return ", ".join(plain) + ", …" * (len(names) > 5)
