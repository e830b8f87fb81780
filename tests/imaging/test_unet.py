"""The network's arithmetic, and its agreement with the one that is trained."""

import numpy as np
import pytest
from scipy import ndimage

from mcdemo.imaging.convolution import convolve, framed
from mcdemo.imaging.detection.network import BLOCKS, FEATURES, WIDTHS, features
from mcdemo.imaging.unet import UNet


@pytest.mark.parametrize(("inputs", "outputs", "residual"), [(2, 16, False), (3, 32, False), (32, 32, True)])
@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (5, 70), (31, 1)])
def test_convolve_is_a_zero_padded_correlation_and_leaves_its_frame_empty(inputs, outputs, residual, shape):
    rng = np.random.default_rng(0)
    x, kernel, bias = (rng.standard_normal(n, np.float32) for n in ((*shape, inputs), (3, 3, inputs, outputs), outputs))
    planes = [ndimage.correlate(x, kernel[..., o], mode="constant")[..., inputs // 2] for o in range(outputs)]
    expected = np.maximum(np.dstack(planes) + bias + (x if residual else 0), 0)
    result = convolve(framed(x), kernel.reshape(-1, outputs), bias, residual=residual)
    np.testing.assert_allclose(result, framed(expected), atol=1e-4)


def test_exported_weights_give_the_odds_of_the_trained_network(tmp_path):
    torch = pytest.importorskip("torch")
    from benchmarks.training.network import Network, space_to_depth

    def fold(array):
        return space_to_depth(torch.from_numpy(array[None]))

    torch.manual_seed(0)
    picture = np.random.default_rng(0).random((32, 48, 3), np.float32)
    twin, batch = Network(FEATURES, WIDTHS, BLOCKS, 4), fold(features(picture))
    for _ in range(5):
        twin(batch)  # moves the running statistics
    np.savez(tmp_path / "weights.npz", **twin.export())
    unet = UNet(tmp_path / "weights.npz", features, BLOCKS)
    assert fold(unet.log_odds(picture)).numpy() == pytest.approx(twin.eval()(batch).detach().numpy(), abs=0.02)
