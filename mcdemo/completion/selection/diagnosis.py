"""Whether the data determine a result: what can be told before a run, and what only its last fit shows."""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy import ndarray

from mcdemo.completion.lowrank import LowRank, distance, entries_of
from mcdemo.completion.observed import Observed, Pattern
from mcdemo.completion.problem import Problem, typical
from mcdemo.completion.selection.rank_search import RankSearch
from mcdemo.completion.selection.sketch import Sketch
from mcdemo.completion.standardise import means_and_spreads

_MATTERS = 0.04  # a doubt about less than this share of the matrix's norm is not worth a warning
_MATCHED = 1e-4  # a residual this small, on entries of unit size, is an exact match
_NEARLY_EXACT = 0.02  # the median residual up to which a badly matched row stands out
_THIRD = 0.43  # a third of the sizes of standard normal numbers lie below this
_SPIKY = 0.08  # Σuᵢ⁴ from which a term rests on a dozen rows or fewer
_UNSEEN = 0.5  # a term is unseen if its mean square on Ω is under this share of that over the whole matrix
_RUNAWAY = 3.0  # a fit has run away if its missing entries are this many times the size of its known ones
_SMOOTH = 0.15  # the correlation of neighbouring residuals' signs from which they look like a picture's
_BEYOND_NOISE = 3.0  # fits disagree if their RMS difference is this many median residuals; Gaussian noise has 1.5
_HEAVY_TAILS = 1.4  # errors whose RMS is this many times what their median suggests hold outliers
_UNLIKE = 2.0  # spreads
_LEAST_GAIN = 0.02
_FEWEST_HELD_OUT = 30
_SWEEPS = 30


def before_run(observed: Observed, rank: int | None, *, centred: bool = False) -> list[str]:
    """Where the entries are `centred`, thin and empty lines fall back on their offsets, and raise no doubt."""
    (m, n), pattern, found = observed.shape, observed.pattern, []
    if not (centred or (pattern.counts.all() and pattern.column_counts.all())):
        found.append(
            "A whole row or column has no known entry, so a low-rank fit has no data there and leaves it flat."
        )
    if rank and pattern.size < rank * (m + n - rank):
        found.append(
            f"Rank {rank} has r(m + n − r) = {rank * (m + n - rank):,} degrees of freedom, but there are only "
            f"{pattern.size:,} observations, so many completions fit. Lower the rank."
        )
    return found


def after_run(problem: Problem, fit: LowRank, *, robust: bool, converged: bool, centred: bool = False) -> list[str]:
    """At most one doubt about a run's last fit.

    An exact match that every row confirms is trusted. A picture has no exact rank to recover, and is doubted only if
    its fill has run away. Any other fit is compared with a second one, made independently and checked on held-out
    entries: where the two differ by far more than the noise explains, the data have not settled the matter.
    """
    observed, rank = problem.observed, len(fit.s)
    pattern, (m, n) = observed.pattern, observed.shape
    if not fit.s.any() or pattern.size < rank * (m + n - rank):
        return []
    on_known = entries_of(fit, pattern)
    residual = observed.values - on_known
    growth = _growth(fit, on_known, pattern)
    runaway = (
        f"The fit's missing entries are {growth:,.0f} times the size of its known ones, so the data do not hold it "
        f"in place. Lower the rank from {rank}, or supply more entries."
    )
    if looks_like_a_picture(pattern, residual):
        return [runaway] if growth > _RUNAWAY else []
    if not centred and (thin := _thin_lines(pattern, fit)):
        return [thin]
    misfit, lines = _unmatched_lines(observed.with_values(residual), fit)
    if typical(residual) < _MATCHED and _is_spread(pattern, fit, residual):
        if misfit < _MATTERS / 10:
            return []
        if robust and misfit > _MATTERS:
            return [lines]
    if doubt := _second_opinion(problem, fit, residual, robust=robust, converged=converged):
        return [doubt]
    return [lines] if robust and misfit > _MATTERS else [runaway] if growth > _RUNAWAY else []


def after_tuning(observed: Observed, gain: float, *, robust: bool) -> list[str]:
    """Doubts about a fit with offsets, whose held-out error is the share `gain` under that of the columns' centres.

    Thin rows and a high rank are none: the offsets and the shrinkage see to those, and the held-out error shows it.
    """
    found, filled = [], observed.pattern.column_counts > 0
    means, spreads = means_and_spreads(observed, robust=True)
    if not filled.all() and means[filled].std() > _UNLIKE * np.median(spreads):
        found.append(
            f"There is no known entry in {_lines(np.empty(0), np.flatnonzero(~filled))}, and the other columns are too "
            "unlike each other to suggest any. Drop such columns."
        )
    if not robust and np.median(means_and_spreads(observed, robust=False)[1] / spreads) > _UNLIKE:
        found.append(
            "Most columns have a few entries far beyond the rest, which sway a least-squares fit. If they are "
            "outliers, use a robust solver, such as rmc."
        )
    elif gain < _LEAST_GAIN:
        found.append(
            "The fit predicts held-out entries hardly better than each column's mean does. The entries are too few, or "
            "the columns say little about each other."
        )
    return found


def _lines(rows: ndarray, columns: ndarray) -> str:
    """How many there are of each, in words."""
    counts = {"row": rows.size, "column": columns.size}
    return " and ".join(f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count)


def _growth(fit: LowRank, on_known: ndarray, pattern: Pattern) -> float:
    """The fit's RMS on the missing entries, as a multiple of that on Ω or of the entries' unit size."""
    missing, known = pattern.shape[0] * pattern.shape[1] - pattern.size, on_known @ on_known
    return float(np.sqrt(max(fit.s @ fit.s - known, 0) / missing / max(known / pattern.size, 1))) if missing else 0.0


def looks_like_a_picture(pattern: Pattern, residual: ndarray) -> bool:
    """Whether neighbours in a row err alike, beyond what the whole row does, as in a picture."""
    reach = max(typical(residual), 10 * _MATCHED)
    tamed = np.clip(residual, -reach, reach)
    tamed -= np.repeat(pattern.row_sums(tamed) / np.maximum(pattern.counts, 1), pattern.counts)
    energy = max(tamed @ tamed, tamed.size * (_MATCHED / 10) ** 2)
    return bool(tamed[1:] @ tamed[:-1] > (_SMOOTH + 3 / np.sqrt(tamed.size)) * energy)


def _thin_lines(pattern: Pattern, fit: LowRank) -> str | None:
    """Rows and columns with fewer entries than the fit has terms of any size."""
    rank = int(np.sum(fit.s > _MATTERS * fit.s[0]))
    thin = [counts[(counts > 0) & (counts < rank)] for counts in (pattern.counts, pattern.column_counts)]
    free = sum(np.sum(1 - counts / rank) / side for counts, side in zip(thin, pattern.shape, strict=True))
    if free < (_MATTERS / 2) ** 2:
        return None
    return (
        f"There are fewer than {rank} known entries in {_lines(*thin)}, too few for a fit of rank {rank}, so the other "
        "entries there are guesses. Supply more entries, or lower the rank."
    )


def _unmatched_lines(residual: Observed, fit: LowRank) -> tuple[float, str]:
    """About how far off the rows and columns that stand out are, as a share of the fit's norm, and that in words."""
    if typical(residual.values) > _NEARLY_EXACT:
        return 0.0, ""
    (m, n), rank = residual.shape, len(fit.s)
    rows, columns = _misfits(residual, rank), _misfits(residual.transpose(), rank)
    return float(np.sqrt((n * rows @ rows + m * columns @ columns) / (fit.s @ fit.s))), (
        f"The fit matches most entries, but not those of {_lines(rows, columns)}, so do not rely on it there. Too many "
        "of those entries may be wrong; if not, try a higher rank or another solver."
    )


def _misfits(residual: Observed, rank: int) -> ndarray:
    """The size of the error in each row that a nearly exact fit fails to match.

    Any row can be bent through `rank` entries, so what counts is the lower third of the others.
    """
    pattern, sizes = residual.pattern, np.abs(residual.values)
    matches = pattern.row_sums((sizes < max(_MATCHED, 10 * typical(sizes))).astype(float))
    telling = np.minimum(rank + (pattern.counts - rank) // 3, pattern.counts - 1)
    rows = np.flatnonzero((matches <= telling) & (pattern.counts > rank))
    lines = (sizes[pattern.starts[i] : pattern.starts[i + 1]] for i in rows)
    return np.array([np.partition(line, k)[k] / _THIRD for line, k in zip(lines, telling[rows], strict=True)])


def _is_spread(pattern: Pattern, fit: LowRank, residual: ndarray) -> bool:
    """Whether every sizeable term is spread over many rows and columns, and shows on the matched entries."""
    matched = (np.abs(residual) < _MATCHED).astype(float)
    sizeable = fit.s > _MATTERS / 2 * fit.s[0]
    u2, v2 = fit.u[:, sizeable] ** 2, fit.vt[sizeable].T ** 2
    seen = np.sum(u2 * pattern.times(matched, v2), axis=0) / (matched.mean() * pattern.share)
    spiky = max(np.sum(u2**2, axis=0).max(), np.sum(v2**2, axis=0).max()) > _SPIKY
    return bool(seen.min() > _UNSEEN and not spiky)


def _second_opinion(problem: Problem, fit: LowRank, residual: ndarray, *, robust: bool, converged: bool) -> str | None:
    search, (m, n) = RankSearch(problem), problem.observed.shape
    if not search.possible or search.test.values.size < _FEWEST_HELD_OUT:
        return None
    checked = search.outcome(robust=robust)
    sketch = Sketch(replace(problem, start=None), robust=robust, estimate=checked)
    deque(sketch.polish(_SWEEPS), 0)
    size = typical if robust else _gaussian_median
    other, ours, theirs = sketch.estimate, size(residual), size(search.errors(checked))
    squared, entries = distance(fit, other) ** 2, m * n
    if not robust:  # least squares settles the known entries, whatever they are
        squared, entries = squared - np.sum((residual - sketch.residual) ** 2), entries - residual.size
    apart = np.sqrt(max(squared, 0) / max(other.s @ other.s, 1e-300))
    if not entries or apart < _MATTERS or squared < entries * (_BEYOND_NOISE * min(ours, theirs)) ** 2:
        return None

    rank, lower = len(fit.s), len(other.s)
    by = f"by {apart:.0%}" if apart < 10 else "utterly"
    if not robust and ours > _MATTERS and theirs > _HEAVY_TAILS * typical(search.errors(checked)):
        return (
            f"Some entries lie far from any fit, and two least-squares fits to them differ {by}. If they are outliers, "
            "use a robust solver, such as rmc."
        )
    if lower < rank and theirs < max(_BEYOND_NOISE * ours, _MATTERS):
        return (
            f"Rank {rank} is more than the data support: a fit of rank {lower} predicts held-out entries as well as "
            f"any, and this one differs from it {by}. Try rank {lower}."
        )
    if theirs < ours or theirs < _MATTERS:
        cause = "It is held off by outliers, by its own shrinkage or in a local minimum. Try another solver."
        unfinished = "It had not converged. Raise max_iter, or try another solver."
        return (
            f"This fit differs {by} from one of rank {lower} that predicts held-out entries well. "
            f"{cause if converged else unfinished}"
        )
    return (
        f"Two fits to these entries differ {by}, so the entries are too few, or too many of them are wrong, to "
        f"determine a matrix of rank {rank}. Supply more entries, or lower the rank."
    )


def _gaussian_median(errors: ndarray) -> float:
    """The median size of Gaussian errors with the same RMS, which is what least squares goes by."""
    return 0.6745 * float(np.sqrt(errors @ errors / errors.size))
