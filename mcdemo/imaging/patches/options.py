"""The options of the patch solvers."""

from dataclasses import dataclass

from mcdemo.options import Options, max_iter_option, option


@dataclass(frozen=True)
class PatchOptions(Options):
    """The shrinkage falls from strong to weak over `max_iter` iterations, so fewer are coarser, not unfinished."""

    max_iter: int = max_iter_option(80)
    tol: float = option(1e-5, "Skip to the last iteration once pixels move less than this, where white is 1.", 0, 1)
    noise: float | None = option(None, "The standard deviation of the grain, where white is 1.", 0, 1)
    match_grain: bool = option(False, "Give each fill the grain of its surroundings. It looks better, and costs PSNR.")
