"""Every matrix solver, described once. Controls, help texts and the shared tests are all made from this table."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from mcdemo.completion.problem import Iterate, Problem
from mcdemo.completion.solvers.als import AlsOptions, als
from mcdemo.completion.solvers.coordinate_descent import CdL1Options, CdL2Options, cd_l1, cd_l2
from mcdemo.completion.solvers.impute import RobustImputeOptions, SoftImputeOptions, robust_impute, soft_impute
from mcdemo.completion.solvers.m_estimation import HuberOptions, PseudoHuberOptions, m_estimation
from mcdemo.completion.solvers.rmc import RmcOptions, rmc
from mcdemo.completion.solvers.rtrmc import RtrmcOptions, rtrmc
from mcdemo.completion.solvers.svt import SvtOptions, svt
from mcdemo.errors import InputError
from mcdemo.options import Options, Settings


@dataclass(frozen=True, kw_only=True, repr=False)
class Solver:
    """The description of a solver. `str()` gives it in one line."""

    name: str
    title: str
    colour: str  # of its pane, curve and row; mostly from the colour-blind palettes of Okabe & Ito and of Tol
    family: str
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


@dataclass(frozen=True, kw_only=True, repr=False)
class MatrixSolver(Solver):
    options: type[Options]
    solve: Callable[[Problem, Any], Iterator[Iterate]]
    degree: int  # scaling the matrix by t scales the objective by t to this power
    resumes: bool = True  # it can continue from `Problem.start`


_S = TypeVar("_S", bound=Solver)


def look_up(name: Any, solvers: Mapping[str, _S]) -> _S:
    if not isinstance(name, str) or name not in solvers:
        raise InputError(f"There is no solver {name!r:.40} here. Choose from {', '.join(solvers)}.")
    return solvers[name]


BOUMAL = "Boumal & Absil, “RTRMC: a Riemannian trust-region method for low-rank matrix completion”, NIPS 2011"
CAMBIER = "Cambier & Absil, “Robust low-rank matrix completion by Riemannian optimization”, SIAM J. Sci. Comput. 2016"
RUPPEL = "Ruppel, Muma & Zoubir, “Globally optimal robust matrix completion based on M-estimation”, 2020"
WONG = "Wong & Lee, “Matrix completion with noisy entries and outliers”, JMLR 2017"
SHEEN = "Sheen, “A coordinate descent method for robust matrix factorization and applications”"

_KNOWN = r"\sum_{(i,j)\in\Omega}"
_RIDGE = r"+\lambda(\|U\|_F^2+\|V\|_F^2)"
_M_OBJECTIVE = (
    rf"\min_{{U,V,\sigma}}{_KNOWN}\sigma_i\Big[\alpha+\rho\Big(\frac{{M_{{ij}}-u_i^\top v_j}}{{\sigma_i}}\Big)\Big]"
)
_M_STEPS = (
    "Fix U. In each column, update the scale σ from the residuals.",
    "Tame the residuals that are large beside σ, and add their least-squares fit to V.",
    "Fix V and do the same for each row of U. Repeat.",
)

_ALL = (
    MatrixSolver(
        name="als",
        title="Alternating least squares",
        colour="#D55E00",
        family="Factorisation",
        loss="ℓ2",
        robust=False,
        twin="pseudo-huber",
        citation=f"The ℓ2 baseline of {RUPPEL}",
        objective=rf"\min_{{U,V}}{_KNOWN}(M_{{ij}}-u_i^\top v_j)^2{_RIDGE}",
        steps=("Fix U and fit each column of the known entries by least squares.", "Fix V and fit each row. Repeat."),
        options=AlsOptions,
        solve=als,
        degree=2,
    ),
    MatrixSolver(
        name="rtrmc",
        title="RTRMC",
        colour="#E69F00",
        family="Riemannian",
        loss="ℓ2",
        robust=False,
        twin="rmc",
        citation=BOUMAL,
        objective=rf"\min_{{U,W}}\tfrac12{_KNOWN}C_{{ij}}^2(UW-M)_{{ij}}^2+\tfrac{{\lambda^2}}2\|UW\|_{{\bar\Omega}}^2",
        steps=(
            "For the current column space U, find the best W by least squares.",
            "Minimise a quadratic model of the cost within a trust region, by truncated conjugate gradients.",
            "Move U if the cost falls as promised, and adapt the region's radius. Repeat.",
        ),
        options=RtrmcOptions,
        picture_defaults={"inner_steps": 12},
        solve=rtrmc,
        degree=2,
    ),
    MatrixSolver(
        name="soft-impute",
        title="Soft-Impute",
        colour="#CC79A7",
        family="Nuclear norm",
        loss="ℓ2",
        robust=False,
        twin="robust-impute",
        citation=f"Mazumder, Hastie & Tibshirani 2010, as given by {WONG}",
        objective=rf"\min_X\tfrac12{_KNOWN}(M_{{ij}}-X_{{ij}})^2+\gamma\|X\|_*",
        steps=(
            "Fill the missing entries from the current estimate.",
            "Lower every singular value of the filled matrix by γ, dropping those that reach zero.",
            "Lower γ until the rank is reached. Repeat.",
        ),
        options=SoftImputeOptions,
        picture_defaults={"shrinkage": 0.1},
        solve=soft_impute,
        degree=2,
    ),
    MatrixSolver(
        name="svt",
        title="Singular value thresholding",
        colour="#A6761D",
        family="Nuclear norm",
        loss="ℓ2",
        robust=False,
        twin="robust-impute",
        citation=f"Cai, Candès & Shen 2010, a baseline of {RUPPEL}",
        objective=r"\min_X\gamma\|X\|_*+\tfrac12\|X\|_F^2\ \text{ with }X=M\text{ on }\Omega",
        steps=(
            "Add the residual on the known entries to a running sum.",
            "Lower every singular value of that sum by γ to get the estimate. Repeat.",
        ),
        options=SvtOptions,
        solve=svt,
        degree=2,
        resumes=False,
    ),
    MatrixSolver(
        name="cd-l2",
        title="Coordinate descent ℓ2",
        colour="#EE6677",
        family="Coordinate descent",
        loss="ℓ2",
        robust=False,
        twin="cd-l1",
        citation=SHEEN,
        objective=rf"\min_{{U,V}}{_KNOWN}(M_{{ij}}-u_i^\top v_j)^2{_RIDGE}",
        steps=("Take one rank-one term out of the fit.", "Set each of its numbers to a weighted mean. Go to the next."),
        options=CdL2Options,
        solve=cd_l2,
        degree=2,
    ),
    MatrixSolver(
        name="rmc",
        title="RMC",
        colour="#009E73",
        family="Riemannian",
        loss="smoothed ℓ1",
        robust=True,
        twin="rtrmc",
        citation=CAMBIER,
        objective=rf"\min_{{\operatorname{{rank}}X=r}}{_KNOWN}\sqrt{{\delta^2+(X-M)_{{ij}}^2}}+\lambda\|X\|_{{\bar\Omega}}^2",
        steps=(
            "Project the gradient onto the tangent space of the rank-r matrices.",
            "Step along a conjugate direction, and return to rank r by a small SVD.",
            "After a few steps shrink δ, so that the loss comes closer to ℓ1. Repeat.",
        ),
        options=RmcOptions,
        picture_defaults={"delta": 0.2, "floor": 1.0},
        solve=rmc,
        degree=1,
    ),
    MatrixSolver(
        name="pseudo-huber",
        title="Pseudo-Huber",
        colour="#2F86D6",
        family="M-estimation",
        loss="pseudo-Huber",
        robust=True,
        twin="als",
        citation=RUPPEL,
        objective=_M_OBJECTIVE + r",\ \rho(x)=\frac{c\,x^2}{2(c+|x|)}",
        steps=_M_STEPS,
        options=PseudoHuberOptions,
        picture_defaults={"tol": 0.02, "inner_steps": 1},
        solve=m_estimation,
        degree=1,
    ),
    MatrixSolver(
        name="huber",
        title="Huber",
        colour="#56B4E9",
        family="M-estimation",
        loss="Huber",
        robust=True,
        twin="als",
        citation=f"Muma, Zeng & Zoubir 2019, as given by {RUPPEL}",
        objective=_M_OBJECTIVE + r",\ \rho'(x)=\operatorname{clip}(x,\pm c)",
        steps=_M_STEPS,
        options=HuberOptions,
        picture_defaults={"tol": 0.02, "inner_steps": 1},
        solve=m_estimation,
        degree=1,
    ),
    MatrixSolver(
        name="robust-impute",
        title="Robust-Impute",
        colour="#8A7BE0",
        family="Nuclear norm",
        loss="Huber",
        robust=True,
        twin="soft-impute",
        citation=WONG,
        objective=rf"\min_X\tfrac12{_KNOWN}\rho_c(M_{{ij}}-X_{{ij}})+\gamma\|X\|_*",
        steps=(
            "Make pseudo-data: the estimate plus the residuals clipped at ±c.",
            "Lower every singular value of the pseudo-data by γ, dropping those that reach zero.",
            "Lower γ, and c with it, until the rank is reached. Repeat.",
        ),
        options=RobustImputeOptions,
        picture_defaults={"shrinkage": 0.1},
        solve=robust_impute,
        degree=2,
    ),
    MatrixSolver(
        name="cd-l1",
        title="Coordinate descent ℓ1",
        colour="#B048A8",
        family="Coordinate descent",
        loss="ℓ1",
        robust=True,
        twin="cd-l2",
        citation=SHEEN,
        objective=rf"\min_{{U,V}}{_KNOWN}|M_{{ij}}-u_i^\top v_j|{_RIDGE}",
        steps=(
            "Take one rank-one term out of the fit.",
            "Set each of its numbers to a regularised weighted median. Go to the next.",
        ),
        options=CdL1Options,
        solve=cd_l1,
        degree=1,
    ),
)

MATRIX_SOLVERS: Mapping[str, MatrixSolver] = {solver.name: solver for solver in _ALL}
