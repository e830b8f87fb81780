"""The gallery: our own scenes, and photographs that scikit-image's wheel ships. Nothing is downloaded."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from mcdemo.files.picture import Picture
from mcdemo.files.reader import read_picture
from mcdemo.lab.street_clip import walkers
from mcdemo.resources import SCENES

_OURS = "Drawn for mcdemo; CC0."


@dataclass(frozen=True)
class Sample:
    title: str
    credit: str
    file: str
    truth: str = ""  # the file to measure errors against, where it is not the picture itself
    layout: str = "whole"  # the one that it starts on


SAMPLES = {
    "facade": Sample(
        "Facade", f"Errors are measured against the facade without its tree. {_OURS}", "facade-tree", "facade"
    ),
    "plaid": Sample("Plaid", f"Of rank 4, up to rounding. {_OURS}", "plaid"),
    "tilted": Sample("Tilted", f"The facade, turned by 10°. {_OURS}", "facade-tilted"),
    "trunk": Sample(
        "Trunk", f"Errors are measured against the facade without the trunk. {_OURS}", "facade-trunk", "facade"
    ),
    "street": Sample(
        "Street clip", f"Errors are measured against the empty street. {_OURS}", "street", layout="frames"
    ),
    "brick": Sample("Brick", "CC0Textures, by way of scikit-image; CC0.", "brick"),
    "camera": Sample("Camera", "Lav Varshney, by way of scikit-image; CC0.", "camera", layout="blocks"),
    "coffee": Sample("Coffee", "Rachel Michetti, by way of scikit-image; CC0.", "coffee", layout="blocks"),
    "chelsea": Sample("Chelsea", "Stefan van der Walt, by way of scikit-image; CC0.", "chelsea", layout="blocks"),
    "astronaut": Sample("Astronaut", "NASA, by way of scikit-image; public domain.", "astronaut", layout="blocks"),
}


@cache
def load(file: str) -> Picture:
    """A sample's `file` or `truth`. It is shared, and so read-only."""
    if file == "street":  # a clip's first frame stands for it
        return Picture(walkers()[0][0])
    ours = SCENES / f"{file}.png"
    pixels = read_picture((ours if ours.exists() else files("skimage") / "data" / f"{file}.png").read_bytes()).pixels
    pixels.flags.writeable = False
    return Picture(pixels)
