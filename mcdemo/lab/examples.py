"""Examples drawn from the gallery's facade: seen at a slant, and across a street with people in it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import pairwise

import numpy as np
from PIL import Image, ImageColor, ImageDraw, ImageFilter

from mcdemo.lab import gallery
from mcdemo.lab.tree import behind_a_tree

STREET = (768, 576)  # width and height, in pixels

_BAY, _STOREY = 64, 78  # pixels of the gallery's facade
_DISTANCE = 1.5  # from the camera to the wall's near edge, in widths of the facade
_CORNICE, _KERB, _HORIZON = 280, 404, 336  # rows of the street: the shops' top, their foot, and the eyes' level
_FINE = 3  # drawn this much larger and then reduced, for smooth edges


def slanted_facade() -> np.ndarray:
    """The facade in perspective, behind a tree in leaf: 720×540 RGB."""
    return behind_a_tree(from_the_side("facade", 22, (720, 540)))[0]


def passers_by() -> list[np.ndarray]:
    """Five hand-held photographs of a street, 720×540 RGB, with other people in each."""
    rng, places = np.random.default_rng(5), ((150, 390, 610), (270, 500), (90, 330, 670), (210, 560), (440, 700))
    photographs = []
    for columns in places:
        scene = street([Person(x, int(rng.integers(478, 545)), int(rng.integers(1000))) for x in columns])
        shift = tuple(rng.uniform(-9, 9, 2))
        shaken = Image.fromarray(scene).rotate(rng.uniform(-0.9, 0.9), Image.Resampling.BICUBIC, translate=shift)
        exposed = np.asarray(shaken)[18:-18, 24:-24] * rng.uniform(0.94, 1.04) + rng.normal(0, 1.2, (540, 720, 1))
        photographs.append(exposed.clip(0, 255).round().astype(np.uint8))
    return photographs


def facade_corners(degrees: float, size: tuple[int, int]) -> list[tuple[float, float]]:
    """Where `from_the_side` shows the gallery picture's corners, clockwise from the top left."""
    (width, height), angle = size, np.radians(degrees)
    shrink = float(_DISTANCE / (_DISTANCE + np.sin(angle)))
    far = width * float(0.5 + (np.cos(angle) - 0.5) * shrink)
    return [(0, 0), (far, height * (1 - shrink)), (far, height), (0, height)]


def from_the_side(name: str, degrees: float, size: tuple[int, int]) -> np.ndarray:
    """A facade of the gallery seen from the ground, turned about its left edge. More wall fills the frame."""
    picture, plain = gallery.load(name).pixels, gallery.load("facade").pixels
    (height, width), above = plain.shape[:2], 8 * _STOREY
    wall = np.vstack([np.tile(plain[:_STOREY], (above // _STOREY, 1, 1)), plain])
    wall = np.hstack([wall, wall[:, ::-1], wall])
    wall[above:, :width] = picture
    wall[:, width - 3 : width + 4] = wall[:, width - _BAY - 3 : width - _BAY + 4]  # a pilaster, at the seam

    # The projective map from the photograph to the wall, in the order of Pillow's coefficients.
    across, down = 2 * size[0], size[1]  # twice as wide, since the far end is foreshortened
    far, top = facade_corners(degrees, (across, down))[1]
    shrink = 1 - top / down
    fade, foot = (shrink - 1) / far, above + height
    coefficients = (width * shrink / far, 0, 0, foot * fade, height / down, above, fade, 0)
    seen = Image.fromarray(wall).transform(
        (across, down), Image.Transform.PERSPECTIVE, coefficients, Image.Resampling.BICUBIC
    )
    return np.array(seen.reduce((2, 1)))


@dataclass(frozen=True)
class Person:
    x: int  # where they stand in the street
    y: int
    look: int  # seeds their clothes, stride and heading
    standing: bool = False
    stride: float | None = None  # in place of the seeded one: up to 1, and negative for somebody who faces left


def street(people: Iterable[Person] = ()) -> np.ndarray:
    """The facade above its shops and a pavement, in RGB."""
    scene, placed = _empty_street().copy(), sorted(people, key=lambda person: person.y)
    for person in placed:
        shadow = _shadow(_figure(person))
        scene.paste("#1c1830", (person.x - shadow.width // 4, person.y - shadow.height + 9), shadow)
    for person in placed:
        figure = _figure(person)
        scene.paste(figure, (person.x - figure.width // 2, person.y - figure.height), figure)
    return np.array(scene)


class _Pen:
    """Draws smooth shapes on transparency. Points are complex, x + iy, in units of `unit` pixels from `origin`."""

    def __init__(self, size: tuple[int, int], unit: float = 1, origin: complex = 0) -> None:
        self._layer = Image.new("RGBA", (size[0] * _FINE, size[1] * _FINE))
        self._draw, self._unit, self._origin = ImageDraw.Draw(self._layer), unit, origin

    def polygon(self, points: Iterable[complex], colour: str) -> None:
        placed = (self._origin + self._unit * np.array(list(points))) * _FINE
        self._draw.polygon([(point.real, point.imag) for point in placed], colour)

    def box(self, x: float, y: float, wide: float, high: float, colour: str) -> None:
        self.polygon(complex(x, y) + np.array([0, wide, complex(wide, high), high * 1j]), colour)

    def oval(self, centre: complex, wide: float, high: float, colour: str, turns: tuple[float, float] = (0, 1)) -> None:
        angles = 2 * np.pi * np.linspace(*turns, 28)
        self.polygon(centre + wide * np.cos(angles) + 1j * high * np.sin(angles), colour)

    def limb(self, joints: Sequence[complex], radii: Sequence[float], colour: str) -> None:
        for joint, radius in zip(joints, radii, strict=True):
            self.oval(joint, radius, radius, colour)
        for (a, b), (r, s) in zip(pairwise(joints), pairwise(radii), strict=True):
            side = 1j * (b - a) / abs(b - a)
            self.polygon([a + r * side, b + s * side, b - s * side, a - r * side], colour)

    def image(self) -> Image.Image:
        return self._layer.reduce(_FINE)


def _toned(colour: str, light: float) -> str:
    return "#" + "".join(f"{min(round(part * light), 255):02x}" for part in ImageColor.getrgb(colour))


@cache
def _empty_street() -> Image.Image:
    (width, height), rng, pen = STREET, np.random.default_rng(0), _Pen(STREET)
    pen.box(0, _CORNICE, width, _KERB - _CORNICE, "#b9a88f")
    for course, y in enumerate(range(_CORNICE + 12, _KERB, 14)):
        for x in range(-18 * (course % 2), width, 36):
            pen.box(x, y, 35, 13, _toned("#dccbb0", rng.uniform(0.92, 1.05)))
    pen.box(0, _CORNICE, width, 9, "#f6e8cf")
    pen.box(0, _CORNICE + 9, width, 4, "#a8906f")
    for left, wide, colour in (
        (22, 148, "#b8433a"),
        (214, 100, "#2f6f63"),
        (460, 136, "#d29a2c"),
        (630, 112, "#35558c"),
    ):
        _draw_shop(pen, left, wide, colour, rng)
    pen.limb([384 + 338j, 384 + 420j], [33, 33], "#f3e6cd")
    pen.limb([384 + 338j, 384 + 420j], [26, 26], "#573524")
    pen.oval(384 + 336j, 22, 20, "#7ea8cc", (0.5, 1))
    for x in (363, 387):
        pen.box(x, 342, 18, 30, "#70462e")
        pen.box(x, 377, 18, 22, "#70462e")

    pen.box(0, _KERB, width, height - _KERB, "#8d8880")
    edges = _HORIZON + (_KERB - _HORIZON) / np.linspace(1, 0.24, 11)  # courses of equal depth
    for course, (back, front) in enumerate(pairwise(edges)):
        for slab in np.arange(-16, 16) + course % 2 / 2:
            outline = [(slab, back), (slab + 0.975, back), (slab + 0.975, front - 1), (slab, front - 1)]
            corners = (complex(width / 2 + 0.42 * x * (y - _HORIZON), y) for x, y in outline)
            pen.polygon(corners, _toned("#c4bdb0", rng.uniform(0.9, 1.06)))
    pen.box(0, _KERB, width, 3, "#7b7469")

    scene = Image.fromarray(gallery.load("facade").pixels).resize(STREET, Image.Resampling.LANCZOS)
    scene = scene.transform(STREET, Image.Transform.AFFINE, (1, 0, 0, 0, 1, 4.5 * _STOREY - _CORNICE))
    return Image.alpha_composite(scene.convert("RGBA"), pen.image()).convert("RGB")


def _draw_shop(pen: _Pen, left: int, wide: int, colour: str, rng: np.random.Generator) -> None:
    pen.box(left, 312, wide, _KERB - 312, _toned(colour, 0.6))
    for row in range(64):
        pen.box(left + 5, 326 + row, wide - 10, 1, _toned("#5d7f9e", 0.45 + row / 110))
    for shelf in (362, 384):
        pen.box(left + 5, shelf, wide - 10, 2, "#e9dcc3")
        for x in range(left + 9, left + wide - 14, 9):
            high, ware = rng.uniform(5, 14), str(rng.choice(["#e8c468", "#d9776a", "#f1ead8", "#8fbf9f"]))
            pen.box(x, shelf - high, rng.uniform(4, 7), high, ware)
    pen.box(left + wide * 0.62, 326, 4, 66, _toned(colour, 0.6))
    stripes = np.linspace(0, 1, 2 * (wide // 24) + 2)
    for k, (a, b) in enumerate(pairwise(stripes)):
        cloth, top, hem = "#f7efdf" if k % 2 else colour, left + 303j, left - 7 + 328j
        pen.polygon([top + a * wide, top + b * wide, hem + b * (wide + 14), hem + a * (wide + 14)], cloth)
        pen.oval(hem + (a + b) / 2 * (wide + 14), (b - a) / 2 * (wide + 14), 6, _toned(cloth, 0.85), (0, 0.5))


_COATS = ("#d6362f", "#1f6fc4", "#f0b429", "#7d3fa8", "#14866d", "#ec6f9c", "#28324e", "#ee7a22")
_TROUSERS = ("#27304a", "#3b5b8a", "#2e2b2e", "#5b4636")
_SKINS = ("#f0c3a0", "#d9a074", "#a96d47", "#70452c")
_HAIRS = ("#231a17", "#4a2c1a", "#8a4a22", "#30231f")


@lru_cache(maxsize=32)
def _figure(person: Person) -> Image.Image:
    """Somebody seen from the side, with their feet at the middle of the bottom edge. Lengths are in 100ths of them."""
    rng = np.random.default_rng(person.look)
    tall = round((person.y - _HORIZON) * rng.uniform(1.04, 1.14))
    coat = _COATS[person.look % len(_COATS)]
    trousers, skin, hair = (str(rng.choice(colours)) for colours in (_TROUSERS, _SKINS, _HAIRS))
    stride = 0.2 if person.standing else rng.uniform(0.75, 1.1)
    long_coat, long_hair, bag, leftwards = rng.random(4) < 0.5
    if person.stride is not None:
        stride, leftwards = abs(person.stride), person.stride < 0
    pen = _Pen((round(0.6 * tall), tall), tall / 102, complex(0.3 * tall, tall))

    def arm(swing: float, light: float) -> complex:
        elbow = -78j + 16j * np.exp(-0.42j * swing)
        wrist = elbow + 13j * np.exp(-1j * (0.55 * swing + 0.3))
        hand = wrist + 0.22 * (wrist - elbow)
        pen.oval(hand, 2, 2.5, _toned(skin, light))
        pen.limb([-78j, elbow, wrist], [3.5, 2.9, 2.2], _toned(coat, 0.86 * light))
        return complex(hand)

    def leg(knee: complex, ankle: complex, toe: complex, light: float) -> None:
        pen.limb([ankle + 1.2j, ankle + toe], [2.2, 1.5], _toned("#2a2020", light))
        pen.limb([-50j, knee, ankle], [5.6, 3.7, 2.3], _toned(trousers, light))

    arm(stride, 0.8)
    leg(-5 * stride - 27j, -16 * stride - 4j - 2.5j * stride, 5 + 2j + 3j * stride, 0.75)
    leg(9 * stride - 28j, 14 * stride - 4j, 6.5 + 2j - 2j * stride, 1)
    pen.limb([0.3 - 82j, 1.3 - 89j], [2.3, 2.2], _toned(skin, 0.88))
    hem, flare = (-33j, 10) if long_coat else (-46j, 7.2)
    pen.limb([-0.2 - 77j, 0.4 - 70j, -60j], [6.3, 6.9, 6], coat)
    pen.polygon([-6 - 62j, 6 - 62j, flare + hem, hem + 1j, -flare - 1 + hem], coat)
    pen.polygon([-6.4 - 76j, -3 - 62j, -flare / 2 + hem + 0.5j, -flare - 1 + hem, -6 - 61j], _toned(coat, 0.76))
    pen.limb([-2.2 - 84j, 3 - 82.6j], [1.7, 1.7], "#f4ead6" if long_coat else _toned(coat, 0.7))
    if long_hair:
        pen.limb([-0.8 - 94j, -3 - 87j, -4.6 - 81j], [5, 4, 2.4], hair)
    pen.oval(1.8 - 92.5j, 4.9, 6.1, skin)
    pen.polygon([6 - 94j, 7.9 - 91j, 6 - 90j], skin)
    pen.oval(1.2 - 94.2j, 5.9, 5.9, hair, (0.36, 0.93))
    pen.oval(4.6 - 93.4j, 0.55, 0.65, "#231a17")
    hand = arm(-stride, 1)
    if bag:
        pen.limb([hand - 3 + 6j, hand, hand + 3 + 6j], [0.45] * 3, "#4a2c1a")
        pen.polygon(hand + np.array([-5.5 + 5j, 5.5 + 5j, 6.5 + 17j, -6.5 + 17j]), "#8a5630")
    return pen.image().transpose(Image.Transpose.FLIP_LEFT_RIGHT) if leftwards else pen.image()


def _shadow(figure: Image.Image) -> Image.Image:
    """A figure's outline laid on the ground to its right, as a mask. Its feet are a quarter of the way along."""
    width, height = figure.size
    size, flat, lean = (3 * width, height // 5 + 16), 6, 3.6
    foot = size[1] - 9
    placing = (1, lean, width / 2 - size[0] // 4 - lean * foot, 0, flat, height - flat * foot)
    lying = figure.getchannel("A").transform(size, Image.Transform.AFFINE, placing, Image.Resampling.BILINEAR)
    return lying.filter(ImageFilter.GaussianBlur(1.6)).point(lambda level: level * 0.42)
