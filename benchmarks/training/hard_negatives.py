"""Drawn scenes of what resembles damage and is not, where the photographs have too little of it."""

import string
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont

from benchmarks.training.marks import FINE, SIDE, anywhere, fine, spread

_FONTS = sorted(Path("/usr/share/fonts/truetype/dejavu").glob("DejaVuS*.ttf"))
_LARGE = FINE * SIDE


def _colour(rng: Generator, low: float, high: float, tint: float = 0.08) -> list[float]:
    return (255 * np.clip(rng.uniform(low, high) * rng.lognormal(0, tint, 3), 0, 1)).tolist()


def _enlarge(ground: np.ndarray) -> np.ndarray:
    return cv2.resize(ground, (_LARGE, _LARGE), interpolation=cv2.INTER_NEAREST)


def _reduce(sheet: np.ndarray, rng: Generator) -> np.ndarray:
    small = cv2.resize(sheet, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(small, (5, 5), rng.uniform(0.2, 0.7))


def _surface(ground: np.ndarray, rng: Generator, colour: list[float], texture: float = 0.4) -> np.ndarray:
    """One colour, unevenly lit by the photograph."""
    grey = ground.mean(axis=2, keepdims=True, dtype=np.float32)
    return np.clip(np.float32(colour) + rng.uniform(0, texture) * (grey - grey.mean()), 0, 255).astype(np.uint8)


def _slant(sheet: np.ndarray, rng: Generator) -> np.ndarray:
    """The sheet seen square on, or from one side."""
    if rng.random() < 0.3:
        return sheet
    corners = np.float32([[0, 0], [1, 0], [1, 1], [0, 1]]) * _LARGE
    moved = corners + rng.normal(0, spread(rng, 0.01, 0.12) * _LARGE, (4, 2)).astype(np.float32)
    warp = cv2.getPerspectiveTransform(corners, moved)
    return cv2.warpPerspective(sheet, warp, (_LARGE, _LARGE), flags=cv2.INTER_NEAREST, borderMode=cv2.BORDER_REFLECT)


def lettering(ground: np.ndarray, rng: Generator) -> np.ndarray:
    dark = rng.random() < 0.65
    if rng.random() < 0.65:
        ground = _surface(ground, rng, _colour(rng, 0.6, 1) if dark else _colour(rng, 0, 0.4, 0.4))
    sheet = Image.new("L", (2 * SIDE, 2 * SIDE))
    size, leading = spread(rng, 12, 64), rng.choice([1.15, 1.5, 3])
    font = ImageFont.truetype(rng.choice(_FONTS), size) if rng.random() < 0.85 else ImageFont.load_default(size)
    letters = list(string.ascii_letters + string.digits + 4 * "etaoinshr" + "iijl..,,:;-'!?()äé" + 22 * " ")
    for top in np.arange(0, 2 * SIDE, size * leading):
        line = "".join(rng.choice(letters, int(rng.uniform(2, 5) * SIDE / size)))
        ImageDraw.Draw(sheet).text((rng.uniform(-20, 60), top), line, 255, font)
    cover = _reduce(_slant(_enlarge(np.asarray(sheet)), rng), rng)[..., None] / np.float32(255)
    ink = np.float32(_colour(rng, 0, 0.3) if dark else _colour(rng, 0.7, 1))
    return (ground + cover * (ink - ground)).astype(np.uint8)


def masonry(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Bricks or tiles, whose joints are light or dark and not quite even."""
    high = spread(rng, 5, 36)
    wide, joint, bond = high * rng.uniform(1, 4), spread(rng, 0.7, 1 + high / 6), rng.choice([0, 0.5, 0.5])
    face, wobble = np.array(_colour(rng, 0.2, 0.7, 0.25)), rng.uniform(0, 0.35)
    sheet = np.empty((_LARGE, _LARGE, 3), np.uint8)
    cv2.rectangle(sheet, (0, 0), (_LARGE, _LARGE), _colour(rng, *((0.6, 1) if rng.random() < 0.7 else (0, 0.2))), -1)
    brick = np.array([0, wide - joint, wide - joint + 1j * (high - joint), 1j * (high - joint)])
    for row, top in enumerate(np.arange(0, SIDE, high)):
        for left in np.arange(-wide * (row * bond % 1), SIDE, wide):
            corners = complex(left, top) + brick + rng.normal(0, wobble, 8).view(complex)
            cv2.fillConvexPoly(sheet, fine(corners), (face * rng.lognormal(0, 0.1)).tolist())
    return cv2.addWeighted(_reduce(_slant(sheet, rng), rng), 0.8, ground, rng.uniform(0.05, 0.3), 0)


def windows(ground: np.ndarray, rng: Generator) -> np.ndarray:
    sheet = _enlarge(_surface(ground, rng, _colour(rng, 0.25, 0.9, 0.2)))
    size = spread(rng, 10, 90) * np.array([1, rng.uniform(0.8, 2)])
    pitch, panes = size * rng.uniform(1.05, 2, 2), rng.integers(1, 5, 2)
    bar, frame = spread(rng, 0.6, 1 + size[0] / 25), _colour(rng, *((0.65, 1) if rng.random() < 0.75 else (0, 0.15)))
    glass = np.array(_colour(rng, 0.03, 0.55, 0.2))
    for left in np.arange(-rng.uniform(0, size[0]), SIDE, pitch[0]):
        for top in np.arange(-rng.uniform(0, 2), SIDE, pitch[1]):
            xs = np.rint(FINE * (left + np.linspace(0, size[0], panes[0] + 1))).astype(int).tolist()
            ys = np.rint(FINE * (top + np.linspace(0, size[1], panes[1] + 1))).astype(int).tolist()
            cv2.rectangle(sheet, (xs[0], ys[0]), (xs[-1], ys[-1]), (glass * rng.lognormal(0, 0.3)).tolist(), -1)
            for ends in [((x, ys[0]), (x, ys[-1])) for x in xs] + [((xs[0], y), (xs[-1], y)) for y in ys]:
                cv2.line(sheet, *ends, frame, round(FINE * bar))
    return cv2.addWeighted(_reduce(_slant(sheet, rng), rng), 0.88, ground, rng.uniform(0, 0.2), 0)


def stars(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Round points of light, most of them faint, on a night sky."""
    count = int(spread(rng, 15, 1200))
    light = np.zeros((2 * SIDE, 2 * SIDE, 3), np.float32)
    brightness = spread(rng, 15, 120) * (1 + rng.pareto(rng.uniform(0.8, 1.5), (count, 1)))
    if rng.random() < 0.3:  # a hazy sky shows only the brightest
        brightness = rng.uniform(70, 260, (count, 1))
    warmth = np.exp(rng.normal(0, rng.uniform(0, 0.3), (count, 1)) * [1, 0, -1])
    light[*rng.integers(2 * SIDE, size=(2, count))] = np.minimum(brightness, 4000) * warmth
    blur = rng.uniform(0.7, 3)
    light = cv2.GaussianBlur(light, None, blur) + rng.uniform(0, 0.8) ** 2 * cv2.GaussianBlur(light, None, 2.5 * blur)
    light = cv2.resize(light, (SIDE, SIDE), interpolation=cv2.INTER_AREA) * 6 * blur**2
    night = rng.uniform(0, 38) * np.array([rng.uniform(0.5, 1), 1, rng.uniform(1, 2)])
    sky = _surface(cv2.GaussianBlur(ground, None, 6), rng, night.tolist(), 0.2)
    return np.clip(sky + light + rng.normal(0, rng.uniform(0, 4), light.shape), 0, 255).astype(np.uint8)


def lamps(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """A night scene: glowing lamps, alone or in rows and some on posts, under stars or before a dark photograph."""
    night = stars(ground, rng) if rng.random() < 0.4 else (ground / 255) ** 1.5 * rng.uniform(25, 110)
    sheet, posts = np.zeros((_LARGE, _LARGE, 3), np.uint8), np.zeros((_LARGE, _LARGE), np.uint8)
    for _ in range(int(spread(rng, 3, 25))):
        start, step = anywhere(rng), spread(rng, 8, 50) * np.exp(1j * rng.normal(0, 0.3))
        radius, warmth, posted = spread(rng, 0.7, 5), rng.uniform(-0.15, 0.8), rng.random() < 0.3
        colour = (255 * np.minimum(1, [1 + warmth, 1 - 0.35 * abs(warmth), 1 - warmth])).tolist()
        for x, y in fine(start + step * np.arange(rng.choice([1, 1, 2, 4, 7]))).tolist():
            cv2.circle(sheet, (x, y), round(FINE * radius), colour, -1)
            cv2.line(posts, (x, y), (x, y + int(60 * radius)), 255 * posted, 1 + int(2 * radius))
    light = _reduce(sheet, rng).astype(np.float32)
    glow = spread(rng, 0.3, 3) * cv2.GaussianBlur(light, None, spread(rng, 1.2, 7))
    lit = night + rng.uniform(-0.05, 0.15) * _reduce(posts, rng)[..., None] + rng.uniform(0.5, 1.3) * light + glow
    return lit.clip(0, 255).astype(np.uint8)


def twigs(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Bare trees against the sky. Every twig grows from a thicker one."""
    sheet = _enlarge(_surface(cv2.GaussianBlur(ground, None, 8), rng, _colour(rng, 0.55, 0.95)))
    bark, length, crook = _colour(rng, 0.03, 0.35), spread(rng, 25, 70), rng.uniform(0.05, 0.25)
    waiting = [(complex(rng.uniform(0, SIDE), SIDE), rng.normal(-1.57, 0.5), spread(rng, 2, 6)) for _ in range(3)]
    while waiting:
        start, heading, width = waiting.pop()
        headings = heading + np.cumsum(rng.normal(0, crook, 6))
        path = start + np.r_[0, np.cumsum(length * width**0.5 / 6 * np.exp(1j * headings))]
        cv2.polylines(sheet, [fine(path)], False, bark, max(1, round(FINE * width - 0.7)))
        if width > 0.6:
            waiting += [(path[-1], headings[-1], 0.7 * width)]
            waiting += [(at, heading + rng.normal(0, 0.7), 0.5 * width) for at in rng.choice(path[1:], 2)]
    return _reduce(sheet, rng)


def flags(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Five-pointed stars on draped cloth, beside stripes or the edge of the cloth."""
    field = _colour(rng, 0.1, 0.35, 0.6) if rng.random() < 0.5 else (rng.uniform(0.5, 1, 3) * (70, 60, 150)).tolist()
    sheet, radius, white = (
        _enlarge(_surface(ground, rng, field, 0.15)),
        spread(rng, 2.5, 18),
        _colour(rng, 0.6, 1, 0.06),
    )
    star = radius * np.tile([1, rng.uniform(0.38, 0.5)], 5) * np.exp(2j * np.pi * (np.arange(10) / 10 + rng.random()))
    pitch, squeeze = radius * rng.uniform(2.3, 4), rng.uniform(0.55, 1)
    for row, y in enumerate(np.arange(0, SIDE, pitch)):
        for x in np.arange(row % 2 * pitch / 2, SIDE, pitch):
            cv2.fillPoly(sheet, [fine(complex(x, y) + squeeze * star.real + 1j * star.imag)], white)
    edge = rng.integers(_LARGE // 3, _LARGE)
    stripes = np.where(np.arange(_LARGE)[:, None, None] // (FINE * 0.6 * pitch) % 2, white, (170, 30, 45))
    sheet[:, edge:] = stripes if rng.random() < 0.5 else _enlarge(ground)[:, edge:]
    return _drape(_reduce(_slant(sheet, rng), rng), rng) if rng.random() < 0.75 else _reduce(sheet, rng)


def eyes(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Pairs of eyes with catchlights, whites and brows, on skin or fur."""
    skin = rng.uniform(0.35, 0.95) * np.array([255, rng.uniform(175, 215), rng.uniform(140, 190)])
    sheet = _enlarge(_surface(ground, rng, skin.tolist()) if rng.random() < 0.7 else ground)
    size = spread(rng, 2, 14)  # the radius of an iris
    along = np.linspace(-1, 1, 15)
    for y in np.arange(rng.uniform(2, 4) * size, SIDE, 7 * size + 12):
        for x in np.arange(rng.uniform(2, 4) * size, SIDE, 10 * size + 14):
            turn = size * np.exp(1j * rng.normal(0, 0.2))
            wide, high = rng.uniform(1.1, 2.4), rng.uniform(0.6, 1.1)
            lid = wide * along - 1j * high * (1 - along**2)
            white, iris = _colour(rng, 0.45, 0.95, 0.03), _colour(rng, 0.03, 0.45, 0.35)
            gaze, pupil, shine = rng.normal(0, 0.2), rng.uniform(0.3, 0.6), _colour(rng, 0.7, 1.2, 0.03)
            lights = [(rng.normal(0, 0.25) + 1j * rng.normal(-0.2, 0.18), spread(rng, 0.1, 0.32)) for _ in range(2)]
            discs = [(0, 0.95, iris), (0, pupil, _colour(rng, 0, 0.08))]
            discs += [(at, radius, shine) for at, radius in lights[: rng.choice([1, 1, 2])]]
            for centre in complex(x, y), complex(x, y) + 5 * turn:
                cv2.fillPoly(sheet, [fine(centre + turn * np.r_[lid, 0.9 * lid.conj()[::-1]])], white)
                for at, radius, colour in discs:
                    middle = fine(np.array([centre + turn * (gaze + at)]))[0].tolist()
                    cv2.circle(sheet, middle, max(2, round(FINE * size * radius)), colour, -1)
                for lift, weight, shade in (0.1, 0.25, 0.2), (0.6, 0.1, 0.7), (1.7, 0.5, rng.uniform(0.2, 0.8)):
                    arc = fine(centre + turn * (lid - 1j * lift))
                    cv2.polylines(sheet, [arc], False, (shade * skin).tolist(), max(1, round(FINE * size * weight)))
    return _reduce(sheet, rng)


def whiskers(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Fans of smooth, tapering hairs, often faint or soft, and before a ground that is out of focus."""
    ground = cv2.GaussianBlur(ground, None, spread(rng, 0.7, 6)) if rng.random() < 0.6 else ground
    sheet, along = _enlarge(ground), np.linspace(0, 1, 25)
    for _ in range(rng.integers(2, 6)):
        root, heading, droop = anywhere(rng), 7 * rng.random(), rng.normal(0, 0.2)
        colour = _colour(rng, *((0.7, 1) if rng.random() < 0.8 else (0, 0.15)), 0.04)
        length, width = spread(rng, 50, 300), spread(rng, 0.8, 3)
        for fan in np.linspace(-1, 1, rng.integers(2, 9)):
            curve = 0.1 + (along + 1j * (droop + rng.normal(0, 0.1)) * along**2) * rng.uniform(0.6, 1)
            points = fine(root + length * curve * np.exp(1j * (heading + 0.5 * fan + rng.normal(0, 0.06)))).tolist()
            for start, end, left in zip(points, points[1:], 1 - 0.7 * along, strict=False):
                cv2.line(sheet, start, end, colour, max(1, round(FINE * width * left)))
    hairs = cv2.resize(sheet, (SIDE, SIDE), interpolation=cv2.INTER_AREA).astype(np.float32) - ground
    hairs = spread(rng, 0.15, 1) * cv2.GaussianBlur(hairs, None, rng.uniform(0.3, 1.1))
    return (ground + hairs).clip(0, 255).astype(np.uint8)


def wires(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Even lines: lone dark wires against the sky, and railings or rigging of either tone before anything."""
    if sky := rng.random() < 0.4:
        ground = _surface(cv2.GaussianBlur(ground, None, 8), rng, _colour(rng, 0.5, 0.95))
    sheet, along = _enlarge(ground), np.linspace(-1, 1, 40)
    for _ in range(rng.integers(1, 4)):
        dark = rng.random() < 0.65
        colour, width = _colour(rng, *((0, 0.3) if dark else (0.7, 1))), spread(rng, 0.4, 3)
        turn = rng.choice([rng.random(), rng.integers(4) / 4 + rng.normal(0, 0.01)])
        curve = (along + 1j * rng.choice([0, rng.normal(0, 0.1)]) * along**2) * rng.uniform(80, 400)
        centre, gap = anywhere(rng), width + spread(rng, 3, 25)
        for k in range(rng.integers(1 if dark and sky else 3, 8)):
            points = fine(centre + (curve + 1j * k * gap) * np.exp(2j * np.pi * turn))
            cv2.polylines(sheet, [points], False, colour, max(1, round(FINE * width)))
    return _reduce(sheet, rng)


def motifs(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """One shape over and over, as on cloth, or a row of buttons or lamps."""
    light = rng.random() < 0.65
    if rng.random() < 0.7:
        ground = _surface(ground, rng, _colour(rng, *((0.05, 0.5) if light else (0.5, 1)), 0.4))
    sheet, radius, corners = _enlarge(ground), spread(rng, 1.5, 14), rng.choice([3, 4, 8, 10, 10, 12, 20, 20])
    dents = np.where(np.arange(corners) % 2 & (4 < corners < 20), rng.uniform(0.35, 0.7), 1)
    shape = radius * dents * np.exp(2j * np.pi * (np.arange(corners) / corners + rng.random()))
    colour, pitch = _colour(rng, *((0.7, 1.05) if light else (0, 0.2)), 0.04), radius * rng.uniform(2.4, 5)
    for row, y in enumerate(np.arange(0, SIDE, pitch * rng.choice([1, 1, 3]))):
        for x in np.arange(row % 2 * pitch / 2, SIDE, pitch):
            cv2.fillPoly(sheet, [fine(complex(x, y + radius * np.sin(x / 30)) + shape)], colour)
    return _drape(_reduce(_slant(sheet, rng), rng), rng) if rng.random() < 0.6 else _reduce(sheet, rng)


def _swell(rng: Generator, side: int, across: float, down: float) -> np.ndarray:
    """Smooth noise of about unit variance, whose hills are so many pixels apart."""
    knots = rng.standard_normal((2 + int(side / down), 2 + int(side / across)), np.float32)
    return cv2.GaussianBlur(cv2.resize(knots, (side, side), interpolation=cv2.INTER_CUBIC), None, min(across, down) / 4)


def _drape(cloth: np.ndarray, rng: Generator) -> np.ndarray:
    """Folds, which bend and shade a pattern, and hide part of it."""
    folds = _swell(rng, SIDE, spread(rng, 12, 50), spread(rng, 60, 250))
    down, across = np.indices(folds.shape, np.float32)
    shift = np.float32(rng.uniform(1, 6)) * folds + np.float32(rng.uniform(0, 12)) * (folds > 0.5)
    bent = cv2.remap(cloth, across + shift, down + shift / 2, cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
    return (bent * (1 + rng.uniform(0.05, 0.3) * folds[..., None])).clip(0, 255).astype(np.uint8)


def gloss(ground: np.ndarray, rng: Generator) -> np.ndarray:
    """Glazed, wet and metal things under a few lamps. Their highlights follow their shape, as dust does not."""
    side = 2 * SIDE
    sheet = cv2.resize(ground, (side, side), interpolation=cv2.INTER_CUBIC).astype(np.float32)
    plane = np.add.outer(1j * np.arange(side), np.arange(side)).astype(np.complex64)
    lights = [(complex(*rng.normal(0, 0.35, 2)), spread(rng, 0.03, 0.2)) for _ in range(rng.integers(1, 4))]
    for radius in sorted((spread(rng, 14, 260) for _ in range(rng.integers(4, 14))), reverse=True):
        at = (plane - 2 * anywhere(rng)) * np.complex64(np.exp(7j * rng.random()) / radius)
        out = np.hypot(at.real, at.imag * np.float32(spread(rng, 1, 3)))
        inside = out < 1
        slope = _relief(out, radius, rng)[inside]
        facing = slope / np.sqrt(1 + abs(slope) ** 2)
        paint = np.float32(_colour(rng, 0.08, 0.85, rng.choice([0.05, 0.5])))
        lit = 1 - np.float32(rng.uniform(0.3, 0.9)) * abs(facing - lights[0][0]) ** 2
        mirrored = ground[tuple(((SIDE - 1) / 2 * (1 + part)).astype(int) for part in (facing.imag, facing.real))]
        colour = paint * lit.clip(0.1)[:, None] + rng.choice([0.05, 0.2, 0.7]) * (mirrored - ground.mean())
        for lamp, size in lights:
            off = abs(facing - lamp)[:, None] / size
            colour += spread(rng, 90, 500) / (1 + np.minimum(off, 50) ** rng.uniform(2.5, 8))
        sheet[inside] = colour
    glow = cv2.GaussianBlur(np.maximum(sheet - 255, 0), None, rng.uniform(1, 3))
    return cv2.addWeighted(_reduce((sheet + glow).clip(0, 255).astype(np.uint8), rng), 0.93, ground, 0.07, 0)


def _relief(out: np.ndarray, radius: float, rng: Generator) -> np.ndarray:
    """The slope, as complex numbers, of a ball or of a dish with rims. `out` runs from 0 at its middle to 1."""
    height = radius * np.sqrt(np.maximum(1 - out**2, 0)) * rng.choice([0.7, 0.3, -0.5])
    for _ in range(rng.integers(4)):
        wide = spread(rng, 2, 4 + radius / 8)
        height += wide * np.exp(-(((out - rng.uniform(0.4, 1)) * radius / wide) ** 2))
    bumps = spread(rng, 4, 20)
    height += bumps * spread(rng, 0.003, 0.25) * _swell(rng, len(out), bumps, bumps * spread(rng, 1, 3))
    down, across = np.gradient(height.astype(np.float32))
    return across + 1j * down


def objects(ground: np.ndarray, rng: Generator, cutouts: list[Image.Image]) -> np.ndarray:
    sheet = Image.fromarray(ground)
    for _ in range(7):
        cutout = cutouts[rng.integers(len(cutouts))].copy()
        cutout.thumbnail((int(spread(rng, 70, 320)),) * 2, Image.Resampling.LANCZOS)
        x, y = rng.integers(SIDE, size=2)
        sheet.paste(cutout, (x - cutout.width // 2, y - cutout.height // 2), cutout)
    return np.asarray(sheet)
