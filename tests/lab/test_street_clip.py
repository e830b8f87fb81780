import numpy as np

from mcdemo.lab.street_clip import walkers


def test_the_street_is_of_rank_two_and_no_pixel_is_behind_a_walker_half_of_the_time():
    clip, empty = walkers()
    values = np.linalg.svd(empty[:, ::4, ::4].reshape(len(empty), -1).astype(float), compute_uv=False)
    assert values[1] > 30 * values[2]
    covered = (clip != empty).any(axis=3)
    assert covered.mean() > 0.05
    assert covered.mean(axis=0).max() < 0.5
