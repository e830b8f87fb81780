"""A picture and its damage: what the solvers are given, and what their results are measured against."""

import math
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_mask, read_picture
from mcdemo.imaging.arrays import check_mask_size, size_text
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import median_error
from mcdemo.imaging.strokes import Stroke, paint
from mcdemo.lab import gallery
from mcdemo.options import Option
from mcdemo.pixels import to_unit

MAX_SIDE = 768
HELD_OUT = 0.05
SAMPLE = Option("sample", str, "facade", "A picture of the gallery.", choices=tuple(gallery.SAMPLES))
SEED = Option("seed", int, 0, "Seeds the damage and the solvers' starts.", 0, 999_999)


@dataclass(frozen=True)
class Setup:
    """All that determines a scene. Pictures are held as PNG files, which compare by value."""

    sample: str = "facade"  # used unless there is an upload
    upload: bytes = field(default=b"", repr=False)
    already_damaged: bool = False  # then the upload is no truth
    hide_transparent: bool = False
    mask: bytes = field(default=b"", repr=False)
    strokes: tuple[Stroke, ...] = ()
    damage: Damage = field(default_factory=Damage)
    seed: int = 0

    @cached_property
    def scene(self) -> "Scene":
        return _scene(self)


class Scene:
    """`image` and `mask` are the arguments of `inpaint`. `truth` is None for a picture that came damaged."""

    def __init__(self, setup: Setup) -> None:
        self.picture, self.truth = _source(setup)
        self.image = setup.damage.corrupt(self.picture.pixels, setup.seed)
        self.unpainted = setup.damage.holes(self.picture.shape, setup.seed)
        if setup.mask:
            from_file = read_mask(setup.mask, max_pixels=MAX_SIDE**2)
            check_mask_size(from_file.shape, self.picture.shape)
            self.unpainted |= from_file
        if setup.hide_transparent:
            self.unpainted |= self.picture.transparent
            self.picture = self.picture.with_pixels(self.picture.pixels, opaque=True)
        self.hidden = paint(self.unpainted, setup.strokes)
        self.held_out = np.zeros_like(self.hidden)
        if self.truth is None:
            chosen = np.random.default_rng([setup.seed, 200]).random(self.hidden.shape) < HELD_OUT
            self.held_out = chosen & ~self.hidden
        self.mask = self.hidden | self.held_out

    @property
    def reference(self) -> np.ndarray:
        """What a result is compared with: the truth, or failing that the input."""
        return self.image if self.truth is None else self.truth

    def errors(self, image: np.ndarray) -> tuple[float | None, float | None]:
        """The RMSE over all pixels and over the hidden ones; without a truth, the median error on held-out ones."""
        if self.truth is None:
            held = self.held_out
            return median_error(image[held], self.image[held]) if held.any() else None, None
        difference = to_unit(image)
        difference -= to_unit(self.truth)
        difference = difference.reshape(self.hidden.size, -1)
        in_holes = difference.take(self._holes, axis=0)
        return _root_mean_square(difference), _root_mean_square(in_holes) if in_holes.size else None

    @cached_property
    def input_errors(self) -> tuple[float | None, float | None]:
        """The errors of doing nothing, with mid-grey in the hidden pixels."""
        if self.truth is None:
            return None, None
        grey = self.image.copy()
        grey[self.hidden] = np.iinfo(grey.dtype).max // 2
        return self.errors(grey)

    @cached_property
    def _holes(self) -> np.ndarray:
        return np.flatnonzero(self.hidden).astype(np.int32)


def _root_mean_square(values: np.ndarray) -> float:
    return math.sqrt(np.square(values, out=values).mean())


def _source(setup: Setup) -> tuple[Picture, np.ndarray | None]:
    if not setup.upload:
        sample = gallery.SAMPLES[setup.sample]
        return gallery.load(sample.file), gallery.load(sample.truth or sample.file).pixels
    picture = read_picture(setup.upload, MAX_SIDE**2)
    if max(picture.shape) > MAX_SIDE:
        raise InputError(f"The picture is {size_text(picture.shape)}, but an experiment's sides end at {MAX_SIDE}.")
    return picture, None if setup.already_damaged else picture.pixels


_scene = lru_cache(maxsize=4)(Scene)  # a class that opens one link shares one scene
