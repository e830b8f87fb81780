"""Damaging a picture on purpose: hiding pixels, which a solver is told of, and corrupting them, which it is not."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from mcdemo.errors import InputError
from mcdemo.options import Settings, option
from mcdemo.pixels import from_unit, to_unit

MAX_TEXT = 200
# Pillow's own font is the same everywhere but has few letters beyond ASCII; these are tried for the rest.
_WIDER_FONTS = ("DejaVuSans.ttf", "arial.ttf", "Arial Unicode.ttf", "Arial.ttf")


@dataclass(frozen=True)
class Damage(Settings):
    """Each kind draws from its own random stream, so raising one amount only adds to what was there."""

    text: str = option("", "Your own text, written across the picture.")
    text_size: int = option(30, "The height of the text, in pixels.", 8, 120)
    drop: float = option(0.0, "The share of pixels hidden at random.", 0, 1)
    blocks: int = option(0, "The number of hidden rectangles.", 0, 40)
    scratches: int = option(0, "The number of hidden thin curves.", 0, 60)
    salt_pepper: float = option(0.0, "The share of pixels turned black or white.", 0, 1)
    impulses: float = option(0.0, "The share of pixels given a random colour.", 0, 1)
    gaussian: float = option(0.0, "The standard deviation of noise on every pixel, where white is 1.", 0, 0.5)

    def __post_init__(self) -> None:
        if len(self.text) > MAX_TEXT or any(0xD800 <= ord(letter) <= 0xDFFF for letter in self.text):
            raise InputError(f"The text must be at most {MAX_TEXT} characters of valid Unicode.")

    def holes(self, shape: tuple[int, ...], seed: int) -> np.ndarray:
        """H×W, True where a pixel is hidden."""
        sheet = Image.new("1", (shape[1], shape[0]))
        draw, size = ImageDraw.Draw(sheet), np.array(sheet.size)
        _write(draw, " ".join(self.text.split()), self.text_size, sheet.size)
        for x, y, wide, high in _stream(seed, 0).random((self.blocks, 4)):
            extent = (0.03 + 0.07 * np.array([wide, high])) * size.min()
            corner = (x, y) * (size - extent)
            draw.rectangle([*corner, *(corner + extent)], fill=1)
        along = np.linspace(-1, 1, 24)
        for x, y, turn, reach, bend, weight in _stream(seed, 1).random((self.scratches, 6)):
            curve = (along + 0.6j * (bend - 0.5) * along**2) * np.exp(2j * np.pi * turn) * (0.1 + 0.25 * reach)
            points = curve * size.max() + x * size[0] + 1j * y * size[1]
            draw.line([(p.real, p.imag) for p in points], fill=1, width=1 + int(3 * weight))
        return (np.asarray(sheet.convert("L")) > 0) | (_stream(seed, 2).random(shape[:2]) < self.drop)

    def corrupt(self, pixels: np.ndarray, seed: int) -> np.ndarray:
        """A corrupted copy. Impulses hit all the channels of a pixel."""
        unit = np.atleast_3d(to_unit(pixels))
        if self.gaussian:
            unit += self.gaussian * _stream(seed, 3).standard_normal(unit.shape, np.float32)
        if self.impulses:
            rng = _stream(seed, 4)
            hit = rng.random(unit.shape[:2]) < self.impulses
            unit[hit] = rng.random(unit.shape, np.float32)[hit]
        if self.salt_pepper:
            rng = _stream(seed, 5)
            hit = rng.random(unit.shape[:2]) < self.salt_pepper
            unit[hit] = rng.integers(0, 2, (*unit.shape[:2], 1))[hit]
        return from_unit(unit, pixels.dtype).reshape(pixels.shape)


def _stream(seed: int, kind: int) -> np.random.Generator:
    return np.random.default_rng([seed, 100 + kind])


def _font(text: str, size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    for name in () if text.isascii() else _WIDER_FONTS:
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)


def _write(draw: ImageDraw.ImageDraw, text: str, size: int, sheet: tuple[int, int]) -> None:
    """Repeat the text over the sheet, each line shifted so that no column is hidden throughout."""
    if not text:
        return
    font, phrase = _font(text, size), text + "   "
    length = max(draw.textlength(phrase, font), size)
    for line, top in enumerate(range(size // 3, sheet[1], size * 2)):
        for left in np.arange(-(line * 0.382 % 1) * length + size // 3, sheet[0], length):
            draw.text((round(left), top), phrase, fill=1, font=font)
