"""Quality and speed of `find_occluders`, as Markdown tables.

    python -m benchmarks facades quality [PHOTOGRAPH...]   # drawn facades, or unobstructed ones of your own; 90 s
    python -m benchmarks facades speed                     # up to 12 megapixels; 30 s
    python -m benchmarks facades libraries                 # OpenCV's segments and warps beside scikit-image's; 15 s

Without an argument it runs the last two.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterator

import cv2
import numpy as np
from skimage import feature, transform

import mcdemo
from benchmarks.facades.facade_weights import photograph
from benchmarks.facades.scenes import KINDS, facade, occluded, photographed
from benchmarks.report import table
from mcdemo.imaging.perspective import find_occluders, find_plane, straighten
from mcdemo.imaging.perspective.vanishing import Segments, detect_segments, vanishing_points

SEEDS = range(6)  # the weights were fitted on others


def error(picture: np.ndarray, clean: np.ndarray) -> float:
    return float(np.mean((picture - clean.astype(float)) ** 2))


def gain(picture: np.ndarray, mask: np.ndarray, clean: np.ndarray) -> float:
    return 10 * np.log10(error(picture, clean) / error(mcdemo.inpaint(picture, mask), clean)) if mask.any() else 0.0


def quality(scenes: list[np.ndarray]) -> Iterator[list[str]]:
    cleans = [photographed(scene, seed) for seed, scene in enumerate(scenes)]
    for kind in KINDS:
        found, known, marked = [], [], []
        for seed, (scene, clean) in enumerate(zip(scenes, cleans, strict=True)):
            picture, cover = occluded(scene, kind, seed)
            mask = find_occluders(picture)
            found.append(gain(picture, mask, clean))
            known.append(gain(picture, cv2.dilate(np.uint8(cover > 0.5), None) > 0, clean))
            marked.append(mask.mean())
        yield [
            kind,
            *(f"{value:+.1f}" for value in (np.mean(found), min(found), np.mean(known))),
            f"{np.mean(marked):.1%}",
        ]
    yield ["nothing", "", "", "", f"{np.mean([find_occluders(clean).mean() for clean in cleans]):.2%}"]


def seconds(task: Callable[[], object]) -> str:
    """The best of two runs: the wall time, and the processor time in brackets."""
    runs = []
    for _ in range(2):
        start = np.array([time.perf_counter(), time.process_time()])
        task()
        runs.append(np.array([time.perf_counter(), time.process_time()]) - start)
    return "{:.2f} s ({:.2f})".format(*np.min(runs, axis=0))


def timings(scene: np.ndarray, width: int) -> list[str]:
    picture, _ = occluded(cv2.resize(scene, (width, width * 3 // 4), interpolation=cv2.INTER_CUBIC), "cables", 0)
    corners = find_plane(picture)
    tasks = lambda: find_plane(picture), lambda: straighten(picture, corners), lambda: find_occluders(picture)
    return [f"{width}×{len(picture)}", *map(seconds, tasks)]


def hough_segments(grey: np.ndarray) -> Segments:
    ends = np.array(transform.probabilistic_hough_line(feature.canny(grey), line_length=10, line_gap=2, rng=0), float)
    spans = ends[:, 1] - ends[:, 0]
    lengths = np.hypot(*spans.T)
    return Segments(ends.mean(axis=1), spans / lengths[:, None], lengths)


def libraries() -> Iterator[list[str]]:
    greys = [photographed(facade(seed, 640, 480), seed).mean(axis=2).astype(np.uint8) for seed in SEEDS]
    picture = np.random.default_rng(0).random((675, 900, 3), np.float32)
    y, x = np.mgrid[:675, :900].astype(np.float32) * 0.97
    peers = (
        ("OpenCV", detect_segments, lambda: cv2.remap(picture, x, y, cv2.INTER_LINEAR)),
        ("scikit-image", hough_segments, lambda: [transform.warp(picture[..., k], np.array([y, x])) for k in range(3)]),
    )
    for name, detect, warp in peers:
        shares = []
        for segments in map(detect, greys):
            aimed = segments.agreement(np.array(vanishing_points(segments, 2))).any(axis=0)
            shares.append(np.average(aimed, weights=segments.lengths))
        detecting = seconds(lambda detect=detect: list(map(detect, greys)))
        yield [name, detecting, f"{np.mean(shares):.0%}", seconds(lambda warp=warp: [warp() for _ in range(10)])]


if __name__ == "__main__":
    warnings.simplefilter("ignore", mcdemo.RecoveryWarning)
    parts = sys.argv[1:2] or ["speed", "libraries"]
    if not set(parts) <= {"quality", "speed", "libraries"}:
        sys.exit(__doc__)
    if "quality" in parts:
        scenes = list(map(photograph, sys.argv[2:]) if sys.argv[2:] else map(facade, SEEDS))
        table(["In front", "Mean gain, dB", "Least", "With the true mask", "Marked"], quality(scenes))
    if "speed" in parts:
        scene = facade(2, 1000, 750)
        rows = (timings(scene, width) for width in (400, 1200, 4000))
        table(["Picture", "`find_plane`", "`straighten`", "`find_occluders`"], rows)
    if "libraries" in parts:
        table(["Library", "Segments of six pictures", "Aim at two vanishing points", "Ten warps"], libraries())
