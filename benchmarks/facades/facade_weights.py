"""Fit the two logistic regressions of mcdemo/imaging/perspective/thin_occluders.py, and print their weights.

    python -m benchmarks facade_weights [PHOTOGRAPH...]

Drawn occluders are put before drawn facades, and before any photographs of unobstructed buildings that are named. It
takes about two minutes. The pixels' weights depend on the colours', so run it again after changing those.
"""

import sys
from collections.abc import Iterable, Iterator

import numpy as np
from PIL import Image
from scipy.special import expit

from benchmarks.facades.scenes import KINDS, facade, occluded, photographed
from mcdemo.imaging.filters import blur, dilate
from mcdemo.imaging.findings import finish
from mcdemo.imaging.perspective.occluders import wall_of
from mcdemo.imaging.perspective.plane import planes_of
from mcdemo.imaging.perspective.thin_occluders import COLOUR_WEIGHTS, PIXEL_WEIGHTS, StrokeColour, likely_colours
from mcdemo.imaging.perspective.wall import Wall

SEEDS = range(200, 230)  # benchmarks/facades/facades.py judges on others
SAMPLES = 500  # pixels from each colour
Case = tuple[Wall, np.ndarray, np.ndarray, np.ndarray]  # the fit, the picture, the clean picture, the cover


def cases(scenes: Iterable[np.ndarray]) -> Iterator[Case]:
    for seed, scene in enumerate(scenes, SEEDS.start):
        clean, holes = photographed(scene, seed), np.zeros(scene.shape[:2], bool)
        kinds = KINDS[seed % len(KINDS)], KINDS[(seed + 2) % len(KINDS)]
        for picture, cover in [(clean, holes * 0.0), *(occluded(scene, kind, seed) for kind in kinds)]:
            if planes := planes_of(picture, holes):
                yield finish(wall_of(picture, holes, planes, confined=False)), picture, clean, cover


def examples(cases: Iterable[Case]) -> tuple[list, list]:
    """Rows of (features, truth, weight) for colours and for pixels. A pixel weighs what a mistake on it would cost."""
    colours, pixels, rng = [], [], np.random.default_rng(0)
    for wall, picture, clean, cover in cases:
        grey = clean.mean(axis=2)
        if_missed = np.mean((picture - clean.astype(float)) ** 2, axis=2)
        if_filled = 1.5 * blur((grey - blur(grey, 3)) ** 2, 1.5)
        cost = np.where(cover > 0.3, if_missed + 20, (if_filled + 20) * (cover < 0.02)) / (if_missed.mean() + 40)
        guesses = [StrokeColour(wall, wall.region, colour) for colour in likely_colours(wall)]
        free, found = wall.region, False
        for guess in sorted(guesses, key=lambda guess: -guess.conviction):
            colour = guess.refined(free) if guess.conviction > -4 else guess
            if colour.features is None:
                continue
            right = np.average(cover > 0.2, weights=colour.strokes.clip(0, 60) ** 2 * (colour.strokes > 8))
            if right < 0.1 or (right > 0.5 and not found):
                colours.append((list(colour.features.values()), right > 0.5, 1.0))
            found |= right > 0.5
            if right > 0.3 and colour.conviction > -1:
                possible, features = colour.pixel_features()
                stakes = cost[possible]
                chosen = rng.choice(len(stakes), SAMPLES, p=stakes / stakes.sum())
                rows = np.column_stack([feature[chosen] for feature in features.values()])
                truths = cover[possible][chosen] > 0.3
                weight = min(stakes.sum() / cost.size, 1.2)  # no picture may outweigh the others
                pixels += [(row, truth, weight) for row, truth in zip(rows, truths, strict=True)]
            if colour.conviction > 0:
                free = free & ~dilate(colour.odds() > 0)
    return colours, pixels


def regression(rows: list) -> np.ndarray:
    """Newton's method, with a slight ridge on all but the last, constant feature."""
    features, truths, weights = (np.array(column, float) for column in zip(*rows, strict=True))
    ridge, fitted = np.diag(0.3 * features.var(axis=0)), np.zeros(features.shape[1])
    for _ in range(15):
        chance = expit(features @ fitted)
        curvature = (features.T * weights * chance * (1 - chance)) @ features + ridge
        fitted -= np.linalg.solve(curvature, features.T @ (weights * (chance - truths)) + ridge @ fitted)
    return fitted


def photograph(path: str, side: int = 440) -> np.ndarray:
    picture = Image.open(path).convert("RGB")
    picture.thumbnail((side, side), Image.Resampling.LANCZOS)
    return np.asarray(picture, np.float32)


if __name__ == "__main__":
    scenes = [*map(facade, SEEDS), *map(photograph, sys.argv[1:])]
    for names, rows in zip((COLOUR_WEIGHTS, PIXEL_WEIGHTS), examples(cases(scenes)), strict=True):
        print(dict(zip(names, regression(rows).round(2).tolist(), strict=True)))
