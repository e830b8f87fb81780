"""Files in the current folder, and a terminal."""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from tests.files.makers import GREY, RGB

HOLES = np.zeros(GREY.shape, bool)
HOLES[9:13, 12:17] = True
SPOILED = np.where(HOLES[..., None], 255, RGB)
QUICK = "--mask mask.png --solver als --rank 3"


class Screen(io.StringIO):
    def isatty(self):
        return True


def write(name, data):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(data)


def pixels(name):
    return np.asarray(Image.open(name))


def names(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())
