"""Damaging a picture on purpose: hiding pixels, which a solver is told of, and corrupting them, which it is not."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont

from mcdemo.errors import InputError
from mcdemo.options import Settings, option
from mcdemo.pixels import from_unit, to_unit

MAX_TEXT = 200
# Pillow's own font is the same everywhere but has few letters beyond ASCII; these are tried for the rest.
_WIDER_FONTS = ("DejaVuSans.ttf", "arial.ttf", "Arial Unicode.ttf", "Arial.ttf")
_FINE = 4  # marks are drawn this many times too large and then reduced, which softens their edges as a scanner does
_SCROLL = 2  # pixels a frame
_PAPER = np.array([0.95, 0.92, 0.85], np.float32)  # what shows where a print's surface has cracked


@dataclass(frozen=True)
class Damage(Settings):
    """Each kind draws from its own random stream, so raising one amount only adds to what was there.

    So does each `frame` of a clip. The text scrolls, since a pixel that is hidden in every frame cannot be recovered.
    """

    text: str = option("", "Your own text, written across the picture.")
    text_size: int = option(30, "The height of the text, in pixels.", 8, 120)
    drop: float = option(0.0, "The share of pixels hidden at random.", 0, 1)
    blocks: int = option(0, "The number of hidden rectangles.", 0, 40)
    scratches: int = option(0, "The number of hidden thin curves.", 0, 60)
    salt_pepper: float = option(0.0, "The share of pixels turned black or white.", 0, 1)
    impulses: float = option(0.0, "The share of pixels given a random colour.", 0, 1)
    gaussian: float = option(0.0, "The standard deviation of noise on every pixel, where white is 1.", 0, 0.5)
    dust: int = option(0, "The number of unmarked specks and hairs, most of them light.", 0, 1000)
    creases: int = option(0, "The number of unmarked cracks, where the paper shows through.", 0, 20)

    def __post_init__(self) -> None:
        if len(self.text) > MAX_TEXT or any(0xD800 <= ord(letter) <= 0xDFFF for letter in self.text):
            raise InputError(f"The text must be at most {MAX_TEXT} characters of valid Unicode.")

    def holes(self, shape: tuple[int, ...], seed: int, frame: int = 0) -> np.ndarray:
        """H×W, True where a pixel is hidden."""
        sheet = Image.new("1", (shape[1], shape[0]))
        draw, size = ImageDraw.Draw(sheet), np.array(sheet.size)
        _write(draw, " ".join(self.text.split()), self.text_size, sheet.size, _SCROLL * frame)
        for x, y, wide, high in _stream(seed, 0, frame).random((self.blocks, 4)):
            extent = (0.03 + 0.07 * np.array([wide, high])) * size.min()
            corner = (x, y) * (size - extent)
            draw.rectangle([*corner, *(corner + extent)], fill=1)
        along = np.linspace(-1, 1, 24)
        for x, y, turn, reach, bend, weight in _stream(seed, 1, frame).random((self.scratches, 6)):
            curve = (along + 0.6j * (bend - 0.5) * along**2) * np.exp(2j * np.pi * turn) * (0.1 + 0.25 * reach)
            points = curve * size.max() + x * size[0] + 1j * y * size[1]
            draw.line([(p.real, p.imag) for p in points], fill=1, width=1 + int(3 * weight))
        return (np.asarray(sheet.convert("L")) > 0) | (_stream(seed, 2, frame).random(shape[:2]) < self.drop)

    def corrupt(self, pixels: np.ndarray, seed: int, frame: int = 0) -> np.ndarray:
        """A corrupted copy. Impulses hit all the channels of a pixel."""
        unit = np.atleast_3d(to_unit(pixels))
        rng = _stream(seed, 6, frame)
        for _ in range(self.creases):
            _crease(unit, rng)
        rng = _stream(seed, 7, frame)
        for _ in range(self.dust):
            _speck(unit, rng)
        if self.gaussian:
            unit += self.gaussian * _stream(seed, 3, frame).standard_normal(unit.shape, np.float32)
        if self.impulses:
            rng = _stream(seed, 4, frame)
            hit = rng.random(unit.shape[:2]) < self.impulses
            unit[hit] = rng.random(unit.shape, np.float32)[hit]
        if self.salt_pepper:
            rng = _stream(seed, 5, frame)
            hit = rng.random(unit.shape[:2]) < self.salt_pepper
            unit[hit] = rng.integers(0, 2, (*unit.shape[:2], 1))[hit]
        return from_unit(unit, pixels.dtype).reshape(pixels.shape)


def _stream(seed: int, kind: int, frame: int) -> np.random.Generator:
    return np.random.default_rng([seed, 100 + kind, frame])


def _wander(rng: np.random.Generator, steps: int, stride: float, bend: float, jitter: float) -> np.ndarray:
    """A path from 0, as complex numbers. Its heading drifts by `bend` and trembles by `jitter`, in radians a step."""
    heading = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, bend, steps)) + rng.normal(0, jitter, steps)
    return np.cumsum(stride * np.exp(1j * heading))


def _anywhere(rng: np.random.Generator, shape: tuple[int, ...], margin: float = 0) -> complex:
    x, y = rng.uniform(margin, 1 - margin, 2)
    return complex(x * shape[1], y * shape[0])


def _speck(unit: np.ndarray, rng: np.random.Generator) -> None:
    if rng.random() < 0.12:
        steps = int(rng.integers(6, 24))
        path, widths = _wander(rng, steps, 1.5, 0.3, 0), np.full(steps, rng.uniform(0.7, 1.2))
    else:
        size = 1.2 + 3 * rng.random() ** 3
        path, widths = _wander(rng, 4, 0.3 * size, 1, 0), size * rng.uniform(0.6, 1.1, 4)
    tone = rng.uniform(0.9, 1) if rng.random() < 0.8 else rng.uniform(0.02, 0.1)
    _paint(unit, path + _anywhere(rng, unit.shape), widths, tone, rng.uniform(0.7, 1))


def _crease(unit: np.ndarray, rng: np.random.Generator) -> None:
    """A ragged crack that thins towards its ends, with a few side branches and the shadow of its lifted edge."""
    steps = 8 + int(rng.uniform(0.3, 0.7) * max(unit.shape[:2]) / 3)
    trunk = _wander(rng, steps, 3, 0.05, 0.35)
    trunk += _anywhere(rng, unit.shape, 0.1) - trunk[steps // 2]
    swell = np.exp(np.convolve(rng.normal(0, 0.17, steps + 3), np.ones(4), "valid"))
    cracks = [(trunk, 0.6 + rng.uniform(1.1, 1.9) * swell * np.sin(np.linspace(0.1, 3, steps)) ** 0.5)]
    for fork in rng.choice(trunk, 2):
        length = int(rng.integers(5, 16))
        cracks.append((np.r_[fork, fork + _wander(rng, length, 2.5, 0.1, 0.4)], np.linspace(1.5, 0.6, length + 1)))
    for path, widths in cracks:
        _paint(unit, path + 0.8 + 1j, widths, 0, 0.2)
    for path, widths in cracks:
        _paint(unit, path, widths, _PAPER if unit.shape[2] == 3 else _PAPER.mean(), 0.9)


def _paint(unit: np.ndarray, path: np.ndarray, widths: np.ndarray, colour: float | np.ndarray, opacity: float) -> None:
    """Lay a soft-edged stroke of varying width over the picture, in place."""
    reach = widths.max() / 2 + 2
    left, top = (max(0, int(along.min() - reach)) for along in (path.real, path.imag))
    under = unit[top : max(0, int(path.imag.max() + reach)), left : max(0, int(path.real.max() + reach))]
    if not under.size:
        return
    sheet = Image.new("L", (_FINE * under.shape[1], _FINE * under.shape[0]))
    draw, points = ImageDraw.Draw(sheet), _FINE * (path - complex(left, top))
    for start, end, width in zip(points, points[1:], _FINE * widths, strict=False):
        draw.line([start.real, start.imag, end.real, end.imag], 255, round(width))
        draw.circle((end.real, end.imag), width / 2 - 0.5, 255)
    cover = np.asarray(sheet.reduce(_FINE).filter(ImageFilter.GaussianBlur(0.4)), np.float32)
    under += opacity / 255 * cover[..., None] * (colour - under)


def _font(text: str, size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    for name in () if text.isascii() else _WIDER_FONTS:
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)


def _write(draw: ImageDraw.ImageDraw, text: str, size: int, sheet: tuple[int, int], scrolled: int) -> None:
    """Repeat the text over the sheet, each line shifted so that no column is hidden throughout."""
    if not text:
        return
    font, phrase = _font(text, size), text + "   "
    length = max(draw.textlength(phrase, font), size)
    for line, top in enumerate(range(size // 3, sheet[1], size * 2)):
        for left in np.arange(-(line * 0.382 % 1) * length + size // 3 - scrolled % length, sheet[0], length):
            draw.text((round(left), top), phrase, fill=1, font=font)
