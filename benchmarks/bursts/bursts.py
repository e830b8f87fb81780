"""Quality, time and memory of `remove_occlusions`, as Markdown tables.

    python -m benchmarks bursts quality    # beside aligning and taking the median; about a minute and a half
    python -m benchmarks bursts speed      # up to eight 12-megapixel photographs; about a minute
    python -m benchmarks bursts limit      # 25 of them, and 50 of half that size; a few minutes
    python -m benchmarks bursts libraries  # why OpenCV is a dependency: its features and warps beside scikit-image's

Needs the `bench` extra. Each large case runs in a fresh process, so that its peak memory, which includes the
interpreter and the photographs, is its own.
"""

import multiprocessing
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import cv2
import numpy as np
import psutil
from skimage import data, feature, transform

from benchmarks.bursts.scenes import KINDS, Kind, align_and_median, draw_burst, scores
from benchmarks.report import table
from mcdemo.imaging.bursts import merge_burst
from mcdemo.imaging.findings import finish


def scenes() -> list[np.ndarray]:
    pictures = data.rocket(), data.coffee(), data.stereo_motorcycle()[0], data.immunohistochemistry()[:380]
    return [cv2.resize(picture, (420, 310), interpolation=cv2.INTER_AREA) for picture in pictures]


def quality() -> None:
    def row(name: str, kind: Kind) -> list[str]:
        results = []
        for seed, scene in enumerate(pictures):
            photographs, clean = draw_burst(scene, pictures[seed - 1], kind, 1000 + seed)
            ours = finish(merge_burst(photographs)).image
            results.append([*scores(ours, clean), *scores(align_and_median(photographs), clean)])
        db, ghosts, peer_db, peer_ghosts = np.array(results).T
        decibels = (f"{each:.1f}" for each in (db.mean(), peer_db.mean()))
        least = f"{(db - peer_db).min():+.1f}"
        return [name, str(kind.photographs), *decibels, least, f"{ghosts.mean():.2%}", f"{peer_ghosts.mean():.2%}"]

    pictures = scenes()
    header = "Burst", "Photographs", "Ours, dB", "Median, dB", "Least lead", "Our ghosts", "Median's ghosts"
    table(header, (row(name, kind) for name, kind in KINDS.items()))


def large_burst(width: int, height: int) -> list[np.ndarray]:
    """Eight photographs of an enlarged scene, with fine texture laid over it."""
    size = round(width / 0.86), round(height / 0.86)
    grain = np.pad(data.gravel(), ((0, size[1]), (0, size[0])), "symmetric")[: size[1], : size[0], None]
    scene = cv2.resize(data.stereo_motorcycle()[0], size, interpolation=cv2.INTER_CUBIC) // 4 * 3 + grain // 4
    return draw_burst(scene, data.coffee(), Kind(8, 8, lingerers=1, height=0.25), 0)[0]


def measure(file: Path, count: int) -> list[str]:
    """Seconds, processor seconds, the longest wait for progress, and peak memory."""
    finish(merge_burst(draw_burst(*scenes()[:2], KINDS["two"], 0)[0]))  # compiles or loads the kernels
    drawn = list(np.load(file))
    photographs = drawn + [drawn[number % len(drawn)].copy() for number in range(len(drawn), count)]
    process, finished, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not finished.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    times, used = [time.perf_counter()], time.process_time()
    times += [time.perf_counter() for _ in merge_burst(photographs)]
    times.append(time.perf_counter())
    finished.set()
    seconds = times[-1] - times[0], time.process_time() - used, np.diff(times).max()
    return [*(f"{each:.1f}" for each in seconds), f"{max(sizes) / 1e6:.0f}"]


def speed(cases: tuple[tuple[int, int, int], ...] = ((8, 1000, 750), (8, 2000, 1500), (8, 4000, 3000))) -> None:
    def row(count: int, width: int, height: int) -> list[str]:
        with tempfile.TemporaryDirectory() as folder:
            np.save(file := Path(folder) / "burst.npy", large_burst(width, height))
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                return [f"{count} of {width}×{height}", *pool.submit(measure, file, count).result()]

    header = "Photographs", "Seconds", "Processor seconds", "Longest wait for progress, s", "Peak MB"
    table(header, (row(*case) for case in cases))


def limit() -> None:
    speed(((25, 4000, 3000), (50, 2828, 2121)))


def libraries() -> None:
    def used(task: Callable[[], object]) -> str:
        start = time.process_time()
        task()
        return f"{time.process_time() - start:.3f}"

    grey, colour = data.camera()[:400], np.float32(data.astronaut()).repeat(2, 0).repeat(2, 1)
    matrix = np.array([[1, 0.02, 3], [-0.02, 1, 5], [1e-5, 0, 1]])
    tasks = {
        "SIFT features of 0.2 megapixels": (
            lambda: cv2.SIFT.create().detectAndCompute(grey, None),
            lambda: feature.SIFT().detect_and_extract(grey),
        ),
        "Cubic warp of a colour megapixel": (
            lambda: cv2.warpPerspective(colour, matrix, colour.shape[:2], flags=cv2.INTER_CUBIC),
            lambda: transform.warp(colour, matrix, order=3),
        ),
    }
    for task in (task for pair in tasks.values() for task in pair):
        task()  # loads its modules
    table(("Processor seconds", "OpenCV", "scikit-image"), ([name, *map(used, pair)] for name, pair in tasks.items()))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (quality, speed, limit, libraries)}
    for name in sys.argv[1:] or ["quality", "libraries"]:
        parts[name]()
