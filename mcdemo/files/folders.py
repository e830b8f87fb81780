"""The pictures in a folder, and the temporary folder."""

import re
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

from mcdemo.errors import InputError

_ENDINGS = {".png", ".jpg", ".jpeg", ".webp", ".tif", ".tiff", ".bmp", ".gif", ".avif", ".heic", ".heif"}
# TIFF's start is not among them, since cameras' raw files have it too.
PICTURE_STARTS = re.compile(
    rb"(?s)\x89PNG|\xff\xd8\xff|GIF8[79]a|BM.{4}\0{4}|RIFF.{4}WEBP|.{4}ftyp(avi[fs]|he[iv][cx]|m[is]f1)"
)


def pictures_in(folder: Path) -> list[Path]:
    """In the order of their names, without hidden files and the folders inside it.

    A file counts if it begins as a picture does, or is named as one, so that a damaged picture is not passed over.
    """
    try:
        return [path for path in sorted(folder.iterdir()) if not path.name.startswith(".") and _is_picture(path)]
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be read: {error.strerror}. Check its permissions.") from error


def temporary_root() -> Path:
    """The system's temporary folder, made anew if it has been cleared away while the program runs."""
    root = Path(tempfile.gettempdir())
    root.mkdir(mode=0o700, parents=True, exist_ok=True)
    return root


def scratch_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="mcdemo-", dir=temporary_root(), ignore_cleanup_errors=True)


def _is_picture(path: Path) -> bool:
    named = path.suffix.lower() in _ENDINGS
    with suppress(OSError):  # the reader will name the cause
        status = path.stat()
        if not stat.S_ISREG(status.st_mode) or getattr(status, "st_file_attributes", 0) & stat.FILE_ATTRIBUTE_HIDDEN:
            return False
        with path.open("rb") as file:
            return named or bool(PICTURE_STARTS.match(file.read(12)))
    return named
