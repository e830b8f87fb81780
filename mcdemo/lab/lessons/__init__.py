"""The lessons. Each module holds one: its words, its controls, and the computation of its figure."""

from mcdemo.lab.lessons import (
    corruption,
    failure,
    manifold,
    motion,
    outlier,
    passers_by,
    rank,
    sampling,
    straighten,
    validation,
)

_IN_ORDER = (rank, outlier, corruption, passers_by, sampling, validation, manifold, motion, straighten, failure)
LESSONS = {module.LESSON.slug: module.LESSON for module in _IN_ORDER}
