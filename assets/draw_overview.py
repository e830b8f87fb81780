"""Draw the README's picture from the product's own results: python -m assets.draw_overview"""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont, ImageOps

import mcdemo
from mcdemo.imaging.damage import Damage
from mcdemo.lab import examples, gallery

TILE, GAP, HEADING = (400, 270), 8, 34


def pairs() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    scan = Damage(dust=90, creases=3).corrupt(gallery.load("chelsea").pixels, 0)
    wall, burst = examples.slanted_facade(), examples.passers_by()
    return {
        "A tree in front of a slanted wall": (wall, mcdemo.inpaint(wall, mcdemo.find_occluders(wall))),
        "Dust and creases, with no mask": (scan, mcdemo.inpaint(scan, mcdemo.find_damage(scan))),
        "Passers-by, from five photographs": (burst[0], mcdemo.remove_occlusions(burst)),
    }


def main() -> None:
    columns = pairs()
    sheet = Image.new("RGB", (len(columns) * (TILE[0] + GAP) - GAP, HEADING + 2 * TILE[1] + GAP), "white")
    for column, (title, pair) in enumerate(columns.items()):
        left = column * (TILE[0] + GAP)
        ImageDraw.Draw(sheet).text((left + 2, 5), title, "#1F2330", ImageFont.load_default(20))
        for row, pixels in enumerate(pair):
            tile = ImageOps.fit(Image.fromarray(pixels), TILE, Image.Resampling.LANCZOS, centering=(0.5, 0.7))
            sheet.paste(tile, (left, HEADING + row * (TILE[1] + GAP)))
    sheet.save(Path(__file__).parent.parent / "docs" / "img" / "overview.jpg", quality=88)


if __name__ == "__main__":
    main()
