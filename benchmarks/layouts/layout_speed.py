"""Time a race on blocks and on frames, and a clip's background beside principal component pursuit."""

import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import mcdemo
from benchmarks.report import table
from mcdemo.completion.start import SharedStart
from mcdemo.imaging.metrics import psnr, rmse
from mcdemo.imaging.restore import Restoration
from mcdemo.lab import gallery
from mcdemo.lab.experiments.experiment import FIRST
from mcdemo.lab.street_clip import walkers
from mcdemo.pixels import to_unit

SOLVERS = ("rmc", "pseudo-huber")
CLEAN = 45.0  # dB from the empty street, at which no walker can be seen


def frame_times(
    began: float, image: np.ndarray, mask: np.ndarray | None, layout: str, start: SharedStart, solver: str
) -> list[float]:
    """When each iteration's picture was ready."""
    restoration = Restoration(image, mask, mcdemo.SOLVERS[solver], None, "all", 0, {}, start, layout=layout)
    return [time.perf_counter() - began for frame in restoration.frames() if frame.image.size]


def race(title: str, image: np.ndarray, mask: np.ndarray | None, layout: str) -> list[str]:
    """Both solvers at once, as in the app. The figures are the slower solver's, and the medians of three races."""
    figures = []
    for _ in range(4):
        with ThreadPoolExecutor(len(SOLVERS)) as pool:
            runs = list(
                pool.map(partial(frame_times, time.perf_counter(), image, mask, layout, SharedStart()), SOLVERS)
            )
        figures.append((max(run[0] for run in runs), min((len(run) - 1) / (run[-1] - run[0]) for run in runs)))
    first, rate = np.median(figures[1:], axis=0)  # the first race loads the kernels
    return [title, f"{first:.2f}", f"{rate:.1f}"]


def inexact_alm(clip: np.ndarray) -> Iterator[np.ndarray]:
    """Principal component pursuit by Algorithm 5 of Lin, Chen & Ma (2010), with their constants."""
    matrix = np.ascontiguousarray(to_unit(clip, np.float64).reshape(len(clip), -1).T)
    lam, norm = len(matrix) ** -0.5, np.linalg.norm(matrix, 2)
    multiplier, mu, low_rank = matrix / max(norm, np.abs(matrix).max() / lam), 1.25 / norm, np.zeros_like(matrix)
    while True:
        target = matrix + multiplier / mu
        sparse = target - low_rank
        sparse -= sparse.clip(-lam / mu, lam / mu)
        u, s, vt = np.linalg.svd(target - sparse, full_matrices=False)
        kept = s > 1 / mu
        low_rank = (u[:, kept] * (s[kept] - 1 / mu)) @ vt[kept]
        yield low_rank.T.reshape(clip.shape)
        gap = matrix - low_rank - sparse
        if np.linalg.norm(gap) < 1e-7 * np.linalg.norm(matrix):
            return
        multiplier, mu = multiplier + mu * gap, 1.5 * mu


def ours(clip: np.ndarray, solver: str) -> Iterator[np.ndarray]:
    for frame in mcdemo.inpaint_steps(clip, solver=solver, layout="frames", repair="all"):
        yield frame.image


def background(title: str, backgrounds: Iterable[np.ndarray], empty: np.ndarray) -> list[str]:
    """The time spent on scoring is left out."""
    seconds, clean, began = 0.0, None, time.perf_counter()
    for frames in backgrounds:
        seconds += time.perf_counter() - began
        score = psnr(rmse(frames, empty))
        clean = clean or (f"{seconds:.2f}" if score >= CLEAN else None)
        began = time.perf_counter()
    return [title, clean or "never", f"{seconds:.2f}", f"{score:.1f}"]


def main() -> None:
    (clip, empty), photograph, damage = walkers(), gallery.load("astronaut").pixels[:384, 64:448], FIRST.setup.damage
    table(
        ["Two robust solvers", "First frame, s", "Iterations a second"],
        [
            race(
                "Blocks of 384×384 colour", damage.corrupt(photograph, 0), damage.holes(photograph.shape, 0), "blocks"
            ),
            race("80 frames of 160×120", clip, None, "frames"),
        ],
    )
    methods = {**{f"`{solver}`": ours(clip, solver) for solver in SOLVERS}, "Inexact ALM in NumPy": inexact_alm(clip)}
    table(
        ["The street's background", f"Seconds to {CLEAN:g} dB", "To its end", "dB there"],
        (background(title, backgrounds, empty) for title, backgrounds in methods.items()),
    )


if __name__ == "__main__":
    main()
