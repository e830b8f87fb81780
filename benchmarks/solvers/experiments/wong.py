"""Wong & Lee, sections 5.1 and 5.2"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from skimage import data

import mcdemo
from benchmarks.report import BLUE, ORANGE, panels, save, table
from mcdemo.completion.synthetic import wong
from mcdemo.errors import RecoveryWarning

COLOURS = {"soft-impute": ORANGE, "robust-impute": BLUE}
GAUSSIAN_RANKS, PICTURE_RANKS = (2, 5, 10, 15, 20, 30, 40), (50, 75, 100, 125)


def gaussian(outliers: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """100×100 of rank 10, at SNR 1 and half missing, as in their Figure 1."""
    rng = np.random.default_rng([seed, 2])
    clean = rng.standard_normal((100, 10)) @ rng.standard_normal((10, 100))
    return clean, wong(clean, seed, snr=1, outliers=outliers, hidden=rng.random(clean.shape) < 0.5)


def camera(clustered: bool, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """256×256 at SNR 3 with 10% outliers. 40% is hidden at random, or 10% in squares of 8 pixels."""
    rng = np.random.default_rng([seed, 2])
    clean = data.camera().reshape(256, 2, 256, 2).mean(axis=(1, 3)) / 255
    hidden = np.zeros(clean.shape, bool) if clustered else rng.random(clean.shape) < 0.4
    while hidden.mean() < 0.1:
        top, left = rng.integers(0, 249, 2)
        hidden[top : top + 8, left : left + 8] = True
    return clean, wong(clean, seed, snr=3, outliers=0.1, hidden=hidden)


def hidden_error(clean: np.ndarray, matrix: np.ndarray, rank: int, solver: str) -> float:
    """The paper's test error: the relative squared error on the hidden entries."""
    hidden = np.isnan(matrix)
    with warnings.catch_warnings(action="ignore", category=RecoveryWarning):  # of too high a rank for the data
        fit = mcdemo.complete(matrix, rank, solver=solver).estimate.to_dense()
    return float(np.sum((fit - clean)[hidden] ** 2) / np.sum(clean[hidden] ** 2))


def compare(
    title: str, draw: Callable[[int], tuple[np.ndarray, np.ndarray]], draws: int, ranks: Sequence[int]
) -> dict[str, np.ndarray]:
    problems = [draw(seed) for seed in range(draws)]
    errors = {s: np.array([[hidden_error(*p, rank, s) for rank in ranks] for p in problems]) for s in COLOURS}
    means = {solver: error.mean(axis=0) for solver, error in errors.items()}

    def rows() -> Iterator[list[str]]:
        for solver, mean in means.items():
            yield [f"`{solver}`", *(f"{value:.3g}" for value in mean)]
        yield ["Gain", *(f"{gain:.1%}" for gain in 1 - means["robust-impute"] / means["soft-impute"])]
        least = np.min(1 - errors["robust-impute"] / errors["soft-impute"], axis=0)
        yield [f"Least gain of {draws} draws", *(f"{gain:.1%}" for gain in least)]

    table([f"{title}; rank", *map(str, ranks)], rows())
    return means


def run() -> None:
    figure, four = panels(4, height=2.7)
    cases = (
        ("No outliers", partial(gaussian, 0), 8, GAUSSIAN_RANKS),
        ("10% outliers", partial(gaussian, 0.1), 8, GAUSSIAN_RANKS),
        ("camera, random holes", partial(camera, False), 3, PICTURE_RANKS),
        ("camera, clustered holes", partial(camera, True), 3, PICTURE_RANKS),
    )
    for axes, (title, draw, draws, ranks) in zip(four, cases, strict=True):
        for solver, mean in compare(title, draw, draws, ranks).items():
            axes.plot(ranks, mean, "o-", color=COLOURS[solver], label=solver)
        axes.set_title(title, fontsize=9)
        axes.set_xlabel("Rank")
    four[0].set_ylabel("Test error")
    figure.legend(*four[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    save(figure, "impute")
