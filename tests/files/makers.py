"""Picture files for the tests, written without the package's own writer."""

import io
import struct
import zlib

import numpy as np
import tifffile
from PIL import Image, ImageCms

_Y, _X = np.mgrid[:24, :32]
RGB = np.dstack([40 + 6 * _X, 30 + 8 * _Y, 220 - 3 * _X - 3 * _Y]).astype(np.uint8)
GREY = (20 + 4 * _X + 3 * _Y).astype(np.uint8)
ALPHA = (8 * _X).astype(np.uint8)
DEEP = np.random.default_rng(0).integers(0, 65536, (24, 32, 4), np.uint16)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def saved(image, kind="PNG", **settings):
    buffer = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(buffer, kind, **settings)
    return buffer.getvalue()


def tiff(samples, **settings):
    buffer = io.BytesIO()
    colour = settings.get("shape", np.shape(samples))[-1] in (3, 4)
    tifffile.imwrite(buffer, samples, **{"photometric": "rgb" if colour else "minisblack", **settings})
    return buffer.getvalue()


def png(samples, depth=8, size=None, **chunks):
    """A PNG of any depth, with further chunks. `size` makes its header lie."""
    height, width, channels = np.atleast_3d(samples).shape
    bits = (samples.reshape(height, -1, 1).astype(int) >> np.arange(depth)[::-1] & 1).reshape(height, -1)
    header = struct.pack(">IIBB3x", *(size or (width, height)), depth, {1: 0, 2: 4, 3: 2, 4: 6}[channels])
    body = zlib.compress(np.pad(np.packbits(bits, axis=1), [(0, 0), (1, 0)]).tobytes())
    named = [(name.encode(), data) for name, data in {"IHDR": header, **chunks, "IDAT": body, "IEND": b""}.items()]
    parts = (struct.pack(">I", len(data)) + n + data + struct.pack(">I", zlib.crc32(n + data)) for n, data in named)
    return b"\x89PNG\r\n\x1a\n" + b"".join(parts)


def with_segments(jpeg, *segments):
    """A JPEG with further segments, each a marker and a body."""
    return jpeg[:2] + b"".join(struct.pack(">BBH", 255, m, len(body) + 2) + body for m, body in segments) + jpeg[2:]


def raw_profile(kind, block):
    """The body of a PNG text chunk in which ImageMagick stores a block."""
    return f"Raw profile type {kind}\0\n{kind}\n{len(block):8}\n{block.hex(chr(10), -36)}\n".encode()


def xmp(attributes="", elements=""):
    spaces = {
        "dc": "http://purl.org/dc/elements/1.1/",
        "xmp": "http://ns.adobe.com/xap/1.0/",
        "xmpGImg": "http://ns.adobe.com/xap/1.0/g/img/",
        "xmpNote": "http://ns.adobe.com/xmp/note/",
        "tiff": "http://ns.adobe.com/tiff/1.0/",
        "exif": "http://ns.adobe.com/exif/1.0/",
        "GImage": "http://ns.google.com/photos/1.0/image/",
        "mwg-rs": "http://www.metadataworkinggroup.com/schemas/regions/",
        "stArea": "http://ns.adobe.com/xmp/sType/Area#",
        "MP": "http://ns.microsoft.com/photo/1.2/",
        "MPRI": "http://ns.microsoft.com/photo/1.2/t/RegionInfo#",
        "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
        "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
        "own": "urn:example:own",
    }
    declared = " ".join(f'xmlns:{prefix}="{space}"' for prefix, space in spaces.items())
    return (
        '<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        f'<rdf:Description rdf:about="" {declared} {attributes}>{elements}</rdf:Description>'
        '</rdf:RDF></x:xmpmeta>  <?xpacket end="w"?>'
    ).encode()


def exif(main, camera=None, gps=None, order="<"):
    block = Image.Exif()
    block.endian = order
    block.update({**main, **{tag: tags for tag, tags in ((34665, camera), (34853, gps)) if tags}})
    return block.tobytes()


def _profile(kind, tags):
    table, body, start = struct.pack(">I", len(tags)), b"", 132 + 12 * len(tags)
    for name, tag in tags.items():
        table, body = table + name + struct.pack(">II", start + len(body), len(tag)), body + tag
    return struct.pack(">I4xI12s", start + len(body), 0x2100000, kind) + SRGB[24:128] + table + body


LINEAR_GREY = _profile(b"mntrGRAYXYZ ", {b"kTRC": b"curv" + bytes(8)})
# Inks of which only black shows: L* is 100 without it and 50 with it.
BLACK_ONLY_CMYK = _profile(
    b"prtrCMYKLab ",
    {
        b"A2B0": b"mft1\0\0\0\0\4\3\2\0"
        + (65536 * np.eye(3)).astype(">i4").tobytes()
        + bytes(range(256)) * 4
        + bytes([255, 128, 128, 128, 128, 128]) * 8
        + bytes(range(256)) * 3
    },
)


def managed(data):
    """The file's colours as a colour-managed viewer shows them on an sRGB screen."""
    image = Image.open(io.BytesIO(data))
    if icc := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(image, io.BytesIO(icc), io.BytesIO(SRGB), outputMode="RGB")
    return np.asarray(image.convert("RGB"))


def gap(a, b):
    assert np.shape(a) == np.shape(b)
    return np.abs(np.asarray(a, int) - np.asarray(b, int)).max()
