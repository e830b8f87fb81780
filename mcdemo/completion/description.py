"""How a solver describes itself. Controls, help texts and the shared tests are all made from this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from mcdemo.completion.problem import Iterate, Problem
from mcdemo.options import Options, Settings

RIEMANNIAN, FACTORISATION, NUCLEAR_NORM, COORDINATES = (
    "Riemannian",
    "Factorisation",
    "Nuclear norm",
    "Coordinate descent",
)

BOUMAL = "Boumal & Absil, “RTRMC: a Riemannian trust-region method for low-rank matrix completion”, NIPS 2011"
CAMBIER = "Cambier & Absil, “Robust low-rank matrix completion by Riemannian optimization”, SIAM J. Sci. Comput. 2016"
RUPPEL = "Ruppel, Muma & Zoubir, “Globally optimal robust matrix completion based on M-estimation”, 2020"
WONG = "Wong & Lee, “Matrix completion with noisy entries and outliers”, JMLR 2017"
SHEEN = "Sheen, “A coordinate descent method for robust matrix factorization and applications”"

# Pieces of objectives, in LaTeX.
KNOWN = r"\sum_{(i,j)\in\Omega}"
RIDGE = r"+\lambda(\|U\|_F^2+\|V\|_F^2)"


@dataclass(frozen=True, kw_only=True, repr=False)
class Solver:
    """The description of a solver. `str()` gives it in one line."""

    name: str
    title: str
    colour: str  # of its pane, curve and row; mostly from the colour-blind palettes of Okabe & Ito and of Tol
    family: str  # the group that it is listed under
    loss: str
    robust: bool
    twin: str  # its nearest relative on the other side of ℓ2 and robust
    citation: str
    objective: str  # LaTeX
    steps: tuple[str, ...]
    options: type[Settings]
    picture_defaults: Mapping[str, Any] = field(default_factory=dict)  # replace the options' defaults on pictures

    def __repr__(self) -> str:
        return f"<{self.name}: {self}>"

    def __str__(self) -> str:
        return f"{self.title}, {self.loss} loss ({self.family})"


@dataclass(frozen=True)
class Shrinkage:
    """The options that hold a solver back from fitting noise. With no rank given, `complete` chooses them."""

    option: str
    first: Callable[[float], float]  # where the search begins, given the largest singular value of unit noise on Ω
    knee: str | None = None  # the option for the residual at which the loss turns from ℓ2 to ℓ1
    held: Mapping[str, Any] = field(default_factory=dict)  # other options that go with it


@dataclass(frozen=True, kw_only=True, repr=False)
class MatrixSolver(Solver):
    options: type[Options]
    solve: Callable[[Problem, Any], Iterator[Iterate]]
    degree: int  # scaling the matrix by t scales the objective by t to this power
    resumes: bool = True  # it can continue from `Problem.start`
    shrinkage: Shrinkage | None = None
