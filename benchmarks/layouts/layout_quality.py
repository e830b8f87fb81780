"""PSNR of blocks, of the whole picture and of the median filter, on four photographs under the opening damage."""

import warnings
from collections import deque
from dataclasses import replace

import numpy as np

from benchmarks.report import table
from mcdemo.errors import RecoveryWarning
from mcdemo.imaging.metrics import psnr, rmse
from mcdemo.lab.experiments.experiment import FIRST, Task

PHOTOGRAPHS = ("astronaut", "coffee", "camera", "chelsea")
WHOLE = [(solver, rank) for solver in ("rmc", "pseudo-huber") for rank in (None, 16, 24)]


def scores(solver: str, rank: int | None = None, layout: str = "whole") -> np.ndarray:
    found = []
    for name in PHOTOGRAPHS:
        setup = replace(FIRST.setup, sample=name)
        last = deque(Task(setup, solver, rank, "all", (), layout).restoration().frames(), maxlen=1)[0]
        found.append(psnr(rmse(last.image, setup.scene.reference)))
    return np.array(found)


def main() -> None:
    warnings.simplefilter("ignore", RecoveryWarning)
    rows = {f"`{solver}` on blocks": scores(solver, layout="blocks") for solver in ("rmc", "pseudo-huber")}
    rows["Their best on the whole picture"] = np.max([scores(*method) for method in WHOLE], axis=0)
    rows["5×5 median filter"] = scores("median")
    table(
        ["dB", *PHOTOGRAPHS, "Mean"], ([name, *(f"{x:.2f}" for x in (*row, row.mean()))] for name, row in rows.items())
    )


if __name__ == "__main__":
    main()
