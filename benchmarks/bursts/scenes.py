"""Drawn bursts with a known answer, and the peer that they are scored against."""

import io
from dataclasses import dataclass

import cv2
import numpy as np
from PIL import Image


@dataclass(frozen=True)
class Kind:
    photographs: int
    walkers: int  # in each photograph, at new places
    lingerers: int = 0  # each sways on one spot in the first 60% of the photographs
    marchers: int = 0  # these keep their pose and move as one
    height: float = 0.35  # of a figure, as a share of the picture's
    contrast: float = 1.0  # of the scene
    lens: float = 0.0  # barrel distortion and parallax, as a share of the width


KINDS = {
    "two": Kind(2, 3),
    "three": Kind(3, 5, height=0.45),
    "five": Kind(5, 8, height=0.4),
    "crowd": Kind(8, 22, height=0.45),
    "lingering": Kind(5, 3, lingerers=3),
    "plain ground": Kind(5, 2, lingerers=1, marchers=6, contrast=0.12),
    "lens and parallax": Kind(5, 6, lens=0.012),
}


def draw_figure(view: np.ndarray, cloth: np.ndarray, look: int, x: float, y: float, tall: float) -> None:
    """Stand a figure with a soft shadow at (x, y), in pixels. `look` seeds its pose and clothes."""
    rng = np.random.default_rng(look)
    size = int(1.5 * tall)
    stride, arms, girth = rng.uniform(0.02, 0.17), rng.uniform(0.1, 0.25, 2), rng.uniform(0.16, 0.3)
    limbs = (
        [((0.04 * side, 0.5), (stride * side, 0.05), 0.11) for side in (-1, 1)],
        [((0, 0.7), (0, 0.5), girth), ((-0.08, 0.76), (-arms[0], 0.48), 0.07), ((0.08, 0.76), (arms[1], 0.48), 0.07)],
        [((0, 0.93), (0, 0.89), 0.14)],
    )
    top, left = int(y) - int(1.2 * tall), int(x) - size // 2

    def stroke(lines: list, softness: float) -> np.ndarray:
        sheet = np.zeros((size, size), np.uint8)
        for *ends, width in lines:
            points = [(round(16 * (x - left + a * tall)), round(16 * (y - top - b * tall))) for a, b in ends]
            cv2.line(sheet, *points, 255, max(1, round(width * tall)), cv2.LINE_AA, 4)
        return cv2.GaussianBlur(sheet, (0, 0), softness)[inside][..., None] / np.float32(255)

    part = view[max(top, 0) : max(top + size, 0), max(left, 0) : max(left + size, 0)]
    inside = np.s_[max(-top, 0) : max(-top, 0) + part.shape[0], max(-left, 0) : max(-left, 0) + part.shape[1]]
    part *= 1 - 0.35 * stroke([((0, 0.02), (0.45, -0.08), 0.14)], 0.02 * tall)
    for lines in limbs:
        row, col = (rng.integers(0, n - 96) for n in cloth.shape[:2])
        pattern = cv2.resize(cloth[row : row + 96, col : col + 96], (size, size))[inside] / np.float32(255)
        colour = rng.uniform(0.05, 0.8) + rng.normal(0, 0.12, 3) + rng.uniform(0.1, 0.9) * (pattern - 0.45)
        part += stroke(lines, 0.5) * (colour.clip(0, 1) - part)


def draw_burst(scene: np.ndarray, cloth: np.ndarray, kind: Kind, seed: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Hand-held photographs of the middle of `scene`, and the first as it would be with nobody in it."""
    rng = np.random.default_rng(seed)
    height, width = (round(0.86 * n) for n in scene.shape[:2])
    top, left = (scene.shape[0] - height) // 2, (scene.shape[1] - width) // 2
    ground = (0.55 + kind.contrast * (scene / 255 - 0.55)).astype(np.float32)

    def people(count: int) -> list[tuple[int, float, float, float]]:
        places = rng.uniform((0, 0.2, 0.6), (1, 1.15, 1.3), (count, 3)) * (*scene.shape[1::-1], kind.height * height)
        return [(int(rng.integers(2**31)), *place) for place in places]

    lingerers, marchers, photographs = people(kind.lingerers), people(kind.marchers), []
    y, x = np.mgrid[:height, :width].astype(np.float32)
    across, down = x / width - 0.5, (y - height / 2) / width
    for number in range(kind.photographs):
        world = ground.copy()
        figures = people(kind.walkers) + [(look, a + 0.06 * width * number, b, c) for look, a, b, c in marchers]
        if number < 0.6 * kind.photographs:
            figures += [(look, a + rng.normal(0, 0.01 * c), b, c) for look, a, b, c in lingerers]
        for figure in sorted(figures, key=lambda figure: figure[2]):
            draw_figure(world, cloth, *figure)
        if number == 0:
            view = world[top : top + height, left : left + width]
        else:
            shift, turn, zoom, tilt = rng.normal(0, 0.015, 2), *rng.normal(0, 0.012, 2), rng.normal(0, 0.02, 2)
            barrel, step = kind.lens * rng.uniform(-1, 1, 2)
            scale = zoom + tilt[0] * across + tilt[1] * down + 4 * barrel * (across**2 + down**2)
            nearness = np.maximum(down, 0) * width / height * 2  # a wall above, and a floor that comes closer
            u = x + left + width * (shift[0] + scale * across - turn * down + step * nearness)
            v = y + top + width * (shift[1] + scale * down + turn * across)
            view = cv2.remap(world, np.float32(u), np.float32(v), cv2.INTER_CUBIC, borderMode=cv2.BORDER_REFLECT)
            vignette = 1 + rng.normal(0, 0.08) * (across**2 + down**2)[..., None]
            view = (view.clip(0) * vignette * rng.lognormal(0, 0.12) * rng.lognormal(0, 0.03, 3)) ** rng.lognormal(
                0, 0.06
            )
        file = io.BytesIO()
        noisy = 255 * view + 2 * rng.standard_normal(view.shape, np.float32)
        Image.fromarray(noisy.round().clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=92)
        photographs.append(np.asarray(Image.open(file)))
    return photographs, (255 * ground[top : top + height, left : left + width]).round().astype(np.uint8)


def align_and_median(photographs: list[np.ndarray]) -> np.ndarray:
    """What photographers do: a homography from SIFT features, a gain for each channel, and the median."""
    first, sift = photographs[0], cv2.SIFT.create(4000, contrastThreshold=0.02)
    points, descriptors = sift.detectAndCompute(first, None)
    stack = [first.astype(np.float32)]
    for photograph in photographs[1:]:
        own_points, own = sift.detectAndCompute(photograph, None)
        nearest = cv2.BFMatcher().knnMatch(own, descriptors, 2)
        good = [best for best, second in nearest if best.distance < 0.75 * second.distance]
        if len(good) < 4:
            continue
        there = np.float32([own_points[match.queryIdx].pt for match in good])
        here = np.float32([points[match.trainIdx].pt for match in good])
        homography = cv2.findHomography(there, here, cv2.RANSAC, 2.0)[0]
        if homography is not None:
            size, missing = first.shape[1::-1], (np.nan,) * 3
            view = cv2.warpPerspective(np.float32(photograph), homography, size, None, cv2.INTER_CUBIC, 0, missing)
            stack.append(view * np.nanmedian((stack[0][::4, ::4] + 1) / (view[::4, ::4].clip(0) + 1), axis=(0, 1)))
    return np.nanmedian(stack, axis=0).round().clip(0, 255).astype(np.uint8)


def scores(result: np.ndarray, clean: np.ndarray) -> tuple[float, float]:
    """PSNR in dB, and the share of ghosts: pixels whose 3×3 mean is over 25 levels wrong in some channel."""
    error = result.astype(np.float32) - clean
    return 10 * np.log10(255**2 / np.mean(error**2)), np.mean(np.abs(cv2.blur(error, (3, 3))).max(axis=2) > 25)
