import pytest
from playwright.sync_api import expect

from benchmarks.app.driver import only, press, wait_for_results
from mcdemo.lab.lessons import LESSONS
from tests.ui.actions import see, turn_to

# What the figure says of its control. Sweeps that fill in by themselves are left out.
FIGURE = """() => JSON.stringify([
    document.querySelector('.mc-tile-body img')?.src,
    [...document.querySelectorAll('.mc-tile > strong, .mc-numbers')].slice(0, 8).map((each) => each.textContent),
    document.querySelector('[data-lesson=motion] .mc-plot')?.data?.[0]?.y,
])"""

# The colour of each sphere at the middle of its canvas.
PAINT = """() => [...document.querySelectorAll('.mc-globe canvas:first-child')].map((canvas) =>
    [...canvas.getContext('2d').getImageData(canvas.width / 2, canvas.height / 2, 1, 1).data])"""


@pytest.mark.parametrize("slug", [slug for slug in LESSONS if slug != "manifold"])
def test_a_lesson_opens_and_its_figure_answers_its_control(visit, slug):
    tab = visit(f"lessons?lesson={slug}")
    see(tab, LESSONS[slug].title, "heading")
    only(tab.locator(".st-key-lesson-text .katex"))
    drawn = ".scatterlayer .trace" if slug == "motion" else ".mc-tile:first-child .mc-tile-body > *"
    tab.wait_for_selector(drawn, state="attached")
    if slug == "motion":
        expect(tab.locator(".mc-dials .mc-state")).to_have_text("")
    before = tab.evaluate(FIGURE)
    if slug == "failure":
        tab.get_by_role("button", name="Hidden rows").click()
    else:
        tab.locator(".mc-control input").first.fill("5" if slug == "passers-by" else "12")
    tab.wait_for_function(f"before => ({FIGURE})() !== before", arg=before)


def test_the_sphere_turns_steps_to_a_rejection_and_answers_its_sliders(visit):
    tab = visit("lessons?lesson=manifold")
    tab.emulate_media(reduced_motion="reduce")
    tab.wait_for_function(f"({PAINT})()[0]?.[3] === 255")
    home, sphere = tab.evaluate(PAINT), tab.locator(".mc-globe [role=img]")
    moved = f"home => Math.max(...({PAINT})()[0].map((level, k) => Math.abs(level - home[0][k]))) > 40"

    def drag():
        sphere.drag_to(sphere, source_position={"x": 350, "y": 300}, target_position={"x": 100, "y": 250})

    def use_keys():
        for _ in range(6):
            sphere.press("ArrowLeft")

    for turn in (drag, use_keys):
        turn()
        tab.wait_for_function(moved, arg=home)
        tab.get_by_role("button", name="Turn it back").click()
        tab.wait_for_function(f"home => !({moved})(home)", arg=home)

    expect(tab.get_by_role("slider")).to_have_count(0)
    tab.get_by_role("button", name="3", exact=True).click()
    for stage in ("Gradient", "Trust region", "Step", "Retraction"):
        tab.get_by_role("button", name="Next").click()
        expect(tab.locator(".mc-story strong")).to_contain_text(stage)
    expect(tab.locator(".mc-story")).to_contain_text("Rejected")

    tab.get_by_role("button", name="An outlier").click()
    tab.locator("input[name=outlier]").fill("30")
    expect(tab.locator(".mc-globe-caption")).to_contain_text(["39.3°", "0.1°"])
    tab.locator("input[name=delta]").press("End")
    expect(tab.locator(".mc-globe-caption")).to_contain_text(["39.3°", "39.3°"])
    for width, height, rows in ((1366, 768, 1), (1024, 768, 1), (768, 1024, 2)):
        tab.set_viewport_size({"width": width, "height": height})
        boxes = [button.bounding_box() for button in only(tab.locator(".st-key-lesson-picker")).locator("button").all()]
        assert len(boxes) == len(LESSONS)
        assert len({box["y"] for box in boxes}) == rows
        assert max(box["x"] + box["width"] for box in boxes) < width


def test_a_lesson_opens_its_experiment_in_compare(visit):
    tab = visit("lessons?lesson=nonsense")
    see(tab, "no lesson", "alert")
    tab.locator(".mc-control input").fill("7")
    see(tab, "Portrait at rank 7")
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
        see(tab, "Repair a photograph", "heading")
        turn_to(tab, "Lessons")
    see(tab, LESSONS["sampling"].title, "heading")


def test_back_returns_to_the_lesson_before(visit):
    tab = visit("lessons?lesson=outlier")
    only(tab.get_by_role("radio", name=f". {LESSONS['manifold'].label}")).click()
    tab.wait_for_url("**/lessons?lesson=manifold")
    tab.wait_for_selector("[data-lesson=manifold]")
    tab.go_back()
    see(tab, LESSONS["outlier"].title, "heading")
    tab.wait_for_url("**/lessons?lesson=outlier")
