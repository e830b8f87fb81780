"""Time and memory to find and repair the damage of a large scan, as a Markdown table.

    python -m benchmarks scan_speed          # 1.5, 6 and 24 megapixels, in about two minutes
    python -m benchmarks scan_speed 6        # some of them

Needs the `bench` extra. Each size runs in a fresh process, so that its peak memory, which includes the interpreter, the
scan and its clean original, is its own. The peer is a median-and-threshold mask, filled by OpenCV's Telea method.
"""

import multiprocessing
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import cv2
import numpy as np
import psutil
from skimage import data

import mcdemo
from mcdemo.cores import CORES
from mcdemo.imaging.detection import search_damage

SPECKS_PER_MEGAPIXEL = 2000 / 24


def scan(megapixels: float) -> tuple[np.ndarray, np.ndarray]:
    """A soft and grainy picture, and the same with specks 4-20 pixels wide and five scratches."""
    rng = np.random.default_rng(0)
    height = round((megapixels * 1e6 / 1.5) ** 0.5)
    width = height * 3 // 2
    part = cv2.resize(np.hstack([data.coffee()[:300], data.chelsea()]), None, fx=4, fy=4, interpolation=cv2.INTER_CUBIC)
    clean = np.pad(part, ((0, max(0, height - len(part))), (0, max(0, width - part.shape[1])), (0, 0)), "symmetric")
    clean = clean[:height, :width].copy()
    for rows in np.array_split(clean, 20):
        rows[:] = np.clip(rows + rng.normal(0.5, 4, (*rows.shape[:2], 1)), 0, 255)

    cover = np.zeros((height, width), np.uint8)
    for _ in range(round(SPECKS_PER_MEGAPIXEL * megapixels)):
        centre, size = rng.random(2) * (width, height), 4 * 5 ** rng.random()
        shape = centre, (size, size * rng.uniform(0.5, 1)), rng.uniform(0, 180)
        cv2.ellipse(cover, shape, rng.uniform(150, 255), -1, cv2.LINE_AA)
    for _ in range(5):
        ends = (rng.uniform((0, 0), (0.3, 1)), rng.uniform((0.7, 0), (1, 1))) * np.array([width, height])
        cv2.line(cover, *ends.astype(int), rng.uniform(100, 220), int(rng.integers(1, 4)), cv2.LINE_AA)
    cover = cv2.merge([cv2.GaussianBlur(cover, None, 0.8)] * 3)
    return clean, cv2.add(clean, cv2.multiply(cv2.bitwise_not(clean), cover, scale=0.95 / 255))


def find(damaged: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mask, and the seconds between reports of progress."""
    times, search = [time.perf_counter()], search_damage(damaged)
    try:
        while True:
            next(search)
            times.append(time.perf_counter())
    except StopIteration as end:
        return end.value.mask(0.5), np.diff([*times, time.perf_counter()])


def peer(damaged: np.ndarray) -> np.ndarray:
    grey = cv2.cvtColor(damaged, cv2.COLOR_RGB2GRAY)
    mask = cv2.dilate((cv2.subtract(grey, cv2.medianBlur(grey, 31)) > 50).astype(np.uint8), np.ones((3, 3)))
    return cv2.inpaint(damaged, mask, 3, cv2.INPAINT_TELEA)


def measure(megapixels: float) -> str:
    small = scan(0.05)[1]
    mcdemo.inpaint(small, find(small)[0])  # compiles or loads every kernel
    clean, damaged = scan(megapixels)
    process, finished, sizes = psutil.Process(), threading.Event(), [0]

    def watch() -> None:
        while not finished.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    work = [time.process_time()]
    mask, waits = find(damaged)
    work.append(time.process_time())
    times = [time.perf_counter()]
    for frame in mcdemo.inpaint_steps(damaged, mask):  # noqa: B007
        times.append(time.perf_counter())
    repaired = frame.image
    times.append(time.perf_counter())
    work.append(time.process_time())
    finished.set()
    by_peer = peer(damaged)
    peer_seconds = time.perf_counter() - times[-1]

    cells = [f"{waits.sum():.1f}", f"{waits.sum() / megapixels:.2f}", f"{times[-1] - times[0]:.1f}"]
    cells += ["{:.1f}, {:.1f}".format(*np.diff(work)), f"{waits.max():.2f}, {np.diff(times).max():.2f}"]
    cells += [f"{max(sizes) / 1e6:.0f}", "{:.1f} → {:.1f}".format(*(cv2.PSNR(clean, p) for p in (damaged, repaired)))]
    return " | ".join([*cells, f"{peer_seconds:.1f} s, {cv2.PSNR(clean, by_peer):.1f} dB"])


def main() -> None:
    print(
        f"| Megapixels, on {CORES} cores | Find, s | A megapixel, s | Repair, s | Processor time of each, s "
        f"| Longest wait in each, s | Peak MB | PSNR, dB | Peer |\n|---:|{'---:|' * 8}"
    )
    for megapixels in map(float, sys.argv[1:] or (1.5, 6, 24)):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            print(f"| {megapixels:g} | {pool.submit(measure, megapixels).result()} |", flush=True)


if __name__ == "__main__":
    main()
