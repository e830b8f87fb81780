"""Saving a result: checked before the slow work, and written whole or not at all."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mcdemo.cli.terminal import stopping_by
from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.writer import check_fit, check_writable, encode, encode_mask, format_of, losses, write_atomically


@dataclass(frozen=True)
class Output:
    path: Path
    mask: Path | None  # where to save what was changed
    overwrite: bool
    strip_metadata: bool

    def check_free(self) -> None:
        for path in self._paths():
            with _writing(path), suppress(FileNotFoundError):
                path.lstat()
                if path.exists() and not path.is_file():
                    raise InputError(f"{path} exists and is not a file. Choose another output.")
                if not self.overwrite:
                    raise InputError(f"{path} exists. Add --overwrite to replace it.")

    def make_room(self) -> None:
        for path in self._paths():
            with _writing(path):
                path.parent.mkdir(parents=True, exist_ok=True)
                check_writable(path)

    def prepare(self, picture: Picture) -> list[str]:
        """Raise what saving a picture like this one would, and return what the user should know."""
        for path in self._paths():
            check_fit(picture, format_of(path))
        self.make_room()
        picture = self._as_saved(picture)
        located = ["The output says where it was taken. --strip-metadata leaves that out."] * picture.has_location
        return losses(picture, format_of(self.path)) + located

    def save(self, picture: Picture, changed: np.ndarray) -> None:
        files = {self.path: encode(self._as_saved(picture), format_of(self.path))}
        if self.mask:
            files[self.mask] = encode_mask(changed, format_of(self.mask))
        self.write(files)

    def write(self, files: dict[Path, bytes]) -> None:
        self.check_free()  # again, since the work may have taken long
        with stopping_by(signal.default_int_handler):  # so that the scratch file is removed
            for path, data in files.items():
                with _writing(path):
                    write_atomically(path, data)

    def _paths(self) -> list[Path]:
        return [self.path, self.mask] if self.mask else [self.path]

    def _as_saved(self, picture: Picture) -> Picture:
        return picture.without_metadata() if self.strip_metadata else picture


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another output.") from error
