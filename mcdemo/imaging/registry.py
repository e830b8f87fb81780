"""Every solver that works on a picture: the matrix solvers, and the two on groups of patches."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from mcdemo.completion.registry import MATRIX_SOLVERS, WONG, Solver
from mcdemo.imaging.draft import Draft
from mcdemo.imaging.facade_fill import restore_picture
from mcdemo.imaging.patches import PatchOptions


@dataclass(frozen=True, kw_only=True, repr=False)
class PictureSolver(Solver):
    restore: Callable[..., Iterator[Draft]]  # (pixels, holes, repair, options, seed)


def _patches(name: str, title: str, colour: str, twin: str, robust: bool) -> PictureSolver:
    weight = r"w_p\," if robust else ""
    trust = "Weigh each known pixel by how well it agrees" if robust else "Trust every known pixel"
    return PictureSolver(
        name=name,
        title=title,
        colour=colour,
        family="Patch groups",
        loss="reweighted" if robust else "ℓ2",
        robust=robust,
        twin=twin,
        citation=f"Our own method, built on the pseudo-data of {WONG}",
        objective=rf"\min_x\sum_{{p\in\Omega}}{weight}(y_p-x_p)^2+\tau\sum_g\log\det(A_g(x)A_g(x)^\top+\tau I)",
        steps=(
            "Start from a smooth fill, and stack each patch with the patches most like it.",
            f"{trust}, and put it back into the estimate.",
            "Shrink each stack towards low rank, and average the overlapping patches.",
            "Shrink a little less. Repeat.",
        ),
        options=PatchOptions,
        restore=partial(restore_picture, robust=robust),
    )


SOLVERS: Mapping[str, Solver] = MappingProxyType(
    {
        **MATRIX_SOLVERS,
        "patches": _patches("patches", "Patch groups", "#66A61E", "patches-l2", robust=True),
        "patches-l2": _patches("patches-l2", "Patch groups ℓ2", "#B8A000", "patches", robust=False),
    }
)
