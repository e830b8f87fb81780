"""The network's arithmetic, and its agreement with the one that is trained."""

import numpy as np
import pytest
from scipy import ndimage

from mcdemo.imaging.detection import network


@pytest.mark.parametrize("size", [1, 3])
@pytest.mark.parametrize("shape", [(1, 1), (5, 700), (70, 23)])
def test_convolve_is_a_zero_padded_correlation(size, shape):
    rng = np.random.default_rng(0)
    x, kernel, bias = (rng.standard_normal(each, np.float32) for each in ((*shape, 2), (size, size, 2, 3), 3))
    planes = [sum(ndimage.correlate(x[..., i], kernel[..., i, o], mode="constant") for i in (0, 1)) for o in range(3)]
    assert network.convolve(x, kernel.reshape(-1, 3), bias) == pytest.approx(np.dstack(planes) + bias, abs=1e-4)


def test_the_odds_tell_light_damage_from_dark():
    picture = np.full((45, 70, 3), 0.5, np.float32)
    picture[10:13, 20:24], picture[30:33, 50:54] = 0.95, 0.05
    odds = network.log_odds(picture)
    assert odds.shape == (45, 70, 2)
    assert odds[11, 21, 0] > 0 > odds[11, 21, 1]
    assert odds[31, 51, 1] > 0 > odds[31, 51, 0]


def test_the_weights_are_under_a_megabyte():
    assert network.WEIGHTS.stat().st_size < 1e6


def test_exported_weights_give_the_odds_of_the_trained_network(monkeypatch):
    torch = pytest.importorskip("torch")
    from assets.training.train import Network, fold

    torch.manual_seed(0)
    picture = np.random.default_rng(0).random((32, 48, 3), np.float32)
    twin, batch = Network(), fold([network.features(picture)])
    for _ in range(5):
        twin(batch)  # moves the running statistics
    weights = {name: array.T.astype(np.float32) for name, array in twin.export().items()}
    monkeypatch.setattr(network, "_weights", lambda: weights)
    assert fold([network.log_odds(picture)]).numpy() == pytest.approx(twin.eval()(batch).detach().numpy(), abs=0.02)
