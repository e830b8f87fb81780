"""Whole pictures under text and 30% salt and pepper, as in Figure 1 of Ruppel, Muma & Zoubir"""

import numpy as np

import mcdemo
from benchmarks.report import panels, save, table
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import psnr, rmse
from mcdemo.lab.gallery import SAMPLES, load

DAMAGE = Damage(text="Robust low rank", salt_pepper=0.3)
RANKS = {"facade": 6, "brick": 20, "astronaut": 20}
SHOWN = ("als", "rmc", "robust-impute")


def restorations(name: str) -> dict[str, np.ndarray]:
    """The truth, the damaged picture, and every solver's result."""
    sample = SAMPLES[name]
    pixels = load(sample.file).pixels
    damaged, holes = DAMAGE.corrupt(pixels, 0), DAMAGE.holes(pixels.shape, 0)
    damaged[holes] = 0
    results = {s: mcdemo.inpaint(damaged, holes, solver=s, rank=RANKS[name], repair="all") for s in MATRIX_SOLVERS}
    return {"truth": load(sample.truth or sample.file).pixels, "damaged": damaged} | results


def run() -> None:
    pictures = {name: restorations(name) for name in RANKS}
    table(
        ["PSNR, dB", *(f"{name}, rank {rank}" for name, rank in RANKS.items())],
        ([f"`{s}`", *(f"{psnr(rmse(p[s], p['truth'])):.1f}" for p in pictures.values())] for s in MATRIX_SOLVERS),
    )
    figure, four = panels(4, height=2.0)
    for axes, key in zip(four, ("damaged", *SHOWN), strict=True):
        axes.imshow(pictures["facade"][key])
        axes.set_title(key)
        axes.set_axis_off()
    save(figure, "pictures", colours=256)
