"""Files that people bring to the app, and their way down to the size of an experiment."""

import re
import threading
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from PIL import Image

from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_mask, read_picture
from mcdemo.files.writer import encode, encode_mask
from mcdemo.imaging.arrays import check_mask_size, size_text
from mcdemo.imaging.strokes import MAX_SIZE, Stroke, read_strokes, write_strokes
from mcdemo.lab.experiments.scene import MAX_SIDE

SIDES = (256, 384, 512, MAX_SIDE)
DECODING = threading.Semaphore(2)  # a decoded photograph can take a gigabyte, and a class uploads all at once


def file_stem(name: str) -> str:
    """The part of a user's file name that is safe in the name of a download."""
    return re.sub(r"[^\w\- ]+", "_", name.rpartition(".")[0] or name)[:80].strip("_ ") or "picture"


class File(NamedTuple):
    name: str
    data: bytes


@dataclass(frozen=True)
class Fit:
    """How a large picture becomes small: reduced to `side`, or cropped to a square of it."""

    side: int = 512
    crop: bool = False
    across: int = 50  # the crop's place, in percent
    down: int = 50

    @classmethod
    def holding(cls, shape: tuple[int, int]) -> "Fit":
        """One that leaves a picture of an experiment's size alone."""
        return cls(min(side for side in SIDES if side >= max(shape)))

    def apply(self, picture: Picture) -> Picture:
        _, left, top = self._placement(picture.shape)
        return picture.cropped(left, top, self.side) if self.crop else picture.reduced(self.side)

    def carry(self, strokes: tuple[Stroke, ...], earlier: "Fit", shape: tuple[int, int]) -> tuple[Stroke, ...]:
        """Strokes that were painted under an earlier fit, moved so that they cover the same things."""
        (old_scale, *old_corner), (scale, *corner) = earlier._placement(shape), self._placement(shape)
        moved = write_strokes(strokes)
        for stroke in moved:
            centres = (np.reshape(stroke["points"], (-1, 2)) + 0.5) / old_scale + old_corner
            stroke["points"] = np.floor((centres - corner) * scale).astype(int).ravel().tolist()
            stroke["size"] = min(max(round(stroke["size"] * scale / old_scale), 1), MAX_SIZE)
        return read_strokes(moved)

    def _placement(self, shape: tuple[int, int]) -> tuple[float, int, int]:
        """The scale, and the left and top of what is kept."""
        if not self.crop:
            return min(self.side / max(shape), 1), 0, 0
        spare_height, spare_width = (max(length - self.side, 0) for length in shape)
        return 1, spare_width * self.across // 100, spare_height * self.down // 100


@dataclass(frozen=True)
class Upload:
    """Only the file is kept, which is far smaller than its pixels."""

    name: str
    data: bytes = field(repr=False)
    fit: Fit = Fit()
    shape: tuple[int, int] = (0, 0)
    notices: tuple[str, ...] = ()
    frames: int = 0  # of a clip, whose `data` is the PNG that `Setup` holds, and whose `shape` is that of a frame there

    def working_copy(self) -> tuple["Upload", bytes]:
        """This upload with its size and notices filled in, and a PNG of it that fits."""
        if self.frames:
            return self, self.data
        with DECODING:
            picture = read_picture(self.data).without_metadata()  # a saved experiment is made to be passed on
            return replace(self, shape=picture.shape, notices=picture.notices), encode(self.fit.apply(picture))

    def describe(self, working: tuple[int, int]) -> str:
        if self.frames:
            return f"{self.name}: {self.frames} frames of {size_text(self.shape)}."
        change = f", {'cropped' if self.fit.crop else 'reduced'} to {size_text(working)}" * (working != self.shape)
        return f"{self.name}: {size_text(self.shape)}{change}."


def working_mask(data: bytes, invert: bool, working: tuple[int, int], upload: Upload | None) -> bytes:
    """A PNG of a mask file, which is either of the working size or is made small along with its upload."""
    with DECODING:
        holes = read_mask(data, invert=invert)
        if upload and upload.frames and abs(len(holes) * working[1] / holes.shape[1] - working[0]) < 2:
            # Of the size at which the clip was filmed.
            reduced = Image.fromarray(holes.astype(np.uint8) * 255).resize(working[::-1], Image.Resampling.BOX)
            holes = np.asarray(reduced) > 12
        if holes.shape != working:
            check_mask_size(holes.shape, upload.shape if upload else working)
            if upload:  # a pixel that is partly hole would carry a trace of what was masked
                holes = upload.fit.apply(Picture(holes.astype(np.uint8) * 255)).pixels > 12
        return encode_mask(holes)
