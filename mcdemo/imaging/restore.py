"""Restoring a picture with any solver."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, cast, get_args

import numpy as np

from mcdemo.completion.driver import Run, Status, Step, check_rank, check_seed, timed, warn
from mcdemo.completion.registry import MatrixSolver, Solver, look_up
from mcdemo.completion.start import SharedStart
from mcdemo.cores import serial_blas
from mcdemo.errors import InputError
from mcdemo.imaging.arrays import frames_and_holes, pixels_and_holes
from mcdemo.imaging.draft import Draft, Repair
from mcdemo.imaging.layouts import Layout, layout_named
from mcdemo.imaging.layouts.base import GREY_LEVEL, nearest_known
from mcdemo.imaging.registry import SOLVERS, PictureSolver

REPAIRS: tuple[Repair, ...] = get_args(Repair)


@dataclass(frozen=True)
class Frame:
    """One iteration of a restoration. It stays valid after the next."""

    iteration: int
    seconds: float
    objective: float | None
    details: dict[str, float]
    progress: float | None  # the share of the work done, from solvers that know it
    # A matrix solver's frame holds only its factors, and draws them when asked.
    _image: Callable[[], np.ndarray] = field(repr=False)
    _outliers: Callable[[], np.ndarray | None] = field(repr=False)
    _bytes: int = field(repr=False)
    plan: np.ndarray | None = field(default=None, repr=False)  # see `Draft.plan`; only on the last frame

    @property
    def image(self) -> np.ndarray:
        """The picture so far, as a new array with the input's shape and dtype."""
        with serial_blas():
            return self._image()

    @property
    def outliers(self) -> np.ndarray | None:
        """H×W, or T×H×W: True at the known pixels judged corrupt. None from a solver that does not judge."""
        with serial_blas():
            return self._outliers()

    def __sizeof__(self) -> int:
        return self._bytes


class Restoration:
    """One checked request. Iterate over `frames()`; `status` then says why they ended."""

    def __init__(
        self,
        image: Any,
        mask: Any,
        solver: Solver,
        rank: int | None,
        repair: str,
        seed: int,
        options: Mapping[str, Any],
        start: SharedStart | None = None,
        *,
        layout: str = "whole",
    ) -> None:
        kind = layout_named(layout)
        pixels, holes = frames_and_holes(image, mask) if layout == "frames" else pixels_and_holes(image, mask)
        self._like = np.shape(image), np.asarray(image).dtype
        if not isinstance(repair, str) or repair not in REPAIRS:
            raise InputError(f"repair must be one of {', '.join(REPAIRS)}, not {repair!r:.40}.")
        check_rank(rank, *kind.rank_limit(pixels.shape))
        options = {**kind.defaults(solver), **options}
        checked, seed = solver.options.build(solver.name, options), check_seed(seed)

        self.caveats: list[str] = []
        self._run: Run | None = None
        self._drafts: Iterator[Draft] = iter([Draft(pixels, 1.0)])
        if repair == "holes" and not holes.any():
            self.caveats = ["Nothing is masked, so the picture is unchanged. Mark the holes, or repair outliers too."]
        elif isinstance(solver, MatrixSolver):
            self._layout = laid = kind(pixels, holes, cast(Repair, repair))
            observed = laid.observed()
            if rank is None and getattr(checked, "gamma", None) is None:
                rank = laid.auto_rank(observed)
            hints: dict[str, Any] = {"channels": pixels.shape[-1], "resolution": GREY_LEVEL, "start": start}
            self._run = Run(observed, rank, solver, seed, options, diagnose=layout == "whole", **hints)
            self.caveats = self._run.caveats
            self.caveats += laid.caveats(observed, rank)
        elif isinstance(solver, PictureSolver):
            restore = partial(_frame_by_frame, solver) if layout == "frames" else solver.restore
            self._drafts = restore(pixels, holes, repair, checked, seed)

    @property
    def status(self) -> Status:
        return self._run.status if self._run else Status.CONVERGED

    def frames(self, *, trials: bool = False) -> Iterator[Frame]:
        """With `trials`, the fits of a rank search are yielded too, as iteration 0."""
        if self._run:
            for step in self._run.steps(trials=trials):
                yield _from_step(step, self._layout, *self._like)
        else:
            for iteration, (seconds, draft) in enumerate(timed(self._drafts), 1):
                yield _from_draft(iteration, seconds, draft, *self._like)


def _frame_by_frame(solver: PictureSolver, frames: np.ndarray, holes: np.ndarray, *rest: Any) -> Iterator[Draft]:
    """A solver that has no matrix restores each frame of a clip alone. An empty frame gets the nearest one's result."""
    restored, outliers, seen = frames.copy(), np.zeros_like(holes), np.array([not each.all() for each in holes])
    (nearest,) = nearest_known(~seen)
    for time in np.flatnonzero(seen):
        last = deque(solver.restore(frames[time], holes[time], *rest), maxlen=1)[0]
        restored[nearest == time], outliers[time] = last.image, False if last.outliers is None else last.outliers
        yield Draft(
            restored.copy(), float(np.mean(nearest <= time)), None if last.outliers is None else outliers.copy()
        )


def _from_step(step: Step, layout: Layout, shape: tuple[int, ...], dtype: np.dtype) -> Frame:
    estimate = step.estimate
    return Frame(
        step.iteration,
        step.seconds,
        step.objective,
        step.details,
        None,
        lambda: layout.image(estimate).reshape(shape).astype(dtype, copy=False),
        partial(layout.outliers, estimate),
        estimate.u.nbytes + estimate.vt.nbytes,
    )


def _from_draft(iteration: int, seconds: float, draft: Draft, shape: tuple[int, ...], dtype: np.dtype) -> Frame:
    return Frame(
        iteration,
        seconds,
        draft.objective,
        draft.details,
        draft.progress,
        lambda: draft.image.reshape(shape).astype(dtype),
        lambda: draft.outliers,
        draft.image.nbytes + shape[0] * shape[1],
        draft.plan,
    )


def inpaint_steps(
    image: Any,
    mask: Any = None,
    *,
    solver: str = "patches",
    rank: int | None = None,
    layout: str = "whole",
    repair: str = "holes",
    seed: int = 0,
    **options: Any,
) -> Iterator[Frame]:
    """Restore a picture step by step. The arguments are those of `inpaint`, and are checked at once.

    Each frame has `iteration`, `seconds` and `image`, and also `objective`, `details`, `outliers` and `progress`.
    The last frame's image is what `inpaint` returns. Leaving the loop stops the work.
    """
    restoration = Restoration(image, mask, look_up(solver, SOLVERS), rank, repair, seed, options, layout=layout)
    warn(restoration.caveats)
    return _then_warn(restoration, list(restoration.caveats))


def _then_warn(restoration: Restoration, told: list[str]) -> Iterator[Frame]:
    yield from restoration.frames()
    warn(_news(restoration.caveats, told))


def _news(caveats: list[str], told: list[str]) -> list[str]:
    """Some caveats are known only when a run has ended."""
    return [caveat for caveat in dict.fromkeys(caveats) if caveat not in told]


def inpaint(
    image: Any,
    mask: Any = None,
    *,
    solver: str = "patches",
    rank: int | None = None,
    layout: str = "whole",
    repair: str = "holes",
    seed: int = 0,
    **options: Any,
) -> np.ndarray:
    """Fill the holes of a picture, and optionally remove its specks and grain.

    Parameters
    ----------
    image : (H, W) or (H, W, C) array
        uint8, uint16, or float in 0..1, where NaN is a hole. It is not modified.
        With `layout="frames"` it is a clip: (T, H, W) or (T, H, W, C).
    mask : (H, W) array, optional
        Non-zero marks a hole, as in scikit-image and OpenCV. A clip's mask may also be (T, H, W).
    solver : str
        A name from `mcdemo.SOLVERS`.
    rank : int, optional
        For matrix solvers; by default it is chosen from the pixels. The patch solvers choose their own.
    layout : {"whole", "blocks", "frames"}
        What a matrix solver sees as a row: a row of the picture, which suits facades and fabrics; one small block,
        which suits any photograph; or one pixel of a clip through time. The patch solvers restore each frame alone.
    repair : {"holes", "outliers", "all"}
        What may change: only the holes; also the pixels judged corrupt; or every pixel.
    seed : int
        The same seed gives the same result.
    **options
        The solver's own. All take `max_iter` and `tol`.

    Returns
    -------
    ndarray
        With the shape and dtype of `image`. Changed pixels are clipped to the dtype's range, or to 0..1.

    Raises
    ------
    InputError
        If an argument cannot be used.

    Examples
    --------
    >>> import numpy as np, mcdemo
    >>> stripes = np.tile(np.uint8([40, 40, 200, 200]), (32, 8))
    >>> mask = np.zeros((32, 32), bool)
    >>> mask[10:14, 8:12] = True
    >>> mcdemo.inpaint(stripes, mask, solver="als", rank=1)[11, 8:12].tolist()
    [40, 40, 200, 200]
    """
    restoration = Restoration(image, mask, look_up(solver, SOLVERS), rank, repair, seed, options, layout=layout)
    warn(told := list(restoration.caveats))
    last = deque(restoration.frames(), maxlen=1)[0]
    warn(_news(restoration.caveats, told))
    return last.image
