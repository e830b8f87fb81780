"""What is to be filled: a mask file, the strokes over it, and what the finders found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from mcdemo.imaging.detection import DamageFindings
from mcdemo.imaging.findings import NEVER, Findings
from mcdemo.imaging.masks import grow
from mcdemo.imaging.strokes import DAMAGE_BRUSH, STAMPS, TOOLS, Stroke, paint
from mcdemo.lab.display import mask_uri

DAMAGE, OCCLUDERS = STAMPS


@dataclass(frozen=True, eq=False)
class Stencil:
    """One finder's findings at one sensitivity. Strokes change far more often, so it is encoded only once."""

    findings: Findings
    sensitivity: float = 0.5

    @property
    def mask(self) -> np.ndarray:
        return self.findings.mask(self.sensitivity)

    @cached_property
    def uri(self) -> str | None:
        return mask_uri(self.mask)


@dataclass(frozen=True, eq=False)
class Marks:
    shape: tuple[int, int]
    strokes: tuple[Stroke, ...] = ()
    from_file: np.ndarray | None = None
    inverted: bool = False
    transparent: np.ndarray | None = None
    growth: int = 0
    stencils: Mapping[str, Stencil] = field(default_factory=dict)  # by tool

    @property
    def unpainted(self) -> np.ndarray:
        given = [mask for mask in (self.from_file, self.transparent) if mask is not None]
        return np.logical_or.reduce(given) if given else np.zeros(self.shape, bool)

    @property
    def holes(self) -> np.ndarray:
        stencils = {tool: stencil.mask for tool, stencil in self.stencils.items() if self.uses(tool)}
        painted = paint(self.unpainted, self.strokes, stencils)
        return grow(painted, self.growth) if self.growth else painted

    @property
    def by_hand(self) -> "Marks":
        """Without what the finders found."""
        return replace(self, strokes=tuple(stroke for stroke in self.strokes if stroke.tool in TOOLS))

    @property
    def nbytes(self) -> int:
        planes = len(self.stencils) + (self.from_file is not None) + (self.transparent is not None)
        return planes * self.shape[0] * self.shape[1]

    @cached_property
    def overlays(self) -> dict[str, Any]:
        """What a browser needs beside the strokes to draw the holes."""
        return {
            "base": mask_uri(self.unpainted),
            "halo": mask_uri(self.holes) if self.growth else None,
            "stencils": {tool: stencil.uri for tool, stencil in self.stencils.items()},
        }

    def uses(self, tool: str) -> bool:
        return any(stroke.tool == tool for stroke in self.strokes)

    def stamped(self, finder: str) -> "Marks":
        """With a finder's mask as the latest stroke, unless it is one already."""
        return self if self.uses(finder) else replace(self, strokes=(*self.strokes, Stroke(finder, 1, (0, 0))))

    def with_findings(self, finder: str, findings: Findings) -> "Marks":
        known = self.stencils.get(finder)
        news = {finder: replace(known, findings=findings) if known else Stencil(findings)}
        if isinstance(findings, DamageFindings):
            news[DAMAGE_BRUSH] = Stencil(Findings(~findings.under_brush * np.uint8(NEVER)))
        return replace(self, stencils={**self.stencils, **news})

    def with_sensitivity(self, finder: str, sensitivity: float) -> "Marks":
        return replace(
            self, stencils={**self.stencils, finder: replace(self.stencils[finder], sensitivity=sensitivity)}
        )
