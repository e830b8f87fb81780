"""The quadratically regularised weighted median (Sheen, section 2)."""

import numpy as np
from numpy import ndarray

from mcdemo.cores import kernel

_GUESSES = 3


@kernel
def weighted_median(a: ndarray, h: ndarray, mu: float, guess: float) -> float:
    """The ξ that minimises G(ξ) = μξ²/2 + Σ hⱼ|ξ − aⱼ|, for μ > 0. Overwrites `a` and `h`.

    Equation 2.6 says that ξ is either a corner aⱼ, or (weight above − weight below)/μ between two corners. The paper
    sorts to learn which. Here the sign of G′ at a pivot discards the corners on one side, as in quickselect, for
    O(J) work. Any pivots give the same answer; the first few are chosen to bracket it closely when `guess` is near.
    """
    count, balance, pivot = a.size, 0.0, guess  # balance: discarded weight below ξ, less that above
    low, high, under, over, tries = -np.inf, np.inf, 0.0, 0.0, 0  # the weights beyond low and high, not yet discarded
    while count:
        below = above = total = spread = 0.0
        for j in range(count):
            weight, gap = h[j], a[j] - pivot  # a load inside a condition would keep this loop from vectorising
            below += weight if gap < 0 else 0.0
            above += weight if gap > 0 else 0.0
            total += weight
            spread += weight * abs(gap)
        slope, jump = mu * pivot + balance + below - above, max(total - below - above, 0.0)
        if abs(slope) <= jump:
            return pivot
        if slope > 0:
            high, over = pivot, total - below
        else:
            low, under = pivot, total - above
        tries += 1
        if tries <= _GUESSES and total > 0 and high - low == np.inf:  # a sum is far quicker than discarding
            pivot -= 2 * tries * slope * spread / total**2
            continue
        kept = 0
        for j in range(count):
            corner, slot = a[j], np.uint64(kept)
            a[slot], h[slot] = corner, h[j]
            kept += (corner > low) & (corner < high)
        count, balance, under, over = kept, balance + under - over, 0.0, 0.0
        pivot = a[count // 2]
    return min(max(-balance / mu, low), high)
