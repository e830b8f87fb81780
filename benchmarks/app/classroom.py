"""A class on one laptop, and memory over many runs.

    python -m benchmarks classroom [--tabs N] [--first-visit] [--skip-memory]

It starts its own server on loopback, does a fixed amount of work and stops.
"""

import argparse
import re
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from playwright.sync_api import Browser

from benchmarks.app.driver import Server, chromium, new_tab, serve, wait_for_results
from benchmarks.app.scripted_student import ScriptedStudent
from mcdemo.lab.experiments.link import read_link

TOGETHER, APART = 100, 30  # students with the same experiment, and each with their own


@cache
def expected(seed: int) -> list[str]:
    """The first experiment's RMSEs under a seed, computed here without the server."""
    experiment, _ = read_link({"seed": str(seed)})
    frames = [list(experiment.task(solver).restoration().frames())[-1] for solver in experiment.solvers]
    return [f"{experiment.setup.scene.errors(frame.image)[0]:.4f}" for frame in frames]


def is_right(lines: list[str], seed: int) -> bool:
    return re.findall(r"RMSE ([\d.]+)", " ".join(lines)) == expected(seed)


@contextmanager
def memory_samples(server: Server) -> Iterator[list[float]]:
    samples, done = [server.megabytes], threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            samples.append(server.megabytes)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield samples
    finally:
        done.set()


def lecturers_visit(browser: Browser, server: Server) -> list[str]:
    """The paths that a browser fetches. The seed is no student's."""
    tab = new_tab(browser, f"{server.url}/?seed=1000")
    wait_for_results(tab)
    addresses = tab.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    tab.context.close()
    return [address.removeprefix(server.url) for address in addresses]


def lesson(browser: Browser, server: Server, seeds: list[int], real: int, files: Sequence[str] = ()) -> str:
    def attend(seed: int) -> tuple[list[str], float, bool]:
        with closing(ScriptedStudent(server.url, f"seed={seed}", files)) as student:
            return student.results(), time.monotonic() - began, student.waited

    tabs = [new_tab(browser, "about:blank") for _ in range(real)]
    with memory_samples(server) as memory, ThreadPoolExecutor(len(seeds)) as threads:
        began = time.monotonic()
        scripted = threads.map(attend, seeds[real:])
        for tab, seed in zip(tabs, seeds, strict=False):
            tab.set_default_timeout(400_000)
            tab.goto(f"{server.url}/?seed={seed}", wait_until="commit")
        outcomes = [*((wait_for_results(tab), time.monotonic() - began, False) for tab in tabs), *scripted]
    for tab in tabs:
        tab.context.close()
    lines, seconds, waited = zip(*outcomes, strict=True)
    right = sum(map(is_right, lines, seeds))
    times = f"{statistics.median(seconds):.0f} | {max(seconds):.0f}"
    return f"{real} | {right} of {len(seeds)} | {sum(waited)} | {times} | {max(memory):.0f}"


def memory_over_time(server: Server) -> Iterator[str]:
    with closing(ScriptedStudent(server.url)) as student:
        student.results()
        readings = []
        for run in range(100):
            student.paint_and_run(5 * run)
            student.results()
            readings.append(server.megabytes)
        yield _fifths("100 runs in one tab", readings)
    readings = []
    for visit in range(50):
        with closing(ScriptedStudent(server.url, f"seed={200 + visit}")) as student:
            student.results()
        readings.append(server.megabytes)
    yield _fifths("50 visits", readings)


def _fifths(what: str, readings: list[float]) -> str:
    step = len(readings) // 5
    return " | ".join([what, *(f"{statistics.mean(readings[k * step : (k + 1) * step]):.0f}" for k in range(5))])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--tabs", type=int, default=4, choices=range(APART + 1), help="students in real tabs")
    parser.add_argument("--first-visit", action="store_true", help="after a lecturer, all fetch the page's files")
    parser.add_argument("--skip-memory", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        log = Path(folder) / "log"
        print("| Experiment | Real tabs | Right results | Told to wait | Median, s | Last, s | Peak MB |")
        print("|---|---:|---:|---:|---:|---:|---:|")
        for name, seeds in (("The same", [0] * TOGETHER), ("Each their own", list(range(1, APART + 1)))):
            with serve(log) as server:
                files = lecturers_visit(browser, server) if given.first_visit else ()
                print(f"| {name} | {lesson(browser, server, seeds, given.tabs, files)} |", flush=True)
            assert "Traceback" not in log.read_text(), log.read_text()
        if not given.skip_memory:
            print("\n| Server MB, by fifth | 1 | 2 | 3 | 4 | 5 |\n|---|---:|---:|---:|---:|---:|")
            with serve(log) as server:
                for row in memory_over_time(server):
                    print(f"| {row} |", flush=True)


if __name__ == "__main__":
    main()
