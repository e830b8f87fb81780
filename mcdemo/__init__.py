"""Robust low-rank recovery of matrices and pictures."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcdemo.errors import DivergenceError, InputError, RecoveryWarning

if TYPE_CHECKING:
    from mcdemo.completion.interface import complete, iterate
    from mcdemo.completion.lowrank import LowRank
    from mcdemo.completion.result import Completion, Step
    from mcdemo.imaging.bursts import remove_occlusions
    from mcdemo.imaging.detection import find_damage
    from mcdemo.imaging.perspective import find_occluders
    from mcdemo.imaging.registry import SOLVERS
    from mcdemo.imaging.restore import inpaint, inpaint_steps

__all__ = [
    "SOLVERS",
    "Completion",
    "DivergenceError",
    "InputError",
    "LowRank",
    "RecoveryWarning",
    "Step",
    "complete",
    "find_damage",
    "find_occluders",
    "inpaint",
    "inpaint_steps",
    "iterate",
    "remove_occlusions",
]

# SciPy and Numba take a second to import, which `mcdemo --help` should not pay.
_HOMES = {
    **dict.fromkeys(("Completion", "Step", "complete", "iterate"), "completion.interface"),
    **dict.fromkeys(("SOLVERS", "inpaint", "inpaint_steps"), "imaging.restore"),
    "LowRank": "completion.lowrank",
    "find_damage": "imaging.detection",
    "find_occluders": "imaging.perspective",
    "remove_occlusions": "imaging.bursts",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcdemo' has no attribute {name!r}")
    return getattr(import_module(f"mcdemo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
