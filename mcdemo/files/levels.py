"""Signed, wide and floating-point samples as 16-bit levels. Such a file does not say what is black and what white."""

import numpy as np

from mcdemo.pixels import from_unit

_HUGE = 1e30  # no measurement comes near it, but markers for "no data" do
_OVERSHOOT = 0.05  # the share of a float picture that may lie outside its range, as highlights do
_LOWEST_DATA = -99  # markers for "no data" are this or less: -99, -999, -9999, -32768


def sixteen_bit(
    samples: np.ndarray, notices: list[str], no_data: float | None = None, like: np.ndarray | None = None
) -> np.ndarray:
    """On a range that a few stray values do not move: their own, or that of `like`. "No data" becomes black."""
    with np.errstate(all="ignore"):
        values = _measured(samples, no_data)
        known = values if like is None else _measured(like, no_data)
        known = known[np.abs(known) < _HUGE]
        black, white = _range(_without_markers(known) if samples.itemsize > 1 else known, samples.dtype.kind == "f")
        values -= black
        values /= white - black
    notices.append("The file holds signed, 32-bit or floating-point values; they are scaled to 16 bits.")
    if outside := values.size - np.count_nonzero((values > -1e-3) & (values < 1 + 1e-3)):
        notices.append(
            f"Values that are missing, or outside {black:g} to {white:g}, become black or white. "
            f"The file has {outside:,}."
        )
    return from_unit(np.nan_to_num(values, copy=False), np.uint16)


def opacity(alpha: np.ndarray) -> np.ndarray:
    """16-bit alpha, on a scale of its own: opaque is the least of the usual full values that holds it all."""
    with np.errstate(all="ignore"):
        values = np.nan_to_num(alpha.astype(np.float32), copy=False, posinf=0, neginf=0)
    most = float(values.max())
    if alpha.dtype.kind == "f":
        full = 1 if most <= 2 else 255 if most <= 255 else max(65535, most)
    else:
        full = min(np.iinfo(alpha.dtype).max, 255 if most <= 255 else 65535 if most <= 65535 else 2**64)
    return from_unit(values / np.float32(full), np.uint16)


def _measured(samples: np.ndarray, no_data: float | None) -> np.ndarray:
    values = samples.astype(np.float32)
    if no_data is not None:
        values[values == np.float32(no_data)] = np.nan
    return values


def _without_markers(values: np.ndarray) -> np.ndarray:
    """Without the lowest and the highest value, where one lies further from the rest than the rest is wide."""
    if not values.size:
        return values
    low, high = values.min(), values.max()
    if abs(low + high) < 0.1 * high:  # the two ends of a signed range
        return values
    between = (values > low) & (values < high)
    least, most = values.min(where=between, initial=high), values.max(where=between, initial=low)
    width = max(most - least, abs(least), abs(most)) if between.any() else abs(high)
    if low <= _LOWEST_DATA and least - low > width:
        values = values[values > low]
    return values[values < high] if between.any() and high - most > width else values


def _range(values: np.ndarray, floating: bool) -> tuple[float, float]:
    """The values of black and of white."""
    if floating:
        lit = values[values != 0]  # a black ground says nothing of the scale
        if not lit.size:
            return 0, 1
        low = np.quantile(lit, _OVERSHOOT, method="higher", overwrite_input=True)
        high = np.quantile(lit, 1 - _OVERSHOOT, method="lower", overwrite_input=True)
        if low >= -1 and high <= 2:
            return (-1, 1) if low < -0.25 else (0, 1)
        if low >= 0 and np.quantile(lit, 0.99, method="lower", overwrite_input=True) <= 255:
            return 0, 255
    black = float(values.min(initial=0))
    width = float(values.max(initial=0)) - black
    return black, black + (255 if width <= 255 else max(65535, width))
