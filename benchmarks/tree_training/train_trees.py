"""Train the network that finds trees and poles. It takes 95 minutes on two cores that have bfloat16 instructions.

    pip install ".[train]"
    for name in flightgear-data-base gcompris-qt-data torcs-data trigger-rally-data tuxpaint-stamps-default; do
        apt-get download $name && mkdir -p packages && dpkg -x $name*.deb packages/$name       # from Debian 12
    done
    python -m benchmarks train_trees packages work

The folder `work` keeps the drawn material, a checkpoint from which an interrupted run goes on, and the weights.npz that
belongs in mcdemo/imaging/perspective.
"""

import argparse
import pickle
from collections import deque
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader, Dataset

from benchmarks.training.network import Network, space_to_depth
from benchmarks.training.run import Run
from benchmarks.tree_training import samples
from mcdemo.imaging.perspective.trees import BLOCKS, FEATURES, WIDTHS

STEPS, BATCH_PIXELS = 42_000, 4 * 256**2
LEARNING_RATE = (0, 0), (100, 2.5e-3), (STEPS // 2, 2.5e-3), (STEPS, 1e-5)  # by step
SETTLED = STEPS * 9 // 10  # the step after which normalisation stops following the batch
SIDE, KEPT, NEW = 256, 2000, 3  # of the samples; so many of the latest are cropped, and so many made for each batch
CROPS = (128, 128), (256, 128), (128, 128), (256, 256)  # by turns; a trunk needs a tall one
LONE = 2.0  # what a missed pixel of a thin stem costs beyond one in a crown, which costs as much as a false one
REPORT_EVERY = 500


class Samples(Dataset):
    """Every sample of the run, each from a seed of its own, so that another process can draw them ahead."""

    def __init__(self, stock: samples.Stock) -> None:
        self.stock = stock

    def __getitem__(self, index: int) -> Tensor:
        return torch.from_numpy(samples.sample(self.stock, np.random.default_rng([2, index]), SIDE)).bfloat16()


def batch(pool: deque[Tensor], rng: np.random.Generator, height: int, width: int) -> tuple[Tensor, Tensor]:
    places = rng.integers((len(pool), SIDE - height + 1, SIDE - width + 1), size=(BATCH_PIXELS // height // width, 3))
    crops = torch.stack([pool[index][y : y + height, x : x + width] for index, y, x in places])
    inputs, labels = (crops.flip(2) if rng.random() < 0.5 else crops).split([FEATURES, 2], dim=3)
    return space_to_depth(inputs), space_to_depth(labels).float()


def train(stock: samples.Stock, work: Path) -> None:
    network = Network(FEATURES, WIDTHS, BLOCKS, 2)
    run = Run(network, work, LEARNING_RATE, clip=0.5, report_every=REPORT_EVERY)
    indices = range(run.done * NEW, STEPS * NEW + KEPT)
    fresh = iter(DataLoader(Samples(stock), NEW, sampler=indices, num_workers=1, prefetch_factor=32))
    pool = deque((sample.clone() for _ in range(100) for sample in next(fresh)), KEPT)
    for step in range(run.done + 1, STEPS + 1):
        pool.extend(sample.clone() for sample in next(fresh))
        inputs, labels = batch(pool, np.random.default_rng([1, step]), *CROPS[step % len(CROPS)])
        network.train(step < SETTLED)
        crowded = functional.avg_pool2d(labels[:, :1], 4)
        crowded = functional.interpolate(
            functional.avg_pool2d(crowded, 7, 1, 3, count_include_pad=False), scale_factor=4
        )
        worth = 1 + LONE * (1 - crowded) ** 2
        run.descend(functional.binary_cross_entropy_with_logits(network(inputs).float(), labels, pos_weight=worth))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("packages", type=Path)
    parser.add_argument("work", type=Path)
    given = parser.parse_args()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    given.work.mkdir(exist_ok=True)
    if not (kept := given.work / "stock.pickle").exists():
        kept.write_bytes(pickle.dumps(samples.gather(given.packages, np.random.default_rng(0))))
    train(pickle.loads(kept.read_bytes()), given.work)
