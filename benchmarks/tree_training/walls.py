"""Drawn town houses, with all that a finder might take for a tree or a pole: ironwork, carving, piers and drainpipes.

A wall is a colour and a relief, from which the light and the shadows follow.
"""

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.facades.scenes import clouds
from benchmarks.training.marks import spread

SIDE = 640  # pixels
_SIZE = 2 * SIDE  # as it is drawn


class _Wall:
    def __init__(self, rng: Generator, photographs: list[np.ndarray]) -> None:
        self.rng, self.photographs = rng, photographs
        self.stone = rng.uniform(0.5, 0.95) * (1 - rng.uniform(0, 1) * np.array([0, 0.1, 0.28]))
        if rng.random() < 0.25:
            self.stone *= rng.uniform(0.55, 1, 3)
        self.colour = np.full((_SIZE, _SIZE, 3), self.stone, np.float32)
        self.relief, self.iron = np.zeros((2, _SIZE, _SIZE), np.float32)
        self.paint = rng.uniform(0.7, 1) * np.ones(3) if rng.random() < 0.75 else rng.uniform(0.1, 0.5, 3)

    def box(self, left: float, top: float, width: float, height: float) -> tuple[slice, slice]:
        rows, columns = (
            slice(*np.clip([int(start), int(start + length)], 0, _SIZE))
            for start, length in ((top, height), (left, width))
        )
        return rows, columns

    def photograph(self, at: tuple[slice, slice]) -> np.ndarray:
        height, width = self.relief[at].shape
        source = self.photographs[self.rng.integers(len(self.photographs))]
        zoom, (y, x) = self.rng.uniform(0.3, 1.2), self.rng.random(2) * source.shape[:2]
        matrix = np.array([[zoom, 0, x], [0, zoom, y]])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(source, matrix, (width + 1, height + 1), None, flags, cv2.BORDER_REFLECT)[1:, 1:] / 255

    def window(self, left: float, top: float, width: float, height: float, arched: bool, bars: tuple[int, int]) -> None:
        rng, at = self.rng, self.box(left, top, width, height)
        if not self.relief[at].size:
            return
        y, x = np.mgrid[at] - np.array([top, left])[:, None, None]
        pane = (
            spread(rng, 0.04, 0.6) * (0.6 + rng.uniform(0, 1.2) * self.photograph(at)) * (0.9, 1, rng.uniform(1, 1.3))
        )
        if rng.random() < 0.5:  # curtains
            drawn = abs(x / width - 0.5) > rng.uniform(-0.2, 0.4) + rng.choice([0, 0.3]) * y / height
            pane[drawn] = (rng.uniform(0.4, 0.9) + 0.08 * np.sin(x * rng.uniform(0.4, 1)))[drawn, None]
        thick = rng.uniform(2, 3.5)
        pane[((x + thick) % (width / bars[0]) < 2 * thick) | ((y + 2) % (height / bars[1]) < thick)] = self.paint
        if rng.random() < 0.2:  # a blind
            lowered = y < rng.uniform(0.2, 1.5) * height
            pane[lowered] = (self.paint * (0.85 + 0.12 * np.sin(y))[..., None])[lowered]
        opening = y > arched * 0.35 * width * (2 * x / width - 1) ** 2
        self.colour[at][opening], self.relief[at][opening] = pane[opening], -6

    def carve(self, motif: np.ndarray, left: float, top: float) -> None:
        part = self.relief[self.box(max(left, 0), max(top, 0), *motif.shape[::-1])]
        part += motif[: len(part), : part.shape[1]]

    def railing(self, motif: np.ndarray, left: float, foot: float, width: float) -> None:
        at = self.box(left, foot - len(motif), width, len(motif))
        height, width = self.iron[at].shape
        self.iron[at] = np.tile(motif, (1, width // motif.shape[1] + 1))[:height, :width]
        self.relief[self.box(left - 3, foot, width + 6, self.rng.uniform(5, 10))] = 12

    def shop(self, left: float, top: float, width: float) -> None:
        rng, at = self.rng, self.box(left, top, width, _SIZE)
        self.colour[at] = rng.uniform(0.25, 1) ** 2 * np.exp(rng.normal(0, rng.choice([0.03, 0.4]), 3))
        sign, panes = rng.uniform(25, 50), rng.integers(1, 5)
        letters = np.zeros((_SIZE, _SIZE), np.uint8)
        words = "".join(rng.choice(list("ABCDEGHIKMNOPRSTUVWaegosy  "), int(width / sign * 1.3)))
        cv2.putText(
            letters, words, (int(left + 9), int(top + 0.8 * sign)), rng.integers(8), sign / 40, 1, rng.integers(2, 5)
        )
        self.colour[at][letters[at] > 0] = rng.uniform(0, 1.2, 3)
        for pane in range(panes):
            inner = self.box(left + 6 + pane * width / panes, top + sign, width / panes - 12, _SIZE)
            self.colour[inner] = self.photograph(inner) ** rng.uniform(0.7, 2.5) * spread(rng, 0.25, 1.2)
            self.relief[inner] = -6


def _carving(rng: Generator, width: float, height: float) -> np.ndarray:
    """A symmetric relief: a garland, a corbel or a cartouche."""
    shape = max(int(height), 4), max(int(width / 2), 3)
    y, x = np.mgrid[-1 : 1 : shape[0] * 1j, -1 : 0 : shape[1] * 1j]
    lumps = abs(clouds(rng, shape, spread(rng, 4, 12)))
    half = (1.1 - x**2 - y**2 + 0.3 * clouds(rng, shape, 14)).clip(0, 0.5) * (lumps + 1) * rng.uniform(3, 9)
    return np.hstack([half, half[:, ::-1]])


def _ironwork(rng: Generator, height: int) -> np.ndarray:
    """One panel, of bars and of scrolls."""
    half, thick = np.zeros((height, rng.integers(6, 40)), np.uint8), int(rng.choice([1, 1, 2, 2, 3]))
    if rng.random() < 0.6:
        half[:, np.arange(half.shape[1]) % rng.integers(5, 12) < thick] = 255
    turn = np.linspace(0, 1, 30)
    for _ in range(int(half.size / 150 * rng.uniform(0, 1.3))):
        spiral = spread(rng, 4, 18) * (1 - 0.8 * turn) * np.exp(1j * (rng.uniform(0, 7) + rng.uniform(-11, 11) * turn))
        points = np.c_[spiral.real, spiral.imag] + rng.random(2) * half.shape[::-1]
        cv2.polylines(half, [points.astype(np.int32)], False, 255, min(thick, 2), cv2.LINE_AA)
    half[:3] = half[-3:] = half[rng.integers(height)] = 255
    return np.hstack([half, half[:, ::-1]]) / 255


def _storeys(wall: _Wall, eaves: float, shops: float, storey: float) -> None:
    rng = wall.rng
    bay = storey * rng.uniform(0.6, 1.3)
    middles = np.cumsum(bay * rng.choice([0.7, 1, 1, 1.3], 30)) - rng.uniform(0.3, 1) * bay
    middles = middles[middles < _SIZE + bay / 2]
    widths = bay * rng.uniform(0.3, 0.5) * rng.choice([0.5, 1, 1, 1, 1.4], len(middles))
    tall, bars = storey * rng.uniform(0.5, 0.72), (rng.integers(2, 4), rng.integers(1, 6))
    shutters = rng.uniform(0.15, 0.7, 3) if rng.random() < 0.15 else None
    for middle in middles[rng.random(len(middles)) < rng.choice([0, 0.4, 1])]:
        pier = wall.box(middle + rng.choice([0.4, -0.45]) * bay, eaves, bay * rng.choice([0.2, 0.9]), _SIZE)
        wall.relief[pier] += rng.uniform(2, 8)
    for top in np.arange(eaves - storey * (eaves > storey), shops, storey):
        sill, arched, ornate = top + 0.2 * storey + tall, rng.random() < 0.25, rng.random(3) < (0.5, 0.5, 0.3)
        iron, balcony = _ironwork(rng, int(storey * rng.uniform(0.2, 0.32))), rng.choice(3, p=[0.25, 0.45, 0.3])
        if rng.random() < 0.4:
            wall.relief[wall.box(0, top, _SIZE, storey)][:: int(storey / rng.uniform(4, 10))] -= rng.uniform(2, 8)
        if top >= eaves and rng.random() < 0.2:  # bricks
            band = wall.box(0, top, _SIZE, storey)
            tones = cv2.resize(rng.normal(1, 0.12, (int(storey / 4), 130)), (_SIZE, int(storey) + 2), interpolation=0)
            wall.colour[band] *= tones[: len(wall.colour[band]), :, None] * (0.9, 0.68, 0.6)
        for _ in range(rng.integers(4)):
            wall.relief[wall.box(0, sill + rng.uniform(0, 25), _SIZE, rng.uniform(3, 10))] += rng.uniform(1, 7)
        crest = _carving(rng, bay * rng.uniform(0.2, 0.9), storey * rng.uniform(0.12, 0.3))
        corbel = _carving(rng, bay * 0.16, storey * rng.uniform(0.2, 0.5))
        frieze = np.tile(_carving(rng, rng.uniform(10, 50), rng.uniform(10, 30)), (1, 130))
        wall.carve(frieze * ornate[2], 0, top - 5)
        for middle, width in zip(middles, widths, strict=True):
            left = middle - width / 2
            surround = wall.box(left - 8, sill - tall - 8, width + 16, tall + 14)
            wall.colour[surround], wall.relief[surround] = wall.stone, 3
            wall.window(left, sill - tall, width, tall, arched, bars)
            wall.carve(crest * ornate[0], middle - crest.shape[1] / 2, sill - tall - len(crest))
            for side in -1, 1:
                wall.carve(corbel * ornate[1], middle + side * (width / 2 + 12) - corbel.shape[1] / 2, sill + 8)
                if shutters is not None:
                    wall.colour[wall.box(left + width * (0.25 + 0.78 * side), sill - tall, width / 2, tall)] = shutters
            if balcony == 1:
                wall.railing(iron, left - 6, sill, width + 12)
        if balcony == 2:
            wall.railing(iron, 0, sill, _SIZE)


def _lit(wall: _Wall) -> np.ndarray:
    rng, relief = wall.rng, cv2.GaussianBlur(wall.relief, (0, 0), 0.9)
    sun, sideways = rng.choice([0.15, 0.3, 0.6]), rng.uniform(-1.2, 1.2)
    shadow = np.zeros_like(relief)
    for step in 2, 4, 7, 10, 14, 19:
        np.maximum(shadow, np.roll(relief, (step, round(sideways * step)), (0, 1)) - relief - 0.6 * step, out=shadow)
    down, across = np.gradient(relief)
    light = 1 + rng.uniform(0.1, 0.35) * np.tanh(down + sideways * across)
    light *= np.exp(rng.uniform(0.03, 0.15) * (relief - cv2.blur(relief, (13, 13))).clip(None, 1))
    for size in 5, 25, 300:
        light *= 1 + spread(rng, 0.008, 0.07) * clouds(rng, relief.shape, size)
    shade = sun * np.maximum(shadow.clip(0, 1), 0.7 * np.roll(wall.iron, (7, 4), (0, 1)))
    picture = (
        wall.colour * light[..., None] * (1 - shade[..., None] * np.array([1, 1, rng.uniform(0.8, 1.1)], np.float32))
    )
    iron = spread(rng, 0.04, 0.3) * rng.uniform(0.8, 1.25, 3) if rng.random() < 0.9 else wall.stone
    return picture + wall.iron[..., None] * (iron.astype(np.float32) - picture)


def town_house(rng: Generator, photographs: list[np.ndarray]) -> np.ndarray:
    """RGB, from the sky to the pavement. The `photographs` show in its glass."""
    wall, storey = _Wall(rng, photographs), spread(rng, 105, 260)
    ridge = rng.uniform(0, 130)
    eaves, shops = ridge + storey * rng.choice([0.3, 1.05, 1.05]), _SIZE - storey * rng.uniform(0.9, 1.3)
    slate = rng.uniform(0.25, 0.7) * np.array([0.9, 1, 1.15]) if rng.random() < 0.8 else np.array([0.6, 0.35, 0.25])
    wall.colour[: int(eaves)] = slate * (1 + rng.uniform(0, 0.12) * clouds(rng, (int(eaves), _SIZE), 4))[..., None]
    _storeys(wall, eaves, shops, storey)
    edges = np.sort([0, _SIZE, *rng.uniform(0, _SIZE, 4)])
    for left, width in zip(edges, np.diff(edges), strict=False):
        if width > 60 and rng.random() < 0.65:
            wall.shop(left, shops, width)
            wall.iron[wall.box(left, shops, width, _SIZE)] = 0
    for left in rng.choice([12, _SIZE - 25], rng.integers(2)):
        pipe = wall.box(left, eaves, rng.uniform(5, 10), _SIZE)
        wall.colour[pipe], wall.relief[pipe] = wall.stone * rng.uniform(0.3, 1), 6
    picture = _lit(wall)
    cloud = (rng.normal(0.5, 0.6) + 0.4 * clouds(rng, (int(ridge) + 1, _SIZE), 120)).clip(0, 1)[..., None]
    sky = np.array([0.4, 0.6, 0.92]) * (1 - cloud) + cloud * rng.uniform(0.8, 1.1)
    chimneys = (clouds(rng, (2, _SIZE), 25)[0] > 1.3) & (np.arange(len(sky))[:, None] > ridge * rng.random())
    picture[: len(sky)] = np.where(chimneys[..., None], wall.stone * rng.uniform(0.5, 1), sky)
    return (255 * cv2.resize(picture, (SIDE, SIDE), interpolation=cv2.INTER_AREA)).clip(0, 255).astype(np.uint8)


def bricks(rng: Generator) -> np.ndarray:
    """An RGB tile of bricks that were fired unevenly. From afar they are as speckled as autumn leaves."""
    rows, columns = 120, 2 * rng.integers(18, 30)
    shift = rng.normal(0, rng.uniform(0.1, 0.5), (rows, columns, 1)) * rng.uniform(0.6, 1.3, 3)
    shift += rng.normal(0, rng.uniform(0.02, 0.25), (rows, columns, 3))
    shift += (
        rng.uniform(0, 0.25) * np.dstack([clouds(rng, (rows, columns), 8) for _ in range(2)]) @ [[1, 1, 1], [0, 1, 1]]
    )
    clay = rng.uniform(0.3, 0.8) * np.array([1, green := rng.uniform(0.25, 0.85), green * rng.uniform(0.5, 1)])
    y, x = np.ogrid[: 6 * rows, : 14 * columns]
    x = (x + 7 * (y // 6 % 2)) % (14 * columns)
    tile = np.where(
        ((y % 6 == 0) | (x % 14 == 0))[..., None], rng.random() * 0.7, (clay * np.exp(shift))[y // 6, x // 14]
    )
    scale = spread(rng, 1, 6) / 6
    return cv2.resize(
        (255 * tile).clip(0, 255).astype(np.uint8), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
    )
