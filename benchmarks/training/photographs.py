"""The photographs to train on, read from unpacked Debian packages. docs/licences.md credits them."""

import io
import re
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

# Drawings and abstract wallpapers are left out, and so is one picture under the GFDL.
_FILES = (
    "lomiri-wallpapers-16.04/usr/share/backgrounds/*_by_*.jpg",
    "lomiri-wallpapers-20.04/usr/share/backgrounds/Kleiber_*.jpg",
    "mate-backgrounds/usr/share/backgrounds/mate/nature/*.jpg",
    "plasma-workspace-wallpapers/usr/share/wallpapers/*/contents/images/2560x1600.jpg",
)
_ACTIVITIES = (
    "categorization",
    "erase",
    "explore_farm_animals",
    "explore_monuments",
    "explore_world_animals",
    "explore_world_music",
)
_LEFT_OUT = re.compile("umang|analogpattern|Autumn|PastelHills|/alphabets/|/numbers/|world_animals.*kangaroo")
_STAMPS = ("animals", "clothes", "food", "hobbies", "household", "people", "plants", "sports", "town", "vehicles")
_LONG_SIDES = (1500, 1000, 700, 480, 320, 220)


def photographs(packages: Path) -> Iterator[tuple[str, Image.Image]]:
    for pattern in _FILES:
        for path in sorted(packages.glob(pattern)):
            if not _LEFT_OUT.search(name := str(path.relative_to(packages))):
                yield name, Image.open(path)
    for activity in _ACTIVITIES:
        archive = packages / f"gcompris-qt-data/usr/share/gcompris-qt/rcc/{activity}.rcc"
        for name, content in _qt_resources(archive.read_bytes()):
            if name.endswith(".webp") and not _LEFT_OUT.search(name):
                picture = Image.open(io.BytesIO(content))
                if min(picture.size) >= 200 and picture.mode == "RGB":
                    yield name, picture


def cutouts(packages: Path, folders: tuple[str, ...] = _STAMPS) -> list[Image.Image]:
    """Photographed objects on a clear ground: they bring eyes, highlights and thin parts."""
    stamps = packages / "tuxpaint-stamps-default/usr/share/tuxpaint/stamps"
    paths = [path for folder in folders for path in sorted((stamps / folder).rglob("*.png"))]
    return [Image.open(p).convert("RGBA") for p in paths if "cartoon" not in p.parts and p.stat().st_size > 12_000]


def reductions(picture: Image.Image, rng: np.random.Generator) -> list[np.ndarray]:
    """The picture at several sizes, so that its details come at the size of dust."""
    picture.draft("RGB", (_LONG_SIDES[0],) * 2)
    picture = picture.convert("RGB")
    scales = sorted({min(1, side / max(picture.size)) for side in _LONG_SIDES})
    sizes = [(round(scale * picture.width), round(scale * picture.height)) for scale in scales]
    filters = Image.Resampling.LANCZOS, Image.Resampling.BOX, Image.Resampling.BICUBIC
    return [np.asarray(picture.resize(size, filters[rng.integers(3)])) for size in sizes if min(size) >= 128]


def _qt_resources(archive: bytes, node: int = 0, folder: str = "") -> Iterator[tuple[str, bytes]]:
    """The files in a Qt resource archive."""
    version, tree, data, names = struct.unpack_from(">4I", archive, 4)
    name_at, flags, count, start = struct.unpack_from(">IHII", archive, tree + node * (22 if version > 1 else 14))
    (letters,) = struct.unpack_from(">H", archive, names + name_at)
    name = folder + archive[names + name_at + 6 :][: 2 * letters].decode("utf-16-be") if node else ""
    if flags & 2:
        for child in range(start, start + count):
            yield from _qt_resources(archive, child, name + "/")
    else:
        (length,) = struct.unpack_from(">I", archive, data + start)
        yield name, archive[data + start + 4 : data + start + 4 + length]
