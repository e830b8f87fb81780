"""Time and memory of the patch solver, as a Markdown table.

    python benchmarks/photo_speed.py

Needs the `bench` extra and takes about two minutes. Each large case runs in a fresh process, so that its peak memory,
which includes the interpreter and the input, is its own.
"""

import multiprocessing
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import psutil
from photos import biharmonic, fsr, photograph
from PIL import Image, ImageDraw

import mcdemo
from mcdemo.cores import CORES


def best_time(task: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def mosaic(width: int, height: int) -> np.ndarray:
    """A large picture with detail at every pixel, which an enlarged one would lack."""
    part = photograph("astronaut")
    return np.pad(part, ((0, height), (0, width), (0, 0)), "symmetric")[:height, :width].copy()


def strokes(width: int, height: int, brush: int) -> np.ndarray:
    """Five bent strokes, each a quarter of the picture's width long."""
    sheet = Image.new("1", (width, height))
    rng = np.random.default_rng(0)
    for _ in range(5):
        turns = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.normal(0, 0.4, 10))
        path = np.cumsum(np.exp(1j * turns)) * width / 40 + complex(*rng.uniform(0.25, 0.75, 2) * (width, height))
        ImageDraw.Draw(sheet).line([(p.real, p.imag) for p in path], fill=1, width=brush, joint="curve")
    return np.asarray(sheet.convert("L")) > 0


def measure(width: int, height: int, repair: str, brush: int, specks: float) -> str:
    """The cells of one row: seconds, the longest wait for a frame, and peak memory."""
    picture = mosaic(width, height)
    mask = strokes(width, height, brush) if brush else None
    if specks:
        picture[np.random.default_rng(1).random((height, width)) < specks] = 255
    warm_up()

    process, finished, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not finished.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    times = [time.perf_counter()]
    times += [time.perf_counter() for _ in mcdemo.inpaint_steps(picture, mask, repair=repair)]
    finished.set()
    return f"{times[-1] - times[0]:.1f} | {np.diff(times).max():.2f} | {max(sizes) / 1e6:.0f}"


def warm_up() -> None:
    """Compile or load every kernel."""
    mcdemo.inpaint(mosaic(128, 128), strokes(128, 128, 12), repair="all", max_iter=2)


def main() -> None:
    warm_up()
    grey = photograph("camera")[128:384, 128:384]
    mask = np.random.default_rng(0).random(grey.shape) < 0.5
    damaged = grey * ~mask
    print(f"| 256×256 grey, half missing, {CORES} cores | Seconds |\n|---|---:|")
    for name, fill in (("`patches`", mcdemo.inpaint), ("`inpaint_biharmonic`", biharmonic), ("OpenCV FSR, fast", fsr)):
        print(f"| {name} | {best_time(lambda fill=fill: fill(damaged, mask), 3):.2f} |", flush=True)

    print("\n| Colour picture | Repair | Seconds | Longest wait for a frame, s | Peak MB |\n|---|---|---:|---:|---:|")
    for title, width, height, repair, brush, specks in (
        ("five 10-pixel strokes", 4000, 3000, "holes", 10, 0),
        ("five 40-pixel strokes", 4000, 3000, "holes", 40, 0),
        ("five 150-pixel strokes", 4000, 3000, "holes", 150, 0),
        ("1% specks", 640, 640, "outliers", 0, 0.01),
        ("1% specks", 1000, 800, "outliers", 0, 0.01),
        ("1% specks", 2000, 800, "outliers", 0, 0.01),
        ("grain", 1000, 800, "all", 0, 0),
    ):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            cells = pool.submit(measure, width, height, repair, brush, specks).result()
        print(f"| {width}×{height}, {title} | `{repair}` | {cells} |", flush=True)


if __name__ == "__main__":
    main()
