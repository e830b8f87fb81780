"""Several photographs of one scene. Only their files are kept, which are far smaller than their pixels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from mcdemo.errors import InputError
from mcdemo.files.clip import Progress, is_video, sharp_frames
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_picture, read_shape
from mcdemo.files.writer import encode
from mcdemo.imaging.bursts import check_burst
from mcdemo.lab.display import thumbnail
from mcdemo.lab.uploads import DECODING, File


@dataclass(frozen=True)
class Burst:
    files: tuple[File, ...] = field(repr=False)
    thumbnails: tuple[str, ...] = field(repr=False)
    pixels: int  # of them all

    @classmethod
    def of(cls, files: Sequence[File]) -> "Burst":
        """Too many or too large photographs are refused from their headers."""
        shapes = []
        for file in files:
            with naming(file):
                shapes.append(read_shape(file.data))
        check_burst(shapes)
        thumbnails = tuple(thumbnail(decode(file)) for file in files)
        return cls(tuple(files), thumbnails, sum(height * width for height, width in shapes))


def photographs_in(files: Sequence[File], progress: Progress = None) -> tuple[Sequence[File], tuple[str, ...]]:
    """The files themselves, or sharp and well-spread frames if they are one video; and any notices."""
    if len(files) > 1 or not is_video(files[0].data):
        return files, ()
    with DECODING, naming(files[0]):
        clip = sharp_frames(files[0].data, progress=progress)
    frames = zip(clip.indices, clip.frames, strict=True)
    chosen = [File(f"Frame {number} of {files[0].name}", encode(Picture(pixels))) for number, pixels in frames]
    return chosen, (*clip.notices, f"{len(chosen)} sharp frames were chosen from the clip's {clip.length:,}.")


def decode(file: File) -> Picture:
    with DECODING, naming(file):
        return read_picture(file.data)


@contextmanager
def naming(file: File) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file.name:.100}: {error}") from error
