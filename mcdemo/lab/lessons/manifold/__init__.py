"""Where do the solvers walk?"""

from dataclasses import dataclass, replace

from mcdemo.completion.registry import BOUMAL, CAMBIER
from mcdemo.lab.lessons.figure import Compute, Figure, Lesson
from mcdemo.lab.lessons.manifold import pull, walk
from mcdemo.options import Settings, option

DELTAS = (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100)


@dataclass(frozen=True)
class Controls(Settings):
    part: str = option("The walk", "Show", choices=("The walk", "An outlier"))
    outlier: int = option(20, "Outlier", 0, 30)  # beyond this, a second robust pit becomes the deeper
    delta: float = option(0.1, "RMC's δ", choices=DELTAS)


def figure(controls: Controls, compute: Compute) -> Figure:
    if controls.part == "An outlier":
        return pull.figure(controls.outlier, controls.delta, compute)
    return replace(compute(walk.tour) or Figure(), idle=("outlier", "delta"))


LESSON = Lesson(
    slug="manifold",
    label="Manifold",
    title="On the manifold",
    text="A table of rank 1 is a column u times a row. Given u, the best row follows, and u's length does not matter. "
    "So with three rows, the search is a walk on a **sphere**.\n\nRTRMC plans each step on a flat plane, pulls it back "
    "to the sphere, and checks whether it paid.",
    formula=r"f(u)=\min_w\sum_{(i,j)\in\Omega}\rho(M_{ij}-u_iw_j)",
    to_try="Step on to iteration 3, which is rejected. Then grow the outlier to 30: the ℓ2 minimum slides away, and "
    "the robust one stays. Raise δ, and its sharp pit rounds into ℓ2's bowl and slides too.",
    citation=f"{BOUMAL}; {CAMBIER}",
    controls=Controls,
    figure=figure,
)
