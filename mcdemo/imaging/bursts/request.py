"""Checking the photographs that a caller passes."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcdemo.completion.driver import check_seed
from mcdemo.errors import InputError

MOST_PHOTOGRAPHS = 50
MAX_BURST_PIXELS = 300_000_000  # all photographs together: 0.9 GB as 8-bit colour


def check_burst(shapes: Sequence[tuple[int, ...]]) -> None:
    """Refuse too few photographs, too many, or too many pixels, from each one's (height, width) alone."""
    _check_count(len(shapes))
    total = sum(int(shape[0]) * int(shape[1]) for shape in shapes)
    if total > MAX_BURST_PIXELS:
        raise InputError(
            f"These {len(shapes)} photographs have {-(-total // 10**6)} megapixels together, and the limit is "
            f"{MAX_BURST_PIXELS // 10**6}. Use fewer of them, or smaller copies."
        )


def _check_count(count: int) -> None:
    if not 2 <= count <= MOST_PHOTOGRAPHS:
        remedy = "Add more of the same scene." if count < 2 else "Choose some that were taken well apart in time."
        raise InputError(f"Merging takes 2 to {MOST_PHOTOGRAPHS} photographs, not {count}. {remedy}")


@dataclass(frozen=True)
class Request:
    """A burst whose sizes are checked. Its values are checked when each photograph is first read."""

    images: list[np.ndarray]  # the caller's own arrays, never written to
    names: list[str]
    reference: int
    seed: int


def check_request(images: Any, reference: Any, seed: Any, names: Sequence[str] | None) -> Request:
    if isinstance(images, str | bytes | Mapping) or not isinstance(images, Iterable):
        raise InputError(f"Pass the photographs as a list of arrays, not as one {type(images).__name__}.")
    if isinstance(images, np.ndarray) and (images.ndim < 3 or (images.ndim == 3 and images.shape[2] <= 4)):
        raise InputError(f"An array of shape {images.shape} is one picture. Pass a list of photographs of one scene.")
    given = list(images)
    _check_count(len(given))
    if names is not None and len(names) != len(given):
        raise InputError(f"There are {len(given)} photographs but {len(names)} names. Give one name for each.")
    names = [f"Photograph {index}" for index in range(len(given))] if names is None else list(names)
    arrays = [_as_picture(image, name) for image, name in zip(given, names, strict=True)]
    check_burst([array.shape for array in arrays])
    if (
        isinstance(reference, bool)
        or not isinstance(reference, numbers.Integral)
        or not 0 <= int(reference) < len(given)
    ):
        raise InputError(f"The reference must be an index from 0 to {len(given) - 1}, not {reference!r:.40}.")
    return Request(arrays, names, int(reference), check_seed(seed))


def _as_picture(image: Any, name: str) -> np.ndarray:
    if isinstance(image, str) or hasattr(image, "__fspath__"):
        raise InputError(f"{name} is a file's name. Read the file first, and pass its pixels.")
    try:
        array = image if np.ma.isMaskedArray(image) else np.asarray(image)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers.") from error
    if array.ndim not in (2, 3) or array.size == 0:
        raise InputError(f"{name} must be an H×W or H×W×C array that is not empty, but its shape is {array.shape}.")
    return array
