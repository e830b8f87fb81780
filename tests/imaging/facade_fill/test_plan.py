import numpy as np

from mcdemo.imaging.facade_fill.offsets import best_offsets, pattern_of
from mcdemo.imaging.facade_fill.plan import completed
from mcdemo.imaging.findings import finish


def test_a_storey_that_is_wholly_hidden_is_planned_like_the_others():
    y, x = np.mgrid[:150, :120]
    wall = np.where((y % 30 < 16) & (x % 24 < 11), 0.3, 0.8).astype(np.float32)
    known = (y < 57) | (y >= 90)
    seen = wall * known
    plan = finish(completed(seen[..., None], known, best_offsets(pattern_of(seen, known), known, ~known)))
    assert np.corrcoef(plan[~known, 0], wall[~known])[0, 1] > 0.9
