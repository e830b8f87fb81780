"""The network's 3×3 convolution, on pictures of many channels that lie in a frame of zeros.

In memory a framed picture is one long row, in which every pixel finds its neighbours at the same distances.
"""

import numpy as np
from numpy import uint64

from mcdemo.cores import kernel
from mcdemo.simd import LANES, load, positive, spread, store

_AT_ONCE = 6  # pixels; their sums fit the registers of AVX2 and NEON too
_BELOW = 3  # rows of the frame; the last few pixels are done together with some that lie past the end


def framed(x: np.ndarray) -> np.ndarray:
    frame = np.zeros((1 + len(x) + _BELOW, x.shape[1] + 2, x.shape[2]), np.float32)
    inside(frame)[:] = x
    return frame


def inside(frame: np.ndarray) -> np.ndarray:
    return frame[1:-_BELOW, 1:-1]


def convolve(frame: np.ndarray, weight: np.ndarray, bias: np.ndarray, *, residual: bool) -> np.ndarray:
    """max(0, correlation + bias), with the input added first if `residual`, in a frame of its own.

    The rows of `weight` run over (down, across, channel), and `LANES` divides the number of its columns.
    """
    out = np.empty((*frame.shape[:2], len(bias)), np.float32)
    strips = np.ascontiguousarray(weight.reshape(len(weight), -1, LANES).swapaxes(0, 1))
    _convolve(frame.ravel(), frame.shape, strips, bias, residual, out)
    out[0] = out[-_BELOW:] = out[:, 0] = out[:, -1] = 0
    return out


@kernel
def _convolve(
    values: np.ndarray, shape: tuple, strips: np.ndarray, bias: np.ndarray, residual: bool, out: np.ndarray
) -> None:
    height, width, channels = shape
    one, two, three, four, five = [uint64(n * channels) for n in range(1, _AT_ONCE)]
    for pixel in range(width + 1, (height - _BELOW) * width - 1, _AT_ONCE):
        for strip in range(len(strips)):
            s0 = s1 = s2 = s3 = s4 = s5 = load(bias, strip * LANES)
            at = strip * 9 * channels * LANES
            for down in range(-1, 2):
                first = uint64((pixel + down * width - 1) * channels)
                for k in range(first, first + three):
                    w, at = load(strips, at), at + LANES
                    s0, s1 = s0 + spread(values[k]) * w, s1 + spread(values[k + one]) * w
                    s2, s3 = s2 + spread(values[k + two]) * w, s3 + spread(values[k + three]) * w
                    s4, s5 = s4 + spread(values[k + four]) * w, s5 + spread(values[k + five]) * w
            for n, total in enumerate((s0, s1, s2, s3, s4, s5)):
                place = (pixel + n) * len(bias) + strip * LANES
                store(out, place, positive(total + load(values, place) if residual else total))
