"""The papers' experiments on ratings: Jester, MovieLens 100k, and drawn ratings of Netflix's size.

    python -m benchmarks ratings jester FILE      # Boumal & Absil, Table 3
    python -m benchmarks ratings movielens DIR    # Sheen, Tables 7 and 8
    python -m benchmarks ratings netflix          # Cambier & Absil, section 5.2; about 10 GB

Neither data set may be passed on, so bring your own copy. FILE is Jester's first set, a row for each user: an .npz
whose `table` has NaN for a gap, or its spreadsheet saved as CSV, with 99 for a gap and a count in the first column.
DIR holds u1.base, u1.test and so on. Without DIR, ratings are drawn in that format.
"""

import argparse
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import islice
from pathlib import Path

import numpy as np
import psutil
from scipy import sparse

import mcdemo
from benchmarks.report import table
from mcdemo.completion.synthetic import ratings

JESTER = {1: 0.1799, 3: 0.1624, 5: 0.1584, 7: 0.1578}  # RTRMC 2, by rank
# How many one-star ratings are changed, into what, and the paper's CDL1 on splits 1 to 4.
CORRUPTIONS = {
    "7: as rated": (0, 1, (0.1835, 0.1808, 0.1808, 0.1808)),
    "8: 1000 ones made fives": (1000, 5, (0.1890, 0.1828, 0.1821, 0.1820)),
    "8: 200 ones made tens": (200, 10, (0.1890, 0.1838, 0.1825, 0.1818)),
    "8: 10 ones made hundreds": (10, 100, (0.1857, 0.1826, 0.1825, 0.1966)),
}
MOVIELENS, NETFLIX = (943, 1682), (480_000, 17_770)


def jester(path: Path, draws: int) -> None:
    """Of 4000 users, two ratings each are hidden. NMAE is the mean error over the range of 20."""
    if path.suffix == ".npz":
        everyone = np.load(path)["table"].astype(float)
    else:
        everyone = np.loadtxt(path, delimiter=",")[:, 1:]
        everyone[everyone == 99] = np.nan

    def error(rank: int | None, solver: str, seed: int) -> float:
        rng = np.random.default_rng(seed)
        truth = rng.permutation(everyone)[:4000]
        hidden = np.arange(len(truth))[:, None], np.argsort(rng.random(truth.shape) + np.isnan(truth))[:, :2]
        given = truth.copy()
        given[hidden] = np.nan
        return np.abs(mcdemo.complete(given, rank, solver=solver).estimate.at(*hidden) - truth[hidden]).mean() / 20

    def row(rank: int | None, solver: str, count: int) -> list[object]:
        errors = [error(rank, solver, seed) for seed in range(count)]
        mean = f"{np.mean(errors):.4f} ± {np.std(errors, ddof=1) / np.sqrt(count):.4f}"
        return [f"`{solver}`", rank or "chosen", count, mean, JESTER.get(rank, "")]

    runs = [*((rank, "rtrmc", draws) for rank in JESTER), (None, "rmc", max(draws // 5, 2))]
    table(["Solver", "Rank", "Draws", "NMAE", "RTRMC 2 in the paper"], (row(*run) for run in runs))


def draw_movielens(folder: Path, splits: int) -> None:
    """Write lines of user, film, stars and time, numbered from 1. Each split tests another fifth."""
    stars = ratings(MOVIELENS, 100_000, 0)
    lines = np.column_stack([stars.row + 1, stars.col + 1, stars.data, np.zeros(stars.nnz, int)])
    fifths = np.random.default_rng(1).integers(5, size=stars.nnz)
    for split in range(splits):
        for ending, part in (("base", fifths != split), ("test", fifths == split)):
            np.savetxt(folder / f"u{split + 1}.{ending}", lines[part], "%d", "\t")


def read_movielens(path: Path) -> sparse.coo_array:
    users, films, stars = np.loadtxt(path, int, usecols=(0, 1, 2), unpack=True)
    return sparse.coo_array((stars, (users - 1, films - 1)), MOVIELENS)


def movielens(folder: Path, splits: int, *, real: bool) -> Iterator[list[object]]:
    """As in the paper, predictions are cut to the range from 1 to 5, and NMAE is the mean error over 4."""
    for split in range(splits):
        base, test = (read_movielens(folder / f"u{split + 1}.{ending}") for ending in ("base", "test"))
        for title, (count, stars, printed) in CORRUPTIONS.items():
            given = base.copy()
            given.data[np.random.default_rng(split).permutation(np.flatnonzero(base.data == 1))[:count]] = stars
            fits = (mcdemo.complete(given, solver=solver).estimate for solver in ("als", "rmc"))
            errors = (np.abs(fit.at(test.row, test.col).clip(1, 5) - test.data).mean() / 4 for fit in fits)
            yield [title, split + 1, *(f"{error:.4f}" for error in errors), f"{printed[split]:.4f}" if real else ""]


def netflix(share: float, iterations: int) -> Iterator[list[object]]:
    """The paper's run, on a `share` of the users: the mean taken out, rank 10, λ = 8e-4, and δ held at 1."""
    shape = round(share * NETFLIX[0]), NETFLIX[1]
    stars = ratings(shape, round(share * 100_000_000), 0).tocsr().astype(np.float32)
    stars.data -= stars.data.mean(dtype=float)

    def run() -> list[tuple[float, float]]:
        steps = mcdemo.iterate(stars, 10, lam=8e-4, delta=1, theta=1, settle=0, start="svd")
        return [(step.seconds, step.objective) for step in islice(steps, iterations)]

    process, peak, began = psutil.Process(), 0, time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run)
        while wait([running], timeout=0.02).not_done:
            peak = max(peak, process.memory_info().rss)
    seconds, objectives = np.transpose(running.result())
    times = f"{time.perf_counter() - began:.0f}", f"{np.median(np.diff(seconds)):.2f}"
    losses = f"{objectives[0] / stars.nnz:.4f} to {objectives[-1] / stars.nnz:.4f}"
    yield [f"{shape[0]:,}×{shape[1]:,}", f"{stars.nnz:,}", len(seconds), *times, f"{peak / 1e9:.2f}", losses]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("name", choices=["jester", "movielens", "netflix"])
    parser.add_argument("path", nargs="?", type=Path)
    parser.add_argument("--draws", type=int, default=10, help="of Jester; the paper has 100")
    parser.add_argument("--splits", type=int, choices=range(1, 5), default=1, help="of MovieLens; the paper has 4")
    parser.add_argument("--share", type=float, default=1.0, help="of Netflix's users and ratings")
    parser.add_argument("--iterations", type=int, default=10, help="on Netflix; the paper has 100")
    given = parser.parse_args()
    if given.name == "jester" and not (given.path and given.path.is_file()):
        parser.error("give the path of your copy of Jester")
    if given.name == "movielens" and given.path and not (given.path / "u1.base").is_file():
        parser.error(f"{given.path} has no u1.base; give the folder ml-100k")
    if given.name == "jester":
        jester(given.path, given.draws)
    elif given.name == "movielens":
        with tempfile.TemporaryDirectory() as drawn:
            if not given.path:
                print("These ratings are drawn.")
                draw_movielens(Path(drawn), given.splits)
            header = ["Table", "Split", "NMAE, `als`", "NMAE, `rmc`", "CDL1 in the paper"]
            table(header, movielens(given.path or Path(drawn), given.splits, real=bool(given.path)))
    else:
        warnings.simplefilter("ignore", mcdemo.RecoveryWarning)  # some films have no rating
        header = [
            "Drawn ratings",
            "Entries",
            "Iterations",
            "Seconds",
            "Seconds an iteration",
            "Peak GB",
            "Loss an entry",
        ]
        table(header, netflix(given.share, given.iterations))


if __name__ == "__main__":
    main()
