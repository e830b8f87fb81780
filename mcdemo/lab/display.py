"""Pictures made to be looked at: colours, error maps, and the form in which they travel to a browser."""

import base64
import io
from functools import cache

import numpy as np
from PIL import Image, ImageColor

from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode, flattened
from mcdemo.lab import gallery
from mcdemo.lab.experiments.experiment import METHODS, kind_of
from mcdemo.lab.turns import in_turn
from mcdemo.pixels import to_unit

GREY = "#868B96"
HIDDEN = "#F012BE"
FRAME_RATE = 12  # at which every clip is played
FULL_ERROR = 0.25  # the error that an error map shows as its brightest

_HEAT = np.array([(8, 6, 28), (84, 22, 110), (190, 54, 84), (248, 142, 20), (252, 250, 180)])
_HEAT_LEVELS = np.stack([np.interp(np.linspace(0, 4, 256), range(5), part) for part in _HEAT.T], axis=1)


class DataUri(str):
    """Long, and known to hold nothing that JSON would have to escape."""


def colour_of(solver: str) -> str:
    return METHODS[solver].colour


def dash_of(solver: str) -> str:
    return {"ℓ2": "dash", "robust": "solid", "baseline": "dot"}[kind_of(solver)]


@cache
def solver_families() -> dict[str, list[dict[str, str]]]:
    """For the picker: each family's solvers, ℓ2 before robust."""
    families: dict[str, list[dict[str, str]]] = {method.family: [] for method in METHODS.values()}
    for name, method in sorted(METHODS.items(), key=lambda item: item[1].robust):
        entry = {"name": name, "title": method.title, "kind": kind_of(name), "colour": method.colour}
        families[method.family].append(entry | {"dash": dash_of(name)})
    return families


@in_turn
@cache
def thumbnails() -> list[dict[str, str]]:
    return [
        {"name": name, "title": sample.title, "image": thumbnail(gallery.load(sample.file))}
        for name, sample in gallery.SAMPLES.items()
    ]


def thumbnail(picture: Picture) -> str:
    return data_uri(picture.reduced(180), quality=75)


def data_uri(picture: Picture, *, lossless: bool = False, quality: int = 88) -> str:
    picture = picture.without_metadata()
    return _uri("png", encode(picture)) if lossless else _uri("jpeg", encode(picture, "JPEG", quality=quality))


def strip_uri(strip: Picture, *, moving: bool = False) -> str:
    """A clip's frames, which as a PNG would be over 3 MB for each pane."""
    return data_uri(strip, quality=78 if moving else 94)


def halved(picture: Picture) -> Picture:
    """Quicker than `Picture.reduced`, and a little softer. What is transparent becomes white, as in any JPEG."""
    import cv2

    height, width = ((side + 1) // 2 for side in picture.shape)
    pixels = cv2.resize(flattened(picture), (width, height), interpolation=cv2.INTER_AREA)
    return Picture(pixels, icc=picture.icc)


def mask_uri(mask: np.ndarray) -> str | None:
    """A PNG that is transparent except at the mask, or None for an empty mask."""
    if not mask.any():
        return None
    image, buffer = Image.fromarray(mask.astype(np.uint8)), io.BytesIO()
    image.putpalette([0, 0, 0, *ImageColor.getrgb(HIDDEN)])
    image.save(buffer, "PNG", transparency=0, bits=1, compress_level=1)
    return _uri("png", buffer.getvalue())


def with_holes(pixels: np.ndarray, holes: np.ndarray) -> Picture:
    """Where most pixels are hidden, magenta would drown the rest, so they are black."""
    shown = _rgb(pixels)
    shown[holes] = ImageColor.getrgb(HIDDEN) if holes.mean() < 0.5 else 0
    return Picture(shown)


def error_map(pixels: np.ndarray, reference: np.ndarray) -> Picture:
    difference = np.atleast_3d(to_unit(pixels) - to_unit(reference))
    error = np.sqrt(np.einsum("ijk,ijk->ij", difference, difference) / difference.shape[2])
    return Picture(_HEAT_LEVELS.astype(np.uint8)[np.minimum(error * (255 / FULL_ERROR), 255).astype(np.uint8)])


def outlier_map(pixels: np.ndarray, outliers: np.ndarray) -> Picture:
    """The outliers in their own colours, on a ground against which salt, pepper and any grey picture show."""
    shown = _rgb(pixels)
    shown[~outliers] = 168 if pixels.ndim == 3 else (138, 176, 214)
    return Picture(shown)


def _rgb(pixels: np.ndarray) -> np.ndarray:
    return np.array(np.broadcast_to(np.atleast_3d(flattened(Picture(pixels))), (*pixels.shape[:2], 3)), order="C")


def _uri(kind: str, data: bytes) -> str:
    return DataUri(f"data:image/{kind};base64,{base64.b64encode(data).decode()}")
