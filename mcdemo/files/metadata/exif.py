"""EXIF: the tags that describe the photograph are kept; those that describe one file's pixels are written anew."""

import re
from fractions import Fraction

from mcdemo.files.metadata.text import is_picture
from mcdemo.files.tags import (
    EXIF,
    GPS,
    INTEROPERABILITY,
    LONG,
    POINTER,
    RATIO,
    SHORT,
    TEXT,
    Directory,
    Tag,
    Value,
    read_directories,
)

PREFIX = b"Exif\0\0"

_TEXT_KINDS = (TEXT, 129)
# The first directory is shared with the layout of pixels and with private offsets, so beside text it keeps only these:
# the white point and primaries, the rating, and the camera's settings and Windows' captions.
_DESCRIPTIVE = {318, 319, 18246, 18249, 33434, 33437, *range(34850, 34870), *range(36864, 37523)}
_DESCRIPTIVE |= {*range(40091, 40096), *range(41483, 42081)}
# Tags that are text whatever type a program gave them, and tags that are not, which only damage makes so.
_TEXT_TAGS = {269, 270, 271, 272, 285, 305, 306, 315, 316, 33432}
_LAYOUT_TAGS = set(range(254, 600)) - _TEXT_TAGS
_NEVER = {
    *(Tag.MakerNote, 50740, 59933),  # maker notes hide previews, and their offsets break when they are moved
    *(Tag.JpegIFOffset, Tag.JpegIFByteCount, Tag.StripOffsets, Tag.Orientation, 59932),  # the last is padding
    *(Tag.XMLPacket, Tag.IPTCNAA, Tag.ImageResources, Tag.InterColorProfile, 37724),  # the last is Photoshop's layers
    *(EXIF, GPS, INTEROPERABILITY),  # out of their place
    *(Tag.InkNames, 34737, 42112, 42113),  # text about the samples of CMYK and GeoTIFF files
}
_PLACES = (37396, 41492)  # where the subject is, in stored pixels
# What scientific programs put in place of a caption.
_LAYOUT_TEXT = re.compile(rb'(?s)\{.{,600}"shape": \[|shape=\(|ImageJ=|<\?xml.{,600}<OME')
_COORDINATES = (2, 4, 20, 22)  # latitude and longitude, of the camera and of its subject


def read(block: bytes) -> Directory:
    """The first directory. The second, which is the thumbnail's, is never read."""
    while block.startswith(PREFIX):
        block = block[len(PREFIX) :]
    empty = block[8:10] == bytes(2) or not block
    return next(read_directories(block), Directory(damaged=not empty))


def orientation(tags: Directory) -> int:
    return tags.integer(Tag.Orientation) if 1 <= tags.integer(Tag.Orientation) <= 8 else 1


def resolution(tags: Directory) -> tuple[float, float] | None:
    """In dots per inch, which is the unit unless another is named."""
    across, down = tags.numbers(Tag.XResolution), tags.numbers(Tag.YResolution)
    if not len(across):
        return None
    per_inch = 2.54 if tags.integer(Tag.ResolutionUnit) == 3 else 1
    return per_inch * float(across[0]), per_inch * float(down[0] if len(down) else across[0])


def cleaned(tags: Directory, *, turned: bool) -> Directory:
    """Without previews, offsets, and whatever else holds only for the file that it came from."""

    def lasting(tag: int, value: Value) -> bool:
        stale = tag in _NEVER or (turned and tag in _PLACES)
        return not (stale or value.kind == POINTER or is_picture(value.data))

    def descriptive(tag: int, value: Value) -> bool:
        if value.kind in _TEXT_KINDS:
            return not (tag in _LAYOUT_TAGS or (tag == Tag.ImageDescription and _LAYOUT_TEXT.match(value.data)))
        return tag in _DESCRIPTIVE or tag in _TEXT_TAGS

    def pruned(directory: Directory) -> Directory:
        return directory.where(lasting).with_children({tag: pruned(child) for tag, child in directory.children.items()})

    return pruned(tags.where(descriptive))


def has_location(tags: Directory) -> bool:
    """A camera without a fix, or a phone that withholds it, writes the GPS directory with no numbers or with zeros."""
    place = tags.children.get(GPS, Directory())
    return any((abs(place.numbers(tag)) > 0).any() for tag in _COORDINATES)


def describing(tags: Directory, shape: tuple[int, int], dpi: tuple[float, float] | None) -> Directory:
    """For an upright picture of this size and resolution."""
    tags = tags.with_numbers(SHORT, {Tag.Orientation: 1})
    if dpi:
        across, down = (Fraction(value).limit_denominator(10_000).as_integer_ratio() for value in dpi)
        tags = tags.with_numbers(RATIO, {Tag.XResolution: across, Tag.YResolution: down})
        tags = tags.with_numbers(SHORT, {Tag.ResolutionUnit: 2})
    if EXIF not in tags.children:
        return tags
    camera = tags.children[EXIF].with_numbers(LONG, {Tag.ExifImageHeight: shape[0], Tag.ExifImageWidth: shape[1]})
    return tags.with_children({**tags.children, EXIF: camera})


def within(tags: Directory, room: int) -> tuple[Directory, list[int]]:
    """Without its longest values, as far as it takes to pack into `room` bytes; and the tags that went."""

    def lengths(directory: Directory) -> list[tuple[int, int]]:
        own = [(len(value.data), tag) for tag, value in directory.values.items()]
        return own + [pair for child in directory.children.values() for pair in lengths(child)]

    def without(directory: Directory) -> Directory:
        children = {tag: without(child) for tag, child in directory.children.items()}
        return directory.where(lambda tag, value: (len(value.data), tag) not in gone).with_children(children)

    excess, gone = len(tags.pack()) - room, set()
    for length, tag in sorted(lengths(tags), reverse=True):
        if excess > 0:
            gone.add((length, tag))
            excess -= 12 + length * (length > 4)
    return without(tags), sorted(tag for _, tag in gone)
