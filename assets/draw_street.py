"""Draw the gallery's clip into assets/scenes/street.png: python -m assets.draw_street

Saved experiments and links name this clip, so it is never redrawn. `mcdemo/lab/street_clip.py` reads and lights it.
"""

from pathlib import Path

import numpy as np
from PIL import Image

from mcdemo.lab.examples import Person, street
from mcdemo.lab.street_clip import FRAMES, SIZE

VIEW = (96, 144, 672, 576)  # left, top, right and bottom, in the street
MARGIN = 70  # beyond the view, where a walker leaves and comes in again
# Each walker's row, look, heading, share of the way at the first frame, and steps in one crossing.
WALKERS = ((446, 2, 1, 0.62, 16), (468, 4, -1, 0.15, 14), (498, 1, 1, 0.22, 12), (538, 0, -1, 0.52, 10))


def people(time: float) -> list[Person]:
    """Everybody crosses once as `time` goes from 0 to 1, so that the clip loops."""
    placed = []
    for row, look, heading, start, steps in WALKERS:
        way = (start + time) % 1
        x = np.interp(way if heading > 0 else 1 - way, (0, 1), (VIEW[0] - MARGIN, VIEW[2] + MARGIN))
        placed.append(Person(round(x), row, look, stride=heading * (0.05 + abs(np.sin(np.pi * steps * way)))))
    return placed


def seen(walkers: list[Person]) -> np.ndarray:
    return np.asarray(Image.fromarray(street(walkers)).resize(SIZE, Image.Resampling.LANCZOS, VIEW))


if __name__ == "__main__":
    empty = seen([])
    changes = [seen(people(frame / FRAMES)) - empty for frame in range(FRAMES)]
    Image.fromarray(np.vstack([empty, *changes])).save(Path(__file__).parent / "scenes" / "street.png", optimize=True)
