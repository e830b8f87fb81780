"""Every matrix solver by name. Each is described at the end of its own file."""

from collections.abc import Mapping
from typing import Any, TypeVar

from mcdemo.completion.description import BOUMAL, CAMBIER, RUPPEL, SHEEN, WONG, MatrixSolver, Solver
from mcdemo.completion.solvers import (
    als,
    aopmc,
    coordinate_descent,
    grasta,
    impute,
    lmafit,
    m_estimation,
    optspace,
    rmc,
    rpca,
    rtrmc,
    svt,
)
from mcdemo.errors import InputError

__all__ = ["BOUMAL", "CAMBIER", "MATRIX_SOLVERS", "RUPPEL", "SHEEN", "WONG", "MatrixSolver", "Solver", "look_up"]

_ALL = (
    als.ALS,
    rtrmc.RTRMC,
    impute.SOFT_IMPUTE,
    svt.SVT,
    coordinate_descent.CD_L2,
    optspace.OPTSPACE,
    lmafit.LMAFIT,
    rmc.RMC,
    m_estimation.PSEUDO_HUBER,
    m_estimation.HUBER,
    impute.ROBUST_IMPUTE,
    coordinate_descent.CD_L1,
    grasta.GRASTA,
    aopmc.AOPMC,
    rpca.RPCA,
)
MATRIX_SOLVERS: Mapping[str, MatrixSolver] = {solver.name: solver for solver in _ALL}

_S = TypeVar("_S", bound=Solver)


def look_up(name: Any, solvers: Mapping[str, _S]) -> _S:
    if not isinstance(name, str) or name not in solvers:
        raise InputError(f"There is no solver {name!r:.40} here. Choose from {', '.join(solvers)}.")
    return solvers[name]
