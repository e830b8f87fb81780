"""Robust low-rank recovery of matrices and pictures."""

from mcdemo.completion.driver import Completion, Step, complete, iterate
from mcdemo.completion.lowrank import LowRank
from mcdemo.errors import InputError
from mcdemo.imaging.registry import SOLVERS
from mcdemo.imaging.restore import inpaint, inpaint_steps

__all__ = ["SOLVERS", "Completion", "InputError", "LowRank", "Step", "complete", "inpaint", "inpaint_steps", "iterate"]
