"""Choosing labels on a graph by sequential tree-reweighted message passing (TRW-S)."""

import numpy as np

from mcdemo.cores import kernel

IMPOSSIBLE = 1e6  # the cost of a label that a node cannot have
_SWEEPS = 12  # there and back; more changed almost no node


def minimise(costs: np.ndarray, pairs: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """A label for each of n nodes, for a low sum of the n×R `costs` and the m×R×R `tables` of the m×2 `pairs`.

    Each pair has its lower node first. The sum is the least possible on a chain, but need not be on a graph with loops.
    """
    ends = pairs.ravel()
    links = np.argsort(ends, kind="stable")  # 2 × pair + side, node by node
    bounds = np.append(0, np.cumsum(np.bincount(ends, minlength=len(costs))))
    shares = 1 / np.maximum(*(np.bincount(side, minlength=len(costs)) for side in pairs.T)).clip(1)
    messages, chosen = np.zeros((len(ends), costs.shape[1]), np.float32), np.zeros(len(costs), np.int64)
    for sweep in range(2 * _SWEEPS + 1):
        _sweep(sweep % 2, costs, tables, ends, links, bounds, shares, messages, chosen)
    return chosen


@kernel
def _sweep(
    backward: int,
    costs: np.ndarray,
    tables: np.ndarray,
    ends: np.ndarray,
    links: np.ndarray,
    bounds: np.ndarray,
    shares: np.ndarray,
    messages: np.ndarray,
    chosen: np.ndarray,
) -> None:
    """Visit the nodes in turn: choose a label given those behind, and tell those ahead what each of theirs costs."""
    nodes, count = costs.shape
    belief = np.empty(count)
    for turn in range(nodes):
        node, least = nodes - 1 - turn if backward else turn, np.inf
        for a in range(count):
            belief[a] = given = costs[node, a]
            for at in range(bounds[node], bounds[node + 1]):
                link = links[at]
                belief[a] += messages[link, a]
                given += tables[link // 2, chosen[ends[link ^ 1]], a] if link % 2 else messages[link, a]
            if given < least:
                least, chosen[node] = given, a
        for at in range(bounds[node], bounds[node + 1]):
            link = links[at]
            if link % 2 != backward:
                continue
            floor = np.inf
            for b in range(count):
                best = np.inf
                for a in range(count):
                    if costs[node, a] < IMPOSSIBLE:
                        border = tables[link // 2, b, a] if backward else tables[link // 2, a, b]
                        best = min(best, shares[node] * belief[a] - messages[link, a] + border)
                messages[link ^ 1, b], floor = best, min(floor, best)
            for b in range(count):
                messages[link ^ 1, b] -= floor
