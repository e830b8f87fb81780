"""Fill real tables with `complete`, given no rank, beside scikit-learn's imputers.

    python -m benchmarks tables [FILE.npz ...]

Three tables come with scikit-learn. A file of your own needs an array `table`, with NaN in its gaps.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer

import mcdemo
from benchmarks.report import table


def imputed(given: np.ndarray) -> list[np.ndarray]:
    centres, spreads = np.nanmean(given, axis=0), np.nanstd(given, axis=0)
    imputers = IterativeImputer(), KNNImputer(n_neighbors=10)
    return [centres + spreads * imputer.fit_transform((given - centres) / spreads) for imputer in imputers]


def row(name: str, truth: np.ndarray) -> list[str]:
    rng = np.random.default_rng(1)
    hidden = ~np.isnan(truth) & (rng.random(truth.shape) < 0.2)
    clean = np.where(hidden, np.nan, truth)
    slipped, seconds = clean * np.where(rng.random(truth.shape) < 0.02, 10, 1), []

    def error(filled: np.ndarray) -> float:
        return float(np.sqrt(np.mean(np.square((filled - truth) / np.nanstd(truth, axis=0))[hidden])))

    def ours(given: np.ndarray, solver: str) -> float:
        began = time.perf_counter()
        filled = mcdemo.complete(given, solver=solver).filled()
        seconds.append(time.perf_counter() - began)
        return error(filled)

    peers = [min(map(error, imputed(given))) for given in (clean, slipped)]
    errors = ours(clean, "als"), ours(clean, "rmc"), peers[0], ours(slipped, "rmc"), peers[1]
    return [f"{name}, {len(truth)}×{truth.shape[1]}", *(f"{e:.2f}" for e in errors), f"{max(seconds):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    tables = {path.stem: np.load(path)["table"].astype(float) for path in parser.parse_args().files} or {
        "Breast cancer": datasets.load_breast_cancer().data,
        "Diabetes": datasets.load_diabetes(scaled=False).data,
        "Wine": datasets.load_wine().data,
    }
    warnings.filterwarnings("ignore", module="sklearn")
    mcdemo.complete(datasets.load_iris().data)  # loads the kernels
    header = ["Table", "`als`", "`rmc`", "Peer", "Slipped: `rmc`", "Peer", "Our longest, s"]
    table(header, (row(name, truth) for name, truth in tables.items()))


if __name__ == "__main__":
    main()
