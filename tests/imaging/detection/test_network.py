"""The network that finds damage."""

import numpy as np

from mcdemo.imaging.detection.network import NETWORK


def test_the_odds_tell_light_damage_from_dark():
    picture = np.full((45, 70, 3), 0.5, np.float32)
    picture[10:13, 20:24], picture[30:33, 50:54] = 0.95, 0.05
    for odds in np.split(NETWORK.log_odds(picture), 2, axis=2):
        assert odds.shape == (45, 70, 2)
        assert odds[11, 21, 0] > 0 > odds[11, 21, 1]
        assert odds[31, 51, 1] > 0 > odds[31, 51, 0]


def test_the_weights_are_under_a_megabyte():
    assert NETWORK.path.stat().st_size < 1e6
