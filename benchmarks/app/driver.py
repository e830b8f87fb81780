"""Starting the app on loopback and driving it in Chromium, for the benchmarks and the browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
STREAMLIT = (sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"))
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PATIENCE = 180_000  # ms; on a slow machine a page may wait minutes for the compiler
_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
_OFFLINE = ["--disable-background-networking", "--disable-component-update"]


@dataclass(frozen=True)
class Server:
    url: str
    process: psutil.Process

    @property
    def megabytes(self) -> float:
        return self.process.memory_info().rss / 1024**2

    def cpu_percent(self, seconds: float) -> float:
        return self.process.cpu_percent(seconds)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serve(
    log: Path, command: Sequence[str] = STREAMLIT, environment: Mapping[str, str] = {}, base: str = ""
) -> Iterator[Server]:
    """The app, started from the log's folder. A `base` such as "/a/b" is where a proxy would put it."""
    port = free_port()
    url, words = f"http://127.0.0.1:{port}{base}", [*command, "--server.port", str(port), "--server.headless", "true"]
    words += ["--server.baseUrlPath", base] * bool(base)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with log.open("w") as output:
        process = psutil.Popen(words, cwd=log.parent, env={**os.environ, **environment}, stdout=output, stderr=output)
    try:
        for _ in range(1200):
            with suppress(OSError), direct.open(f"{url}/_stcore/health", timeout=1):
                break
            if process.poll() is not None:
                raise RuntimeError(f"The app did not start:\n{log.read_text()}")
            time.sleep(0.05)
        yield Server(url, process)
    finally:
        process.terminate()
        try:
            process.wait(10)
        except (psutil.TimeoutExpired, subprocess.TimeoutExpired):
            process.kill()


@contextmanager
def chromium() -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS + _OFFLINE)


def new_tab(browser: Browser, url: str, **settings: object) -> Page:
    tab = browser.new_context(**{"viewport": {"width": 1366, "height": 768}, **settings}).new_page()
    tab.set_default_timeout(PATIENCE)
    tab.goto(url)
    return tab


def only(matches: Locator) -> Locator:
    """The visible match, once there is just one. Use it for every element that Streamlit draws.

    During a rerun Streamlit shows the old page's elements beside the new ones, and Playwright fails at once, without
    waiting, on a locator that matches two.
    """
    visible = matches.filter(visible=True)
    expect(visible).to_have_count(1)
    return visible.first


def press(tab: Page, label: str) -> None:
    """Click a Streamlit button, whose accessible name starts with that of its icon."""
    tab.locator("button:visible", has=tab.get_by_text(label, exact=True)).first.click()


def wait_for_results(tab: Page, other_than: Sequence[str] = ()) -> list[str]:
    """Each pane's line of numbers, once the run is over. After a change, pass the old ones."""
    lines = tab.wait_for_function(
        """(old) => {
            const panes = [...document.querySelectorAll('.mc-stage[data-moving=false] .mc-result')];
            const over = (pane) => /^(Converged|Reached|Stopped|Failed)/.test(pane.dataset.state);
            const ready = panes.length && panes.every((pane) => over(pane) && !pane.classList.contains('stale'));
            const lines = panes.map((pane) => pane.querySelector('.mc-readout').textContent);
            return ready && JSON.stringify(lines) !== JSON.stringify(old) && lines;
        }""",
        arg=list(other_than),
        polling=50,
    )
    return lines.json_value()
