"""The quadratically regularised weighted median (Sheen, section 2)."""

import numpy as np
from numpy import ndarray

from mcdemo.cores import kernel


@kernel
def weighted_median(a: ndarray, h: ndarray, mu: float, guess: float) -> float:
    """The ξ that minimises G(ξ) = μξ²/2 + Σ hⱼ|ξ − aⱼ|, for μ > 0. Overwrites `a` and `h`.

    Equation 2.6 says that ξ is either a corner aⱼ, or (weight above − weight below)/μ between two corners. The paper
    sorts to learn which. Here the sign of G′ at a pivot discards the corners on one side, as in quickselect, for
    O(J) work. Any pivots give the same answer; the first two are chosen to bracket it closely when `guess` is near.
    """
    count, balance, pivot = a.size, 0.0, guess  # balance: discarded weight below ξ, less that above
    low, high, first = -np.inf, np.inf, True
    while count:
        below = above = total = spread = 0.0
        for j in range(count):
            below += h[j] if a[j] < pivot else 0.0
            above += h[j] if a[j] > pivot else 0.0
            total += h[j]
            spread += h[j] * abs(a[j] - pivot)
        slope, jump = mu * pivot + balance + below - above, max(total - below - above, 0.0)
        if abs(slope) <= jump:
            return pivot
        if slope > 0:
            side, high, balance = -1.0, pivot, balance - (total - below)
        else:
            side, low, balance = 1.0, pivot, balance + (total - above)
        kept = 0
        for j in range(count):
            corner, slot = a[j], np.uint64(kept)
            a[slot], h[slot] = corner, h[j]
            kept += side * (corner - pivot) > 0
        count = kept
        pivot = pivot - 2 * slope * spread / total**2 if first and total > 0 else a[count // 2]
        first = False
    return min(max(-balance / mu, low), high)
