"""Time the matrix solvers, beside their peers, and print Markdown tables.

    python -m benchmarks speed [ROW ...]

Needs the `bench` extra. Times run from the call to the first iterate of the stated accuracy, or else to the solver's
own stop. They leave out compiling, and checking the accuracy.
"""

import argparse
import multiprocessing
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np
import psutil
from skimage import data

import mcdemo
from benchmarks.report import table
from benchmarks.solvers import peers
from mcdemo.completion import synthetic
from mcdemo.completion.registry import MATRIX_SOLVERS
from mcdemo.cores import serial_blas
from mcdemo.imaging.damage import Damage
from mcdemo.imaging.metrics import psnr, rmse
from mcdemo.imaging.restore import Restoration

GOAL = 1e-6
Row = list[object]


def seconds_to(reached: Callable[[mcdemo.Step], bool], matrix: Any, rank: int | None, **options: Any) -> float:
    """The best of three runs."""
    times = []
    for _ in range(3):
        began = time.perf_counter()
        steps = mcdemo.iterate(matrix, rank, **options)
        reading = time.perf_counter() - began
        with serial_blas():  # else the check leaves BLAS threads spinning
            times.append(reading + next(step.seconds for step in steps if reached(step)))
    return min(times)


def with_best_threads(peer: Callable[[], float]) -> float:
    """A peer's time with one BLAS thread or with all, whichever suits it."""
    with serial_blas():
        serial = peer()
    return min(serial, peer())


def beside(work: str, ours: float, peer: str, theirs: float) -> Row:
    return [work, f"{ours:.2f}", f"{peer}: {theirs:.2f}", f"{theirs / ours:.1f}×"]


def rmc() -> Row:
    problems = [synthetic.cambier(1000, seed) for seed in range(3)]
    ours = [seconds_to(lambda step, p=p: p.rmse(step.estimate) <= GOAL, p.matrix, 10) for p in problems]
    theirs = [with_best_threads(partial(peers.pymanopt_rmc, problem, 10, GOAL)) for problem in problems]
    return beside("`rmc`, 1000², 5% outliers, to RMSE 1e-6", np.mean(ours), "pymanopt", np.mean(theirs))


def least_squares() -> Row:
    problem = synthetic.boumal((10_000, 10_000), 10, 5, 0)
    ours, solver = min(
        (seconds_to(lambda step: problem.rmse(step.estimate) <= GOAL, problem.matrix, 10, solver=solver), solver)
        for solver in ("als", "rtrmc")
    )
    theirs = peers.cmfrec_als(problem, 10, GOAL)
    return beside(f"`{solver}`, 10,000², rank 10, 5d, to RMSE 1e-6", ours, "cmfrec", theirs)


def soft_impute() -> Row:
    matrix = np.where(np.random.default_rng(0).random((512, 512)) < 0.5, np.nan, data.camera() / 255)
    options: dict[str, Any] = {"solver": "soft-impute", "gamma": 1.0}
    goal = 1.001 * mcdemo.complete(matrix, tol=1e-4, **options).history[-1].objective
    ours = seconds_to(lambda step: step.objective <= goal and step.details["gamma"] < 1.0001, matrix, None, **options)
    theirs = with_best_threads(partial(peers.textbook_soft_impute, matrix, 1.0, goal))
    work = "`soft-impute`, 512² `camera`, half missing, γ = 1, to 0.1% of the least objective"
    return beside(work, ours, "full SVDs", theirs)


def to_its_stop(work: str, problems: list[synthetic.Synthetic], rank: int, solver: str) -> Row:
    times = []
    for problem in problems:
        began = time.perf_counter()
        mcdemo.complete(problem.matrix, rank, solver=solver)
        times.append(time.perf_counter() - began)
    return [f"`{solver}`, {work}, to its stop", f"{np.median(times):.2f}", "", ""]


def pseudo_huber() -> Row:
    return to_its_stop("Ruppel's problem", [synthetic.ruppel(seed) for seed in range(9)], 10, "pseudo-huber")


def cd_l1() -> Row:
    problems = [synthetic.sheen(5, seed, magnify=100) for seed in range(9)]
    return to_its_stop("Sheen's rank-5 problem", problems, 5, "cd-l1")


def _large_rmc(side: int) -> Row:
    warm_up(["rmc"])
    problem = synthetic.cambier(side, 0)
    process, peak, began = psutil.Process(), 0, time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(mcdemo.complete, problem.matrix, 10)
        while wait([running], timeout=0.02).not_done:
            peak = max(peak, process.memory_info().rss)
    fit = running.result()
    seconds, count = time.perf_counter() - began, len(fit.history)
    error, each = problem.rmse(fit.estimate), 1e9 * seconds / count / problem.matrix.nnz
    return [f"{side:,}²", f"{seconds:.1f}", count, f"{each:.0f}", f"{peak / 1e6:.0f}", f"{error:.0e}"]


def scaling() -> Iterator[Row]:
    """Each size in a fresh process, whose peak memory includes the interpreter and the input."""
    for side in (5000, 15_000, 50_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool.submit(_large_rmc, side).result()


def damaged_astronaut() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    clean, damage = data.astronaut(), Damage(text="Robust low rank", salt_pepper=0.1)
    return clean, damage.corrupt(clean, 0), damage.holes(clean.shape, 0)


def pictures() -> Iterator[Row]:
    clean, image, holes = damaged_astronaut()
    for solver in MATRIX_SOLVERS:
        began = time.perf_counter()
        steps = mcdemo.inpaint_steps(image, holes, solver=solver, rank=20, repair="all")
        reading, frames = time.perf_counter() - began, list(steps)
        times = reading + np.array([frame.seconds for frame in frames])
        scores = np.array([psnr(rmse(frame.image, clean)) for frame in frames])
        near = max(np.flatnonzero(np.abs(scores - scores[-1]) > 0.1), default=-1) + 1  # and it stays there
        gap = np.diff(times, prepend=0).max()
        yield [f"`{solver}`", f"{times[near]:.2f}", f"{times[-1]:.2f}", f"{gap:.2f}", f"{scores[-1]:.1f}"]


def auto() -> Iterator[Row]:
    clean, specked, holes = damaged_astronaut()
    for name, solver in MATRIX_SOLVERS.items():
        firsts, results = [], []
        for image in (specked, clean):
            began = time.perf_counter()
            frames = Restoration(image, holes, solver, None, "all", 0, {}).frames(trials=True)
            next(frames)
            firsts.append(time.perf_counter() - began)
            last = deque(frames, maxlen=1)[0]
            seconds = time.perf_counter() - began
            results += [f"{seconds:.2f}", int(last.details["rank"]), f"{psnr(rmse(last.image, clean)):.1f}"]
        yield [f"`{name}`", f"{max(firsts):.2f}", *results]


def warm_up(solvers: Any) -> None:
    """Compile or load the sparse and the dense kernels."""
    for oversampling in (3, 9):
        for solver in solvers:
            mcdemo.complete(synthetic.boumal((60, 70), 2, oversampling, 0).matrix, 2, solver=solver, max_iter=2)


ROWS = {"rmc": rmc, "als": least_squares, "soft-impute": soft_impute, "pseudo-huber": pseudo_huber, "cd-l1": cd_l1}
TABLES = {
    "scaling": (scaling, ["`rmc`, rank 10", "Seconds", "Iterations", "ns per entry and iteration", "Peak MB", "RMSE"]),
    "pictures": (pictures, ["Rank 20", "To within 0.1 dB, s", "To its stop, s", "Longest wait, s", "PSNR, dB"]),
    "auto": (auto, ["Auto rank", "First trial, s", "With specks, s", "Rank", "dB", "Without, s", "Rank", "dB"]),
}


def main() -> None:
    known = [*ROWS, *TABLES]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="ROW", help=f"{', '.join(known)}; all by default")
    names = parser.parse_args().names or known
    if unknown := set(names) - set(known):
        parser.error(f"there is no row {', '.join(unknown)}; choose from {', '.join(known)}")
    warm_up(MATRIX_SOLVERS)
    mcdemo.inpaint(data.astronaut()[::8, ::8], solver="als", rank=8, repair="all")
    if rows := [row for name, row in ROWS.items() if name in names]:
        table(["Work", "Seconds", "Peer, seconds", "Lead"], (row() for row in rows))
    for name, (make, header) in TABLES.items():
        if name in names:
            table(header, make())


if __name__ == "__main__":
    main()
