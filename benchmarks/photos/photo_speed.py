"""Time and memory of the patch solver, as a Markdown table.

    python -m benchmarks photo_speed            # everything
    python -m benchmarks photo_speed strokes    # the rows that hold a word

Needs the `bench` extra and takes about 90 s. Each large case runs in a fresh process, so that its peak memory,
which includes the interpreter and the input, is its own.
"""

import argparse
import multiprocessing
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cv2
import numpy as np
import psutil
from PIL import Image, ImageDraw

import mcdemo
from benchmarks.photos.photos import FILLS, jpeg, photograph, psnr, with_film_grain
from mcdemo.cores import CORES

CASES = (
    (4000, 3000, "five 10-pixel strokes"),
    (4000, 3000, "five 40-pixel strokes"),
    (4000, 3000, "five 150-pixel strokes"),
    (3000, 2000, "dust and scratches"),
    (6000, 4000, "dust and scratches"),
    (2000, 1000, "0.01% specks"),
    (2000, 1000, "1% specks"),
    (2000, 1000, "1% specks, then JPEG"),
    (2000, 1000, "grain"),
)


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


def dust(width: int, height: int) -> np.ndarray:
    """Specks up to 20 pixels wide, 2,000 of them to 24 megapixels, and five scratches from top to bottom."""
    sheet, rng = Image.new("L", (width, height)), np.random.default_rng(0)
    for _ in range(width * height // 12_000):
        corner = rng.integers(0, (width, height))
        ImageDraw.Draw(sheet).ellipse([*corner, *corner + rng.integers(2, 20)], 1)
    for top, bottom in rng.integers(0, width, (5, 2)):
        ImageDraw.Draw(sheet).line([top, 0, bottom, height], 1, 4)
    return np.asarray(sheet) > 0


def damaged(width: int, height: int, damage: str) -> tuple[np.ndarray, np.ndarray | None, str]:
    """The picture, its mask and its repair."""
    picture = mosaic(width, height)
    if damage == "grain":
        return with_film_grain(picture, 0), None, "all"
    if "% specks" in damage:
        picture[np.random.default_rng(1).random((height, width)) < float(damage.split("%")[0]) / 100] = 255
        return jpeg(picture, 90) if "JPEG" in damage else picture, None, "outliers"
    brush = re.search(r"\d+", damage)
    return picture, strokes(width, height, int(brush[0])) if brush else dust(width, height), "holes"


def measure(width: int, height: int, damage: str) -> str:
    """The cells of one row: the repair, seconds, the longest wait for a frame, and peak memory."""
    picture, mask, repair = damaged(width, height, damage)
    warm_up()

    process, finished, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not finished.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    times = [time.perf_counter()]
    times += [time.perf_counter() for _ in mcdemo.inpaint_steps(picture, mask, repair=repair)]
    finished.set()
    return f"`{repair}` | {times[-1] - times[0]:.1f} | {np.diff(times).max():.2f} | {max(sizes) / 1e6:.0f}"


def warm_up() -> None:
    """Compile or load every kernel."""
    specked = np.where(np.random.default_rng(0).random((128, 128, 1)) < 0.02, 0, mosaic(128, 128))
    mcdemo.inpaint(specked, strokes(128, 128, 12), repair="all", max_iter=2)


def beside_peers() -> None:
    warm_up()
    grey = photograph("camera")[128:384, 128:384]
    mask = np.random.default_rng(0).random(grey.shape) < 0.5
    print(f"| 256×256 grey, half missing, {CORES} cores | Seconds |\n|---|---:|")
    for name, fill in ({"`patches`": mcdemo.inpaint} | FILLS).items():
        seconds = best_time(partial(fill, grey * ~mask, mask), 1 if name == "FSR" else 5)
        print(f"| {name} | {seconds:.2f} |", flush=True)

    grainy = with_film_grain(clean := mosaic(1000, 1000), 0)
    print("\n| 1000×1000 colour, film grain | Seconds | dB |\n|---|---:|---:|")
    for name, denoise in (
        ("`patches`", partial(mcdemo.inpaint, repair="all")),
        ("OpenCV NL-means, h = 9", partial(cv2.fastNlMeansDenoising, h=9)),
    ):
        seconds = best_time(partial(denoise, grainy), 3)
        print(f"| {name} | {seconds:.2f} | {psnr(clean, denoise(grainy)):.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("word", nargs="?", default="", help='"peers", or a word of the rows to run, such as "strokes"')
    word = parser.parse_args().word
    if word in ("", "peers"):
        beside_peers()
    print("\n| Colour picture | Repair | Seconds | Longest wait for a frame, s | Peak MB |\n|---|---|---:|---:|---:|")
    for width, height, damage in CASES:
        if word in (title := f"{width}×{height}, {damage}"):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                print(f"| {title} | {pool.submit(measure, width, height, damage).result()} |", flush=True)


if __name__ == "__main__":
    main()
