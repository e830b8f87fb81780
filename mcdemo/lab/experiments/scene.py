"""A picture and its damage: what the solvers are given, and what their results are measured against."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mcdemo.errors import InputError
from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_mask, read_picture
from mcdemo.imaging.arrays import check_mask_size, size_text
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import median_error, rmse
from mcdemo.imaging.perspective import Corners, check_corners, straighten, straighten_mask
from mcdemo.imaging.strokes import Stroke, paint
from mcdemo.lab import gallery
from mcdemo.lab.turns import in_turn
from mcdemo.options import Option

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
    corners: Corners | None = None  # of a rectangle that is straightened before any damage or stroke

    @cached_property
    def scene(self) -> "Scene":
        return _scene(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "scene"}


class Scene:
    """`image` and `mask` are the arguments of `inpaint`. `truth` is None for a picture that came damaged."""

    def __init__(self, setup: Setup) -> None:
        self.source, self.truth = _source(setup)
        self.picture, self.corners, given = self.source, setup.corners, np.zeros(self.source.shape, bool)
        if setup.mask:
            from_file = read_mask(setup.mask, max_pixels=MAX_SIDE**2)
            check_mask_size(from_file.shape, self.source.shape)
            given |= from_file
        if setup.hide_transparent:
            given |= self.source.transparent
            self.picture = self.source.with_pixels(self.source.pixels, opaque=True)
        if corners := setup.corners:
            _check_within(corners, self.source.shape)
            pixels, alpha, self.truth = (
                None if each is None else straighten(each, corners, MAX_SIDE)[0]
                for each in (self.picture.pixels, self.picture.alpha, self.truth)
            )
            assert pixels is not None
            self.picture = replace(self.picture, pixels=pixels, alpha=alpha)
            given = straighten_mask(given, corners, MAX_SIDE)
        self.image = setup.damage.corrupt(self.picture.pixels, setup.seed)
        self.unpainted = setup.damage.holes(self.picture.shape, setup.seed) | given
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
        return _rmse(image, self.truth), _rmse(image, self.truth, self.hidden) if self.hidden.any() else None

    @cached_property
    def input_errors(self) -> tuple[float | None, float | None]:
        """The errors of doing nothing, with mid-grey in the hidden pixels."""
        if self.truth is None:
            return None, None
        grey = self.image.copy()
        grey[self.hidden] = np.iinfo(grey.dtype).max // 2
        return self.errors(grey)


def read_corners(points: Any) -> Corners:
    """From four pairs of whole numbers, as the handles send them and a link or a saved file holds them."""
    pairs = isinstance(points, list) and len(points) == 4 and all(isinstance(p, list) and len(p) == 2 for p in points)
    if not pairs or not all(type(value) is int and abs(value) <= MAX_SIDE for point in points for value in point):
        raise InputError(f"The corners must be four pairs of x and y, in whole pixels up to {MAX_SIDE}.")
    first, second, third, fourth = map(tuple, points)
    return first, second, third, fourth


def _check_within(corners: Corners, shape: tuple[int, int]) -> None:
    """Beyond the picture there would be no truth to measure against."""
    if not all(0 <= x < shape[1] and 0 <= y < shape[0] for x, y in corners):
        raise InputError(f"The corners must lie within the picture, which is {size_text(shape)}.")
    check_corners(corners, shape)


def _rmse(image: np.ndarray, truth: np.ndarray, where: np.ndarray | None = None) -> float:
    """`metrics.rmse` over some pixels or all, quick enough for every iteration."""
    import cv2

    if (image.dtype, image.shape) != (truth.dtype, truth.shape):
        return rmse(image, truth) if where is None else rmse(np.atleast_3d(image)[where], np.atleast_3d(truth)[where])
    count = truth.size if where is None else np.count_nonzero(where) * (truth.size // where.size)
    norm = cv2.norm(image, truth, cv2.NORM_L2, None if where is None else where.view(np.uint8))
    return norm / math.sqrt(count) / np.iinfo(truth.dtype).max


def _source(setup: Setup) -> tuple[Picture, np.ndarray | None]:
    if not setup.upload:
        sample = gallery.SAMPLES[setup.sample]
        return gallery.load(sample.file), gallery.load(sample.truth or sample.file).pixels
    picture = read_picture(setup.upload, MAX_SIDE**2)
    if max(picture.shape) > MAX_SIDE:
        raise InputError(f"The picture is {size_text(picture.shape)}, but an experiment's sides end at {MAX_SIDE}.")
    return picture, None if setup.already_damaged else picture.pixels


_scene = in_turn(lru_cache(maxsize=4)(Scene))  # a class that opens one link shares one scene
