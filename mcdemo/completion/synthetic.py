"""The random test problems of the five papers and some harder ones, for lessons, tests and benchmarks."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy import sparse

from mcdemo.completion.lowrank import LowRank, distance, from_factors


@dataclass(frozen=True)
class Synthetic:
    matrix: sparse.coo_array  # the observed entries, corrupted
    truth: LowRank

    def rmse(self, estimate: LowRank) -> float:
        """Over all entries."""
        return distance(estimate, self.truth) / float(np.sqrt(np.prod(self.truth.shape, dtype=float)))

    def relative_error(self, estimate: LowRank) -> float:
        return distance(estimate, self.truth) / float(np.linalg.norm(self.truth.s))


def _sampled(shape: tuple[int, int], rank: int, count: int, rng: np.random.Generator, size: float = 1.0) -> Synthetic:
    """`count` entries of size·ABᵀ, for standard normal A and B."""
    truth = from_factors(size * rng.standard_normal((shape[0], rank)), rng.standard_normal((shape[1], rank)))
    rows, cols = np.divmod(np.sort(rng.choice(shape[0] * shape[1], count, replace=False, shuffle=False)), shape[1])
    parts = np.array_split(np.arange(count), 1 + count // 200_000)
    values = np.concatenate([truth.at(rows[part], cols[part]) for part in parts])
    return Synthetic(sparse.coo_array((values, (rows.astype(np.int32), cols.astype(np.int32))), shape), truth)


def boumal(shape: tuple[int, int], rank: int, oversampling: float, seed: int) -> Synthetic:
    """Boumal & Absil, section 5: exact entries, `oversampling` for each degree of freedom."""
    return _sampled(shape, rank, int(oversampling * rank * (sum(shape) - rank)), np.random.default_rng(seed))


def cambier(
    side: int, seed: int, *, rank: int = 10, oversampling: float = 5, strength: float = 1, noise: float = 0
) -> Synthetic:
    """Cambier & Absil, section 5.1: entries of unit variance, 5% of them off by ±N(strength, strength²)."""
    rng = np.random.default_rng(seed)
    problem = _sampled((side, side), rank, int(oversampling * rank * (2 * side - rank)), rng, rank**-0.5)
    values = problem.matrix.data
    hit = rng.random(values.size) < 0.05
    values[hit] += rng.choice([-1, 1], hit.sum()) * rng.normal(strength, strength, hit.sum())
    values += rng.normal(0, noise, values.size)
    return problem


def ruppel(seed: int, *, snr_db: float = 9, observed: float = 0.45, outliers: float = 0.1) -> Synthetic:
    """Ruppel et al., section 5: outliers have 1000 times the noise's variance; `snr_db` holds at a share of 0.1."""
    rng = np.random.default_rng(seed)
    problem = _sampled((150, 300), 10, rng.binomial(150 * 300, observed), rng)
    values = problem.matrix.data
    variance = np.sum(problem.truth.s**2) / (150 * 300) * 10 ** (-snr_db / 10) / (1 + 0.1 * 1000)
    values += rng.normal(0, np.sqrt(variance * (1 + 1000 * (rng.random(values.size) < outliers))))
    return problem


def sheen(
    rank: int, seed: int, *, side: int = 100, observed: float = 0.4, magnify: float = 1, outliers: float = 0
) -> Synthetic:
    """Sheen, section 5: unit spectral norm; one entry is magnified, and a share of the matrix gets N(0, 1) added."""
    rng = np.random.default_rng(seed)
    drawn = _sampled((side, side), rank, int(observed * side**2), rng)
    values, truth = drawn.matrix.data, drawn.truth
    values[rng.integers(values.size)] *= magnify
    hit = rng.random(values.size) < outliers / observed
    values /= truth.s[0]
    values[hit] += rng.standard_normal(hit.sum())
    return Synthetic(drawn.matrix, LowRank(truth.u, truth.s / truth.s[0], truth.vt))


def hard(
    shape: tuple[int, int],
    rank: int,
    seed: int,
    *,
    oversampling: float = 6,
    condition: float = 1,
    outliers: float = 0,
    skew: float = 0,
) -> Synthetic:
    """Beyond the papers: singular values spread by `condition`, and a share of the entries off by 2 to 8 deviations.

    With `skew`, the k-th row or column is seen in proportion to k to the power −skew, and about 3r times at least.
    """
    rng = np.random.default_rng([seed, 3])
    u, v = (np.linalg.qr(rng.standard_normal((side, rank)))[0] for side in shape)
    s = condition ** -np.linspace(0, 1, rank)
    truth = LowRank(u, s * np.sqrt(shape[0] * shape[1] / (s @ s)), v.T)
    popularity = np.outer(*(np.arange(1.0, side + 1) ** -skew for side in shape))
    chance = oversampling * rank * (sum(shape) - rank) * popularity / popularity.sum()
    rows, cols = np.nonzero(rng.random(shape) < chance + bool(skew) * 3 * rank / min(shape))
    wrong = (rng.random(rows.size) < outliers) * rng.choice([-1, 1], rows.size) * rng.uniform(2, 8, rows.size)
    return Synthetic(sparse.coo_array((truth.at(rows, cols) + wrong, (rows, cols)), shape), truth)


def wong(clean: ndarray, seed: int, *, snr: float, outliers: float, hidden: ndarray) -> ndarray:
    """Wong & Lee, section 5: noise at a ratio of deviations `snr`, and four times as much again on the outliers."""
    rng = np.random.default_rng(seed)
    sigma = clean.std() / snr
    noisy = clean + rng.normal(0, sigma, clean.shape)
    noisy += (rng.random(clean.shape) < outliers) * rng.normal(0, 4 * sigma, clean.shape)
    return np.where(hidden, np.nan, noisy)


def ratings(shape: tuple[int, int], count: int, seed: int) -> sparse.coo_array:
    """About `count` ratings of one to five whole stars, with the users in rows, shaped after MovieLens 100k.

    Users differ in generosity, in how widely they rate and in how much. Films have a long tail with one rating or
    none, and the popular ones are the better. Tastes have 20 ever weaker terms, under noise that is stronger than all.
    """
    rng, (m, n) = np.random.default_rng(seed), shape
    popularity = rng.gamma(0.45, size=n)
    activity = 0.2 + rng.gamma(0.75, size=m)
    counts = np.minimum(np.ceil(count * activity / activity.sum()), n // 2).astype(int)
    quality = 0.17 * np.log(popularity / popularity.mean()).clip(-4) + rng.normal(0, 0.42, n)
    strengths = np.arange(1, 21) ** -0.7
    films = rng.standard_normal((n, 20)) * 0.5 * strengths / np.linalg.norm(strengths)
    cols, stars = [], []
    for rated in counts:
        seen = np.argpartition(rng.standard_exponential(n) / popularity, rated)[:rated]
        liking = quality[seen] + films[seen] @ rng.standard_normal(20) + rng.normal(0, 0.82, rated)
        stars.append(np.clip(np.rint(rng.normal(3.55, 0.44) + rng.lognormal(0, 0.2) * liking), 1, 5).astype(np.int8))
        cols.append(seen.astype(np.int32))
    rows = np.repeat(np.arange(m, dtype=np.int32), counts)
    return sparse.coo_array((np.concatenate(stars), (rows, np.concatenate(cols))), shape)
