"""Drawn trees, poles and bicycles, as RGBA pictures that stand on their lower edge.

A tree is grown in three dimensions, and drawn as small ellipses through a depth buffer.
"""

import cv2
import numba
import numpy as np
from numpy.random import Generator
from scipy import ndimage

from benchmarks.facades.scenes import clouds
from benchmarks.training.marks import spread

HEIGHT = 520  # pixels
_FINE = 2  # everything is drawn this many times larger, then reduced
_UP = np.array([0.0, 1, 0])
_VOXELS = 48


def _skeleton(rng: Generator, girth: float) -> np.ndarray:
    """Rows of a segment's two ends, its radius, and how many forks lie below it. The tree is about 1 tall."""
    clear, spreading, rising = rng.uniform(0.15, 0.5), rng.uniform(0.6, 1.4), rng.uniform(-0.04, 0.2)
    crooked, reach, depth = rng.uniform(0.05, 0.25), rng.uniform(0.3, 0.75), rng.choice([2, 3, 3, 3])
    segments = []

    def limb(at: np.ndarray, heading: np.ndarray, length: float, radius: float, forks: int) -> None:
        steps = (22, 8, 5, 3)[forks]
        for step in range(steps):
            along = step / steps
            bend = crooked if forks else 0.02 + 0.4 * crooked * (along > clear)
            heading = heading + bend * rng.normal(size=3) + (rising if forks else 0.15) * _UP
            heading /= np.linalg.norm(heading)
            thick = radius * (1 - 0.8 * along if forks else np.interp(along, (0, clear, 1), (1.1, 0.85, 0.1)))
            segments.append([*at, *(at := at + heading * length / steps), thick, forks])
            if forks < depth and along >= (0.2 if forks else clear):
                for _ in range(rng.poisson(1.3)):
                    aside = np.cross(heading, rng.normal(size=3))
                    aside *= np.tan(spreading * rng.uniform(0.5, 1.1)) / np.linalg.norm(aside)
                    shorter = (0.5 if forks else reach) * (1.1 - 0.6 * along) * rng.uniform(0.6, 1.3)
                    limb(at, heading + aside, length * shorter, thick * rng.uniform(0.3, 0.7), forks + 1)

    limb(np.zeros(3), _UP + rng.normal(0, 0.05, 3), 0.76, girth, 0)
    return np.array(segments)


def _daylight(rng: Generator, points: np.ndarray, leaves: np.ndarray, area: float) -> np.ndarray:
    """The share of the light that reaches each point through the leaves, from the sky and from a sun to one side."""
    light, sunny = np.zeros(len(points)), rng.choice([0.15, 0.5, 0.7])
    for share, lean in (sunny, rng.uniform((-1, -1.5), (1, 0))), (1 - sunny, np.array([0, -2.0])):

        def voxels(of: np.ndarray, lean: np.ndarray = lean) -> np.ndarray:
            sheared = np.c_[of[:, ::2] - (of[:, 1:2] - 0.6) * lean * 0.5 + 1, 1.2 - of[:, 1]]
            return (sheared * _VOXELS).clip(0, 2 * _VOXELS - 1).T

        counts = np.zeros((2 * _VOXELS,) * 3, np.float32)
        np.add.at(counts, tuple(voxels(leaves).astype(int)), area * _VOXELS**2)
        above = ndimage.map_coordinates(counts.cumsum(axis=2) - counts, voxels(points) - 0.5, order=1)
        light += share * np.exp(-rng.uniform(0.3, 1) * above)
    return light


@numba.njit
def _splat(picture: np.ndarray, depth: np.ndarray, ellipses: np.ndarray, colours: np.ndarray) -> None:
    """Each ellipse has x, y, z, two radii, an angle, and how much lighter its right side is."""
    for index in range(len(ellipses)):
        x, y, z, long, short, angle, sideways = ellipses[index]
        cosine, sine = np.cos(angle), np.sin(angle)
        for row in range(max(int(y - long), 0), min(int(y + long) + 2, len(depth))):
            for column in range(max(int(x - long), 0), min(int(x + long) + 2, depth.shape[1])):
                u, v = column - x, row - y
                square = ((u * cosine + v * sine) / long) ** 2 + ((v * cosine - u * sine) / short) ** 2
                if square <= 1 and z + square * long < depth[row, column]:
                    depth[row, column] = z + square * long
                    picture[row, column, :3] = colours[index] * (1 + sideways * u / long)
                    picture[row, column, 3] = 1


def tree(rng: Generator) -> np.ndarray:
    """From a bare sapling to a full plane tree."""
    size, kind = _FINE * HEIGHT, rng.choice(["bare", "sparse", "full"], p=[0.22, 0.36, 0.42])
    bones = _skeleton(rng, spread(rng, 0.004, 0.02) if kind == "sparse" else spread(rng, 0.009, 0.03))
    starts, ends, radii, forks = bones[:, :3], bones[:, 3:6], bones[:, 6], bones[:, 7]
    twigs = np.flatnonzero((forks >= forks.max() - (kind == "full")) & (rng.random(len(forks)) < rng.uniform(0.4, 1.2)))
    leaf = spread(rng, 1, 4.5) / HEIGHT
    area = {"bare": spread(rng, 1e-4, 0.004), "sparse": spread(rng, 0.015, 0.15), "full": spread(rng, 0.2, 1)}[kind]
    count = min(int(area / (1.5 * leaf**2)) + 1, 90_000)
    leaves = ends[rng.choice(twigs, count)] + rng.normal(0, 1, (count, 3)) * (leaf + spread(rng, 0.003, 0.02))

    owner = np.repeat(np.arange(len(bones)), (np.linalg.norm(ends - starts, axis=1) * size * 1.5).astype(int) + 1)
    wood = starts[owner] + rng.random((len(owner), 1)) * (ends - starts)[owner]
    ambient, points = spread(rng, 0.04, 0.35), np.vstack([wood, leaves])
    light = ambient + _daylight(rng, points, leaves, leaf**2)
    light[len(wood) :] *= np.exp(rng.normal(0, rng.uniform(0.25, 0.8), count))
    light = light[:, None] ** 0.55
    places = (points * (1, -1, 1) + (0.5, 1, 0)) * size

    picture, depth = np.zeros((size, size, 4), np.float32), np.full((size, size), np.inf, np.float32)
    thick = np.maximum(radii[owner] * size, rng.uniform(0.45, 0.9))
    bark = spread(rng, 0.08, 0.7) * (1 + rng.uniform(0, 1) * np.array([0.08, 0.03, -0.2]) + rng.normal(0, 0.025, 3))
    bark = bark * np.where(forks[owner] > 1, rng.uniform(0.4, 1), 1)[:, None]
    shape = np.c_[thick, thick, 0 * thick, np.full_like(thick, rng.normal(0, 0.25))]
    _splat(picture, depth, np.c_[places[: len(wood)], shape], bark * light[: len(wood)])
    for grain in 3, 9, 30, 120:
        mottle = cv2.resize(clouds(rng, (int(size / rng.uniform(1, 3)), size), grain), (size, size))
        picture[..., :3] *= np.exp(spread(rng, 0.03, 0.22) * mottle)[..., None]
    green = spread(rng, 0.25, 0.75) * np.array([rng.uniform(0.65, 1.02), 1, rng.uniform(0.3, 0.7)])
    colours = green * np.exp(rng.normal(0, 0.05, (count, 3))) * light[len(wood) :]
    colours += rng.uniform(0, 0.4) * (rng.random((count, 1)) < 0.1) * light[len(wood) :] ** 2  # gloss
    long = leaf * size * rng.uniform(0.6, 1.3, count)
    angles = rng.normal(np.pi / 2 * rng.integers(2), rng.uniform(0.5, 2), count)
    shape = np.c_[long, np.maximum(long * rng.uniform(0.2, 0.9, count), 0.6), angles, rng.normal(0, 0.2, count)]
    _splat(picture, depth, np.c_[places[len(wood) :], shape], colours)
    return _reduced(picture)


def pole(rng: Generator) -> np.ndarray:
    """A lamp post, a mast or a signpost, a quarter as wide as it is tall."""
    size = _FINE * HEIGHT
    y, x = np.mgrid[:size, -size // 8 : size // 8].astype(np.float32)
    top, foot = rng.uniform(0.06, 0.08) * size, _FINE * spread(rng, 1.8, 10)
    radius = foot * np.interp(y, (top, size), (rng.uniform(0.4, 1), 1))
    radius *= 1 + rng.choice([0, 0.4]) * ((y > rng.uniform(0.7, 0.9) * size) | (abs(y / size - rng.random()) < 0.006))
    arm = rng.choice([0, 0, rng.uniform(-0.08, 0.08)]) * size
    across = (x - arm * (1 - (y - top) / (0.15 * size)).clip(0, 1) ** 2) / radius
    shade = 1 + rng.normal(0, 0.2) * across + rng.uniform(0, 0.6) * np.exp(-6 * (across - rng.uniform(-1, 1)) ** 2)
    cover = (abs(across) < 1) & (y > top)
    if rng.random() < 0.7:
        wide, tall = rng.uniform((0.015, 0.008), (0.04, 0.03 if arm else 0.06)) * size
        power = rng.choice([2, 6])
        head = abs((x - arm) / wide) ** power + abs((y - top) / tall) ** power < 1
        cover, shade = cover | head, np.where(head, np.where(y > top, rng.uniform(0.6, 3), 1), shade)
    shade = shade * np.exp(0.1 * clouds(rng, y.shape, 150) + 0.03 * clouds(rng, y.shape, 8))
    colour = spread(rng, 0.06, 0.7) * np.exp(rng.normal(0, 0.05, 3))
    return _reduced((np.dstack([shade[..., None] * colour, np.ones_like(y)]) * cover[..., None]).astype(np.float32))


def bicycle(rng: Generator) -> np.ndarray:
    """Roughly, from any side. A rack of them is a tangle, and no bush."""
    picture, narrow = np.zeros((200, 330, 4), np.float32), np.array([rng.uniform(0.3, 1), 1])
    for hub in (65, 135), (265, 135):
        centre, radii = (np.multiply(each, narrow).astype(int).tolist() for each in (hub, (60, 60)))
        cv2.ellipse(picture, centre, radii, 0, 0, 360, (0.08, 0.08, 0.08, 1), int(rng.integers(5, 25)))
        cv2.ellipse(picture, centre, radii, 0, 180, rng.uniform(180, 360), (0.8, 0.8, 0.8, 1), 4)
    frame = np.array([(65, 135), (125, 50), (150, 140), (235, 55), (225, 10), (265, 135), (235, 55), (125, 50)])
    frame = ((frame + rng.normal(0, 8, frame.shape)) * narrow).astype(np.int32)
    cv2.polylines(picture, [frame], False, (*(rng.random() * rng.uniform(0.5, 1, 3)), 1), 7)
    for joint in frame[rng.random(len(frame)) < rng.random()]:
        radii = rng.integers(5, 35, 2).tolist()
        cv2.ellipse(picture, joint.tolist(), radii, rng.uniform(0, 180), 0, 360, (*[rng.random() ** 3] * 3, 1), -1)
    return _reduced(picture)


def _reduced(picture: np.ndarray) -> np.ndarray:
    small = cv2.resize(picture.clip(0, 1), None, fx=1 / _FINE, fy=1 / _FINE, interpolation=cv2.INTER_AREA)
    small[..., :3] /= np.maximum(small[..., 3:], 1e-3)
    return (255 * small).round().astype(np.uint8)
