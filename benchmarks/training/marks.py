"""Sheets of drawn damage. Each holds one kind, and gives the share of every pixel that is covered, in 0..255."""

import cv2
import numpy as np
from numpy.random import Generator

SIDE = 256
FINE = 4  # drawn this many times too large, then reduced


def spread(rng: Generator, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return low * (high / low) ** rng.random()


def anywhere(rng: Generator) -> complex:
    return complex(*rng.uniform(0, SIDE, 2))


def fine(points: np.ndarray) -> np.ndarray:
    """Complex positions in pixels, as OpenCV's points on the large sheet."""
    return np.rint(FINE * np.c_[points.real, points.imag]).astype(np.int32)


def dust(rng: Generator, zoom: float = 1) -> np.ndarray:
    """Specks, flakes, lint and hairs, from a few to a thick coat."""
    sheet = np.zeros((FINE * SIDE,) * 2, np.uint8)
    typical, faintest = zoom * spread(rng, 0.5, 2), rng.uniform(0.3, 0.9)
    hairy = rng.choice([0, 0.05, 0.15, 0.3, 0.6], p=[0.15, 0.3, 0.3, 0.2, 0.05])
    for _ in range(2 + int(spread(rng, 20, 500) / max(1, typical) ** 1.5)):
        opacity = 255 * rng.uniform(faintest, 1)
        if rng.random() < hairy:
            _hair(sheet, rng, typical, opacity)
        else:
            centre, radius = anywhere(rng), min(typical * rng.lognormal(0, 0.5), 6 + 2 * zoom)
            for _ in range(1 if radius < 2 else rng.choice([1, 1, 2, 4])):  # larger dirt comes in clumps
                _speck(sheet, rng, centre, radius, opacity)
                centre, radius = centre + radius * np.exp(7j * rng.random()), radius * rng.uniform(0.5, 1)
    return _reduce(sheet)


def _speck(sheet: np.ndarray, rng: Generator, centre: complex, radius: float, opacity: float) -> None:
    corners = rng.integers(5, 14)
    turns = (np.arange(corners) + rng.uniform(-0.4, 0.4, corners)) / corners
    outline = radius * rng.lognormal(0, rng.uniform(0.03, 0.35), corners) * np.exp(2j * np.pi * turns)
    stretch = np.exp(abs(rng.normal(0, 0.35)))
    outline = outline.real * stretch + 1j * (outline.imag / stretch + rng.normal(0, 0.2) * outline.real**2 / radius)
    cv2.fillPoly(sheet, [fine(centre + outline * np.exp(2j * np.pi * rng.random()))], opacity)


def _hair(sheet: np.ndarray, rng: Generator, typical: float, opacity: float) -> None:
    length, steps = typical * spread(rng, 4, 22 if rng.random() < 0.8 else 90), 16
    curl = rng.normal(0, 0.12) + np.cumsum(rng.normal(0, spread(rng, 0.02, 0.2), steps))
    heading = 7 * rng.random() + np.cumsum(curl) + rng.normal(0, rng.uniform(0, 0.25), steps)
    path = anywhere(rng) + np.cumsum(length / steps * np.exp(1j * heading))
    widths = typical * rng.uniform(0.5, 1.6) * np.exp(rng.uniform(0, 0.3) * _drift(rng, steps, 3))
    _stroke(sheet, path, widths, np.full(steps, opacity))


def grit(rng: Generator, zoom: float = 1) -> np.ndarray:
    """The dust of film, mostly a pixel across or less: lone specks, or a thousand, some of them in clouds."""
    sheet = np.zeros((FINE * SIDE,) * 2, np.uint8)
    typical, clouded = zoom * spread(rng, 0.3, 0.9), rng.choice([0, 0.03, 0.15])
    for _ in range(int(spread(rng, 6, 400) / zoom)):
        centre, count = anywhere(rng), rng.integers(3, 14) if rng.random() < clouded else 1
        for offset in rng.normal(0, spread(rng, 2, 8), 2 * count).view(complex):
            _speck(sheet, rng, centre + offset, typical * rng.lognormal(0, 0.5), 255 * rng.uniform(0.45, 1))
    return _reduce(sheet)


def fibres(rng: Generator, zoom: float = 1) -> np.ndarray:
    """Hairs and lint on film: smooth curls and tangles that end in the open."""
    sheet = np.zeros((FINE * SIDE,) * 2, np.uint8)
    for _ in range(int(spread(rng, 3, 22) / zoom) + 1):
        start, width = anywhere(rng), zoom * spread(rng, 0.45, 1.8)
        for _ in range(rng.choice([1, 1, 1, 1, 2, 3])):
            steps = int(spread(rng, 5, 110))
            curl = spread(rng, 0.05, 0.4) * (_drift(rng, steps, rng.integers(3, 12)) + rng.normal(0, 0.3))
            curl += (rng.random(steps) < 0.02) * rng.normal(0, 0.9, steps)  # kinks
            path = np.cumsum(1.5 * zoom * np.exp(1j * (7 * rng.random() + np.cumsum(curl))))
            widths = width * np.exp(rng.uniform(0, 0.25) * _drift(rng, steps, 6))
            opacity = np.clip(rng.uniform(0.6, 1.1) + rng.uniform(0, 0.2) * _drift(rng, steps, 5), 0.1, 1)
            _stroke(sheet, start + path - rng.choice(path), widths, 255 * opacity)
    return _reduce(sheet)


def abrasions(rng: Generator, zoom: float = 1) -> np.ndarray:
    """Short scratches that fade at their ends and run one way, mostly the way that the film was wound."""
    sheet = np.zeros((FINE * SIDE,) * 2, np.uint8)
    heading, scatter = 7 * rng.random() if rng.random() < 0.2 else rng.normal(0, 0.02), spread(rng, 0.005, 0.12)
    typical, along = zoom * spread(rng, 2, 12), np.linspace(-1, 1, 12)
    for _ in range(int(spread(rng, 8, 130) / zoom)):
        path = along * typical * rng.lognormal(0, 0.8) * np.exp(1j * rng.normal(heading, scatter))
        opacity = (rng.uniform(0.35, 1) + 0.15 * _drift(rng, 12, 2)) * (1 - rng.uniform(0.2, 0.9) * along**2)
        _stroke(sheet, anywhere(rng) + path, np.full(12, zoom * spread(rng, 0.4, 1.5)), 255 * opacity.clip(0, 1))
    return _reduce(sheet)


def fractures(rng: Generator, zoom: float = 1) -> np.ndarray:
    """Long thin cracks, as in a glass plate. They waver, kink and vary in depth, where a wire is even."""
    sheet, steps = np.zeros((FINE * SIDE,) * 2, np.uint8), 120
    for _ in range(rng.integers(1, 4)):
        turns = rng.normal(0, spread(rng, 0.008, 0.08), steps) + (rng.random(steps) < 0.03) * rng.normal(0, 0.4, steps)
        heading = 7 * rng.random() + np.cumsum(turns) + spread(rng, 0.03, 0.3) * _drift(rng, steps, 2)
        path = np.cumsum(3 * np.exp(1j * heading))
        widths = zoom * spread(rng, 0.7, 2.2) * np.exp(rng.uniform(0.05, 0.3) * _drift(rng, steps, 4))
        opacity = np.clip(rng.uniform(0.55, 1.05) + rng.uniform(0.03, 0.2) * _drift(rng, steps, 4), 0.1, 1)
        _stroke(sheet, anywhere(rng) + path - path[steps // 2], widths, 255 * opacity)
    return _reduce(sheet)


def cracks(rng: Generator, zoom: float = 1, longest: float = 300, branching: tuple = (0, 0.7, 2.5)) -> np.ndarray:
    """Creases and the branching cracks of a print's surface, with flakes where it has come away."""
    sheet = np.zeros((FINE * SIDE,) * 2, np.uint8)
    width, stride = zoom * spread(rng, 0.8, 3.2), zoom * spread(rng, 1.5, 6)
    bend, jitter = spread(rng, 0.02, 0.2), rng.uniform(0.12, 0.5)
    swell, flicker, run = rng.uniform(0.1, 0.55), rng.uniform(0.03, 0.35), rng.choice([1, 2, 4, 8])
    forks, flakes = rng.choice(branching), rng.choice([0, 0, 1.5])
    waiting = [(anywhere(rng), width, longest * rng.uniform(0.2, 1)) for _ in range(1 + int(spread(rng, 2, 8) / zoom))]
    while waiting:
        start, wide, length = waiting.pop()
        steps = 3 + int(length / stride)
        heading = np.angle(anywhere(rng) - start) + np.cumsum(rng.normal(0, bend, steps)) + rng.normal(0, jitter, steps)
        path = start + np.r_[0, np.cumsum(stride * np.exp(1j * heading[1:]))]
        widths = wide * np.exp(swell * _drift(rng, steps, run).clip(-2, 1.6))
        if rng.random() < 0.5:
            widths *= np.linspace(1.3, 0.3, steps)
        _stroke(sheet, path, widths, 255 * np.clip(rng.uniform(0.7, 1.1) + flicker * _drift(rng, steps, run), 0.1, 1))
        if wide == width:
            waiting += [(rng.choice(path), 0.6 * wide, rng.uniform(10, 90)) for _ in range(rng.poisson(forks))]
            for centre in rng.choice(path, rng.poisson(flakes)):
                ring = np.exp(2j * np.pi * np.arange(9) / 9) * rng.lognormal(0, 0.4, 9) * rng.uniform(0.7, 2.2)
                cv2.fillPoly(sheet, [fine(centre + wide * ring)], 255)
    return _reduce(sheet)


def crazing(rng: Generator, zoom: float = 1) -> np.ndarray:
    """A worn print's surface: short breaks, or a net of cracks."""
    longest, branching = (70, (0, 0.7)) if rng.random() < 0.5 else (250, (2, 5, 8))
    return np.maximum(cracks(rng, 1.3 * zoom, longest, branching), cracks(rng, 0.7, longest, branching))


def scratches(rng: Generator, zoom: float = 1) -> np.ndarray:
    """Nearly straight scratches, whose depth varies along them as that of a wire or a bar does not."""
    sheet = np.zeros((FINE * SIDE,) * 2, np.uint8)
    for _ in range(rng.integers(2, 6)):
        along = np.linspace(-1, 1, 80)
        curve = (along + 1j * rng.choice([0, rng.normal(0, 0.15)]) * along**2) * spread(rng, 25, 250)
        turn = rng.choice([rng.random(), rng.integers(4) / 4 + rng.normal(0, 0.004)], p=[0.75, 0.25])
        widths = zoom * spread(rng, 0.6, 2) * np.exp(rng.uniform(0, 0.3) * _drift(rng, 80, 2))
        opacity = np.clip(rng.uniform(0.45, 1) + rng.uniform(0.05, 0.3) * _drift(rng, 80, 3), 0, 1)
        _stroke(sheet, anywhere(rng) + curve * np.exp(2j * np.pi * turn), widths, 255 * opacity)
    return _reduce(sheet)


def _drift(rng: Generator, count: int, run: int) -> np.ndarray:
    """Noise of unit variance that forgets itself after `run` steps."""
    return np.convolve(rng.normal(size=count + run - 1), np.ones(run), "valid") / np.sqrt(run)


def _stroke(sheet: np.ndarray, path: np.ndarray, widths: np.ndarray, opacities: np.ndarray) -> None:
    points = fine(path).tolist()
    for start, end, width, opacity in zip(points, points[1:], widths.tolist(), opacities.tolist(), strict=False):
        cv2.line(sheet, start, end, opacity, max(1, round(FINE * width - 0.7)))  # OpenCV's lines come out wide


def _reduce(sheet: np.ndarray) -> np.ndarray:
    return cv2.resize(sheet, (SIDE, SIDE), interpolation=cv2.INTER_AREA)
