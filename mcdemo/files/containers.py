"""What a video file says of itself, read before a decoder sees it.

FFmpeg follows playlists and concat lists to other files and to addresses, so only three families of container reach it.
OpenCV tells no reason when it cannot open one, so the reasons are found here too.
"""

import re
from collections.abc import Iterator
from mmap import mmap
from typing import NamedTuple

from mcdemo.errors import InputError

HEAD = 4096  # bytes that tell what a file is
DEMUXERS = "mov,matroska,avi"  # FFmpeg's names for the three

_MP4 = re.compile(rb"(?s)\0\0..ftyp(?!avi[fs]|he[iv].|m[is]f1|jp[2x] |crx )|[\0-\x1f\x80-\xff]...(moov|mdat|wide|free)")
_MATROSKA = re.compile(rb"(?s)\x1aE\xdf\xa3.{1,64}?(webm|matroska)")
_AVI = re.compile(rb"(?s)RIFF....AVI ")
_PLAYLIST = re.compile(
    rb"(?is)(\xef\xbb\xbf)?(\s|#[^\n]*\n)*"
    rb"(#EXT|ffconcat |file\s+\S|\[playlist\]|v=0\s|[a-z]+://|(<\?xml[^>]*>\s*)?<(MPD|asx|smil|playlist)\b)"
)
_SOUND = re.compile(rb"(?s)ID3|\xff[\xe2\xe3\xf1-\xf3\xf9-\xfb]|fLaC|RIFF....WAVE|FORM....AIF|OggS.{24}(Opus|.vorbis)")
_OTHER_VIDEO = re.compile(
    rb"(?s)FLV\x01|\0\0\x01[\xb3\xba]|0&\xb2u\x8ef|OggS|(.{4})?G.{187,191}G.{187,191}G.{187,191}G"
)
_SEGMENT = b"\x18\x53\x80\x67"  # the element that holds all of a Matroska file but its header
_TRACKS = 1 << 20  # bytes within which AVI and Matroska describe their tracks
_NO_PICTURES = "The file holds sound alone, with no pictures. Choose a clip."


class Container(NamedTuple):
    codec: str  # of the pictures, as the file names it
    cut_short: bool  # the file is shorter than it says
    hdr: bool = False
    fragmented: bool = False  # an MP4 whose index lists only the first frames, or none


def is_container(head: bytes) -> bool:
    return any(kind.match(head) for kind in (_MP4, _MATROSKA, _AVI))


def refusal(head: bytes) -> str | None:
    """Why a file that a user may take for a clip, and that is no picture, is not read."""
    if _PLAYLIST.match(head):
        return "The file is a playlist, which only names other files. Choose the clip itself."
    if _SOUND.match(head):
        return _NO_PICTURES
    if _OTHER_VIDEO.match(head):
        return "The clip is in a kind of file that is not read. Save it as MP4, MOV, WebM or AVI."
    return None


def describe(data: bytes | mmap) -> Container:
    """For a file that `is_container`. It raises if there is no track of pictures."""
    if _MP4.match(data[:HEAD]):
        return _describe_mp4(data)
    head = data[:_TRACKS]
    if _AVI.match(head):
        cut_short = 8 + int.from_bytes(head[4:8], "little") > len(data) + 1
        codec = re.search(rb"(?s)strh....vids.{40,80}?strf.{20}(.{4})", head)
        sound = re.search(rb"(?s)strh....auds", head)
    else:
        cut_short = _matroska_is_cut_short(data)
        codec, sound = re.search(rb"(?s)\x86.V_([A-Z0-9/]+)", head), re.search(rb"(?s)\x86.A_[A-Z]", head)
    return Container(_codec_name(codec, sound), cut_short)


def without_count(head: bytes) -> bytes:
    """The start of an AVI file, with its number of frames left unsaid. Any other file's start is unchanged."""
    return re.sub(rb"(?s)(strh....vids.{28})....", rb"\1\0\0\0\0", head, count=1) if _AVI.match(head) else head


def _describe_mp4(data: bytes | mmap) -> Container:
    boxes = list(_boxes(data))
    index = next((data[start:end] for name, start, end in boxes if name == b"moov"), None)
    if index is None:
        raise InputError("The clip is cut short, and has lost the index of its frames. Try another copy.")
    codec = re.search(rb"(?s)hdlr.{8}vide.{1,2000}?stsd.{12}(.{4})", index)
    name = _codec_name(codec, re.search(rb"(?s)hdlr.{8}soun", index))
    hdr = re.search(rb"(?s)colrncl[xc]\0.\0[\x10\x12]", index)  # the curve is PQ or HLG
    return Container(name, boxes[-1][2] > len(data), bool(hdr), b"mvex" in index)


def _boxes(data: bytes | mmap) -> Iterator[tuple[bytes, int, int]]:
    """The name, start and stated end of each outermost box of an MP4 or MOV file."""
    start = 0
    while (name := data[start + 4 : start + 8]).isalnum():  # phones append data of their own after the last box
        size = int.from_bytes(data[start : start + 4])
        size = int.from_bytes(data[start + 8 : start + 16]) if size == 1 else size or len(data) - start
        if size < 8:
            return
        yield name, start, start + size
        start += size


def _matroska_is_cut_short(data: bytes | mmap) -> bool:
    """Whether the file ends inside an element. Those of unstated size, as a browser records them, are entered."""
    at = 0
    while at < len(data) and data[at] >= 0x10:
        name, at = data[at : at + 4], at + 9 - data[at].bit_length()
        if at >= len(data):
            return True
        width = 9 - data[at].bit_length()
        unstated = (1 << 7 * width) - 1
        size = int.from_bytes(data[at : at + width]) & unstated
        at += width + size * (size != unstated)
        if name == _SEGMENT and size != unstated:
            break
    return at > len(data)


def _codec_name(codec: re.Match[bytes] | None, sound: re.Match[bytes] | None) -> str:
    if not codec and sound:
        raise InputError(_NO_PICTURES)
    return re.sub(rb"[^\w/]", b"", codec[1]).decode()[:20] if codec else ""
