import pytest
from playwright.sync_api import expect

from benchmarks.app_driver import press, wait_for_results
from mcdemo.lab.lessons import LESSONS
from tests.ui.actions import turn_to

# What the figure says of its control. Sweeps that fill in by themselves are left out.
FIGURE = """() => JSON.stringify([
    document.querySelector('.mc-tile-body img')?.src,
    [...document.querySelectorAll('.mc-tile > strong, .mc-numbers')].slice(0, 8).map((each) => each.textContent),
    document.querySelector('[data-lesson=motion] .mc-plot')?.data?.[0]?.y,
])"""


@pytest.mark.parametrize("slug", LESSONS)
def test_a_lesson_opens_and_its_figure_answers_its_control(visit, slug):
    tab = visit(f"lessons?lesson={slug}")
    expect(tab.get_by_role("heading", name=LESSONS[slug].title)).to_be_visible()
    expect(tab.locator(".st-key-lesson-text .katex")).to_be_visible()
    drawn = ".scatterlayer .trace" if slug == "motion" else ".mc-tile:first-child .mc-tile-body > *"
    tab.wait_for_selector(drawn, state="attached")
    if slug == "motion":
        expect(tab.locator(".mc-dials .mc-state")).to_have_text("")
    before = tab.evaluate(FIGURE)
    if slug == "failure":
        tab.get_by_role("button", name="Hidden rows").click()
    else:
        tab.locator(".mc-control input").first.fill("12")
    tab.wait_for_function(f"before => ({FIGURE})() !== before", arg=before)


def test_a_lesson_opens_its_experiment_in_compare(visit):
    tab = visit("lessons?lesson=nonsense")
    expect(tab.get_by_role("alert")).to_contain_text("no lesson")
    tab.locator(".mc-control input").fill("7")
    expect(tab.get_by_text("Portrait at rank 7")).to_be_visible()
    press(tab, "Open in Compare")
    wait_for_results(tab)
    assert "sample=astronaut" in tab.url
    assert "rank=7" in tab.url


def test_a_sweep_can_be_left_at_any_moment(visit):
    tab = visit("lessons?lesson=sampling")
    for pause in (0, 130, 270, 410):
        tab.wait_for_selector(".mc-lesson")
        tab.wait_for_timeout(pause)
        turn_to(tab, "Repair")
        expect(tab.get_by_role("heading", name="Repair a photograph")).to_be_visible()
        turn_to(tab, "Lessons")
    expect(tab.get_by_role("heading", name=LESSONS["sampling"].title)).to_be_visible()
