from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

from mcdemo.imaging.bursts.alignment import Aligner
from mcdemo.imaging.bursts.photograph import Photograph
from mcdemo.imaging.bursts.poisson import seam_offset
from mcdemo.imaging.bursts.rank_one import fit_scene
from mcdemo.imaging.bursts.stack import Column
from mcdemo.imaging.findings import finish


def test_the_fit_recovers_a_rank_one_stack_through_missing_entries_and_unmarked_outliers():
    rng = np.random.default_rng(0)
    scene = ndimage.gaussian_filter(rng.uniform(0.2, 0.8, (60, 60, 1)), 3).astype(np.float32)
    gains, columns = [1, 0.98, 1.02, 1.01, 0.99], []
    for number, gain in enumerate(gains):
        values, reached = gain * scene, np.ones((60, 60), bool)
        reached[12 * number : 12 * number + 12, :30] = False
        values[~reached] = 9
        values[12 * number : 12 * number + 8, 40:50] += 0.25
        columns.append(Column(SimpleNamespace(grey=False), values, reached, np.zeros(values.shape, bool), 0))
    fit = finish(fit_scene(columns, [column.reached for column in columns], np.full((60, 60), 0.02, np.float32)))
    assert np.abs(fit.scene - scene).max() < 0.005
    assert fit.gains.ravel() == pytest.approx(gains, abs=0.003)


def test_alignment_follows_a_turn_and_a_lens_to_a_fraction_of_a_pixel():
    scene = data.gravel()[:200, :240] / 255
    rows, cols = np.mgrid[-80:80, -100:100] + 0.5
    z = cols + 1j * rows
    there = z * np.exp(0.05j) * (1.02 + 0.03 * np.abs(z / 100) ** 2) + 3 - 2j
    first = ndimage.map_coordinates(scene, [there.imag + 99.5, there.real + 119.5])
    reference, other = (Photograph(picture, "", 1, 1e6, False) for picture in (first, scene))
    x, y = finish(Aligner(reference).align(other, np.random.default_rng(0))).warp.maps(first.shape, scene.shape)
    assert np.quantile(np.abs(x - 119.5 + 1j * (y - 99.5) - there), 0.9) < 0.25


def test_a_faint_step_between_two_sources_is_smoothed_away():
    own, given = np.full((2, 40, 80, 1), [[[[0.5]]], [[[0.56]]]], np.float32)
    share = np.zeros((40, 80), np.float32)
    share[:, 40:] = 1
    offset = seam_offset([own, given], [1 - share, share], np.zeros(share.shape, bool))
    mixed = own + share[..., None] * (given + offset - own)
    assert np.abs(np.diff(mixed, axis=1)).max() < 0.06 / 4
