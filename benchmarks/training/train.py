"""Train the network for the dirt of film. It takes about an hour on one core that has bfloat16 instructions.

    pip install ".[train]"
    apt-get install fonts-dejavu
    for name in gcompris-qt-data lomiri-wallpapers-16.04 lomiri-wallpapers-20.04 mate-backgrounds \\
            plasma-workspace-wallpapers tuxpaint-stamps-default; do       # from Debian 12
        apt-get download $name && mkdir -p packages && dpkg -x $name*.deb packages/$name
    done
    python -m benchmarks train packages work

That one run, from random weights, made the shipped ones. The folder `work` keeps the drawn material, a checkpoint from
which an interrupted run goes on, and the film.npz that belongs in mcdemo/imaging/detection.
"""

import argparse
import pickle
import time
from collections import deque
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.training import samples
from mcdemo.imaging.detection.unet import FEATURES, FILM, WIDTHS

STEPS, PHASE, RATE = 30_000, 11_000, 3.5e-3  # steps in all and in a phase, and the highest learning rate
BATCH_PIXELS = 6 * 128**2
# The sides of the crops, by turns, in each phase. Small ones teach more for the work; large ones show the
# network all that it can see.
SIDES = ((32, 48, 32, 64), (48, 64, 48, 96), (64, 96, 64, 128))
# In each phase, the shares of the crops that are placed on damage, and on the network's recent false alarms.
AIMS = ((0.5, 0), (0.3, 0.25), (0.15, 0.25))
SETTLED = 25_000  # the step after which normalisation stops following the batch
REPORT_EVERY = 600


class Convolution(nn.Module):
    """Its weight is kept as a matrix, which is what both Muon and `unet.convolve` take.

    The coarse layers die without batch normalisation. The finest do not, and there it would cost most.
    """

    def __init__(self, inputs: int, outputs: int, size: int, *, normalised: bool, gain: float = 1) -> None:
        super().__init__()
        self.size, self.stride = size, 2 if size == 2 else 1
        self.weight = nn.Parameter(gain * torch.randn(outputs, size * size * inputs) / (size * inputs**0.5))
        self.norm = nn.BatchNorm2d(outputs, momentum=0.02) if normalised else None
        self.bias = None if normalised else nn.Parameter(torch.zeros(outputs))
        if self.norm:
            nn.init.constant_(self.norm.weight, gain / 2)

    def folded(self) -> tuple[Tensor, Tensor]:
        """The weight and bias that do the work of the normalisation too, at its running statistics."""
        if not self.norm:
            return self.weight, self.bias
        scale = self.norm.weight / (self.norm.running_var + self.norm.eps).sqrt()
        return scale[:, None] * self.weight, self.norm.bias - scale * self.norm.running_mean

    def _convolve(self, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        kernel = weight.to(x.dtype).view(len(weight), self.size, self.size, -1).permute(0, 3, 1, 2)
        return functional.conv2d(x, kernel, bias, self.stride, (self.size - 1) // 2)

    def forward(self, x: Tensor) -> Tensor:
        if self.norm and self.training:
            return self.norm(self._convolve(x, self.weight, None))
        weight, bias = self.folded()
        return self._convolve(x, weight, bias.to(x.dtype))


class Network(nn.ModuleDict):
    """The twin of `UNet.log_odds`, from after its first space-to-depth step to before its last depth-to-space."""

    def __init__(self) -> None:
        super().__init__()
        self["down0"] = Convolution(4 * FEATURES, WIDTHS[0], 3, normalised=False)
        for level, (width, blocks) in enumerate(zip(WIDTHS, FILM.blocks, strict=True)):
            for block in range(blocks):
                self[f"encode{level}{block}"] = Convolution(width, width, 3, normalised=level > 0, gain=0.7)
            if level:
                finer = WIDTHS[level - 1]
                self[f"down{level}"] = Convolution(finer, width, 2, normalised=True)
                self[f"up{level - 1}"] = Convolution(width, finer, 1, normalised=True, gain=0.7)
                self[f"decode{level - 1}"] = Convolution(finer, finer, 3, normalised=level > 1, gain=0.7)
        self["head"] = Convolution(WIDTHS[0], 8, 1, normalised=False, gain=0.5)
        nn.init.constant_(self["head"].bias, -4)

    def export(self) -> dict[str, np.ndarray]:
        return {
            f"{name}.{part}": array.detach().half().numpy()
            for name, layer in self.items()
            for part, array in zip(("weight", "bias"), layer.folded(), strict=True)
        }

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level, blocks in enumerate(FILM.blocks):
            x = self[f"down{level}"](x).relu_()
            for block in range(blocks):
                x = self[f"encode{level}{block}"](x).add_(x).relu_()
            skips.append(x)
        for level in reversed(range(len(WIDTHS) - 1)):
            x = skips[level] + functional.interpolate(self[f"up{level}"](x), scale_factor=2)
            x = self[f"decode{level}"](x).add_(x).relu_()
        return self["head"](x)


def space_to_depth(x: Tensor) -> Tensor:
    """N×H×W×C as a batch at half the size, channels last."""
    count, height, width = x.shape[0], x.shape[1] // 2, x.shape[2] // 2
    return x.reshape(count, height, 2, width, -1).transpose(2, 3).reshape(count, height, width, -1).permute(0, 3, 1, 2)


class Pool:
    """The latest samples. Making one is slow, so each is cropped many times: the data echoing of Choi et al. (2019)."""

    SIZE, SIDE, NEW = 3000, 128, 3  # samples that are kept, their side, and those made for each batch
    ALARMS, WORST = 1500, 0.1  # false alarms that are kept, and the share of a batch that gives one each

    def __init__(self, stock: samples.Stock) -> None:
        self.stock = stock
        self.samples: deque[tuple[Tensor, np.ndarray]] = deque(maxlen=self.SIZE)
        self.alarms: deque[tuple[Tensor, np.ndarray]] = deque(maxlen=self.ALARMS)

    def _add(self, rng: np.random.Generator) -> None:
        sample = samples.sample(self.stock, rng, self.SIDE)
        damaged = np.flatnonzero(sample[..., FEATURES] + sample[..., FEATURES + 1])
        self.samples.append((torch.from_numpy(sample).bfloat16(), damaged))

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
        for _ in range(self.NEW if self.samples else self.SIZE // 3):
            self._add(rng)
        self.places = [self._place(rng, side, *aims) for _ in range(BATCH_PIXELS // side**2)]
        self.mirrored, self.turned = [axis for axis in (1, 2) if rng.random() < 0.5], rng.random() < 0.5
        crops = torch.stack([sample[y : y + side, x : x + side] for sample, y, x in self.places]).flip(self.mirrored)
        inputs, labels, costs = (crops.transpose(1, 2) if self.turned else crops).split([FEATURES, 2, 1], dim=3)
        return space_to_depth(inputs), space_to_depth(labels).float(), space_to_depth(costs.expand_as(labels)).float()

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
    network, pool = Network(), Pool(stock)
    hidden = [layer.weight for name, layer in network.items() if name != "head"]
    rest = [network["head"].weight, *(part for part in network.parameters() if part.ndim == 1)]
    optimisers = [
        torch.optim.Muon(hidden, RATE, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(rest, RATE, (0.9, 0.99), fused=True),
    ]
    parts, checkpoint, done, losses = [network, *optimisers], work / "checkpoint.pt", 0, []
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    for step in range(done + 1, STEPS + 1):
        phase = (step - 1) // PHASE
        inputs, labels, costs = pool.batch(np.random.default_rng([1, step]), SIDES[phase][step % 4], AIMS[phase])
        network.train(step < SETTLED)
        network.zero_grad()
        odds = network(inputs).float()
        pool.mine((odds.detach().sigmoid() ** 2 * (1 - labels) * costs).sum(1))
        loss = functional.binary_cross_entropy_with_logits(odds, labels, costs)
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        for optimiser, rate in zip(optimisers, (RATE, 2 * RATE), strict=True):
            optimiser.param_groups[0]["lr"] = rate * min(
                step / 100, 1.01 - step / 33_000, 0.01 + (STEPS - step) / 27_000
            )
            optimiser.step()
        losses.append(loss.item())
        if step % REPORT_EVERY == 0:
            print(f"step {step}: loss {np.mean(losses[-REPORT_EVERY:]):.5f}, {time.process_time():.0f} s", flush=True)
            torch.save((step, [part.state_dict() for part in parts]), checkpoint)
            np.savez_compressed(work / "film.npz", **network.export())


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
