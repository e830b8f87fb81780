"""Train the network that finds damage. It takes about an hour on two cores that have bfloat16 instructions.

    pip install ".[train]"
    apt-get install fonts-dejavu
    for name in gcompris-qt-data lomiri-wallpapers-16.04 lomiri-wallpapers-20.04 mate-backgrounds \\
            plasma-workspace-wallpapers tuxpaint-stamps-default; do       # from Debian 12
        apt-get download $name && mkdir -p packages && dpkg -x $name*.deb packages/$name
    done
    python -m benchmarks train packages work --start mcdemo/imaging/detection/weights.npz

Without `--start` it begins from random weights. The folder `work` keeps the drawn material and a checkpoint, from
which an interrupted run goes on. Its weights.npz replaces the shipped one.
"""

import argparse
import os
import pickle
import tempfile
import time
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch import Tensor, distributed, multiprocessing, nn
from torch.nn import functional

from benchmarks.training import samples
from mcdemo.imaging.detection.network import BLOCKS, WIDTHS

WORKERS, AGREE_EVERY = 2, 12  # processes with batches of their own, and the steps between their meetings
BATCH_PIXELS = 3 * 192**2
# Crops by turns. Small ones give more variety for the work; large ones show the network all that it can see.
SIDES = (64, 96, 128, 64, 96, 192)
SETTLED = 0.7  # the share of the steps after which normalisation stops following the batch
REPORT_EVERY = 600
_USUAL_WEIGHT = 0.06  # the RMS that an adopted layer is given before its normalisation


class Convolution(nn.Module):
    """Its weight is kept as a matrix, which is what both Muon and `network.convolve` take.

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

    def adopt(self, weight: Tensor | None, bias: Tensor | None, x: Tensor) -> None:
        """Undo `folded`, with the statistics of the inputs `x`. A block that is given no weight starts almost idle."""
        if weight is None:
            self.norm.weight.fill_(0.02)
        elif not self.norm:
            self.weight.copy_(weight), self.bias.copy_(bias)
        else:
            self.weight.copy_(functional.normalize(weight) * _USUAL_WEIGHT * weight.shape[1] ** 0.5)
            variance, mean = torch.var_mean(self._convolve(x, self.weight, None), (0, 2, 3))
            scale = weight.norm(dim=1) / self.weight.norm(dim=1)
            self.norm.running_mean.copy_(mean), self.norm.running_var.copy_(variance)
            self.norm.weight.copy_(scale * (variance + self.norm.eps).sqrt()), self.norm.bias.copy_(bias + scale * mean)

    def _convolve(self, x: Tensor, weight: Tensor, bias: Tensor | None) -> Tensor:
        kernel = weight.to(x.dtype).view(len(weight), self.size, self.size, -1).permute(0, 3, 1, 2)
        return functional.conv2d(x, kernel, bias, self.stride, (self.size - 1) // 2)

    def forward(self, x: Tensor) -> Tensor:
        if self.norm and self.training:
            return self.norm(self._convolve(x, self.weight, None))
        weight, bias = self.folded()
        return self._convolve(x, weight, bias.to(x.dtype))


class Network(nn.ModuleDict):
    """The twin of `network.log_odds`, between its first fold and its last unfold."""

    def __init__(self) -> None:
        super().__init__()
        self["down0"] = Convolution(16, WIDTHS[0], 3, normalised=False)
        for level, (width, blocks) in enumerate(zip(WIDTHS, BLOCKS, strict=True)):
            for block in range(blocks):
                self[f"encode{level}{block}"] = Convolution(width, width, 3, normalised=level > 0, gain=0.7)
            if level:
                finer = WIDTHS[level - 1]
                self[f"down{level}"] = Convolution(finer, width, 2, normalised=True)
                self[f"up{level - 1}"] = Convolution(width, finer, 1, normalised=True, gain=0.7)
                self[f"decode{level - 1}"] = Convolution(finer, finer, 3, normalised=level > 1, gain=0.7)
        self["head"] = Convolution(WIDTHS[0], 8, 1, normalised=False, gain=0.5)
        nn.init.constant_(self["head"].bias, -3)

    @torch.no_grad()
    def adopt(self, exported: dict[str, np.ndarray], x: Tensor) -> None:
        """Take over what `export` gave, perhaps of a network with fewer blocks. `x` is a large batch."""

        def take(name: str, layer: Convolution, inputs: tuple[Tensor]) -> None:
            parts = (exported.get(f"{name}.{part}") for part in ("weight", "bias"))
            layer.adopt(*(None if part is None else torch.from_numpy(part).float() for part in parts), *inputs)

        hooks = [layer.register_forward_pre_hook(partial(take, name)) for name, layer in self.items()]
        self.eval()(x)
        for hook in hooks:
            hook.remove()

    def export(self) -> dict[str, np.ndarray]:
        return {
            f"{name}.{part}": array.detach().half().numpy()
            for name, layer in self.items()
            for part, array in zip(("weight", "bias"), layer.folded(), strict=True)
        }

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for level, blocks in enumerate(BLOCKS):
            x = self[f"down{level}"](x).relu_()
            for block in range(blocks):
                x = self[f"encode{level}{block}"](x).add_(x).relu_()
            skips.append(x)
        for level in reversed(range(len(WIDTHS) - 1)):
            x = skips[level] + functional.interpolate(self[f"up{level}"](x), scale_factor=2)
            x = self[f"decode{level}"](x).add_(x).relu_()
        return self["head"](x)


def fold(arrays: list[np.ndarray]) -> Tensor:
    """H×W×C arrays as one batch at half the size, channels last."""
    x = torch.from_numpy(np.stack(arrays)).float()
    count, height, width = x.shape[0], x.shape[1] // 2, x.shape[2] // 2
    return x.view(count, height, 2, width, -1).transpose(2, 3).reshape(count, height, width, -1).permute(0, 3, 1, 2)


def batch(stock: samples.Stock, rng: np.random.Generator, side: int, count: int) -> tuple[Tensor, Tensor, Tensor]:
    lessons = [samples.lesson(*samples.sample(stock, rng, side), rng) for _ in range(count)]
    inputs, labels, costs = zip(*lessons, strict=True)
    return fold(inputs), fold(labels), fold([np.dstack([cost, cost]) for cost in costs])


def loss(network: Network, stock: samples.Stock, step: int, steps: int, worker: int) -> Tensor:
    side = SIDES[step % len(SIDES)]
    network.train(step < SETTLED * steps and side < max(SIDES))  # three crops are too few to normalise by
    inputs, labels, costs = batch(stock, np.random.default_rng([1 + worker, step]), side, BATCH_PIXELS // side**2)
    return functional.binary_cross_entropy_with_logits(network(inputs.bfloat16()).float(), labels, costs)


@torch.no_grad()
def agree(network: Network) -> None:
    """Give every worker the mean of their weights and of their running statistics."""
    parts = [part for part in network.state_dict().values() if part.is_floating_point()]
    joined = nn.utils.parameters_to_vector(parts)
    distributed.all_reduce(joined)
    for part, total in zip(parts, joined.split([part.numel() for part in parts]), strict=True):
        part.copy_(total.view_as(part) / WORKERS)


def load_stock(packages: Path, kept: Path) -> samples.Stock:
    if not kept.exists():
        kept.write_bytes(pickle.dumps(samples.gather(packages, np.random.default_rng(0))))
    return pickle.loads(kept.read_bytes())


def train(
    worker: int, stock: samples.Stock, meeting: Path, work: Path, start: Path | None, steps: int, rate: float
) -> None:
    distributed.init_process_group("gloo", meeting.as_uri(), world_size=WORKERS, rank=worker)
    network = Network()
    hidden = [layer.weight for name, layer in network.items() if name != "head"]
    rest = [network["head"].weight, *(part for part in network.parameters() if part.ndim == 1)]
    optimisers = [
        torch.optim.Muon(hidden, rate, weight_decay=0.1, adjust_lr_fn="match_rms_adamw"),
        torch.optim.Adam(rest, rate, (0.9, 0.99)),
    ]
    parts, checkpoint, done, losses = [network, *optimisers], work / "checkpoint.pt", 0, []
    if checkpoint.exists():
        done, states = torch.load(checkpoint)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    elif start:
        network.adopt(dict(np.load(start)), batch(stock, np.random.default_rng(0), 64, 200)[0])
    for step in range(done + 1, steps + 1):
        network.zero_grad()
        value = loss(network, stock, step, steps, worker)
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 0.3)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 200, 1.01 - step / steps)
            optimiser.step()
        losses.append(value.item())
        if step % AGREE_EVERY == 0:
            agree(network)
        if (step % REPORT_EVERY == 0 or step == steps) and worker == 0:
            print(f"step {step}: loss {np.mean(losses[-REPORT_EVERY:]):.5f}, {time.process_time():.0f} s", flush=True)
            torch.save((step, [part.state_dict() for part in parts]), checkpoint)
            np.savez_compressed(work / "weights.npz", **network.export())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("packages", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--start", type=Path, help="weights to go on from, in place of random ones")
    parser.add_argument("--steps", type=int, default=24_000)
    parser.add_argument("--rate", type=float, default=1.6e-3)
    torch.manual_seed(0)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    cv2.setNumThreads(1)
    os.environ.setdefault("GLOO_SOCKET_IFNAME", "lo")
    given = parser.parse_args()
    given.work.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        stock = load_stock(given.packages, given.work / "stock.pickle")
        shared = stock, Path(folder) / "meeting", given.work, given.start, given.steps, given.rate
        multiprocessing.start_processes(train, shared, WORKERS, start_method="fork")
