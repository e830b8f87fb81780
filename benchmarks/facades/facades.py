"""Quality and speed of `find_occluders`, and of the fill behind it, as Markdown tables.

    python -m benchmarks facades quality [PHOTOGRAPH...]   # drawn facades, or unobstructed ones of your own; 90 s
    python -m benchmarks facades speed                     # 12 megapixels, a quarter of it behind a tree; 30 s
    python -m benchmarks facades libraries                 # OpenCV's segments and warps beside scikit-image's; 15 s

Without an argument it runs the last two.
"""

import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise

import cv2
import numpy as np
from skimage import feature, transform

import mcdemo
from benchmarks.facades.facade_weights import photograph
from benchmarks.facades.scenes import KINDS, facade, occluded, photographed
from benchmarks.report import table
from mcdemo.imaging.perspective import find_occluders, search_occluders
from mcdemo.imaging.perspective.vanishing import Segments, detect_segments, vanishing_points
from mcdemo.lab import examples
from mcdemo.lab.tree import behind_a_tree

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


def paced(steps: Iterator[object]) -> str:
    """The time that all the steps take, and the longest of them, which is the wait for progress or a cancel."""
    times = [time.perf_counter(), *(time.perf_counter() for _ in steps), time.perf_counter()]
    return f"{times[-1] - times[0]:.1f} s ({max(b - a for a, b in pairwise(times)):.1f})"


def timings(width: int) -> list[str]:
    wall = cv2.resize(examples.from_the_side("facade", 22, (1000, 750)), (width, width * 3 // 4), interpolation=2)
    picture, _ = behind_a_tree(wall, radius=0.335)
    mask = find_occluders(picture)
    filled = mcdemo.inpaint(picture, mask)
    found, fill = paced(search_occluders(picture)), paced(mcdemo.inpaint_steps(picture, mask))
    peak, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024, time.perf_counter()
    telea = cv2.inpaint(picture, mask.view(np.uint8), 3, cv2.INPAINT_TELEA)
    peer = f"{time.perf_counter() - start:.1f} s"
    ours, theirs = (f"{10 * np.log10(255**2 / error(each[mask], wall[mask])):.1f} dB" for each in (filled, telea))
    return [f"{width}×{len(picture)}", f"{mask.mean():.0%}", found, fill, f"{peak} MB", ours, f"{peer}, {theirs}"]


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
        heads = ["Picture", "Hidden", "Find (longest step)", "Fill (longest step)", "Peak", "PSNR in the hole", "Telea"]
        table(heads, map(timings, (720, 4000)))
    if "libraries" in parts:
        table(["Library", "Segments of six pictures", "Aim at two vanishing points", "Ten warps"], libraries())
