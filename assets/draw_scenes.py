"""Draw the gallery's own scenes into assets/scenes: python assets/draw_scenes.py

Saved experiments and links name these pictures, so a released scene is never redrawn; add a new one instead.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

WIDTH, HEIGHT = 512, 384
BAY, STOREY = 64, 78
SHUTTERS = ("#3f7f7c", "#3a7386", "#4b8570", "#3f7f7c", "#38708a", "#4b8570", "#3f7f7c", "#3a7386")
LEAVES = ("#2f6420", "#42802a", "#5c9a2e", "#86b83a", "#24501c")


def facade(height: int = HEIGHT, width: int = WIDTH) -> Image.Image:
    """A head-on street front. It has few kinds of row, and that is its rank."""
    picture = Image.new("RGB", (width, height), "#e2a977")
    draw = ImageDraw.Draw(picture, "RGBA")

    def box(x: int, y: int, wide: int, high: int, colour: str) -> None:
        draw.rectangle([x, y, x + wide - 1, y + high - 1], fill=colour)

    for left in range(0, width, BAY):
        box(left - 3, 0, 6, height, "#f1d9b5")
        box(left + 3, 0, 1, height, "#5a2d1430")
    for top in range(0, height, STOREY):
        box(0, top, width, 6, "#f6e8cf")
        box(0, top + 6, width, 3, "#5a2d1448")
        for bay, left in enumerate(range(0, width, BAY)):
            x, y = left + 20, top + 20
            box(x - 4, y - 4, 32, 4, "#f8eedb")
            box(x - 1, y, 26, 46, "#f8f1e3")
            for row in range(44):  # the sky in the glass fades downwards
                glass = np.array([126, 168, 204]) + (np.array([38, 56, 82]) - [126, 168, 204]) * (row / 43) ** 0.7
                for pane in (x + 1, x + 13):
                    box(pane, y + 1 + row, 10, 1, "#{:02x}{:02x}{:02x}".format(*glass.astype(int)))
            box(x, y + 13, 24, 2, "#f8f1e3")
            for shutter in (x - 10, x + 25):
                box(shutter, y, 9, 46, SHUTTERS[bay % len(SHUTTERS)])
                for slat in range(y + 2, y + 45, 3):
                    box(shutter + 1, slat, 7, 1, "#0c24283c")
            for bar in range(x - 11, x + 36, 3):
                box(bar, y + 34, 1, 12, "#26262ec8")
            box(x - 11, y + 32, 46, 2, "#26262e")
            box(x - 12, y + 46, 48, 3, "#f8eedb")
            box(x - 12, y + 49, 48, 3, "#5a2d1448")
    light = np.linspace(1.04, 0.9, height)[:, None, None] * np.linspace(1.03, 0.95, width)[:, None]
    grain = np.random.default_rng(0).normal(0, 1.5, (height, width, 1))
    soft = np.asarray(picture.filter(ImageFilter.GaussianBlur(0.45)))
    return Image.fromarray(np.clip(soft * light + grain, 0, 255).astype(np.uint8))


def tree() -> Image.Image:
    """A leaning tree in spring, on transparency. Its crown is airy, and no branch follows a row or a column."""
    rng, zoom = np.random.default_rng(7), 4
    layer = Image.new("RGBA", (WIDTH * zoom, HEIGHT * zoom))
    draw, leaves = ImageDraw.Draw(layer), []

    def branch(at: complex, heading: float, length: float, width: float, depth: int) -> None:
        path = at + np.cumsum(np.exp(1j * (heading + rng.normal(0, 0.18) * np.linspace(-1, 1, 12)))) * length / 12
        for piece, (start, end) in enumerate(pairwise(zoom * np.r_[at, path])):
            thickness = max(3, round(width * zoom * (1 - piece / 40)))
            draw.line([start.real, start.imag, end.real, end.imag], "#3d2a1b", thickness)
            draw.circle((end.real, end.imag), thickness / 2 - 0.5, "#3d2a1b")
        if depth >= 2:
            leaves.extend(rng.choice(path, 7) + rng.normal(0, 7, 7) + 1j * rng.normal(0, 7, 7))
        if depth < 4:
            for turn in (-0.8, 0.0, 0.6) if depth < 2 else (-0.45, 0.45):
                reach = (length if depth else 110) * rng.uniform(0.6, 0.85)
                branch(path[-1], heading + turn + rng.normal(0, 0.12), reach, width * 0.56, depth + 1)

    branch(120 + 1j * (HEIGHT + 5), -1.12, 135, 12, 0)
    blade = np.array([-4.2, -1.5 + 1.8j, 1.5 + 1.8j, 4.2, 1.5 - 1.8j, -1.5 - 1.8j])
    for leaf in leaves:
        outline = (leaf + np.exp(1j * rng.uniform(0, np.pi)) * blade) * zoom
        draw.polygon([(p.real, p.imag) for p in outline], str(rng.choice(LEAVES)))
    return layer.reduce(zoom)


def trunk() -> Image.Image:
    """An upright trunk from top to bottom: a matrix of rank one."""
    layer = np.zeros((HEIGHT, WIDTH, 4), np.uint8)
    bark = np.sin(np.linspace(0.5, 2.9, 22)) * np.random.default_rng(1).uniform(0.8, 1.1, 22)
    layer[:, 300:322] = np.c_[bark[:, None] * [92, 62, 40] + 14, np.full(22, 255)]
    return Image.fromarray(layer)


def plaid() -> Image.Image:
    """Warp plus weft: one direction for each channel of the weft, and one for the warp. That is rank 4."""
    navy, green, red, gold, cream = (24, 44, 96), (22, 110, 84), (196, 44, 52), (240, 196, 70), (240, 234, 220)
    half = [(red, 20), (navy, 4), (red, 4), (green, 16), (gold, 3), (navy, 14), (cream, 3)]
    sett = np.array([colour for colour, threads in half + half[::-1] for _ in range(threads)])
    warp, weft = np.resize(sett, (WIDTH, 3)), np.resize(sett, (HEIGHT, 3))
    return Image.fromarray(((warp + weft[:, None]) // 2).astype(np.uint8))


if __name__ == "__main__":
    front = facade().convert("RGBA")
    scenes = {
        "facade": front,
        "facade-tree": Image.alpha_composite(front, tree()),
        "facade-trunk": Image.alpha_composite(front, trunk()),
        "facade-tilted": facade(512, 640).rotate(10, Image.Resampling.BICUBIC).crop((64, 64, 64 + WIDTH, 64 + HEIGHT)),
        "plaid": plaid(),
    }
    for name, scene in scenes.items():
        scene.convert("RGB").save(Path(__file__).parent / "scenes" / f"{name}.png", optimize=True)
