"""Fit the logistic regression of mcdemo/imaging/perspective/trunks.py, and print its weights.

    python -m benchmarks pole_weights [PHOTOGRAPH...]

Drawn poles stand before drawn facades, and before any photographs of buildings that are named. The counterexamples are
the rows of the best paths elsewhere in each picture, so the fit is repeated with the paths that its own weights find.
"""

import sys

import numpy as np

from benchmarks.facades.facade_weights import photograph, regression
from benchmarks.facades.scenes import clouds, facade, photographed
from mcdemo.imaging.filters import dilate
from mcdemo.imaging.perspective.trunks import REACHES, WEIGHTS, Path, best_path, row_features


def with_poles(scene: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, Path, np.ndarray]:
    """The scene behind three shaded poles or trunks, their rows, and what they cover."""
    (height, width), rows, covered = scene.shape[:2], [], np.zeros(scene.shape[:2], bool)
    y, x = np.ogrid[:height, :width]
    for place in (0.2, 0.5, 0.8):
        reach, bark, top = int(rng.integers(len(REACHES) - 1)), rng.random() < 0.5, rng.integers(height // 2)
        middle = (place + rng.uniform(-0.1, 0.1)) * width + rng.normal(0, 0.03) * (y - height)
        middle = middle + bark * 3 * clouds(rng, (height, 2), 70)[:, :1]
        across = (x - middle) / (REACHES[reach] + rng.uniform(0.2, 1))
        cover = ((1 - abs(across)) * REACHES[reach] + 0.5).clip(0, 1) * (y >= top)
        colour = rng.uniform(4, 12.5) ** 2 * (1 + bark * np.array([0.08, 0.04, -0.15]) + rng.normal(0, 0.03, 3))
        shade = 1 + rng.normal(0, 0.2) * across.clip(-1, 1) + 0.08 * clouds(rng, scene.shape, 60)
        # Bark is mottled, and dappled by the light that comes through its crown.
        shade *= np.exp(bark * rng.uniform(0.03, 0.18) * sum(clouds(rng, scene.shape, size) for size in (2, 6, 25)))
        scene = scene + cover[..., None] * ((shade[..., None] * colour).clip(0, 255) - scene)
        rows += [(row, reach, int(middle[row, 0].clip(0, width - 1) + 0.5)) for row in range(top, height)]
        covered |= cover > 0
    return scene, rows, dilate(covered, 6)


def fit(scenes: list[np.ndarray]) -> np.ndarray:
    rng, cases, rows = np.random.default_rng(0), [], []
    for seed, scene in enumerate(2 * scenes):
        drawn, poles, covered = with_poles(scene, rng)
        picture = photographed(drawn, seed).astype(np.float32) / 255
        features = row_features(picture, np.ones_like(covered))
        stack = np.stack([np.dstack([each[name] for name in WEIGHTS]).astype(np.float16) for each in features], 1)
        cases.append((stack, covered))
        rows += [(stack[at], True, 0.1) for at in poles[::3]]
    weights = np.array(list(WEIGHTS.values()), np.float32)
    for _ in range(3):
        for stack, covered in cases:
            evidence, spent = (stack @ weights / 2.5).clip(-1.5, 1), covered.copy()
            for _ in range(4):
                start = np.full(spent.shape, -100, np.float32)
                _, path = best_path(np.where(spent[:, None], -2, evidence + 0.4), spent & False, start)
                rows += [(stack[at], False, 0.1) for at in path[::3]]
                for y, reach, x in path:
                    spent[y, max(x - REACHES[reach] - 3, 0) : x + REACHES[reach] + 4] = True
        weights = regression(rows).astype(np.float32)
    return weights


if __name__ == "__main__":
    given = [photograph(path, 720) for path in sys.argv[1:]]
    fitted = fit([*(facade(seed, 560, 560) for seed in range(300, 304)), *given])
    print(dict(zip(WEIGHTS, fitted.astype(float).round(2).tolist(), strict=True)))
