"""Train the network that finds damage. It takes about two hours on two cores that have bfloat16 instructions.

    pip install ".[train]"
    apt-get install fonts-dejavu
    for name in gcompris-qt-data lomiri-wallpapers-16.04 lomiri-wallpapers-20.04 mate-backgrounds \\
            plasma-workspace-wallpapers tuxpaint-stamps-default; do       # from Debian 12
        apt-get download $name && mkdir -p packages && dpkg -x $name*.deb packages/$name
    done
    python -m benchmarks train packages work

That one run, from random weights, made the shipped ones. The folder `work` keeps the drawn material, a checkpoint from
which an interrupted run goes on, and the weights.npz that belongs in mcdemo/imaging/detection.
"""

import argparse
import pickle
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional
from torch.utils.data import DataLoader, Dataset

from benchmarks.training import samples
from benchmarks.training.network import Network, space_to_depth
from benchmarks.training.run import Run
from mcdemo.imaging.detection.network import BLOCKS, FEATURES, WIDTHS

STEPS, BATCH_PIXELS = 73_000, 6 * 128**2
LEARNING_RATE = (0, 0), (100, 2e-3), (22_000, 2e-3), (45_000, 9.6e-4), (60_000, 5.28e-4), (STEPS, 1e-5)  # by step
SETTLED = 60_000  # the step after which normalisation stops following the batch
REPORT_EVERY = 1000


class Phase(NamedTuple):
    after: int  # this step
    # Of the crops, by turns. Small ones teach more for the work; large ones show the network all that it can see.
    sides: tuple[int, ...]
    aims: tuple[float, float]  # the shares of the crops that are placed on damage, and on recent false alarms
    film: float  # the share of the samples; film is learnt sooner than prints
    settled_from: int = 1000  # the side from which a batch has too few crops to be normalised by


PHASES = (
    Phase(0, (32, 48, 32, 64), (0.5, 0), 0.27),
    Phase(5_000, (48, 64, 48, 96), (0.3, 0.2), 0.27),
    Phase(22_000, (64, 96, 64, 160), (0.15, 0.15), 0.27),
    Phase(45_000, (64, 96, 64, 128), (0.3, 0.1), 0.14, 128),
)


def phase_of(step: int) -> Phase:
    return next(phase for phase in reversed(PHASES) if step > phase.after)


class Samples(Dataset):
    """Every sample of the run, each from a seed of its own, so that another process can draw them ahead."""

    def __init__(self, stock: samples.Stock) -> None:
        self.stock = stock

    def __getitem__(self, index: int) -> Tensor:
        rng, film = np.random.default_rng([2, index]), phase_of(1 + index // Pool.NEW).film
        return torch.from_numpy(samples.sample(self.stock, rng, Pool.SIDE, film)).bfloat16()


class Pool:
    """The latest samples. Making one is slow, so each is cropped many times: the data echoing of Choi et al. (2019)."""

    SIZE, SIDE, NEW = 3000, 160, 3  # samples that are kept, their side, and those made for each batch
    ALARMS, WORST = 1500, 0.1  # false alarms that are kept, and the share of a batch that gives one each

    def __init__(self, stock: samples.Stock, done: int) -> None:
        indices = range(done * self.NEW, STEPS * self.NEW + self.SIZE)
        self.fresh: Iterator[Tensor] = iter(
            DataLoader(Samples(stock), self.NEW, sampler=indices, num_workers=1, prefetch_factor=32)
        )
        self.samples: deque[tuple[Tensor, np.ndarray]] = deque(maxlen=self.SIZE)
        self.alarms: deque[tuple[Tensor, np.ndarray]] = deque(maxlen=self.ALARMS)

    def _add(self) -> None:
        for sample in next(self.fresh):
            damaged = np.flatnonzero((sample[..., FEATURES] + sample[..., FEATURES + 1]).bool().numpy())
            self.samples.append((sample.clone(), damaged))

    def _place(self, rng: np.random.Generator, side: int, on_damage: float, on_alarm: float) -> tuple[Tensor, int, int]:
        sample, damaged = self.samples[rng.integers(len(self.samples))]
        corner = rng.integers(self.SIDE - side + 1, size=2)
        if len(damaged) and rng.random() < on_damage:
            corner = divmod(damaged[rng.integers(len(damaged))], self.SIDE) - rng.integers(side, size=2)
        if on_alarm and len(self.alarms) > 100 and rng.random() < on_alarm:
            sample, point = self.alarms[rng.integers(len(self.alarms))]
            corner = point - rng.integers(side // 8, side - side // 8, size=2)
        top, left = (min(max(at, 0), self.SIDE - side) for at in corner.tolist())
        return sample, top, left

    def batch(self, rng: np.random.Generator, side: int, aims: tuple[float, float]) -> tuple[Tensor, Tensor, Tensor]:
        """Inputs, labels and costs."""
        for _ in range(1 if self.samples else 200):
            self._add()
        self.places = [self._place(rng, side, *aims) for _ in range(BATCH_PIXELS // side**2)]
        self.mirrored, self.turned = [axis for axis in (1, 2) if rng.random() < 0.5], rng.random() < 0.5
        crops = torch.stack([sample[y : y + side, x : x + side] for sample, y, x in self.places]).flip(self.mirrored)
        inputs, labels, costs = (crops.transpose(1, 2) if self.turned else crops).split([FEATURES, 2, 2], dim=3)
        labels, costs = torch.cat([labels, labels], 3), torch.stack([costs, costs], 4).flatten(3)
        return space_to_depth(inputs), space_to_depth(labels).float(), space_to_depth(costs).float()

    def mine(self, false: Tensor) -> None:
        """Hard negative mining: remember where the last batch's N×H×W cost of false alarms, at half size, was worst."""
        false = (false.transpose(1, 2) if self.turned else false).flip(self.mirrored)
        for index in false.sum((1, 2)).topk(max(1, round(self.WORST * len(false)))).indices.tolist():
            sample, *corner = self.places[index]
            self.alarms.append((sample, corner + 2 * np.array(divmod(int(false[index].argmax()), false.shape[2]))))


def load_stock(packages: Path, kept: Path) -> samples.Stock:
    if not kept.exists():
        kept.write_bytes(pickle.dumps(samples.gather(packages, np.random.default_rng(0))))
    return pickle.loads(kept.read_bytes())


def train(stock: samples.Stock, work: Path) -> None:
    network = Network(FEATURES, WIDTHS, BLOCKS, 4)
    run = Run(network, work, LEARNING_RATE, clip=0.3, report_every=REPORT_EVERY)
    pool = Pool(stock, run.done)
    for step in range(run.done + 1, STEPS + 1):
        phase = phase_of(step)
        side = phase.sides[step % len(phase.sides)]
        inputs, labels, costs = pool.batch(np.random.default_rng([1, step]), side, phase.aims)
        network.train(step < SETTLED and side < phase.settled_from)
        odds = network(inputs).float()
        pool.mine((odds.detach().sigmoid() ** 2 * (1 - labels) * costs).sum(1))
        run.descend(functional.binary_cross_entropy_with_logits(odds, labels, costs))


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
    train(load_stock(given.packages, given.work / "stock.pickle"), given.work)
