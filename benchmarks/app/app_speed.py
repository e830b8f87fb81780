"""How quickly the app answers in Chromium.

python -m benchmarks app_speed [launch] [compare] [layouts] [lessons] [rest]
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Page, expect

from benchmarks.app.driver import Server, chromium, new_tab, only, press, serve, wait_for_results
from mcdemo.files.writer import encode
from mcdemo.lab import gallery
from mcdemo.lab.lessons import LESSONS

Rows = Iterator[tuple[str, str]]


class Race(NamedTuple):
    first: float  # seconds from Run until every pane has a picture
    slowest: float  # pictures a second, in a pane
    quickest: float
    gap: float  # the longest between two pictures
    stop: float  # seconds from Stop until the page stands still
    iterations: float  # a second, in the slowest pane


def endless(sample: str, rank: int | str, *solvers: str) -> str:
    options = "".join(f"&{solver}.tol=0&{solver}.max_iter=9999" for solver in solvers)
    return f"/?sample={sample}&rank={rank}&solvers={','.join(solvers)}{options}"


FOUR = ("als", "rtrmc", "rmc", "pseudo-huber")
RACES = {
    "`als` and `pseudo-huber`, 512² colour, rank 20": endless("astronaut", 20, "als", "pseudo-huber"),
    "Four solvers, 512² colour, rank 20": endless("astronaut", 20, *FOUR),
    "Four without `rtrmc`, 512² colour, rank 20": endless("astronaut", 20, "als", "huber", "rmc", "pseudo-huber"),
    "Four solvers, the opening picture, rank 6": endless("facade", 6, *FOUR),
}

# Notes the time of each click, and of each new picture that is drawn into a result pane.
_WATCH = """() => {
    window.clicks = [];
    window.paints = {};
    window.reached = {};
    addEventListener('pointerdown', () => clicks.push(performance.now()), true);
    const draw = CanvasRenderingContext2D.prototype.drawImage, seen = new WeakSet();
    CanvasRenderingContext2D.prototype.drawImage = function (image, ...rest) {
        const { solver, iteration } = this.canvas.closest('.mc-result:not(.stale)')?.dataset ?? {};
        if (solver && !seen.has(image)) {
            (paints[solver] ??= []).push(performance.now());
            (reached[solver] ??= []).push(Number(iteration));
        }
        seen.add(image);
        return draw.call(this, image, ...rest);
    };
    window.shift = 0;
    new PerformanceObserver((list) => list.getEntries().forEach((each) => (shift += each.value)))
        .observe({ type: 'layout-shift' });
}"""
_GROWING = "document.querySelector('.mc-plot')?.data?.filter((t) => t.name && t.y.length > 2).length >= 2"
# Moves a lesson's control, and resolves with the seconds until its figure differs.
_ANSWER = """async (value) => {
    const parts = document.querySelector('.mc-globe') ? '.mc-globe-caption' : '.mc-tile-body';
    const figure = () => [...document.querySelectorAll(parts)].map((e) => e.innerHTML).join()
        + JSON.stringify(document.querySelector('[data-lesson=motion] .mc-plot')?.data?.[0]?.y ?? '');
    const [before, began, slider] = [figure(), performance.now(), document.querySelector('.mc-control input')];
    if (slider) Object.assign(slider, { value: value % (+slider.max + 1) }).dispatchEvent(new Event('input'));
    else document.querySelectorAll('.mc-control button')[value - 10].click();
    while (figure() === before) await new Promise((done) => setTimeout(done, 5));
    return (performance.now() - began) / 1000;
}"""
_DRAWN = """(slug) => [...document.querySelectorAll(`[data-lesson=${slug}] :is(.mc-plot, .mc-tile:nth-child(2) img)`)]
    .some((e) => slug === 'failure'
        || e.data?.some((t) => (t.type === 'heatmap' || slug !== 'sampling') && t.x.length))"""


def launch(browser: Browser, folder: Path) -> Rows:
    began = time.monotonic()
    with serve(folder / "cold.log", environment={"NUMBA_CACHE_DIR": str(folder / "empty")}) as server:
        new_tab(browser, server.url).wait_for_function(_GROWING, polling=50)
        yield "Launch with an empty compiler cache, until both curves grow", f"{time.monotonic() - began:.1f} s"


def compare(browser: Browser, server: Server) -> Rows:
    for what, query in RACES.items():
        tab = new_tab(browser, server.url + query)
        first, slow, quick, gap, stop, _ = _race(tab)
        yield f"{what}: Run to all first frames", f"{first:.2f} s"
        yield (
            f"{what}: frames a second in the slowest and quickest pane; longest gap",
            f"{slow:.1f} and {quick:.1f}; {gap:.2f} s",
        )
        yield f"{what}: Stop to a stopped page; layout shift", f"{stop:.2f} s; {tab.evaluate('shift'):.3f}"
        tab.context.close()


def layouts(browser: Browser, server: Server) -> Rows:
    robust = ("rmc", "pseudo-huber")
    photograph = {"name": "a.png", "mimeType": "image/png", "buffer": encode(gallery.load("astronaut").reduced(384))}
    for what, query in (
        ("384² colour in blocks", endless("plaid", 4, *robust)),
        ("80 frames of 160×120", endless("street", "auto", *robust) + "&text=&salt_pepper=0"),
    ):
        tab = new_tab(browser, server.url + query)
        if "blocks" in what:
            only(tab.get_by_test_id("stFileUploader")).locator("input").set_input_files(photograph)
            tab.wait_for_url(lambda url: "layout=blocks" in url)
            press(tab, "Run")
        race = _race(tab)
        figures = f"{race.first:.2f} s; {race.iterations:.1f}; {race.stop:.2f} s"
        yield f"`rmc` and `pseudo-huber`, {what}: Run to both first frames; iterations a second; Stop", figures
        tab.context.close()


def _race(tab: Page) -> Race:
    """The medians of three runs."""
    tab.wait_for_function(_GROWING, polling=50)
    press(tab, "Stop")
    only(tab.get_by_role("tab", name="Damage")).click()
    tab.wait_for_timeout(1000)
    tab.evaluate(_WATCH)
    return Race(*map(statistics.median, zip(*(_one_run(tab) for _ in range(3)), strict=True)))


def _one_run(tab: Page) -> Race:
    wait_for_results(tab)
    only(tab.get_by_role("slider", name="Salt and pepper")).press("ArrowRight")  # so that nothing is reused
    expect(tab.locator(".mc-result.stale")).to_have_count(tab.locator(".mc-result").count())
    tab.wait_for_timeout(500)
    tab.evaluate("() => { clicks = []; paints = {}; reached = {}; }")
    press(tab, "Run")
    tab.wait_for_timeout(5000)
    tab.wait_for_function("Object.values(paints).filter((times) => times.length > 1).length > 1")
    paints, reached = tab.evaluate("[Object.values(paints), Object.values(reached)]")
    press(tab, "Stop")
    stopped = tab.wait_for_function(
        "document.querySelector('.mc-stage').dataset.moving === 'false' && performance.now()", polling=10
    ).json_value()
    run, stop = tab.evaluate("clicks")
    slow, *_, quick = sorted(1000 * (len(times) - 1) / (times[-1] - times[0]) for times in paints)
    gap = max(b - a for times in paints for a, b in pairwise(times))
    rate = min(1000 * (k[-1] - k[0]) / (times[-1] - times[0]) for k, times in zip(reached, paints, strict=True))
    first = max(times[0] for times in paints) - run
    return Race(first / 1000, slow, quick, gap / 1000, (stopped - stop) / 1000, rate)


def lessons(browser: Browser, server: Server) -> Rows:
    tab = new_tab(browser, f"{server.url}/lessons?lesson=outlier")
    tab.wait_for_selector(".scatterlayer .trace", state="attached")
    for slug, lesson in LESSONS.items():
        began = time.monotonic()
        only(tab.get_by_role("radio", name=f". {lesson.label}")).click()
        tab.wait_for_function(_DRAWN, arg=slug, polling=20)
        first = time.monotonic() - began
        tab.wait_for_function("!document.querySelector('.mc-dials .mc-state').textContent", polling=50)
        whole, answers = time.monotonic() - began, []
        if slug == "manifold":  # its walk is stepped in the browser alone
            tab.get_by_role("button", name="An outlier").click()
            expect(tab.locator(".mc-globe-caption")).to_contain_text(["°", "°"])
        for value in (11, 12, 13):
            answers.append(tab.evaluate(_ANSWER, value))
            tab.wait_for_timeout(300)
            expect(tab.locator(".mc-dials .mc-state")).to_have_text("")
        figures = f"{first:.2f} s; {whole:.1f} s; {statistics.median(answers):.2f} s"
        yield f"Lesson “{lesson.label}”: first points; finished; answer to its control", figures
    tab.context.close()


def rest(browser: Browser, server: Server) -> Rows:
    tab = new_tab(browser, server.url)
    wait_for_results(tab)
    time.sleep(2)
    yield "The server's CPU with an idle page", f"{server.cpu_percent(5):.1f}%"
    tab.goto(server.url + endless("astronaut", 20, "als", "cd-l1"))
    tab.wait_for_function(_GROWING, polling=50)
    began = time.monotonic()
    tab.context.close()
    while server.cpu_percent(0.2) > 10 and time.monotonic() < began + 60:
        pass
    yield "Closing a tab mid-run, until the server is idle", f"{time.monotonic() - began:.1f} s"


def main(parts: list[str]) -> None:
    print("| What | Measured |\n|---|---|")
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        for what, figure in launch(browser, Path(name)) if "launch" in parts else ():
            print(f"| {what} | {figure} |", flush=True)
        for context in browser.contexts:
            context.close()
        with serve(Path(name) / "warm.log") as server:
            tab = new_tab(browser, server.url)
            wait_for_results(tab)
            tab.context.close()
            time.sleep(6)
            while server.cpu_percent(1) > 10:  # the background compiler
                pass
            for part in (each for each in (compare, layouts, lessons, rest) if each.__name__ in parts):
                for what, figure in part(browser, server):
                    print(f"| {what} | {figure} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["launch", "compare", "layouts", "lessons", "rest"])
