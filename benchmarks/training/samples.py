"""Training samples: a crop of a scene, with sheets of damage over it, as a scanner would deliver it."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import cv2
import numpy as np
from numpy.random import Generator

from benchmarks.training import lookalikes, marks, photographs
from benchmarks.training.marks import SIDE, spread
from mcdemo.imaging.detection.network import features

KINDS = {marks.dust: 0.64, marks.cracks: 0.3, marks.scratches: 0.06}  # shares of the sheets
WEAR = {marks.crazing: 0.7, marks.cracks: 0.3, marks.dust: 0.5}  # the chance of each on an album print
ALBUM_SHARE = 0.2
SHEETS = 2000
DRAWN_SHARE, SKY_SHARE = 0.42, 0.02
COARSE_SHARE = 0.4  # large marks on a sharp picture
MAGNIFIED_SHARE = 0.07  # as at a scanner's resolution: a soft picture under large marks


@dataclass
class Stock:
    """What samples are cut from. Drawing each afresh would take longer than training on it."""

    photographs: list[np.ndarray]
    drawn: list[np.ndarray]
    skies: list[np.ndarray]
    sheets: dict[tuple[str, bool], list[np.ndarray]]  # by kind, and whether coarse
    noise: np.ndarray


def gather(packages: Path, rng: Generator) -> Stock:
    photos = [size for _, each in photographs.photographs(packages) for size in photographs.reductions(each, rng)]
    grounds = [photo for photo in photos if min(photo.shape[:2]) >= SIDE]
    counts = {
        lookalikes.lettering: 170,
        lookalikes.masonry: 120,
        lookalikes.windows: 330,
        lookalikes.eyes: 200,
        lookalikes.whiskers: 990,
        lookalikes.wires: 90,
        lookalikes.motifs: 140,
        lookalikes.gloss: 300,
        partial(lookalikes.objects, cutouts=photographs.cutouts(packages)): 450,
    }
    drawn = [draw(_crop(grounds, rng, SIDE), rng) for draw, count in counts.items() for _ in range(count)]
    skies = [lookalikes.stars(_crop(grounds, rng, SIDE), rng) for _ in range(100)]
    return Stock(photos, drawn, skies, draw_sheets(rng), rng.standard_normal((1024, 1024, 3), np.float32))


def draw_sheets(rng: Generator) -> dict[tuple[str, bool], list[np.ndarray]]:
    sheets = {}
    for draw, share in (KINDS | {marks.crazing: 0.25}).items():
        sheets[draw.__name__, False] = [draw(rng) for _ in range(int(share * SHEETS))]
        sheets[draw.__name__, True] = [draw(rng, rng.uniform(1.3, 2.8)) for _ in range(int(share * SHEETS))]
    return sheets


def sample(stock: Stock, rng: Generator, side: int) -> tuple[np.ndarray, np.ndarray]:
    """A damaged and a clean picture, both float32 RGB with the same grain."""
    if rng.random() < ALBUM_SHARE:
        return _album_print(stock, rng, side)
    magnified = rng.random() < MAGNIFIED_SHARE
    scenes = stock.drawn if rng.random() < DRAWN_SHARE else stock.photographs
    scenes = stock.skies if rng.random() < SKY_SHARE else scenes
    if magnified:
        clean = cv2.resize(_crop(scenes, rng, int(side / rng.uniform(2, 4))), (side, side), None, 0, 0, cv2.INTER_CUBIC)
    else:
        clean = max((_crop(scenes, rng, side) for _ in range(2)), key=lambda crop: cv2.norm(crop[2:], crop[:-2]))
    grey = rng.random() < 0.25
    # Stars in sepia would teach the network to spare the dust on a dark coat.
    clean = damaged = _tone(clean, rng, grey, aged=scenes is not stock.skies)
    light = rng.random() < 0.58
    for _ in range(rng.choice(4, p=[0.22, 0.64, 0.12, 0.02])):
        kind = list(KINDS)[np.searchsorted(np.cumsum(list(KINDS.values())), rng.random())].__name__
        coarse = magnified or (kind != "scratches" and rng.random() < COARSE_SHARE)
        cover = _crop(stock.sheets[kind, coarse], rng, side) * np.float32(1 / 255)
        cover = cv2.GaussianBlur(cover, None, rng.uniform(0.2, 0.85) * (rng.uniform(1, 2) if magnified else 1))
        damaged = _lay(damaged, cover, rng, kind, light != (rng.random() < 0.2), grey)
    return _scan(damaged, clean, stock, rng, grey, magnified)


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
            sheet = _crop(stock.sheets[draw.__name__, rng.random() < 0.25], rng, side)
            cover = cv2.GaussianBlur(sheet * np.float32(min(rng.uniform(0.3, 1.5), 1) / 255), None, spread(rng, 0.3, 1))
            damaged = _lay(damaged, cover, rng, "dust" if draw is marks.dust else "cracks", light=True, grey=False)
    return _scan(damaged, clean, stock, rng, rng.random() < 0.5, rng.random() < 0.3, filtered=0.7)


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
    unit = cv2.LUT(crop, (1 - levels if rng.random() < 0.06 else levels).astype(np.float32))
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
    cracked = kind == "cracks"
    light = light or (kind != "dust" and rng.random() < 0.8)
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
        pair = [cv2.addWeighted(p, 1 + amount, cv2.GaussianBlur(p, None, blur), -amount, 0) for p in pair]
    if rng.random() < (0.8 if magnified else 0.3):
        grain = _crop([stock.noise], rng, len(clean))
        grain = cv2.transform(grain, np.full((3, 3), 1 / 3) + (0 if grey else rng.uniform(0, 0.6)) * np.eye(3))
        grain = cv2.GaussianBlur(grain, None, rng.uniform(0.2, 1.4 if magnified else 0.8))
        grain *= spread(rng, 0.004, 0.04) / grain[::4, ::4].std()
        pair = [p + grain for p in pair]
    return pair[0].clip(0, 1), pair[1].clip(0, 1)


def lesson(damaged: np.ndarray, clean: np.ndarray, rng: Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The network's input, which pixels damage has lightened and darkened, and what a mistake on each costs.

    A pixel is worth marking where its damage exceeds what a fill would get wrong. A miss costs the damage that stays,
    and a false mark the detail that the fill would lose. As in decibels, a mistake counts for less among many.
    """
    mean = np.full((1, 3), 1 / 3)
    change, truth = cv2.transform(damaged - clean, mean), cv2.transform(clean, mean)
    harm = cv2.transform(cv2.absdiff(damaged, clean), mean)
    roughness = cv2.GaussianBlur(cv2.absdiff(truth, cv2.GaussianBlur(truth, (5, 5), 1)), (7, 7), 1.5)
    detail = cv2.absdiff(truth, cv2.GaussianBlur(truth, (13, 13), 2.5))
    detail = np.maximum(detail, 0.7 * cv2.absdiff(truth, cv2.blur(truth, (21, 21))))  # the middle of a wide thing
    excess = harm - (0.012 + 0.8 * roughness)
    marked = excess > 0
    cost = (10 * np.where(marked, np.minimum(excess, 0.6), np.maximum(1.8 * detail - harm, 0))) ** 1.4
    cost += np.where(marked, np.float32(0.25), np.float32(0.1))  # even a faint mark is seen
    cost /= (0.5 + 8 * np.mean(cost * marked)) ** 0.6
    stored = cv2.convertScaleAbs(damaged, alpha=255)
    if rng.random() < 0.2:
        stored = cv2.imdecode(cv2.imencode(".jpg", stored, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(65, 96))])[1], 1)
    labels = np.dstack([marked & (change > 0), marked & (change <= 0)])
    return features(stored * np.float32(1 / 255)), labels, cost[..., None]
