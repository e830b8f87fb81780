"""Training samples: part of a wall, with trees, poles and other things before it, as a camera would deliver it."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.facades import scenes
from benchmarks.training.marks import spread
from benchmarks.tree_training import material, trees, walls
from mcdemo.imaging.perspective.trees import features

_STREET = 640  # pixels; a sample is a window on a street of this size
_GREY = np.full((3, 3), 1 / 3)

Pictures = list[np.ndarray]


@dataclass
class Stock:
    """What samples are put together from. Drawing each afresh would take longer than training on it."""

    monuments: Pictures
    walls: Pictures
    houses: Pictures
    blocks: Pictures
    photographed_trees: Pictures
    drawn_trees: Pictures
    poles: Pictures
    things: Pictures
    strokes: Pictures
    bicycles: Pictures
    masonry: Pictures
    lawns: Pictures
    noise: np.ndarray


def _strokes(rng: Generator) -> np.ndarray:
    """Cables, railings and lettering, which the low-rank fit marks more exactly than the network could."""
    cover, colour = scenes.occluder(rng.choice(scenes.KINDS[2:]), rng.integers(1000, 10**6), (400, 400))
    return np.dstack([np.broadcast_to(colour, (400, 400, 3)), 255 * cover]).clip(0, 255).astype(np.uint8)


def _block(rng: Generator) -> np.ndarray:
    return scenes.facade(rng.integers(1000, 10**6), 480, 480).astype(np.uint8)


def _premultiplied(picture: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(picture, cv2.COLOR_RGBA2mRGBA)


def gather(packages: Path, rng: Generator) -> Stock:
    monuments, facades = material.monuments(packages), material.walls(packages)
    house = partial(walls.town_house, photographs=monuments + facades)
    counts = {house: 300, _block: 60, trees.tree: 400, trees.pole: 160, _strokes: 60, trees.bicycle: 60}
    with ProcessPoolExecutor(2) as pool:
        houses, blocks, drawn, poles, strokes, bicycles = (
            list(pool.map(draw, rng.spawn(count), chunksize=20)) for draw, count in counts.items()
        )
    cutouts = material.trees(packages), drawn, poles, material.things(packages), strokes, bicycles
    noise = rng.standard_normal((1024, 1024, 3), np.float32)
    ready = ([_premultiplied(each) for each in kind] for kind in cutouts)
    masonry, lawns = (material.surfaces(packages, lawns=lawns) for lawns in (False, True))
    masonry += [walls.bricks(each) for each in rng.spawn(110)]
    return Stock(monuments, facades, houses, blocks, *ready, masonry, lawns, noise)


def _one_of(rng: Generator, pictures: Pictures) -> np.ndarray:
    return pictures[rng.integers(len(pictures))]


def _tint(rng: Generator, hue: float, saturation: float) -> np.ndarray:
    """A matrix that turns colours about the grey axis, by `hue` degrees, and shifts their balance a little."""
    turned = cv2.Rodrigues(np.full(3, np.radians(hue) / 3**0.5))[0]
    return (_GREY + saturation * (turned - _GREY)) * np.exp(rng.normal(0, 0.03, (3, 1)))


class _Scene:
    def __init__(self, stock: Stock, rng: Generator, side: int) -> None:
        self._stock, self._rng, self._side = stock, rng, side
        self.ground = max(side, _STREET - rng.uniform(0, 1.3) * (_STREET - side))  # the row of the pavement
        steep = rng.choice([0, 1, 2.3, 4], p=[0.42, 0.3, 0.16, 0.12])
        self._lean, self._slant = rng.normal(0, (0.07 * steep, 0.2 * steep))
        self._modern = rng.random() < 0.15 * steep  # towers are photographed from their foot
        self.covers = np.zeros((2, side, side), np.float32)  # by trees, and by poles
        self.picture = self._wall()

    def _wall(self) -> np.ndarray:
        stock, rng, side = self._stock, self._rng, self._side
        kind = rng.choice([1, 3]) if self._modern else rng.choice(4, p=[0.52, 0.17, 0.26, 0.05])
        source = _one_of(rng, (stock.houses, stock.walls, stock.monuments, stock.blocks)[kind])
        height, width = source.shape[:2]
        step = spread(rng, *((0.7, 1.25), (0.3, 1.3), (0.55, 1.5), (0.3, 1.2))[kind])  # the source's pixels for each
        half = side * step / 2
        y = height - (self.ground - side / 2) * step if kind == 0 else rng.uniform(0.2, 0.8) * height
        x = rng.uniform(*np.sort([half, width - half]))
        lean = self._lean + self._modern * rng.normal(0, 0.3)
        across = rng.uniform(0.8, 1.25) * (1 + 0.8 * abs(self._slant))
        matrix = np.diag([step, step, 1]) @ [[across, across * lean, 0], [self._slant, 1, 0], [0, 0, 1]]
        matrix[2, :2] = rng.normal(0, 0.08 / side, 2)
        matrix[:, 0] *= rng.choice([-1, 1])
        matrix = _shift(x, max(y, 0.8 * half)) @ matrix @ _shift(-side / 2, -side / 2)
        flags = cv2.WARP_INVERSE_MAP | rng.choice([cv2.INTER_LINEAR, cv2.INTER_CUBIC])
        picture = cv2.warpPerspective(source, matrix, (side, side), None, flags, cv2.BORDER_REFLECT)
        tint = _tint(rng, rng.normal(0, 8) if rng.random() < 0.75 else rng.uniform(0, 360), rng.uniform(0.5, 1.3))
        return cv2.transform(picture.astype(np.float32), tint * spread(rng, 0.75, 1.5) / 255)

    def _placed(self, cutout: np.ndarray, height: float, foot: float, turn: float = 0) -> np.ndarray:
        rng, scale = self._rng, height / len(cutout)
        while scale < 0.6:
            cutout, scale = cv2.resize(cutout, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA), 2 * scale
        wide = scale * rng.choice([-1, 1]) * spread(rng, 0.8, 1.3)
        cosine, sine = np.cos(turn), np.sin(turn)
        linear = np.array([[cosine, -sine], [sine, cosine]]) @ [[wide, -scale * self._lean], [0, scale]]
        middle = np.array([rng.uniform(-0.15, 1.15) * self._side, foot - height / 2])
        shift = middle - linear @ np.array(cutout.shape[1::-1]) / 2
        return cv2.warpAffine(cutout, np.c_[linear, shift], (self._side,) * 2).astype(np.float32) / 255

    def _paste(self, placed: np.ndarray, tint: np.ndarray, kind: int | None = None) -> None:
        cover = np.ascontiguousarray(placed[..., 3])
        self.picture = self.picture * cv2.merge([1 - cover] * 3) + cv2.transform(placed, np.c_[tint, np.zeros(3)])
        self.covers *= 1 - cover
        if kind is not None:
            self.covers[kind] += cover

    def _tiled(self, tiles: Pictures, across: float, down: float) -> np.ndarray:
        matrix = np.array([[across, across * self._lean, self._rng.uniform(0, 300)], [self._slant * down, down, 0]])
        flags, size = cv2.WARP_INVERSE_MAP | cv2.INTER_LINEAR, (self._side, self._side)
        return cv2.warpAffine(_one_of(self._rng, tiles), matrix, size, None, flags, cv2.BORDER_WRAP) / np.float32(255)

    def masonry(self) -> None:
        """Give a texture to all that has the colour of one point of the wall."""
        rng, point = self._rng, self.picture[tuple(self._rng.integers(self._side, size=2))]
        texture = self._tiled(self._stock.masonry, *rng.uniform(0.8, 1.4, 2))
        alike = np.exp(-cv2.transform(abs(self.picture - point), _GREY) / spread(rng, 0.1, 0.6))
        usual = texture[::8, ::8].mean((0, 1) if rng.random() < 0.5 else None)
        if rng.random() < 0.4:
            self.picture += (2 * alike).clip(0, 1) * (texture * spread(rng, 0.7, 1.3) - self.picture)
        else:
            self.picture *= 1 + rng.uniform(0.4, 1.2) * alike * (texture / usual - 1)

    def pavement(self) -> None:
        rng = self._rng
        texture = self._tiled(self._stock.lawns if rng.random() < 0.5 else self._stock.masonry, 0.9, spread(rng, 1, 3))
        y, x = np.ogrid[: self._side, : self._side]
        self.ground = rng.uniform(0.2, 1) * self._side
        np.copyto(self.picture, texture * spread(rng, 0.6, 1.4), where=(y + self._slant * x > self.ground)[..., None])
        self.ground = rng.uniform(self.ground, 1.2 * self._side)

    def upright_strip(self) -> None:
        """The side of a bay, or the next house: upright edges that belong to the wall."""
        rng = self._rng
        y, x = np.ogrid[: self._side, : self._side]
        x = x + self._lean * (y - self._side / 2)
        if rng.random() < 0.65:
            across = (x - rng.uniform(0, self._side)) / spread(rng, 2, 20)
            where, light = abs(across) < 1, (spread(rng, 0.4, 1.3) + rng.normal(0, 0.1) * across).astype(np.float32)
            other = np.roll(self.picture, rng.integers(-3, 4), 0) * light[..., None]
        else:
            edge = spread(rng, 4, 80)
            where, other = x < edge if rng.random() < 0.5 else x > self._side - edge, self._wall()
        np.copyto(self.picture, other, where=where[..., None])

    def piers(self) -> None:
        """Plain uprights in the wall's own colour, at which its ledges stop as they would at a trunk."""
        rng, sample = self._rng, self.picture[::9, ::9].reshape(-1, 3)
        stone = np.median(sample[sample[:, 1] >= np.quantile(sample[:, 1], rng.uniform(0.3, 0.8))], axis=0)
        y, x = np.ogrid[: self._side, : self._side]
        width, (top, foot) = spread(rng, 8, 50), rng.uniform((-300, 0.6 * self._side), (0.3 * self._side, 600))
        across = (x + self._lean * y + rng.uniform(0, 400)) % (width * spread(rng, 2.3, 9))
        light = spread(rng, 0.9, 1.15) + sum(
            spread(rng, 0.004, 0.04) * scenes.clouds(rng, across.shape, n) for n in (5, 40)
        )
        where = (across < width) & (y > top) & (y < foot)
        self.picture[where] = light[where][:, None] * stone

    def shade(self) -> None:
        """The dappled shadow of a tree that is out of view."""
        rng = self._rng
        cover = self._placed(_one_of(rng, self._stock.drawn_trees), spread(rng, 400, 1200), self.ground + 100)[..., 3]
        cover = cv2.GaussianBlur(cover, (0, 0), spread(rng, 1.5, 6))
        self.picture *= 1 - cover[..., None] * (rng.uniform(0.25, 0.7) * np.array([1, 1, rng.uniform(0.75, 1.1)]))

    def tree(self) -> None:
        rng, drawn = self._rng, self._rng.random() < 0.6
        cutout = _one_of(rng, self._stock.drawn_trees if drawn else self._stock.photographed_trees)
        height = spread(rng, 260, 850) if rng.random() < 0.85 else spread(rng, 80, 260)
        foot = min(self.ground + rng.uniform(-15, 0.12 * height), self._side / 2 + 0.9 * height)
        if rng.random() < 0.12 and height > 260:  # a bough that hangs into the picture, close to the camera
            placed = self._placed(cutout, 1.5 * height, rng.uniform(0.5, 1.2) * height, rng.uniform(1, 5.3))
        else:
            placed = self._placed(cutout, height, foot, rng.normal(0, 0.03))
        season = rng.choice([rng.normal(0, 10), rng.uniform(-110, -20), rng.uniform(0, 360)], p=[0.66, 0.28, 0.06])
        tint = _tint(rng, season, spread(rng, 0.55, 1.6)) * spread(rng, *((0.5, 1.7) if drawn else (0.6, 2.2)))
        if rng.random() < 0.3:  # the low sun reaches under the crown, and lights the trunk in patches
            under = (np.arange(self._side)[:, None] - foot) / height * 10 + 4
            patches = 1 + 0.5 * np.tanh(2 * scenes.clouds(rng, placed.shape, spread(rng, 8, 60)))
            gain = 1 + rng.uniform(0.3, 1.5) * under.clip(0, 1) * patches * (1 - placed[..., 1]) ** 2
            placed[..., :3] *= gain[..., None]
        if drawn and rng.random() < 0.35:  # smooth bark, as on a beech or in an architect's drawing
            wood = (placed[..., 0] > placed[..., 1]) * placed[..., 3]
            along = cv2.blur(placed * wood[..., None], (1, 121)) + 1e-6
            placed += wood[..., None] * (along * (placed[..., 3:] / along[..., 3:]) - placed)
        self._paste(placed, tint, 0)

    def pole(self) -> None:
        rng = self._rng
        placed = self._placed(
            _one_of(rng, self._stock.poles), spread(rng, 250, 700), self.ground + rng.uniform(-15, 30)
        )
        self._paste(placed, _tint(rng, 0, 1) * spread(rng, 0.7, 1.4), 1)

    def thing(self) -> None:
        rng = self._rng
        foot = min(self.ground + rng.uniform(-10, 30), rng.uniform(0.5, 2) * self._side)
        placed = self._placed(_one_of(rng, self._stock.things), spread(rng, 30, 130), foot)
        self._paste(placed, _tint(rng, rng.uniform(0, 360) * rng.integers(2), rng.random()) * spread(rng, 0.3, 1.1))

    def bicycles(self) -> None:
        rng = self._rng
        height, foot = spread(self._rng, 22, 60), min(self.ground, self._side) + rng.uniform(-15, 12)
        for _ in range(rng.integers(4, 12)):
            self._paste(self._placed(_one_of(rng, self._stock.bicycles), height, foot + rng.normal(0, 4)), np.eye(3))

    def strokes(self) -> None:
        rng = self._rng
        placed = self._placed(
            _one_of(rng, self._stock.strokes), height := spread(rng, 300, 700), (height + self._side) / 2
        )
        self._paste(placed, np.eye(3))

    def mesh(self) -> None:
        """A fence, a lattice, or overhead wires that cross."""
        rng, cover = self._rng, np.zeros((self._side,) * 2, np.float32)
        y, x = np.ogrid[: self._side, : self._side]
        regular, width, turn = rng.random() < 0.6, spread(rng, 0.8, 5), rng.normal(np.pi / 4, 0.3)
        period = max(spread(rng, 9, 80), 5 * width)
        for count in range(2 if regular else rng.integers(2, 6)):
            angle = (-1) ** count * turn + rng.normal(0, 0.1) if regular else rng.normal(np.pi / 2, 0.5)
            across = x * np.cos(angle) + y * np.sin(angle) + x * (x + y) * rng.normal(0, 3e-4) + rng.uniform(0, 600)
            gap = period if regular else rng.choice([rng.uniform(20, 90), 300])
            np.maximum(cover, (width / 2 + 0.5 - abs(across % gap - gap / 2)).clip(0, 1), out=cover)
        colour = spread(rng, 0.04, 0.9) * np.exp(rng.normal(0, 0.15, 3))
        self._paste(cover[..., None] * np.append(colour, 1).astype(np.float32), np.eye(3))

    def photographed(self) -> np.ndarray:
        rng, side = self._rng, self._side
        light = np.exp(rng.uniform(0, 0.25) * scenes.clouds(rng, (side, side), 200))
        light *= np.interp(np.arange(side), (self.ground - 260, self.ground - 120), (1, rng.uniform(0.45, 1.1)))[
            :, None
        ]
        tint = _tint(rng, 0, 0 if rng.random() < 0.05 else rng.choice([1, 1, spread(rng, 0.7, 1.7)])) * spread(
            rng, 0.75, 1.3
        )
        picture = cv2.transform(self.picture * cv2.merge([light] * 3), tint)
        soft = cv2.GaussianBlur(picture, (5, 5), spread(rng, 0.5, 1.1))
        picture = cv2.addWeighted(picture, sharp := rng.uniform(0, 1.6), soft, 1 - sharp, 0).clip(1e-4, 1)
        picture = cv2.pow(picture, spread(rng, 0.7, 1.3))
        top, left = rng.integers(1024 - side, size=2)
        grain = self._stock.noise[top : top + side, left : left + side]
        haze = rng.uniform(0, 0.35) ** 2
        picture = cv2.addWeighted(picture, 255 * (1 - haze), grain, spread(rng, 0.3, 4), 255 * haze, dtype=cv2.CV_8U)
        if rng.random() < 0.7:
            picture = cv2.imdecode(
                cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, rng.integers(55, 98)])[1], 1
            )
        return picture


def _shift(x: float, y: float) -> np.ndarray:
    return np.array([[1, 0, x], [0, 1, y], [0, 0, 1]])


def photograph(stock: Stock, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """An RGB picture, and for each of its pixels whether that is within a pixel of a tree, and of a pole."""
    scene = _Scene(stock, rng, side)
    chances = (scene.masonry, 0.35), (scene.upright_strip, 0.3), (scene.upright_strip, 0.3), (scene.pavement, 0.1)
    for step, chance in (*chances, (scene.piers, 0.12), (scene.shade, 0.15)):
        if rng.random() < chance:
            step()
    counts = {scene.tree: rng.choice(4, p=[0.3, 0.47, 0.18, 0.05]), scene.pole: rng.poisson(0.55)}
    counts |= {scene.thing: rng.poisson(0.6), scene.strokes: rng.random() < 0.08, scene.bicycles: rng.random() < 0.1}
    counts[scene.mesh] = rng.random() < 0.08
    steps = [step for step, count in counts.items() for _ in range(count)]
    for index in rng.permutation(len(steps)):
        steps[index]()
    labels = [cv2.GaussianBlur((cover > 0.2).astype(np.float32), (5, 5), 1) > 0.1 for cover in scene.covers]
    return scene.photographed(), np.dstack(labels)


def sample(stock: Stock, rng: Generator, side: int) -> np.ndarray:
    """The network's inputs, and then its labels, as channels."""
    picture, labels = photograph(stock, rng, side)
    return np.dstack([features(picture / np.float32(255)), labels])
