"""A clip as a stream of frames, and the streams that picture files give: animations, pages and stacks."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mcdemo.errors import InputError
from mcdemo.files import decoder, tags, tiff
from mcdemo.files.limits import DAMAGED, MAX_FRAMES, MAX_PIXELS, check_frames, check_length
from mcdemo.files.picture import Picture
from mcdemo.files.reader import decoding, read_file, read_page, read_picture, read_shape
from mcdemo.files.writer import flattened

FPS = 10  # of frames that carry no times
CUT_SHORT = "The clip is cut short; the frames that it has are used."


class Frame(NamedTuple):
    time: float  # in seconds
    decode: Callable[[], np.ndarray]  # to be called before the next frame is asked for, or not at all


@dataclass(frozen=True)
class FrameSource:
    length: int  # as far as it is known without decoding; there may be fewer frames
    frames: Callable[[], Generator[Frame, None, None]]  # from the start, at each call
    notices: list[str]  # to which decoding adds
    why_unreadable: str = DAMAGED


def open_stack(sources: Sequence[bytes | Path]) -> FrameSource:
    """Each file gives one frame."""
    check_frames(len(sources))

    def read(reader: Callable[[bytes], Any], index: int) -> Any:
        try:
            source = sources[index]
            return reader(source if isinstance(source, bytes) else read_file(source))
        except InputError as error:
            raise InputError(f"Picture {index + 1} of {len(sources)}: {error}") from error

    check_one_size([read(read_shape, index) for index in range(len(sources))])
    samples = [read(_value_sample, index) for index in range(0, len(sources), len(sources) // 100 + 1)]
    known = [sample for sample in samples if sample is not None]
    reader = partial(read_picture, like=np.concatenate(known) if known else None)
    return _of_pictures(len(sources), partial(read, reader), [])


def open_animation(data: bytes) -> FrameSource:
    """The pages of a TIFF, or the frames of an animated GIF, WebP, PNG or AVIF."""
    check_length(len(data))
    if data.startswith(tags.SIGNATURES):
        return _open_pages(data)
    notices: list[str] = []
    length = _count_frames(decoder.open_image(data, MAX_PIXELS))
    check_frames(length)

    def frames() -> Generator[Frame, None, None]:
        image, time = decoder.open_image(data, MAX_PIXELS), 0.0
        for index in range(length):
            try:
                image.seek(index)
                image.load()  # a frame is drawn over the one before, so none can be skipped
            except Exception:  # decoders raise almost anything on a damaged file
                notices.append(CUT_SHORT)
                return
            yield Frame(time, partial(_on_white, image))
            time += (image.info.get("duration") or 1000 / FPS) / 1000

    return FrameSource(length, frames, notices)


def check_one_size(shapes: Sequence[tuple[int, ...]]) -> None:
    for number, shape in enumerate(shapes, 1):
        if shape[:2] != shapes[0][:2]:
            raise InputError(
                f"The pictures have different sizes: the first is {shapes[0][1]}×{shapes[0][0]}, and number {number} "
                f"is {shape[1]}×{shape[0]}. The frames of a clip need one size."
            )


def _value_sample(data: bytes) -> np.ndarray | None:
    with decoding():
        is_tiff = data.startswith(tags.SIGNATURES)
        return tiff.value_sample([tiff.main_page(data)[0]], data, MAX_PIXELS) if is_tiff else None


def _count_frames(image: Any) -> int:
    try:
        return getattr(image, "n_frames", 1)
    except Exception:  # a GIF that ends inside a frame's header
        return image.tell() + 1


def _open_pages(data: bytes) -> FrameSource:
    pages, cut_short = tiff.whole_pages(data, MAX_FRAMES + 1)
    check_frames(len(pages))
    check_one_size([tiff.shape_of(page) for page in pages])
    sample = tiff.value_sample(pages, data, MAX_PIXELS)
    return _of_pictures(len(pages), lambda index: read_page(pages[index], data, sample), [CUT_SHORT] * cut_short)


def _of_pictures(length: int, read: Callable[[int], Picture], notices: list[str]) -> FrameSource:
    def decode(index: int) -> np.ndarray:
        picture = read(index)
        notices.extend(notice.partition(" The file has ")[0] for notice in picture.notices)  # without one page's count
        return picture.pixels if picture.alpha is None else flattened(picture)

    return FrameSource(length, lambda: (Frame(i / FPS, partial(decode, i)) for i in range(length)), notices)


def _on_white(image: Any) -> np.ndarray:
    samples = np.asarray(image.convert("RGBA"))
    return flattened(Picture(samples[..., :3], samples[..., 3]))
