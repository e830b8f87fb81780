"""Cutting a large picture into jobs."""

import numpy as np

from mcdemo.imaging.patches import tiles


def test_tiles_cover_every_pixel_once_and_each_sees_a_known_one():
    holes = np.ones((1000, 1500), bool)
    holes[:10, :10] = False
    covered = np.zeros(holes.shape, int)
    for tile in tiles.cut(holes, None):
        covered[tile.core] += 1
        assert not holes[tile.window].all()
        assert holes[tile.window][tile.inner].shape == holes[tile.core].shape
    assert (covered == 1).all()


def test_only_the_surroundings_of_a_hole_are_read():
    holes = np.zeros((3000, 4000), bool)
    holes[100:110, 3000:3030] = True
    (tile,) = tiles.cut(holes, holes)
    assert holes[tile.core].sum() == holes.sum()
    assert holes[tile.window].size < 200 * 200


def test_no_job_advances_between_turns(monkeypatch):
    monkeypatch.setattr(tiles, "TURN", 0.01)
    steps = []

    def endless():
        while True:
            steps.append(None)
            yield 0.5

    turns = tiles.take_turns([endless() for _ in range(3)])
    while not steps:
        next(turns)
    taken = len(steps)
    tiles.cores.POOL.submit(int).result()
    turns.close()
    assert len(steps) == taken
