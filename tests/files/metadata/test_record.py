"""Metadata from any format to any other, as Pillow and an XML parser read it back."""

import base64
import hashlib
import io
import struct
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, IptcImagePlugin, PngImagePlugin

from mcdemo.files.reader import read_picture
from mcdemo.files.writer import encode, losses
from tests.files.makers import DEEP, RGB, SRGB, exif, gap, managed, png, raw_profile, saved, tiff, with_segments, xmp

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:PIL")

OUTPUTS = ["PNG", "TIFF", "WEBP", "JPEG"]
DAMAGED = "Some of the file's metadata is damaged, and is left out."
APP1, APP13, COMMENT = 0xE1, 0xED, 0xFE
MAIN = {270: "Harbour at dawn", 271: "Maker", 272: "Model 7", 306: "2001:02:03 04:05:06", 33432: "(c) The archive"}
CAMERA = {36867: "1987:06:05 04:03:02", 33434: 0.125, 34855: 400, 40962: 32, 40963: 24}
GPS = {1: "N", 2: (48.0, 51.0, 30.0), 3: "E", 4: (2.0, 17.0, 40.0)}
PACKET = xmp(
    'tiff:Orientation="6" exif:PixelXDimension="32" own:Note="two&#10;lines"',
    "<exif:PixelYDimension>24</exif:PixelYDimension>"
    '<dc:rights><rdf:Alt><rdf:li xml:lang="x-default">© Été &amp; 写真</rdf:li></rdf:Alt></dc:rights>',
)
PREVIEW = saved(RGB[::4, ::4], "JPEG")
XMP = b"http://ns.adobe.com/xap/1.0/\0"


def iptc(*fields):
    return b"".join(struct.pack(">BBBH", 0x1C, 2, number, len(value)) + value for number, value in fields)


def resources(*blocks):
    return b"".join(b"8BIM" + struct.pack(">H2xI", n, len(data)) + data + bytes(len(data) % 2) for n, data in blocks)


def jpeg(*segments):
    return with_segments(saved(RGB, "JPEG"), *segments)


def opened(picture, kind):
    return Image.open(io.BytesIO(encode(picture, kind)))


def properties(packet):
    """Each property's texts, by its local name."""
    found = {}
    for element in ElementTree.fromstring(packet).iter():
        found[element.tag.rpartition("}")[2]] = [text for text in element.itertext() if text.strip()]
        found |= {name.rpartition("}")[2]: [value] for name, value in element.items()}
    return found


RECORD = iptc((0, b"\0\4"), (120, b"Caf\xe9"), (25, b"sea"), (25, b"boat"), (55, b"19870605"), (60, b"040302+0100"))


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("kind", [*OUTPUTS, "AVIF", "HEIF"])
def test_exif_and_xmp_cross_formats_with_orientation_and_size_corrected(kind, output):
    block, chunks = Image.Exif(), PngImagePlugin.PngInfo()
    block.load(exif({**MAIN, 274: 6, **({700: PACKET} if kind == "TIFF" else {})}, CAMERA, GPS, ">"))
    chunks.add_itxt("XML:com.adobe.xmp", PACKET.decode())
    picture = read_picture(saved(RGB, kind, exif=block.tobytes(), xmp=PACKET, pnginfo=chunks))
    assert (picture.has_metadata, picture.has_location, picture.notices, losses(picture, output)) == (1, 1, (), [])

    image = opened(picture.repaired(~picture.pixels), output)
    tags, found = image.getexif(), properties(image.info["xmp"])
    assert {tag: tags[tag] for tag in MAIN} == MAIN
    assert tags.get_ifd(34665) == {**CAMERA, 40962: 24, 40963: 32}
    assert tags.get_ifd(34853) == GPS
    assert (found["rights"], found["Note"]) == (["© Été & 写真"], ["two\nlines"])
    assert (found["PixelXDimension"], found["PixelYDimension"]) == (["24"], ["32"])
    assert (tags[274], found.get("Orientation", ["1"])) == (1, ["1"])
    assert gap(ImageOps.exif_transpose(image), ~np.rot90(RGB, -1)) <= 16


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("order", "<>")
def test_text_in_exif_keeps_its_bytes(output, order):
    block = exif({315: "<------>"}, order=order).replace(b"<------>", "© Renée".encode()[:8])
    assert opened(read_picture(jpeg((APP1, block))), output).getexif()[315].encode("latin-1") == "© René".encode()


@pytest.mark.parametrize("order", "<>")
def test_a_deep_tiff_keeps_its_pixels_with_its_tags(order):
    picture = read_picture(tiff(DEEP, byteorder=order, bigtiff=True, description="Plate 4", datetime=MAIN[306]))
    with tifffile.TiffFile(io.BytesIO(encode(picture, "TIFF"))) as file:
        assert np.array_equal(file.asarray(), DEEP)
        assert (len(file.pages), file.pages[0].description, file.pages[0].tags[306].value) == (1, "Plate 4", MAIN[306])


def test_a_tiffs_note_on_its_own_layout_is_no_caption():
    assert 270 not in opened(read_picture(tiff(RGB, metadata={"axes": "YXS"})), "TIFF").getexif()


IPTC_FILES = {
    "JPEG": jpeg((APP13, b"Photoshop 3.0\0" + resources((1005, bytes(16)), (1028, RECORD)))),
    "TIFF": tiff(RGB, extratags=[(33723, 7, len(RECORD), RECORD)]),
    "Photoshop's TIFF": tiff(RGB, extratags=[(34377, 1, len(block := resources((1028, RECORD))), block)]),
    "PNG": png(RGB, tEXt=raw_profile("iptc", RECORD)),
}


@pytest.mark.parametrize("name", IPTC_FILES)
def test_iptc_is_kept_and_becomes_xmp_in_webp(name):
    picture = read_picture(IPTC_FILES[name])
    assert IptcImagePlugin.getiptcinfo(opened(picture, "JPEG"))[2, 25] == [b"sea", b"boat"]
    assert tifffile.TiffFile(io.BytesIO(encode(picture, "TIFF"))).pages[0].tags[33723].count == -(-len(RECORD) // 4)
    assert RECORD in encode(picture, "TIFF")
    assert RECORD in bytes.fromhex(opened(picture, "PNG").text["Raw profile type iptc"].split("\n", 3)[3])
    found = properties(opened(picture, "WEBP").info["xmp"])
    assert (found["description"], found["subject"]) == (["Café"], ["sea", "boat"])
    assert found["DateCreated"] == ["1987-06-05T04:03:02+01:00"]
    assert [losses(picture, kind) for kind in OUTPUTS] == [[]] * 4


def test_an_iptc_field_that_webp_cannot_hold_is_named():
    picture = read_picture(png(RGB, tEXt=raw_profile("iptc", RECORD + iptc((118, b"Desk")))))
    assert ["2:118" in loss for loss in losses(picture, "WEBP")] == [True]


TEXT = {"Title": "Été", "Author": "写真館", "Copyright": "The archive", "Comment": "Roll 3", "*steps*": "20" * 2000}
TEXT["Creation Time"] = "Fri, 05 Jun 1987 04:03:02 +0100"


def with_text():
    chunks = PngImagePlugin.PngInfo()
    for keyword, text in TEXT.items():
        chunks.add_text(keyword, text, zip=len(text) > 100)
    chunks.add_itxt("Description", "Hafen", "de", "Beschreibung")
    return read_picture(saved(RGB, pnginfo=chunks))


def test_png_text_stays_in_a_png():
    text = opened(with_text(), "PNG").text
    assert text == {**TEXT, "Description": "Hafen"}
    assert (text["Description"].lang, text["Description"].tkey, losses(with_text(), "PNG")) == (
        "de",
        "Beschreibung",
        [],
    )


@pytest.mark.parametrize("output", OUTPUTS[1:])
def test_png_text_moves_to_xmp_and_exif_and_the_rest_is_named(output):
    image = opened(with_text(), output)
    found = properties(image.info["xmp"])
    assert [found[name] for name in ("title", "creator", "description")] == [["Été"], ["写真館"], ["Hafen"]]
    assert (found["CreateDate"], image.getexif()[33432]) == (["1987-06-05T04:03:02+01:00"], "The archive")
    assert image.info["comment"] == b"Roll 3" if output == "JPEG" else found["UserComment"] == ["Roll 3"]
    assert losses(with_text(), output) == [f"{output} has no place for some text (steps); choose PNG to keep it."]


@pytest.mark.parametrize("kind", ["JPEG", "GIF"])
def test_a_comment_is_kept(kind):
    assert opened(read_picture(saved(RGB, kind, comment="Été".encode())), "PNG").text == {"Comment": "Été"}


def with_thumbnail(block):
    """EXIF with a second directory, as cameras write it."""
    data = bytearray(block[6:])
    struct.pack_into("<I", data, 10 + 12 * data[8], len(data))
    entries = struct.pack("<HHIIHHII", 513, 4, 1, len(data) + 30, 514, 4, 1, len(PREVIEW))
    return block[:6] + data + b"\2\0" + entries + bytes(4) + PREVIEW


def extended(packet):
    name = hashlib.md5(packet).hexdigest().upper().encode()
    more = b"http://ns.adobe.com/xmp/extension/\0" + name + struct.pack(">II", len(packet), 0) + packet
    return (APP1, XMP + xmp(f'xmpNote:HasExtendedXMP="{name.decode()}"')), (APP1, more)


CODED = base64.b64encode(PREVIEW).decode()
THUMBNAILS = f"<xmp:Thumbnails><rdf:Alt><rdf:li xmpGImg:image='{CODED}'/></rdf:Alt></xmp:Thumbnails>"
PREVIEWS = {
    "EXIF": jpeg((APP1, with_thumbnail(exif({270: "Kept"})))),
    "maker note": jpeg((APP1, exif({270: "Kept"}, {37500: b"OLYMP\0" + PREVIEW}))),
    "private tag": jpeg((APP1, exif({270: "Kept", 60000: PREVIEW}, {60001: PREVIEW}))),
    "XMP": jpeg((APP1, XMP + xmp('own:Note="Kept"', THUMBNAILS))),
    "unknown XMP": jpeg((APP1, XMP + xmp('own:Note="Kept"', f"<own:Small>{CODED}</own:Small>"))),
    "extended XMP": jpeg(*extended(xmp(f'own:Note="Kept" GImage:Data="{CODED}"'))),
    "Photoshop": jpeg((APP13, b"Photoshop 3.0\0" + resources((1036, PREVIEW), (1028, iptc((120, b"Kept")))))),
    "IPTC": jpeg((APP13, b"Photoshop 3.0\0" + resources((1028, iptc((120, b"Kept"), (202, PREVIEW)))))),
    "JFIF": jpeg((0xE0, b"JFXX\0\x10" + PREVIEW), (COMMENT, b"Kept")),
    "trailer": jpeg((COMMENT, b"Kept")) + PREVIEW,
    "TIFF": tiff(RGB, description="Kept", extratags=[(34377, 1, len(block := resources((1036, PREVIEW))), block)]),
    "PNG profile": png(RGB, tEXt=raw_profile("exif", with_thumbnail(exif({270: "Kept"})))),
    "PNG text": png(RGB, tEXt=b"thumbnail\0" + CODED.encode(), iTXt=b"Title\0\0\0\0\0Kept"),
}


@pytest.mark.parametrize("name", PREVIEWS)
def test_no_preview_reaches_the_output(name):
    picture, scan = read_picture(PREVIEWS[name]), PREVIEW[-24:]
    assert picture.notices == ()
    for output in OUTPUTS:
        data = encode(picture, output).replace(b"\n", b"")
        assert b"Kept" in data or b"Kept".hex().encode() in data
        for trace in (scan, scan.hex().encode(), CODED[-32:].encode(), b"Thumbnails", b"HasExtendedXMP"):
            assert trace not in data


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_face_region_turns_with_the_pixels(orientation):
    area = '<mwg-rs:Area stArea:x="0.25" stArea:y="0.125" stArea:w="0.125" stArea:h="0.25"/>'
    face = np.zeros((24, 32), np.uint8)
    face[:6, 6:10] = 255
    packet = xmp("", f'<mwg-rs:Regions rdf:parseType="Resource">{area}</mwg-rs:Regions>')
    image = opened(read_picture(saved(face, "WEBP", lossless=True, exif=exif({274: orientation}), xmp=packet)), "PNG")
    x, y, w, h = (float(properties(image.info["xmp"])[name][0]) for name in "xywh")
    assert image.getbbox() == tuple(np.array([x - w / 2, y - h / 2, x + w / 2, y + h / 2]) * (image.size * 2))


def in_microsofts_schema(region):
    regions = f"<MPRI:Regions><rdf:Bag>{region}</rdf:Bag></MPRI:Regions>"
    return f'<MP:RegionInfo rdf:parseType="Resource">{regions}</MP:RegionInfo>'


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    "form",
    [
        '<rdf:li MPReg:Rectangle="{}"/>',
        '<rdf:li rdf:parseType="Resource"><MPReg:Rectangle>{}</MPReg:Rectangle></rdf:li>',
    ],
)
def test_a_face_region_in_microsofts_schema_turns_too(orientation, form):
    face = np.zeros((24, 32), np.uint8)
    face[3:9, 8:12] = 255
    packet = xmp("", in_microsofts_schema(form.format("0.25, 0.125, 0.125, 0.25")))
    picture = read_picture(saved(face, "WEBP", lossless=True, exif=exif({274: orientation}), xmp=packet))
    image = opened(picture, "PNG")
    x, y, w, h = map(float, properties(image.info["xmp"])["Rectangle"][0].split(","))
    assert (image.getbbox(), picture.notices) == (tuple(np.array([x, y, x + w, y + h]) * (image.size * 2)), ())


@pytest.mark.parametrize(
    "region",
    [
        in_microsofts_schema('<rdf:li MPReg:Rectangle="0.25, 0.125"/>'),
        '<Iptc4xmpExt:ImageRegion><rdf:Bag><rdf:li Iptc4xmpExt:rbX="0.25"/></rdf:Bag></Iptc4xmpExt:ImageRegion>',
    ],
)
@pytest.mark.parametrize("orientation", [1, 6])
def test_a_region_that_cannot_be_turned_goes_with_a_notice(region, orientation):
    picture = read_picture(saved(RGB, "JPEG", exif=exif({274: orientation}), xmp=xmp('own:Note="Kept"', region)))
    packet = opened(picture, "JPEG").info["xmp"]
    assert (b"Kept" in packet, b"0.25" in packet) == (True, orientation == 1)
    assert ["regions" in notice for notice in picture.notices] == [True] * (orientation != 1)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("caption", [{}, {270: "Kept"}])
def test_each_of_a_files_resolutions_is_kept_and_turns_with_it(output, caption):
    tags = exif({274: 6, 282: 300, 283: 150, 296: 2, **caption})
    packet = xmp('tiff:XResolution="600/1" tiff:YResolution="400/1"')
    picture = read_picture(saved(RGB, "JPEG", dpi=(72, 96), exif=tags, xmp=packet))
    image = opened(picture.repaired(~picture.pixels), output)
    for kept in (image, opened(picture.without_metadata(), output)):
        assert [kept.getexif()[tag] for tag in (282, 283, 296)] == [150, 300, 2]
    assert [properties(image.info["xmp"])[f"{axis}Resolution"] for axis in "XY"] == [["400/1"], ["600/1"]]
    if output in ("JPEG", "PNG"):  # TIFF and WebP have no field beside EXIF's
        assert image.info["dpi"] == pytest.approx((96, 72), abs=0.02)


@pytest.mark.parametrize("output", ["TIFF", "WEBP"])
def test_a_format_with_one_resolution_keeps_the_one_that_was_chosen(output):
    for jfif, in_exif in ((72, 300), (300, 72)):
        picture = read_picture(saved(RGB, "JPEG", dpi=(jfif, jfif), exif=exif({282: in_exif, 283: in_exif})))
        assert opened(picture, output).getexif()[282] == 300


def in_adobe_rgb(kind, space=65535, index="R03", **settings):
    return saved(RGB, kind, exif=exif({}, {40961: space, 40965: {1: index}}), **settings)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize(("kind", "space"), [("JPEG", 65535), ("JPEG", 2), ("PNG", 65535)])
def test_adobe_rgb_that_exif_alone_names_looks_the_same(kind, space, output):
    picture = read_picture(in_adobe_rgb(kind, space))
    to_srgb = np.array([[1.39836, -0.39836, 0], [0, 1, 0], [0, -0.04293, 1.04293]])
    light = np.clip((picture.pixels / 255) ** (563 / 256) @ to_srgb.T, 0, 1)
    seen = 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    for written in (picture, picture.without_metadata()):
        assert np.abs(managed(encode(written, output)) - seen).mean() < 1 < np.abs(picture.pixels - seen).mean() / 5
    assert b"R03\0" in encode(picture, output)


def test_exif_overrules_no_profile_and_makes_none_up():
    assert read_picture(in_adobe_rgb("JPEG", icc_profile=SRGB)).icc == SRGB
    assert [read_picture(in_adobe_rgb("JPEG", *said)).icc for said in ((65535, "R98"), (1, "R03"))] == [None] * 2


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_png_with_a_printers_long_profile_opens_and_keeps_it(output):
    profile = SRGB + bytes(3 * 1024**2)
    picture = read_picture(png(RGB, iCCP=b"printer\0\0" + zlib.compress(profile)))
    assert (gap(picture.pixels, RGB), picture.notices) == (0, ())
    assert read_picture(encode(picture, output)).icc == profile


def test_jpeg_spreads_long_xmp_over_segments_and_names_the_exif_that_it_cannot_hold():
    packet = xmp(f'own:Short="Kept" own:Long="{"é" * 70_000}"')
    picture = read_picture(saved(RGB, "WEBP", exif=exif(MAIN, {37510: bytes(70_000), **CAMERA}), xmp=packet))
    assert ["UserComment" in loss for loss in losses(picture, "JPEG")] == [True]
    image = opened(picture, "JPEG")
    assert image.getexif().get_ifd(34665) == CAMERA
    extension = b"".join(body[75:] for _, body in image.applist if b"/xmp/extension/" in body[:35])
    found = properties(image.info["xmp"])
    assert (found["Short"], found["HasExtendedXMP"]) == (["Kept"], [hashlib.md5(extension).hexdigest().upper()])
    assert properties(extension)["Long"] == ["é" * 70_000]
    assert properties(read_picture(encode(picture, "JPEG")).metadata.xmp)["Long"] == ["é" * 70_000]


@pytest.mark.parametrize(
    ("settings", "located"),
    [
        ({"exif": exif({}, gps=GPS)}, True),
        ({"xmp": xmp('exif:GPSLatitude="48,51.5N"')}, True),
        ({"xmp": xmp("", "<exif:GPSLongitude>2,17.6E</exif:GPSLongitude>")}, True),
        ({"exif": exif(MAIN, gps={0: b"\2\2\0\0"})}, False),
        ({"exif": exif(MAIN, gps={2: (0.0, 0.0, 0.0)})}, False),
        ({"xmp": PACKET}, False),
    ],
)
def test_a_location_is_coordinates_and_not_an_empty_place_for_them(settings, located):
    assert read_picture(saved(RGB, "JPEG", **settings)).has_location == located


@pytest.mark.parametrize("output", OUTPUTS)
def test_without_metadata_a_file_is_that_of_a_picture_that_never_had_any(output):
    looks = {"icc_profile": SRGB, "dpi": (300, 300)}
    plain = read_picture(saved(RGB, "JPEG", exif=exif({274: 1, 282: 300, 283: 300}), **looks))
    full = read_picture(saved(RGB, "JPEG", exif=exif(MAIN, CAMERA, GPS), xmp=PACKET, comment="Roll 3", **looks))
    stripped = full.without_metadata()
    assert (plain.has_metadata, stripped.has_metadata, stripped.has_location) == (False, False, False)
    assert (stripped.icc, stripped.dpi, encode(stripped, output)) == (SRGB, (300, 300), encode(plain, output))


GOOD = exif(MAIN, CAMERA, GPS)
ENTITIES = b'<!DOCTYPE x [<!ENTITY a "aaaa">]>' + xmp('own:Note="&a;"')
BROKEN = {
    "EXIF cut short": jpeg((APP1, GOOD[:-30])),
    "XMP cut short": jpeg((APP1, XMP + PACKET[:-150])),
    "XMP with entities": jpeg((APP1, XMP + ENTITIES)),
    "XMP nested deeply": jpeg((APP1, XMP + xmp("", "<own:a>" * 2000 + "</own:a>" * 2000))),
    "IPTC cut short": jpeg((APP13, b"Photoshop 3.0\0" + resources((1028, RECORD))[:-6])),
    "wrong checksum": png(RGB, tEXt=b"Title\0abc").replace(b"abc", b"abd"),
    "unknown compression": png(RGB, zTXt=b"Title\0\7abc"),
    "text cut short": png(RGB, zTXt=b"Title\0\0" + zlib.compress(PACKET)[:-9]),
    "profile cut short": png(RGB, iCCP=b"printer\0\0" + zlib.compress(SRGB)[:-9]),
    "resolution cut short": png(RGB, pHYs=bytes(4)),
    "no hexadecimal": png(RGB, tEXt=b"Raw profile type exif\0\nexif\n4\nxyz"),
    "AVIF": saved(RGB, "AVIF", exif=GOOD).replace(b"II*\0", b"????"),
    "HEIC": saved(RGB, "HEIF", exif=GOOD).replace(b"II*\0", b"????").replace(b"MM\0*", b"????"),
    "TIFF": saved(RGB, "TIFF", tiffinfo={34665: 10**9}),
}


@pytest.mark.parametrize("name", BROKEN)
def test_damaged_metadata_gets_a_notice_and_the_picture_opens(name):
    picture = read_picture(BROKEN[name])
    assert gap(picture.pixels, RGB) <= 16
    assert picture.notices == (DAMAGED,)


def test_what_is_whole_in_damaged_exif_is_kept():
    assert opened(read_picture(BROKEN["EXIF cut short"]), "PNG").getexif()[270] == MAIN[270]


@pytest.mark.parametrize(
    ("marker", "start", "block"),
    [(APP1, GOOD[:6], GOOD[6:]), (APP1, XMP, PACKET), (APP13, b"Photoshop 3.0\0", resources((1028, RECORD)))],
    ids=["EXIF", "XMP", "IPTC"],
)
def test_corrupted_metadata_never_spoils_reading_or_writing(marker, start, block):
    rng = np.random.default_rng(0)
    for turn in range(100):
        changed = np.frombuffer(block, np.uint8).copy()
        changed[rng.integers(0, len(block), 3)] = rng.choice([0, 1, 2, 5, 12, 13, 255, rng.integers(256)], 3)
        picture = read_picture(jpeg((marker, start + changed.tobytes())))
        back = read_picture(encode(picture, OUTPUTS[turn % 4]))
        assert (gap(back.pixels, picture.pixels) <= 6, back.notices) == (True, ())
