"""What a picture solver may change, and what it yields."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Repair = Literal["holes", "outliers", "all"]


@dataclass(frozen=True)
class Draft:
    """One state of a restoration. Its arrays are never written to again."""

    image: np.ndarray  # H×W×C in the input's dtype; only the pixels that `repair` frees differ from the input
    progress: float  # the share of the work that is done, 0 to 1
    outliers: np.ndarray | None = None  # H×W, True where a known pixel was judged corrupt
    objective: float | None = None
    details: dict[str, float] = field(default_factory=dict)
    plan: np.ndarray | None = None  # h×w×C uint8: the low-rank fit that the fill followed, in the picture's frame
