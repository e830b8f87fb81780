"""Wong & Lee's section 5.3 on a stack of satellite pictures.

    python -m benchmarks satellite FILE.npz

The file holds `ndvi` and `cloud`, each T×H×W. Clouds are missing. The other pixels are split 80:10:10 for training,
for choosing γ and for testing. As in the paper, the error called MSE is the root of the mean square.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mcdemo
from benchmarks.report import table

GAMMAS = np.geomspace(4, 1 / 32, 8)
ERRORS = {"MSE": lambda errors: np.sqrt(np.mean(errors**2)), "MAD": lambda errors: np.median(np.abs(errors))}


def rows(matrix: np.ndarray, seed: int) -> Iterator[list[str]]:
    part = np.random.default_rng(seed).choice(3, matrix.shape, p=[0.8, 0.1, 0.1])
    training = np.where(part == 0, matrix, np.nan)
    validation, test = (np.nonzero((part == k) & ~np.isnan(matrix)) for k in (1, 2))
    for solver in ("soft-impute", "robust-impute"):
        fits = [mcdemo.complete(training, solver=solver, gamma=gamma).estimate for gamma in GAMMAS]
        for name, error in ERRORS.items():
            best = np.argmin([error(fit.at(*validation) - matrix[validation]) for fit in fits])
            tested = (f"{each(fits[best].at(*test) - matrix[test]):.4f}" for each in ERRORS.values())
            yield [f"`{solver}`", name, f"{GAMMAS[best]:.2g}", str(len(fits[best].s)), *tested]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    with np.load(given.file) as file:
        stack, cloud = file["ndvi"].astype(float), file["cloud"]
    seen = ~cloud.all(axis=(1, 2))
    matrix = np.where(cloud, np.nan, stack)[seen].reshape(seen.sum(), -1).T
    print(f"{seen.sum()} of {len(seen)} pictures are not all cloud; {np.isnan(matrix).mean():.0%} of them is missing.")
    table(["Solver", "γ chosen by", "γ", "Rank", "Test MSE", "Test MAD"], rows(matrix, given.seed))


if __name__ == "__main__":
    main()
