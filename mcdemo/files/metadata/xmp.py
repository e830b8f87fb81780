"""XMP: properties in XML. Those that hold pictures, or point to parts of the old file, are taken out."""

import hashlib
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from mcdemo.files.metadata.text import decoded, is_picture

_SPACES = {
    "xml": "http://www.w3.org/XML/1998/namespace",
    "x": "adobe:ns:meta/",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "stArea": "http://ns.adobe.com/xmp/sType/Area#",
    "stDim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "MP": "http://ns.microsoft.com/photo/1.2/",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "acdsee-rs": "http://ns.acdsee.com/regions/",
}
_OTHER_REGIONS = ("Iptc4xmpExt:ImageRegion", "acdsee-rs:Regions", "exif:SubjectArea", "exif:SubjectLocation")
# Thumbnails; a phone's original, depth map, video and gain map; and how the old file stored its pixels.
_STALE = re.compile(
    r"\{http://ns\.adobe\.com/(xap/1\.0/g/img/|hdr-gain-map/|xmp/note/)"
    r"|\{http://ns\.google\.com/photos/(dd/|1\.0/(image|depthmap|audio|container)/|1\.0/camera/\}(Motion|Micro))"
    r"|\{http://ns\.apple\.com/(HDRGainMap|pixeldatainfo)/"
    r"|\{http://ns\.adobe\.com/xap/1\.0/\}(Thumbnails|PageInfo)$"
    r"|\{http://ns\.adobe\.com/tiff/1\.0/\}(BitsPerSample|Compression|Photometric|SamplesPer|Planar|YCbCr|NativeDigest)"
    r"|\{http://ns\.adobe\.com/exif/1\.0/\}(MakerNote|NativeDigest)"
    r"|\{http://ns\.adobe\.com/photoshop/1\.0/\}(ColorMode|ICCProfile)$"
    r"|\{http://purl\.org/dc/elements/1\.1/\}format$"
)
_LISTS = dict.fromkeys(("dc:title", "dc:description", "dc:rights", "exif:UserComment"), "rdf:Alt")
_LISTS |= {"dc:creator": "rdf:Seq", "dc:subject": "rdf:Bag", "photoshop:SupplementalCategories": "rdf:Bag"}
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_MOST_ELEMENTS = 100_000  # a second's work
_DEEPEST = 40


class Packet:
    """The properties of one or more packets, as a single description."""

    def __init__(self, packet: bytes = b"") -> None:
        self._root = Element(_full("rdf:Description"), {_full("rdf:about"): ""})
        self._prefixes = {space: prefix for prefix, space in _SPACES.items()}
        if packet:
            self.include(packet)

    def include(self, packet: bytes) -> None:
        """Raises ValueError if it cannot be read."""
        try:
            parser = ElementTree.iterparse(io.StringIO(_document(packet)), ["start-ns"])
            for _, (prefix, space) in parser:
                if prefix and prefix not in self._prefixes.values():
                    self._prefixes.setdefault(space, prefix)
        except ElementTree.ParseError as error:
            raise ValueError("The XMP is not well formed.") from error
        taken = {*self._root.attrib, *(element.tag for element in self._root)} - {_full("rdf:about")}
        for description in next(parser.root.iter(_full("rdf:RDF")), ()):  # type: ignore[attr-defined]
            _prune(description, _DEEPEST)
            self._root.attrib |= {name: value for name, value in description.items() if name not in taken}
            taken.update(description.attrib)
            for element in description:
                if element.tag not in taken:  # Adobe's programs refuse a packet that has a property twice
                    taken.add(element.tag)
                    self._root.append(element)

    def __bytes__(self) -> bytes:
        """Empty if there is no property."""
        if not len(self._root) and len(self._root.attrib) == 1:
            return b""
        used: dict[str, str] = {}

        def short(name: str) -> str:
            space, _, local = name[1:].rpartition("}")
            if not space:
                return name
            if space not in self._prefixes:  # it was a default namespace, or its prefix is taken
                taken = set(self._prefixes.values())
                self._prefixes[space] = next(f"ns{n}" for n in itertools.count(len(taken)) if f"ns{n}" not in taken)
            used[f"xmlns:{self._prefixes[space]}"] = space
            return f"{self._prefixes[space]}:{local}"

        def renamed(element: Element) -> Element:
            copy = Element(short(element.tag), {short(name): value for name, value in element.items()})
            copy.text = None if len(element) else element.text
            copy.extend([renamed(child) for child in element])
            return copy

        root = renamed(self._root)
        root.attrib |= {name: space for name, space in used.items() if name not in ("xmlns:xml", "xmlns:rdf")}
        body = ElementTree.tostring(root, "unicode").replace("\r", "&#13;")
        return (
            '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>'
            f'<x:xmpmeta xmlns:x="{_SPACES["x"]}"><rdf:RDF xmlns:rdf="{_SPACES["rdf"]}">{body}</rdf:RDF></x:xmpmeta>'
            '<?xpacket end="w"?>'
        ).encode()

    @property
    def has_location(self) -> bool:
        return any(
            re.search(r"(?i)\}(gps\w*)?(latitude|longitude)$", name) and re.search("[1-9]", value)
            for name, value, _ in _values(self._root)
        )

    def add(self, name: str, values: list[str]) -> bool:
        """Unless the property is there already. Returns whether the packet now holds these values."""
        values, full = [_NOT_XML.sub("", value) for value in values], _full(name)
        if full in self._root.attrib:
            return values == [self._root.get(full)]
        if (element := self._root.find(full)) is not None:
            return set(values) <= set(element.itertext())
        element = SubElement(self._root, full)
        if name not in _LISTS:
            element.text = "; ".join(values)
            return True
        items, translated = SubElement(element, _full(_LISTS[name])), _LISTS[name] == "rdf:Alt"
        for value in ["\n".join(values)] if translated else values:
            SubElement(items, _full("rdf:li"), {_full("xml:lang"): "x-default"} if translated else {}).text = value
        return True

    def describe(self, shape: tuple[int, int]) -> None:
        """Correct what the packet says of orientation and size."""
        facts: dict[str, object] = {"tiff:Orientation": 1, "tiff:ImageLength": shape[0], "tiff:ImageWidth": shape[1]}
        _assign(self._root, facts | {"exif:PixelYDimension": shape[0], "exif:PixelXDimension": shape[1]})

    def turn(self, orientation: int) -> bool:
        """Move the frames round faces along with the pixels, which they name as they were stored.

        Regions in other schemas than the Metadata Working Group's and Microsoft's go. Returns whether none did.
        """
        swapped, flip_x, flip_y = orientation > 4, orientation in (2, 3, 6, 7), orientation in (3, 4, 7, 8)
        with suppress(KeyError):
            across, down = _pair(self._root, "tiff:XResolution", "tiff:YResolution", swapped)
            _assign(self._root, {"tiff:XResolution": across, "tiff:YResolution": down})
        for area in self._root.iter(_full("mwg-rs:Area")):
            with suppress(KeyError, ValueError):
                x, y = map(float, _pair(area, "stArea:x", "stArea:y", swapped))
                x, y = 1 - x if flip_x else x, 1 - y if flip_y else y
                _assign(area, {"stArea:x": round(x, 6), "stArea:y": round(y, 6)})
        for name, space in (("mwg-rs:Area", "stArea"), ("mwg-rs:AppliedToDimensions", "stDim")):
            for size in self._root.iter(_full(name)):
                with suppress(KeyError):
                    width, height = _pair(size, f"{space}:w", f"{space}:h", swapped)
                    _assign(size, {f"{space}:w": width, f"{space}:h": height})
        stale = set(map(_full, _OTHER_REGIONS))
        for name, value, assign in _values(self._root):
            if name == _full("MPReg:Rectangle"):
                try:
                    left, top, w, h = map(float, value.split(","))
                except ValueError:
                    stale.add(_full("MP:RegionInfo"))
                    continue
                left, top, w, h = (top, left, h, w) if swapped else (left, top, w, h)
                box = 1 - left - w if flip_x else left, 1 - top - h if flip_y else top, w, h
                assign(", ".join(f"{number:.6f}" for number in box))
        before = len(self._root)
        self._root[:] = [element for element in self._root if element.tag not in stale]
        return len(self._root) == before


def split(packet: bytes, room: int) -> tuple[bytes, bytes, bytes]:
    """For JPEG: a packet of at most `room` bytes, an extension with the longest properties, and its name."""
    if len(packet) <= room:
        return packet, b"", b""
    main, rest = Packet(packet), Packet()
    rest._prefixes = main._prefixes
    for name in [name for name in main._root.attrib if name != _full("rdf:about")]:
        SubElement(main._root, name).text = main._root.attrib.pop(name)
    properties = sorted(main._root, key=lambda element: len(ElementTree.tostring(element)))
    main.add("xmpNote:HasExtendedXMP", ["0" * 32])
    link, kept = main._root[-1], len(properties)
    while len(bytes(main)) > room:
        kept = kept * 7 // 8
        main._root[:], rest._root[:] = [link, *properties[:kept]], properties[kept:]
    extension = re.sub(rb"<\?xpacket[^>]*>", b"", bytes(rest))
    link.text = hashlib.md5(extension, usedforsecurity=False).hexdigest().upper()
    return bytes(main), extension, link.text.encode()


def _full(name: str) -> str:
    prefix, local = name.split(":")
    return f"{{{_SPACES[prefix]}}}{local}"


def _document(packet: bytes) -> str:
    """The outermost element alone: padding follows it, and a DOCTYPE before it could define entities."""
    text = _NOT_XML.sub("", decoded(packet))
    if text.count("<") > 2 * _MOST_ELEMENTS:  # Photoshop's list of every file ever pasted in can run to megabytes
        before, _, after = text.partition("<photoshop:DocumentAncestors>")
        text = before + after.partition("</photoshop:DocumentAncestors>")[2]
    start = re.search(r"<(\w{1,20}:(?:x[ma]pmeta|RDF))\b", text)
    if not start or text.count("<") > 2 * _MOST_ELEMENTS:
        raise ValueError("The XMP has no root, or too many parts.")
    return text[start.start() : text.rfind(f"</{start[1]}")] + f"</{start[1]}>"


def _prune(element: Element, depth: int) -> None:
    if depth < 0:
        raise ValueError("The XMP is nested too deeply.")
    element.attrib = {name: value for name, value in element.items() if not (_STALE.match(name) or is_picture(value))}
    element[:] = [child for child in element if not (_STALE.match(child.tag) or is_picture(child.text or ""))]
    for child in element:
        _prune(child, depth - 1)


def _values(root: Element) -> Iterator[tuple[str, str, Callable[[str], None]]]:
    """The name, value and setter of every simple property, which XMP may write as an attribute or as an element."""
    for element in root.iter():
        yield element.tag, element.text or "", partial(setattr, element, "text")
        for name, value in list(element.items()):
            yield name, value, partial(element.set, name)


def _assign(root: Element, facts: Mapping[str, object]) -> None:
    known = {_full(name): str(value) for name, value in facts.items()}
    for name, _, assign in _values(root):
        if name in known:
            assign(known[name])


def _pair(root: Element, first: str, second: str, swapped: bool) -> Iterable[str]:
    found = {name: value for name, value, _ in _values(root)}
    return [found[_full(name)] for name in ((second, first) if swapped else (first, second))]
