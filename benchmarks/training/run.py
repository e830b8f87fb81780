"""A training run that can be interrupted: its optimisers, its checkpoint and the weights that it exports."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from benchmarks.training.network import Network


class Run:
    """It goes on from the checkpoint in the folder `work`, if there is one. `rates` are (step, learning rate) knots."""

    def __init__(
        self, network: Network, work: Path, rates: Sequence[tuple[int, float]], *, clip: float, report_every: int
    ) -> None:
        self._network, self._work, self._rates, self._clip, self._every = network, work, rates, clip, report_every
        self._optimisers = network.optimisers()
        self._parts, self._checkpoint = [network, *self._optimisers], work / "checkpoint.pt"
        self._losses: list[float] = []
        self.done = 0
        if self._checkpoint.exists():
            self.done, states = torch.load(self._checkpoint)
            for part, state in zip(self._parts, states, strict=True):
                part.load_state_dict(state)

    def descend(self, loss: Tensor) -> None:
        self.done += 1
        self._network.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self._network.parameters(), self._clip)
        for optimiser, haste in zip(self._optimisers, (1, 2), strict=True):
            optimiser.param_groups[0]["lr"] = haste * float(np.interp(self.done, *np.transpose(self._rates)))
            optimiser.step()
        self._losses.append(loss.item())
        if self.done % self._every == 0:
            print(f"step {self.done}: loss {np.mean(self._losses):.5f}, {time.process_time():.0f} s", flush=True)
            self._losses.clear()
            torch.save((self.done, [part.state_dict() for part in self._parts]), self._checkpoint)
            np.savez_compressed(self._work / "weights.npz", **self._network.export())
