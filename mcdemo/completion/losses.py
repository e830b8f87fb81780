"""The losses ρ and their weights ψ(x)/x, written once for kernels and for NumPy."""

from typing import Any

import numpy as np

from mcdemo.cores import kernel


@kernel
def smoothed_l1(x: Any, delta: float) -> Any:
    """Cambier & Absil, equation 9. Its derivative is x / smoothed_l1(x)."""
    return np.sqrt(delta * delta + x * x)


@kernel
def huber(x: Any, c: float) -> Any:
    """x²/2 up to c, and linear beyond."""
    inside = np.minimum(np.abs(x), c)
    return inside * (np.abs(x) - inside / 2)


@kernel
def huber_weight(x: Any, c: float) -> Any:
    """ψ(x)/x."""
    return c / np.maximum(np.abs(x), c)


@kernel
def pseudo_huber(x: Any, c: float) -> Any:
    """Ruppel et al., equation 8 with its absolute value restored, as c²ρ(x/c). It is not √(1 + x²) − 1."""
    return c * x * x / (2 * (c + np.abs(x)))


@kernel
def pseudo_huber_weight(x: Any, c: float) -> Any:
    """ψ(x)/x."""
    share = c / (c + np.abs(x))
    return share * (1 + share) / 2


def on_arrays(loss: Any) -> Any:
    """The same function uncompiled, for arrays."""
    return getattr(loss, "py_func", loss)
