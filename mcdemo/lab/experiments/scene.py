"""A picture or a clip, and its damage: what the solvers are given, and what their results are measured against."""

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
from mcdemo.lab import gallery, street_clip
from mcdemo.lab.turns import in_turn
from mcdemo.options import Option

MAX_SIDE = 768
MAX_FRAMES, FRAME_SHAPE = 80, (120, 160)  # a clip's frames have at most that area, in any shape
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
    frames: int = 0  # of an upload that is a clip, which stand one beneath another in its PNG

    @property
    def is_clip(self) -> bool:
        return bool(self.frames) if self.upload else gallery.SAMPLES[self.sample].layout == "frames"

    @property
    def layouts(self) -> tuple[str, ...]:
        return ("frames",) if self.is_clip else ("whole", "blocks")

    @cached_property
    def scene(self) -> "Scene":
        return _scene(self)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "scene"}


class Scene:
    """`image` and `mask` are the arguments of `inpaint`. `truth` is None for a picture that came damaged.

    A clip's arrays have time as their first axis, and its `source` and `picture` are its first frame. Its mask file and
    its strokes hide the same pixels in every frame.
    """

    def __init__(self, setup: Setup) -> None:
        self.is_clip = setup.is_clip
        self.source, pixels, self.truth = _source(setup)
        self.picture, self.corners, given = self.source, setup.corners, np.zeros(self.source.shape, bool)
        if setup.mask:
            from_file = read_mask(setup.mask, max_pixels=MAX_SIDE**2)
            check_mask_size(from_file.shape, self.source.shape)
            given |= from_file
        if setup.hide_transparent:
            given |= self.source.transparent
            self.picture = self.source.with_pixels(self.source.pixels, opaque=True)
        if corners := setup.corners:
            if self.is_clip:
                raise InputError("A clip cannot be straightened.")
            _check_within(corners, self.source.shape)
            straight, alpha, self.truth = (
                None if each is None else straighten(each, corners, MAX_SIDE)[0]
                for each in (self.picture.pixels, self.picture.alpha, self.truth)
            )
            assert straight is not None
            self.picture, pixels = replace(self.picture, pixels=straight, alpha=alpha), straight
            given = straighten_mask(given, corners, MAX_SIDE)
        self.image, self.unpainted, self.hidden = (_damaged_clip if self.is_clip else _damaged)(setup, pixels, given)
        self.held_out = np.zeros_like(self.hidden)
        if self.truth is None:
            chosen = np.random.default_rng([setup.seed, 200]).random(self.hidden.shape) < HELD_OUT
            self.held_out = chosen & ~self.hidden
        self.mask = self.hidden | self.held_out

    @property
    def size(self) -> tuple[int, int]:
        """The width and height of the picture, or of a frame."""
        return self.picture.shape[1], self.picture.shape[0]

    def strip(self, array: np.ndarray) -> np.ndarray:
        """A clip's frames one beneath another, which can be measured and drawn as one picture. A picture is left be."""
        return array.reshape(-1, *array.shape[2:]) if self.is_clip else array

    @property
    def reference(self) -> np.ndarray:
        """What a result is compared with: the truth, or failing that the input."""
        return self.image if self.truth is None else self.truth

    def errors(self, image: np.ndarray) -> tuple[float | None, float | None]:
        """The RMSE over all pixels and over the hidden ones; without a truth, the median error on held-out ones."""
        if self.truth is None:
            held = self.held_out
            return median_error(image[held], self.image[held]) if held.any() else None, None
        image, truth, hidden = map(self.strip, (image, self.truth, self.hidden))
        return _rmse(image, truth), _rmse(image, truth, hidden) if hidden.any() else None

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


def _damaged(setup: Setup, pixels: np.ndarray, given: np.ndarray, frame: int = 0) -> tuple[np.ndarray, ...]:
    """The corrupted pixels, and the hidden ones before and after the strokes."""
    unpainted = setup.damage.holes(pixels.shape, setup.seed, frame) | given
    return setup.damage.corrupt(pixels, setup.seed, frame), unpainted, paint(unpainted, setup.strokes)


def _damaged_clip(setup: Setup, frames: np.ndarray, given: np.ndarray) -> tuple[np.ndarray, ...]:
    """A frame has a tenth of a gallery picture's area, and gets a tenth of the dust."""
    each = replace(setup, damage=replace(setup.damage, dust=math.ceil(setup.damage.dust / 10)), strokes=())
    image, unpainted, _ = zip(*(_damaged(each, pixels, given, k) for k, pixels in enumerate(frames)), strict=True)
    brushed, spared = (paint(np.full(given.shape, before), setup.strokes) for before in (False, True))
    return np.stack(image), np.stack(unpainted), np.stack(unpainted) & spared | brushed


def _source(setup: Setup) -> tuple[Picture, np.ndarray, np.ndarray | None]:
    """The picture or a clip's first frame, all the pixels, and their truth."""
    if not setup.upload and setup.is_clip:
        return gallery.load(setup.sample), *street_clip.walkers()
    if not setup.upload:
        sample = gallery.SAMPLES[setup.sample]
        picture = gallery.load(sample.file)
        return picture, picture.pixels, gallery.load(sample.truth or sample.file).pixels
    picture = read_picture(setup.upload, setup.frames * math.prod(FRAME_SHAPE) or MAX_SIDE**2)
    pixels = picture.pixels
    if setup.frames:
        if len(pixels) % setup.frames:
            raise InputError(f"A picture of {size_text(picture.shape)} cannot hold {setup.frames} frames of one size.")
        pixels = pixels.reshape(setup.frames, -1, *pixels.shape[1:])
        picture = Picture(pixels[0])
    if max(picture.shape) > MAX_SIDE:
        raise InputError(f"The picture is {size_text(picture.shape)}, but an experiment's sides end at {MAX_SIDE}.")
    return picture, pixels, None if setup.already_damaged else pixels


_scene = in_turn(lru_cache(maxsize=4)(Scene))  # a class that opens one link shares one scene
