"""Which files a command's words name: its inputs, their masks, and their outputs. No picture is decoded here."""

import glob
import os
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from mcdemo.errors import InputError
from mcdemo.files.folders import pictures_in
from mcdemo.files.writer import SUFFIXES


def is_folder(path: str | Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112  (Path's raises on a long name)


def inputs(words: list[str], *, mask: Path | None = None) -> list[Path]:
    """With folders listed, and patterns expanded, since the shells of Windows leave that to the program."""
    paths = []
    for word in words:
        for name in ([] if os.path.lexists(word) else sorted(glob.glob(word))) or [word]:  # noqa: PTH207
            if not is_folder(name):
                paths.append(Path(name))
            elif found := [path for path in pictures_in(Path(name)) if not (mask and _same(path, mask))]:
                paths += found
            else:
                raise InputError(f"The folder {name} holds no pictures. Folders inside it are not searched.")
    return paths


def outputs(sources: list[Path], name: str, ending: str | None, *, many: bool, flag: str = "-o") -> dict[Path, Path]:
    """Each source's output. With `many`, a name without a picture's ending is a folder even if it does not end in /."""
    target = Path(name)
    if not name:
        raise InputError(f"The output's name is empty. Give {flag} a file or a folder.")
    folder = name.endswith(("/", os.sep)) or is_folder(name)
    if not folder and (kind := SUFFIXES.get(target.suffix.lower())):
        if len(sources) > 1:
            raise InputError(f"{len(sources)} pictures cannot be saved as the one file {name}. Give {flag} a folder.")
        if ending and SUFFIXES[f".{ending}"] != kind:
            raise InputError(f"--format {ending} contradicts the name {name}. Leave --format out.")
        return {sources[0]: target}
    if not folder and not many and (target.suffix or not ending):
        raise InputError(f"The output {name} must end in one of {', '.join(SUFFIXES)}, or in {os.sep} for a folder.")

    files = {source: target / f"{source.stem}.{ending or 'png'}" for source in sources}
    claims: dict[str, Path] = {}
    for source, path in files.items():
        first = claims.setdefault(_folded(path.name), source)
        if first != source:
            raise InputError(f"{first} and {source} would both be saved as {path}. Rename one, or repair them apart.")
    return files


def check_apart(masks: Iterable[Path], pictures: Iterable[Path]) -> None:
    """Not even --overwrite lets a mask take the place of a picture."""
    taken = {_folded(os.path.realpath(path)): path for path in pictures}
    for mask in masks:
        if picture := taken.get(_folded(os.path.realpath(mask))):
            raise InputError(f"The saved mask would replace the picture {picture}. Give --save-mask another place.")


class MaskFolder:
    """Masks that have the names of their pictures, whatever the ending."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._masks: dict[str, list[Path]] = {}
        for path in pictures_in(folder):
            self._masks.setdefault(_folded(path.stem), []).append(path)

    def mask_of(self, picture: Path) -> Path:
        named = self._masks.get(_folded(picture.name)) or self._masks.get(_folded(picture.stem), [])  # a.jpg.png too
        masks = [path for path in named if not _same(path, picture)]
        masks = [path for path in masks if path.stem == picture.stem] or masks
        if not masks:
            raise InputError(f"{self._folder} has no mask for it. Save one there as {picture.stem}.png.")
        if len(masks) > 1:
            raise InputError(f"Both {masks[0]} and {masks[1]} could be its mask. Remove one.")
        return masks[0]


def _folded(name: str) -> str:
    """Names that differ only in case or in how accents are coded are one file on macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()


def _same(one: Path, other: Path) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)
