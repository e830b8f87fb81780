"""A drawn tree in leaf, for examples, tests and benchmarks."""

import numpy as np
from PIL import Image, ImageDraw

_FINE = 2  # drawn this much larger and then reduced, for smooth edges
_CLUMPS, _LEAVES = 110, 110  # of a crown, and of each clump


def behind_a_tree(
    scene: np.ndarray,
    *,
    place: float = 0.42,
    radius: float = 0.3,
    colour: tuple[int, int, int] = (84, 128, 48),
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """An RGB uint8 scene with a tree before it, and what that covers. Sizes are shares of its width and height."""
    height, width = scene.shape[:2]
    rng, sheet = np.random.default_rng(seed), Image.new("RGBA", (_FINE * width, _FINE * height))
    draw, reach = ImageDraw.Draw(sheet), radius * sheet.height
    foot = complex(place * sheet.width, sheet.height)
    middle = foot - 0.58j * sheet.height
    fork = middle + 0.8j * reach

    def polygon(points: np.ndarray, fill: np.ndarray) -> None:
        draw.polygon([(point.real, point.imag) for point in points], tuple(fill.clip(0, 255).astype(int).tolist()))

    girth, bark = 0.065 * reach, np.array([78, 62, 46])
    for side in np.linspace(-1, 0.8, 10):  # the trunk in strips, lit from the left
        strip = girth * np.array([side, side + 0.2])
        polygon(np.r_[foot + 1.15 * strip, fork + 0.85 * strip[::-1]], bark * (1 - 0.3 * side + rng.normal(0, 0.04)))
    for tip in middle + reach * np.array([-0.6, -0.2 - 0.5j, 0.25 - 0.4j, 0.65]):
        polygon(np.array([fork - 0.85 * girth, fork + 0.85 * girth, tip]), bark)

    clumps = np.sqrt(rng.random(_CLUMPS)) * np.exp(2j * np.pi * rng.random(_CLUMPS))
    outline = 0.03 * reach * np.array([-1, -0.2 - 0.55j, 1, -0.2 + 0.55j])
    for depth, clump in enumerate(clumps):
        centre = middle + reach * complex(1.05 * clump.real, 0.85 * clump.imag)
        for spot in 0.17 * np.sqrt(rng.random(_LEAVES)) * np.exp(2j * np.pi * rng.random(_LEAVES)):
            sun = -0.2 * (clump.real + clump.imag) - 1.8 * (spot.real + spot.imag)
            light = 0.5 + 0.6 * depth / _CLUMPS + sun + rng.normal(0, 0.16)
            leaf = centre + reach * spot + outline * np.exp(2j * np.pi * rng.random())
            polygon(leaf, np.array(colour) * max(light, 0.35) + rng.normal(0, 3, 3))

    tree = sheet.reduce(_FINE)
    seen = Image.alpha_composite(Image.fromarray(scene).convert("RGBA"), tree).convert("RGB")
    return np.array(seen), np.asarray(tree.getchannel("A")) > 127
