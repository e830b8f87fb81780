"""Training samples: a crop of a scene, with sheets of damage over it, as a scanner would deliver it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.training import hard_negatives, marks, photographs
from benchmarks.training.marks import SIDE, spread
from mcdemo.imaging.detection.network import features

KINDS = {marks.dust: 0.64, marks.cracks: 0.27, marks.scratches: 0.04, marks.fractures: 0.05}  # shares of the sheets
WEAR = {marks.crazing: 0.6, marks.cracks: 0.3, marks.dust: 0.4, marks.grit: 0.3}  # the chance of each on an album print
FILM = {marks.grit: 0.6, marks.fibres: 0.45, marks.abrasions: 0.35, marks.dust: 0.1, marks.fractures: 0.12}  # on film
ALBUM_SHARE, NIGHT_SHARE = 0.15, 0.03
SHEETS = 400  # of each kind and size, and three times as many of dust
DRAWN_SHARE = 0.4
COARSE_SHARE = 0.4  # large marks on a sharp picture
MAGNIFIED_SHARE = 0.08  # as at a scanner's resolution: a soft picture under large marks
SOFT_SHARE = 0.1  # dust that lies out of the scanner's focus


@dataclass
class Stock:
    """What samples are cut from. Drawing each afresh would take longer than training on it."""

    photographs: list[np.ndarray]
    drawn: list[np.ndarray]
    nights: list[np.ndarray]
    sheets: dict[tuple[str, bool], list[np.ndarray]]  # by kind, and whether coarse
    noise: np.ndarray


def gather(packages: Path, rng: Generator) -> Stock:
    photos = [size for _, each in photographs.photographs(packages) for size in photographs.reductions(each, rng)]
    grounds = [photo for photo in photos if min(photo.shape[:2]) >= SIDE]
    counts = {
        hard_negatives.lettering: 200,
        hard_negatives.masonry: 120,
        hard_negatives.windows: 280,
        hard_negatives.eyes: 170,
        hard_negatives.whiskers: 600,
        hard_negatives.wires: 110,
        hard_negatives.twigs: 100,
        hard_negatives.motifs: 100,
        hard_negatives.flags: 160,
        hard_negatives.gloss: 250,
        partial(hard_negatives.objects, cutouts=photographs.cutouts(packages)): 450,
    }
    drawn = [draw(_crop(grounds, rng, SIDE), rng) for draw, count in counts.items() for _ in range(count)]
    nights = [
        draw(_crop(grounds, rng, SIDE), rng)
        for draw in (hard_negatives.stars, hard_negatives.lamps)
        for _ in range(150)
    ]
    return Stock(photos, drawn, nights, draw_sheets(rng), rng.standard_normal((1024, 1024, 3), np.float32))


def draw_sheets(rng: Generator) -> dict[tuple[str, bool], list[np.ndarray]]:
    sheets = {}
    for draw in KINDS | WEAR | FILM:
        count = SHEETS * (3 if draw is marks.dust else 1)
        sheets[draw.__name__, False] = [draw(rng) for _ in range(count)]
        sheets[draw.__name__, True] = [draw(rng, rng.uniform(1.3, 2.8)) for _ in range(count)]
    return sheets


def sample(stock: Stock, rng: Generator, side: int, film_share: float) -> np.ndarray:
    """side×side×10: the network's input, the pixels that damage lightened and darkened, and each head's costs."""
    chance = rng.random()
    if chance < ALBUM_SHARE:
        return _labelled(*_album_print(stock, rng, side), rng)
    if chance < ALBUM_SHARE + film_share:
        return _labelled(*_film(stock, rng, side), rng, film=True)
    if chance < ALBUM_SHARE + film_share + NIGHT_SHARE:
        return _labelled(*_night(stock, rng, side), rng)
    soft = rng.random() < SOFT_SHARE
    return _labelled(*_print(stock, rng, side, soft), rng, soft=soft)


def _print(stock: Stock, rng: Generator, side: int, soft: bool) -> tuple[np.ndarray, np.ndarray]:
    """A damaged and a clean picture, both float32 RGB with the same grain."""
    magnified = rng.random() < MAGNIFIED_SHARE
    scenes = stock.drawn if rng.random() < DRAWN_SHARE else stock.photographs
    if magnified:
        clean = cv2.resize(_crop(scenes, rng, int(side / rng.uniform(2, 4))), (side, side), None, 0, 0, cv2.INTER_CUBIC)
    else:
        clean = max((_crop(scenes, rng, side) for _ in range(2)), key=lambda crop: cv2.norm(crop[2:], crop[:-2]))
    grey, light = rng.random() < 0.25, rng.random() < (0.3 if soft else 0.58)
    clean = damaged = _tone(clean, rng, grey, aged=True)
    for _ in range(1 if soft else rng.choice(4, p=[0.24, 0.63, 0.11, 0.02])):
        kind = "dust" if soft else rng.choice(list(KINDS), p=list(KINDS.values())).__name__
        coarse = magnified or (kind in ("dust", "cracks") and rng.random() < (0.7 if soft else COARSE_SHARE))
        blur = rng.uniform(1, 2.2) if soft else rng.uniform(0.2, 0.85) * (rng.uniform(1, 2) if magnified else 1)
        cover = cv2.GaussianBlur(_cover(stock, rng, side, kind, coarse), None, blur)
        damaged = _lay(damaged, cover, rng, kind, light != (rng.random() < 0.2), grey)
    return _scan(damaged, clean, stock, rng, grey, magnified)


def _film(stock: Stock, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """A slide, whose dirt is dark, or a negative, whose dirt is light. The lens blurred the scene, but not the dirt."""
    grey, light, coarse = rng.random() < 0.25, rng.random() < 0.55, rng.random() < 0.12
    scenes = stock.drawn if rng.random() < 0.25 else stock.photographs
    clean = _tone(_crop(scenes, rng, side), rng, grey, aged=True)
    if rng.random() < 0.55:
        clean = cv2.GaussianBlur(clean, None, spread(rng, 0.5, 2.5))
    if rng.random() < 0.25:  # underexposed, and with a cast in the shadows
        clean = cv2.transform(
            clean, np.c_[rng.uniform(0.25, 0.8) * np.eye(3), rng.uniform(0, 0.15, 1 if grey else 3) * np.ones(3)]
        )
    damaged, dirt = clean, rng.choice([0, 0.5, 1, 1.4], p=[0.1, 0.2, 0.45, 0.25])
    opacity = min(rng.uniform(0.3, 1.3), 1)
    for draw, chance in FILM.items():
        if rng.random() < chance * dirt:
            cover = cv2.GaussianBlur(_cover(stock, rng, side, draw.__name__, coarse), None, rng.uniform(0.2, 0.6))
            damaged = _lay(damaged, opacity * cover, rng, draw.__name__, light != (rng.random() < 0.08), grey)
    pair = [damaged, clean]
    if rng.random() < 0.9:
        grain = _grain(stock, rng, side, grey, 0.7, spread(rng, 0.003, 0.025))
        pair = [p + grain for p in pair]
    if rng.random() < 0.7:
        pair = _sharpen(pair, rng.uniform(0.6, 1.3), rng.uniform(0.2, 1.6))
    return pair[0].clip(0, 1), pair[1].clip(0, 1)


def _night(stock: Stock, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """Stars and lamps. They are never faded or toned, which would teach the network to spare dust on a dark coat."""
    grey = rng.random() < 0.2
    clean = damaged = _tone(_crop(stock.nights, rng, side), rng, grey, aged=False)
    if rng.random() < 0.25:
        kind = rng.choice(["fibres", "cracks", "scratches"])
        damaged = _lay(clean, _cover(stock, rng, side, kind, coarse=False), rng, kind, light=True, grey=grey)
    return _scan(damaged, clean, stock, rng, grey, magnified=False)


def _album_print(stock: Stock, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """A toned and often dark or soft print, whose cracks show the paper, in a scan that is often sharpened."""
    scenes = stock.drawn if rng.random() < DRAWN_SHARE else stock.photographs
    crop = _crop(scenes, rng, int(side / rng.choice([1, rng.uniform(1, 4)])))
    grey = _tone(cv2.resize(crop, (side, side), interpolation=cv2.INTER_CUBIC), rng, grey=True, aged=False)
    warmth = np.array([1, rng.uniform(-0.2, 0.7), -1]) * rng.choice([0.2, 1, 1])
    black = rng.uniform(0.03, 0.3) * (1 + rng.uniform(0, 0.8) * warmth)
    white = np.minimum(black + rng.uniform(0.2, 0.8) * (1 + rng.uniform(0, 0.4) * warmth), 1)
    clean = damaged = (black + grey * (white - black)).astype(np.float32)
    for draw, chance in WEAR.items():
        if rng.random() < chance:
            cover = _cover(stock, rng, side, draw.__name__, rng.random() < 0.25) * min(rng.uniform(0.3, 1.5), 1)
            cover = cv2.GaussianBlur(cover, None, spread(rng, 0.3, 1))
            damaged = _lay(damaged, cover, rng, draw.__name__, light=True, grey=False)
    if rng.random() < 0.15:
        cover = cv2.GaussianBlur(_cover(stock, rng, side, "fractures", coarse=False), None, spread(rng, 0.3, 0.8))
        damaged = _lay(damaged, cover, rng, "fractures", light=False, grey=False)
    return _scan(damaged, clean, stock, rng, rng.random() < 0.5, rng.random() < 0.3, filtered=0.7)


def _cover(stock: Stock, rng: Generator, side: int, kind: str, coarse: bool) -> np.ndarray:
    return _crop(stock.sheets[kind, coarse], rng, side) * np.float32(1 / 255)


def _crop(pictures: list[np.ndarray], rng: Generator, side: int) -> np.ndarray:
    while min((picture := pictures[rng.integers(len(pictures))]).shape[:2]) < side:
        pass
    top, left, turn = (rng.random(3) * (*np.subtract(picture.shape[:2], side - 1), 4)).astype(int).tolist()
    crop = cv2.flip(picture[top : top + side, left : left + side], turn % 2)
    crop = cv2.flip(crop, 0) if rng.random() < 0.5 else crop
    return cv2.transpose(crop) if turn > 1 else crop


def _tone(crop: np.ndarray, rng: Generator, grey: bool, aged: bool) -> np.ndarray:
    """Another exposure, and colour that is shifted, faded to sepia, or gone."""
    levels = np.linspace(0, 1, 256, dtype=np.float32) ** rng.lognormal(0, 0.25) * rng.lognormal(0.03, 0.12)
    levels = (0.5 + rng.uniform(0.95, 1.25) * (levels - 0.5)).clip(0, 1)
    unit = cv2.LUT(crop, (1 - levels if aged and rng.random() < 0.04 else levels).astype(np.float32))
    mix, black, white = np.full((3, 3), 1 / 3), np.zeros(3), np.ones(3)
    if aged and rng.random() < 0.2:
        black, white = black + rng.uniform(0, 0.2), white * rng.uniform(0.65, 1)
    if aged and not grey and rng.random() < 0.2:
        warmth = np.array([1, rng.uniform(-0.2, 0.4), -1])
        black = rng.uniform(0.03, 0.25) * (1 + rng.uniform(0, 0.7) * warmth)
        white = np.minimum(rng.uniform(0.5, 0.95) * (1 + rng.uniform(0, 0.25) * warmth), 1)
    elif not grey:
        mix += rng.uniform(0.5, 1.2) * (np.eye(3)[rng.permutation(3) if rng.random() < 0.15 else ...] - mix)
        white = white * rng.uniform(0.9, 1, 3)
    return cv2.transform(unit, np.c_[(white - black)[:, None] * mix, black]).clip(0, 1)


def _lay(picture: np.ndarray, cover: np.ndarray, rng: Generator, kind: str, light: bool, grey: bool) -> np.ndarray:
    cracked = kind in ("cracks", "crazing")
    if cracked or kind == "scratches":
        light = light or rng.random() < 0.7
    elif kind == "fractures":
        light = light and rng.random() < 0.4
    colour = np.full(3, 1 - 0.25 * rng.random() ** 2 if light else 0.15 * rng.random() ** 2)
    if not grey and rng.random() < (0.55 if cracked else 0.2):
        colour *= 1 - rng.uniform(0, 0.4) * np.array([0, rng.uniform(0.2, 0.5), 1])
    elif not grey and rng.random() < 0.08:
        colour = np.clip(colour + rng.normal(0, 0.15, 3), 0, 1)
    if rng.random() < 0.12:
        cover = cover * np.float32(rng.uniform(0.3, 0.8))
    if cracked and light and rng.random() < 0.5:
        shift = np.c_[np.eye(2), rng.uniform(-2.5, 2.5, 2)]
        shadow = cv2.warpAffine(cover, shift, cover.shape, borderMode=cv2.BORDER_REPLICATE)
        if rng.random() < 0.25:  # dirt along both edges
            shadow = cv2.dilate(cover, np.ones((3, 3)), iterations=int(rng.integers(1, 3)))
        picture = picture * cv2.merge([1 - np.float32(rng.uniform(0.1, 0.55)) * shadow] * 3)
    return picture * cv2.merge([1 - cover] * 3) + cv2.merge([cover * level for level in colour.astype(np.float32)])


def _scan(
    damaged: np.ndarray,
    clean: np.ndarray,
    stock: Stock,
    rng: Generator,
    grey: bool,
    magnified: bool,
    filtered: float = 0.22,
) -> tuple[np.ndarray, np.ndarray]:
    """Blur or sharpening, with the chance `filtered`, and grain."""
    pair, chance = [damaged, clean], rng.random() / filtered
    if chance < 1:
        blur, amount = (rng.uniform(0.4, 1), -1) if chance < 0.3 else (rng.uniform(0.7, 1.6), rng.uniform(0.3, 2))
        pair = _sharpen(pair, blur, amount)
    if rng.random() < (0.8 if magnified else 0.3):
        grain = _grain(stock, rng, len(clean), grey, 1.4 if magnified else 0.8, spread(rng, 0.004, 0.04))
        pair = [p + grain for p in pair]
    return pair[0].clip(0, 1), pair[1].clip(0, 1)


def _sharpen(pictures: list[np.ndarray], blur: float, amount: float) -> list[np.ndarray]:
    """An unsharp mask, which puts a halo of the opposite tone around every mark."""
    return [cv2.addWeighted(p, 1 + amount, cv2.GaussianBlur(p, None, blur), -amount, 0) for p in pictures]


def _grain(stock: Stock, rng: Generator, side: int, grey: bool, coarsest: float, strength: float) -> np.ndarray:
    mix = np.full((3, 3), 1 / 3) + (0 if grey else rng.uniform(0, 0.6)) * np.eye(3)
    grain = cv2.GaussianBlur(cv2.transform(_crop([stock.noise], rng, side), mix), None, rng.uniform(0.2, coarsest))
    return grain * np.float32(strength / grain[::4, ::4].std())


def _labelled(
    damaged: np.ndarray, clean: np.ndarray, rng: Generator, *, film: bool = False, soft: bool = False
) -> np.ndarray:
    """The sample that a pair makes, sometimes saved as JPEG.

    A pixel is worth marking where its damage exceeds what a fill would get wrong. A miss costs the damage that stays,
    and a false mark the detail that the fill would lose. As in decibels, a mistake counts for less among many.
    The print head pays only that, and is not asked for the dirt of film. The film head also pays for any plain mark
    that it misses, however little that changes.
    The rim of a `soft` mark is marked even where it is faint, since a fill would spread its tone over the whole hole.
    """
    mean = np.full((1, 3), 1 / 3)
    change, truth = cv2.transform(damaged - clean, mean), cv2.transform(clean, mean)
    harm = cv2.transform(cv2.absdiff(damaged, clean), mean)
    roughness = cv2.GaussianBlur(cv2.absdiff(truth, cv2.GaussianBlur(truth, (5, 5), 1)), (7, 7), 1.5)
    detail = cv2.absdiff(truth, cv2.GaussianBlur(truth, (13, 13), 2.5))
    detail = np.maximum(detail, 0.7 * cv2.absdiff(truth, cv2.blur(truth, (21, 21))))  # the middle of a wide thing
    excess = harm - (0.012 + (0.15 if soft else 0.8) * roughness)
    marked = excess > 0
    cost = (10 * np.where(marked, np.minimum(excess, 0.6), np.maximum(1.8 * detail - harm, 0))) ** 1.4
    cost += 0.1 + marked * np.float32(0.3 if soft else 0.15)  # even a faint mark is seen
    plain = marked * np.minimum(excess / 0.08, 1)
    costs = [each / (0.5 + 8 * np.mean(each * marked)) ** 0.6 for each in (cost, cost + (2 if film else 0.8) * plain)]
    costs = [0.5 * costs[0] * ~marked, costs[1]] if film else [costs[0], 0.3 * costs[1]]
    stored = cv2.convertScaleAbs(damaged, alpha=255)
    if rng.random() < (0.5 if film else 0.2):
        stored = cv2.imdecode(cv2.imencode(".jpg", stored, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(70, 98))])[1], 1)
    inputs = features(stored * np.float32(1 / 255))
    return np.dstack([inputs, marked & (change > 0), marked & (change <= 0), *costs]).astype(np.float32, copy=False)
