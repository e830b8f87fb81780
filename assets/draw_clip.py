"""Draw the README's clip from the product's own results: python -m assets.draw_clip"""

from collections import deque
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import mcdemo
from mcdemo.lab.display import outlier_map
from mcdemo.lab.street_clip import SIZE, walkers

TITLES = ("Input", "Low rank: the street", "Outliers: the walkers")
GAP, HEADING, COLOURS = 4, 20, 128


def sheet(panes: list[np.ndarray]) -> Image.Image:
    width, height = SIZE
    picture = Image.new("RGB", (len(panes) * (width + GAP) - GAP, HEADING + height), "white")
    for column, (title, pixels) in enumerate(zip(TITLES, panes, strict=True)):
        left = column * (width + GAP)
        ImageDraw.Draw(picture).text((left + 1, 2), title, "#1F2330", ImageFont.load_default(13))
        picture.paste(Image.fromarray(pixels), (left, HEADING))
    return picture


def main() -> None:
    clip, _ = walkers()
    (last,) = deque(mcdemo.inpaint_steps(clip, solver="pseudo-huber", rank=2, repair="all", layout="frames"), 1)
    sheets = [
        sheet([frame, background, outlier_map(frame, outliers).pixels])
        for frame, background, outliers in zip(clip, last.image, last.outliers, strict=True)
    ]
    palette = Image.fromarray(np.vstack(sheets[::8])).quantize(COLOURS, Image.Quantize.FASTOCTREE, kmeans=2)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in sheets[::2])  # half as large
    path = Path(__file__).parent.parent / "docs" / "img" / "clip.gif"
    first.save(path, save_all=True, append_images=rest, duration=130, loop=0, optimize=True)


if __name__ == "__main__":
    main()
