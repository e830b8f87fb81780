"""Checking the picture, or the clip, and the mask that a caller passes."""

from typing import Any

import numpy as np

from mcdemo.errors import InputError


def size_text(shape: tuple[int, ...]) -> str:
    """Width×height, as picture viewers give it."""
    return f"{shape[1]}×{shape[0]}"


def check_mask_size(mask: tuple[int, ...], picture: tuple[int, ...]) -> None:
    if mask[:2] != picture[:2]:
        turned = mask[:2] == picture[1::-1]
        remedy = "Was it drawn before the picture was rotated?" if turned else "Draw it at the picture's size."
        raise InputError(f"The mask is {size_text(mask)} but the picture is {size_text(picture)}. {remedy}")


def _as_array(given: Any, what: str, forms: tuple[str, ...] = ("H×W", "H×W×C")) -> np.ndarray:
    try:
        array = np.asarray(given)
    except (TypeError, ValueError) as error:
        same = ", with frames of one size" if what == "clip" else ""
        raise InputError(f"The {what} must be a rectangular array of numbers{same}.") from error
    if array.ndim not in [form.count("×") + 1 for form in forms] or array.size == 0:
        hint = ' For a clip, give layout="frames".' if what == "picture" and array.ndim == 4 else ""
        wanted = f"an array of {' or '.join(forms)} that is not empty"
        raise InputError(f"The {what} must be {wanted}, but its shape is {array.shape}.{hint}")
    return array


def _holes(mask: Any, shape: tuple[int, ...]) -> np.ndarray:
    if mask is None:
        return np.zeros(shape[:2], bool)
    array = np.atleast_3d(_as_array(mask, "mask"))
    if array.dtype.kind not in "biuf" or array.shape[2] not in (1, 3):
        raise InputError(f"The mask must be an H×W array of numbers, not {array.dtype} of shape {np.shape(mask)}.")
    check_mask_size(array.shape, shape)
    if array.dtype.kind == "b":
        array = array.view(np.uint8)  # Pillow stores True as 255
    return np.ascontiguousarray((array != 0).any(axis=2))


def pixels_and_holes(image: Any, mask: Any) -> tuple[np.ndarray, np.ndarray]:
    """A new H×W×C array, zero in the holes, and the H×W holes: those of `mask`, and any NaN or masked pixel."""
    array = np.atleast_3d(_as_array(image, "picture"))
    dtype = array.dtype.newbyteorder("=")
    if dtype not in (np.uint8, np.uint16, np.float16, np.float32, np.float64):
        raise InputError(f"The picture must be uint8, uint16, or float in 0..1, not {array.dtype}. Convert it first.")
    pixels = array.astype(np.float32 if dtype == np.float16 else dtype, order="C")
    holes = _holes(mask, pixels.shape)
    if np.ma.isMaskedArray(image):
        holes |= np.atleast_3d(np.ma.getmaskarray(image)).any(axis=2)
    if dtype.kind == "f":
        holes |= np.isnan(pixels).any(axis=2)
    if holes.all():
        raise InputError(
            "Every pixel is masked, so there is nothing to restore from. Leave part of the picture visible."
        )
    pixels[holes] = 0
    if dtype.kind == "f" and not -1 <= pixels.min() <= pixels.max() <= 2:  # noise may overshoot a little
        if np.isinf(pixels).any():
            raise InputError("The picture holds infinity. Values must be finite, in 0..1; mark holes with NaN.")
        raise InputError(
            f"A float picture must be in 0..1, but this one runs from {pixels.min():g} to {pixels.max():g}. "
            "Divide it by its white level."
        )
    return pixels, holes


def frames_and_holes(clip: Any, mask: Any) -> tuple[np.ndarray, np.ndarray]:
    """As `pixels_and_holes`, but T×H×W×C and T×H×W. A mask of H×W holds for every frame."""
    shape = _as_array(clip, "clip", ("T×H×W", "T×H×W×C")).shape
    if shape[0] < 2:
        raise InputError("The clip has only one frame. Give two or more, or restore it as a picture.")
    strip = (shape[0] * shape[1], shape[2])  # the frames below one another, as one picture
    if mask is not None:
        mask = _as_array(mask, "mask", ("H×W", "T×H×W"))
        if mask.ndim == 3 and len(mask) != shape[0]:
            raise InputError(
                f"The mask has {len(mask)} frames but the clip has {shape[0]}. Give T×H×W, or H×W for all."
            )
        check_mask_size(mask.shape[-2:], shape[1:])
        mask = np.broadcast_to(mask, shape[:3]).reshape(strip)
    pixels, holes = pixels_and_holes(np.asanyarray(clip).reshape(*strip, -1), mask)
    return pixels.reshape(*shape[:3], -1), holes.reshape(shape[:3])
