"""A lesson's finished figure, computed without the pool."""

from collections import deque
from functools import cache

from mcdemo.lab.lessons import LESSONS


@cache
def compute(function, *arguments):
    return deque(function(*arguments), maxlen=1)[0]


def figure(slug, **controls):
    return LESSONS[slug].figure(LESSONS[slug].controls(**controls), compute)


def errors(slug, **controls):
    return [tile.error for tile in figure(slug, **controls).tiles if tile.error is not None]


def lines(chart):
    return {line.name: dict(zip(line.x, line.y, strict=True)) for line in chart.lines}
