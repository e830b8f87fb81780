import os
import socket
import struct
import subprocess
import sys
import tempfile
import tracemalloc

import cv2
import numpy as np
import pytest
import skimage.data
import tifffile
from PIL import Image

from mcdemo.errors import InputError
from mcdemo.files import containers, limits, video
from mcdemo.files.clip import is_clip, is_video, read_clip, read_stack, sharp_frames
from mcdemo.files.frames import CUT_SHORT
from mcdemo.files.reader import read_picture
from tests.files import clips
from tests.files.clips import KINDS, LENGTH, VIDEOS, clip_file, numbered, numbers, patched
from tests.files.makers import DEEP, GREY, RGB, exif, gap, png, saved, tiff

ALL = list(range(LENGTH))
TRACK = (b"moov", b"trak", b"mdia", b"minf", b"stbl")


def is_red(pixel):
    return gap(pixel, [255, 0, 0]) < 30


@pytest.mark.parametrize("kind", KINDS)
def test_a_clip_opens_whole_and_is_judged_by_its_content(kind, tmp_path):
    path = tmp_path / "été 写真 %d.jpg"
    path.write_bytes(clip_file(kind))
    for source in (path, clip_file(kind)):
        clip = read_clip(source)
        assert (is_clip(source), is_video(source)) == (True, kind in VIDEOS)
        assert (clip.frames.shape, clip.frames.dtype) == ((LENGTH, 48, 64, 3), np.uint8)
        assert (numbers(clip.frames), clip.notices, clip.length) == (ALL, (), LENGTH)
        assert clip.fps == pytest.approx(10 if kind == "TIFF" else 20)
        assert is_red(clip.frames[0, 4, 4])


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "TIFF", "WEBP", "BMP", "AVIF", "HEIF"])
def test_a_picture_is_no_clip(kind):
    assert not is_clip(saved(RGB, kind))
    with pytest.raises(InputError, match="only one frame"):
        read_clip(saved(RGB, kind))


def test_a_video_is_no_picture():
    with pytest.raises(InputError, match="is a clip"):
        read_picture(clip_file("mp4"))


def test_other_files_and_a_jpeg_with_a_second_picture_are_no_clips(tmp_path):
    stereo = saved(RGB, "MPO", save_all=True, append_images=[Image.fromarray(RGB)])
    assert not any(map(is_clip, [stereo, b"", b"Some words", b"GIF89a", tmp_path, tmp_path / "missing"]))


@pytest.mark.parametrize("kind", ["mp4", "GIF", "TIFF"])
def test_a_clip_is_reduced_to_evenly_spread_frames_and_says_so(kind):
    shares = []
    clip = read_clip(clip_file(kind), count=4, area=32 * 24, progress=shares.append)
    assert clip.frames.shape == (4, 24, 32, 3)
    assert numbers(clip.frames) == list(clip.indices) == [0, 13, 26, 39]
    assert clip.notices == ("The clip is reduced from 40 frames of 64×48 to 4 of 32×24.",)
    assert clip.fps == pytest.approx((10 if kind == "TIFF" else 20) / 13)
    assert shares == pytest.approx(np.arange(1, 41) / 40)


@pytest.mark.parametrize(("cos", "sin", "turns"), [(0, 1, -1), (-1, 0, 2), (0, -1, 1)])
def test_a_rotation_flag_is_obeyed(cos, sin, turns):
    turned = patched(clip_file("mov"), b"tkhd", 44, ">5i", *(65536 * n for n in (cos, sin, 0, -sin, cos)))
    assert gap(read_clip(turned).frames, np.rot90(read_clip(clip_file("mov")).frames, turns, (1, 2))) == 0


def test_an_odd_width_is_whole():
    frames = numbered(3, (47, 63))
    data = clips.video(numbered(3, (48, 64)), "avi")
    # OpenCV writes even sides alone. JPEG codes whole blocks, so a frame's header may name a smaller size.
    data = data.replace(struct.pack(">BHH", 8, 48, 64), struct.pack(">BHH", 8, 47, 63))
    clip = read_clip(patched(data, b"strf", 12, "<2i", 63, 47))
    assert clip.frames.shape == frames.shape
    assert gap(clip.frames[:, 20:36], frames[:, 20:36]) <= 3


def test_pixels_that_are_not_square_are_stretched():
    data = clip_file("mp4").replace(b"pasp", b"free")
    wide = clips.with_more_in_box(data, (*TRACK, b"stsd", b"mp4v"), struct.pack(">I4sII", 16, b"pasp", 3, 2))
    assert read_clip(wide).frames.shape == (LENGTH, 48, 96, 3)


def test_a_varying_frame_rate_neither_drops_nor_repeats_a_frame():
    data = clip_file("mp4").replace(b"edts", b"free")
    (tick,) = struct.unpack_from(">I", data, data.index(b"stts") + 16)
    data = clips.with_more_in_box(data, (*TRACK, b"stts"), struct.pack(">II", 20, 5 * tick))
    clip = read_clip(patched(data, b"stts", 8, ">II", 2, 20))
    assert (numbers(clip.frames), clip.notices) == (ALL, ())
    assert clip.fps == pytest.approx(39 / (20 / 20 + 19 / 4))


@pytest.mark.parametrize("stated", [0, 5, 400, 10**7])
def test_a_wrong_count_in_the_header_changes_nothing(stated, tmp_path):
    avi = patched(patched(clip_file("avi"), b"strh", 40, "<I", stated), b"avih", 24, "<I", stated)
    webm = patched(clip_file("webm"), b"\x44\x89\x88", 3, ">d", 50 * stated)
    (tmp_path / "clip").write_bytes(avi)
    for source in (avi, webm, tmp_path / "clip"):
        clip = read_clip(source, count=4)
        assert (numbers(clip.frames), clip.length, len(clip.notices)) == ([0, 13, 26, 39], LENGTH, 1)
    assert (tmp_path / "clip").read_bytes() == avi


def as_a_browser_records(webm):
    return patched(webm, b"\x18\x53\x80\x67", 4, ">Q", 2**57 - 1)


WHOLE = {
    "mp4": lambda: clips.index_first(clip_file("mp4")),
    "recording": lambda: as_a_browser_records(clip_file("webm")),
    **{kind: lambda kind=kind: clip_file(kind) for kind in ("webm", "avi", "GIF", "TIFF", "PNG")},
}


@pytest.mark.parametrize("kind", WHOLE)
def test_a_clip_that_is_cut_short_gives_its_whole_frames_and_a_notice(kind):
    data = WHOLE[kind]()
    whole, cut = read_clip(data), read_clip(data[: len(data) * 2 // 3])
    assert (whole.notices, cut.notices) == ((), (CUT_SHORT,))
    assert 15 < len(cut.frames) < LENGTH
    assert gap(cut.frames, whole.frames[: len(cut.frames)]) == 0


def test_a_frame_that_does_not_decode_is_left_out_with_a_notice():
    data = clip_file("avi")
    start = [at for at in range(len(data)) if data.startswith(b"\xff\xd8\xff", at)][10]
    length = int.from_bytes(data[start - 4 : start], "little")
    clip = read_clip(data[:start] + bytes(length) + data[start + length :])
    assert (numbers(clip.frames), clip.notices) == (
        ALL[:10] + ALL[11:],
        ("Some frames are damaged, and are left out.",),
    )


def test_hdr_gets_a_notice():
    hlg = struct.pack(">I8s3HB", 19, b"colrnclx", 9, 18, 9, 0)
    # OpenCV 5 takes seconds to build its table of tones, so no frame is decoded.
    with video.open_video(clips.with_more_in_box(clip_file("mp4"), (*TRACK, b"stsd", b"mp4v"), hlg)) as stream:
        assert ["HDR" in notice for notice in stream.notices] == [True]


def pages(*arrays, **settings):
    first, *rest = map(Image.fromarray, arrays)
    return saved(first, "TIFF", save_all=True, append_images=rest, **settings)


REFUSED = {
    "empty": (lambda: b"", "is empty"),
    "words": (lambda: b"Some words", "not a clip"),
    "one frame": (lambda: clip_file("mp4", 1), "only one frame"),
    "sound in MP4": (lambda: clip_file("mp4").replace(b"vide", b"soun"), "sound alone"),
    "sound in AVI": (lambda: clip_file("avi").replace(b"vids", b"auds"), "sound alone"),
    "sound in WebM": (lambda: clip_file("webm").replace(b"V_VP8", b"A_AC3"), "sound alone"),
    "WAV": (lambda: b"RIFF\x24\0\0\0WAVEfmt " + bytes(32), "sound alone"),
    "MP3": (lambda: b"ID3\4\0" + bytes(32), "sound alone"),
    "codec in AVI": (lambda: clip_file("avi").replace(b"MJPG", b"QQ<b"), r"codec \(QQb\)"),
    "codec in MOV": (lambda: clip_file("mov").replace(b"mp4v", b"qqqq").replace(b"esds", b"free"), r"codec \(qqqq\)"),
    "codec in WebM": (lambda: clip_file("webm").replace(b"V_VP8", b"V_QQ8"), r"codec \(QQ8\)"),
    "another container": (lambda: b"FLV\1" + bytes(32), "Save it as MP4"),
    "no index": (lambda: clip_file("mp4")[:2000], "cut short"),
    "only a header": (lambda: clip_file("avi")[:100], "cut short"),
    "sizes": (lambda: pages(RGB, RGB, RGB[:20]), "the first is 32×24, and number 3 is 32×20"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_used_is_refused_with_its_cause(name):
    make, cause = REFUSED[name]
    with pytest.raises(InputError, match=cause):
        read_clip(make())


def test_a_missing_file_is_named_as_such(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_clip(tmp_path / "missing.mp4")


@pytest.mark.filterwarnings("ignore::UserWarning:PIL")
@pytest.mark.parametrize("kind", KINDS)
def test_a_corrupted_clip_opens_or_is_refused(kind):
    rng, data = np.random.default_rng(0), np.frombuffer(clip_file(kind, 4), np.uint8)
    for _ in range(15):
        changed = data.copy()
        changed[rng.integers(0, len(data), 6)] = rng.integers(0, 256, 6)
        try:
            assert (
                2 <= len(read_clip(changed[: rng.choice([len(data), rng.integers(len(data))])].tobytes()).frames) <= 4
            )
        except InputError as error:
            assert str(error).endswith(".")


@pytest.fixture
def listener():
    """An address on this machine, which nothing may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}/other.avi"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


PLAYLISTS = [
    "#EXTM3U\n#EXT-X-TARGETDURATION:2\n#EXTINF:2,\n{}\n#EXT-X-ENDLIST\n",
    "\ufeff#EXTM3U\n{}\n",
    "ffconcat version 1.0\nfile '{}'\n",
    "# My list\nfile '{}'\n",
    "[playlist]\nFile1={}\n",
    '<?xml version="1.0"?>\n<MPD profiles="urn:mpeg:dash:profile:full:2011"><BaseURL>{}</BaseURL></MPD>',
]


@pytest.mark.parametrize("text", PLAYLISTS)
def test_a_playlist_is_refused_before_the_decoder_sees_it(text, tmp_path, listener, monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: pytest.fail("The decoder was called"))
    for target in (tmp_path / "other.avi", listener):
        for ending in ("m3u8", "mp4", "avi"):
            path = tmp_path / f"list.{ending}"
            path.write_text(text.format(target), "utf-8")
            assert is_clip(path)
            with pytest.raises(InputError, match="playlist"):
                read_clip(path)


def test_the_decoder_itself_follows_no_list(tmp_path):
    (tmp_path / "other.avi").write_bytes(clip_file("avi"))
    (tmp_path / "list").write_text("ffconcat version 1.0\nfile other.avi\n")
    assert [video._count_packets(tmp_path / name)[0] for name in ("other.avi", "list")] == [LENGTH, 0]


@pytest.mark.skipif(os.name != "posix", reason="Windows allows no such names")
@pytest.mark.parametrize("name", ["%d.png", "concat:1.png|2.png", "file:1.png"])
def test_a_name_leads_to_no_other_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for other in ("1.png", "2.png"):
        (tmp_path / other).write_bytes(saved(RGB))
    (tmp_path / name).write_bytes(clip_file("mp4"))
    assert numbers(read_clip((tmp_path / name).relative_to(tmp_path)).frames) == ALL


def test_the_decoder_says_nothing_and_leaves_nothing(tmp_path):
    folder = tmp_path / "temporary"
    folder.mkdir()
    spoilt = [clip_file("mp4")[:900] + bytes(900) + clip_file("mp4")[1800:], clip_file("webm")[:-900]]
    for number, data in enumerate([*spoilt, *(make() for make, _ in REFUSED.values())]):
        (tmp_path / f"{number}.clip").write_bytes(data)
    code = """if True:
        import contextlib, os, pathlib
        from mcdemo.files import clip, clip_writer
        for path in pathlib.Path().glob("*.clip"):
            with contextlib.suppress(ValueError):
                frames = clip.read_clip(path.read_bytes()).frames
        for kind in clip_writer.CLIP_SUFFIXES.values():
            clip_writer.encode_clip(frames, kind)
        print([name for name in os.environ if name.startswith("OPENCV_FFMPEG")])"""
    environment = {**os.environ, "TMPDIR": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr, list(folder.iterdir())) == ("[]\n", "", [])


@pytest.mark.parametrize("read", [read_clip, sharp_frames])
def test_memory_does_not_grow_with_the_length(read, tmp_path):
    peaks = []
    for length in (40, 200):
        (tmp_path / "clip").write_bytes(clips.video([*numbered(40, (240, 320))] * (length // 40)))
        tracemalloc.start()
        assert read(tmp_path / "clip", count=5).length == length
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_clip_opens_after_the_system_has_cleared_its_temporary_folder(tmp_path, monkeypatch):
    data = clip_file("mp4")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "cleared"))
    assert read_clip(data).length == LENGTH


def test_progress_can_stop_the_reading():
    def stop(share):
        if share > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        read_clip(clip_file("mp4"), progress=stop)


def test_a_file_past_the_limit_of_size_is_refused_unread(monkeypatch):
    monkeypatch.setattr(containers, "describe", lambda _: pytest.fail("It was read"))
    monkeypatch.setattr(limits, "MAX_CLIP_BYTES", len(clip_file("mp4")) - 1)
    with pytest.raises(InputError, match="over the limit"):
        read_clip(clip_file("mp4"))


@pytest.mark.parametrize("kind", KINDS)
def test_a_clip_past_the_limit_of_length_is_refused_before_a_frame_is_decoded(kind, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FRAMES", LENGTH - 1)
    with pytest.raises(InputError, match="limit of 39 frames"):
        read_clip(clip_file(kind), progress=lambda _: pytest.fail("A frame was decoded"))


def test_frames_that_would_not_fit_in_memory_are_refused_at_the_first(monkeypatch):
    monkeypatch.setattr(limits, "MAX_KEPT_BYTES", numbered().nbytes - 1)
    with pytest.raises(InputError, match="would take over"):
        read_clip(clip_file("mp4"), count=None, area=None, progress=lambda _: pytest.fail("It went on"))


def test_the_sharp_frames_of_a_shaky_clip_are_chosen_at_full_size():
    scene, steady = skimage.data.astronaut()[:192, 128:384], [3, 16, 25, 32]
    frames = [np.roll(scene if k in steady else cv2.blur(scene, (5, 1)), k, axis=1) for k in range(40)]
    clip = sharp_frames(clips.video(frames), count=4)
    assert (list(clip.indices), clip.frames.shape, clip.notices) == (steady, (4, 192, 256, 3), ())
    assert numbers(sharp_frames(clip_file("avi", 3)).frames) == [0, 1, 2]


def test_a_stack_is_upright_and_takes_the_colour_and_depth_of_its_richest_picture(tmp_path):
    (tmp_path / "turned").write_bytes(saved(np.rot90(RGB).copy(), exif=exif({274: 6})))
    clip = read_stack([saved(GREY), tmp_path / "turned", png(DEEP[..., :3], 16)])
    assert gap(clip.frames, [np.dstack([GREY] * 3) * np.uint16(257), RGB * np.uint16(257), DEEP[..., :3]]) == 0
    assert read_stack([saved(GREY)] * 3, count=2, area=12).frames.shape == (2, 3, 4)


@pytest.mark.parametrize(
    ("second", "cause"), [(saved(RGB[:, :20]), "first is 32×24, and number 2 is 20×24"), (b"?", "2 of 2: .* not a pic")]
)
def test_a_stack_names_the_picture_that_does_not_fit(second, cause):
    with pytest.raises(InputError, match=cause):
        read_stack([saved(RGB), second])


def test_a_tiffs_pages_keep_their_depth_and_its_previews_are_no_frames(tmp_path):
    stack = np.random.default_rng(0).integers(0, 65536, (70, 6, 8, 3), np.uint16)
    with tifffile.TiffWriter(tmp_path / "stack") as file:
        file.write(RGB, subfiletype=1)
        file.write(stack, photometric="rgb")
    assert gap(read_clip(tmp_path / "stack").frames, stack) == 0
    assert gap(read_clip(pages(GREY, ~GREY, compression="tiff_lzw")).frames, [GREY, ~GREY]) == 0


def test_float_pages_and_float_files_share_one_scale():
    summer = np.linspace(0.1, 0.9, 48, dtype=np.float32).reshape(6, 8)
    stack = np.stack([summer, summer - 1])
    stack[0, 0, :1] = stack[1, 0, :2] = np.nan
    for clip in (read_clip(tiff(stack)), read_stack([tiff(page) for page in stack])):
        assert gap(clip.frames, np.nan_to_num(np.round((stack + 1) / 2 * 65535))) <= 1
        assert ["missing" in notice for notice in clip.notices] == [False, True]


def test_transparency_is_shown_on_white():
    first, second = (Image.new("RGBA", (8, 8), (0, 0, 0, alpha)) for alpha in (0, 255))
    frames = read_clip(saved(first, "WEBP", save_all=True, append_images=[second], lossless=True)).frames
    assert frames[:, 0, 0].tolist() == [[255] * 3, [0] * 3]
