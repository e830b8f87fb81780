import io
from pathlib import Path

import numpy as np
import pytest
import tifffile

from mcdemo.errors import InputError
from mcdemo.files.clip import read_clip
from mcdemo.files.clip_writer import CLIP_SUFFIXES, clip_format_of, encode_clip
from tests.files.clips import numbered, numbers
from tests.files.makers import gap

FRAMES = numbered(6)


@pytest.mark.parametrize("suffix", CLIP_SUFFIXES)
@pytest.mark.parametrize("frames", [FRAMES, FRAMES[..., 1], FRAMES * np.uint16(257)], ids=["colour", "grey", "deep"])
def test_a_clip_reads_back_in_order_and_at_its_speed(suffix, frames):
    kind = clip_format_of(Path(f"clip{suffix.upper()}"))
    clip = read_clip(encode_clip(frames, kind, fps=12.5))
    back = clip.frames >> 8 if clip.frames.dtype == np.uint16 else clip.frames
    assert numbers(back) == list(range(6))
    assert clip.fps == pytest.approx(10 if kind == "TIFF" else 12.5)
    assert frames.ndim == 3 or gap(back[0, 4, 4], [255, 0, 0]) < 12


@pytest.mark.parametrize("shape", [(3, 5, 3), (4, 5, 7, 3), (2, 5, 1)])
def test_tiff_keeps_every_value_with_a_page_for_each_frame(shape):
    frames = np.random.default_rng(0).integers(0, 65536, shape, np.uint16)
    with tifffile.TiffFile(io.BytesIO(encode_clip(frames, "TIFF"))) as file:
        assert gap([page.asarray() for page in file.pages], frames) == 0


def test_avi_is_lossless_and_repeats_the_last_line_of_an_odd_side():
    odd = FRAMES[:, :47, :63]
    assert gap(read_clip(encode_clip(odd, "AVI")).frames, np.pad(odd, [(0, 0), (0, 1), (0, 1), (0, 0)], "edge")) == 0


def test_an_unknown_format_is_refused_with_those_that_are_known():
    with pytest.raises(InputError, match=r"\.mp4, \.mov"):
        clip_format_of(Path("clip.png"))
    with pytest.raises(InputError, match="MP4, MOV"):
        encode_clip(FRAMES, "PNG")
