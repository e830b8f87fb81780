"""Several photographs of one scene. Only their files are kept, which are far smaller than their pixels."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_picture, read_shape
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


def decode(file: File) -> Picture:
    with DECODING, naming(file):
        return read_picture(file.data)


@contextmanager
def naming(file: File) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{file.name:.100}: {error}") from error
