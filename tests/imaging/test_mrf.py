import itertools

import numpy as np
import pytest

from mcdemo.imaging.mrf import minimise


@pytest.mark.parametrize("seed", range(5))
def test_message_passing_finds_the_brute_force_minimum_of_a_chain(seed):
    rng = np.random.default_rng(seed)
    costs, tables = rng.random((6, 3), np.float32), rng.random((5, 3, 3), np.float32)

    def total(labels):
        return costs[range(6), labels].sum() + tables[range(5), labels[:-1], labels[1:]].sum()

    best = min(map(list, itertools.product(range(3), repeat=6)), key=total)
    assert minimise(costs, np.array([[n, n + 1] for n in range(5)]), tables).tolist() == best
