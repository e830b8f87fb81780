import csv
import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.app.driver import only, press, wait_for_results
from tests.ui.actions import (
    cloth,
    curves,
    download,
    drag,
    drag_corner,
    open_tab,
    pixels_of,
    png,
    see,
    shown_mask,
    spot,
    turn_to,
    upload,
)

QUICK = "?sample=plaid&solvers=als,pseudo-huber&rank=4&als.max_iter=6&pseudo-huber.max_iter=6&text="
ENDLESS = "?sample=camera&solvers=als,huber&rank=30&als.tol=0&als.max_iter=99999&huber.tol=0&huber.max_iter=99999"


def iterations(tab):
    return [int(pane.get_attribute("data-iteration")) for pane in tab.locator(".mc-result").all()]


def halt(tab):
    """Leave the race paused, so that a change does not start it again."""
    press(tab, "Step")
    expect(tab.locator(".mc-result[data-state=Paused]")).to_have_count(2)


def test_arrival_runs_the_first_experiment_on_one_screen(visit):
    tab = visit()
    l2, robust = (float(re.search(r"([\d.]+) dB", line)[1]) for line in wait_for_results(tab))
    assert robust > l2 + 5
    for part in tab.locator(".mc-stage > section, .st-key-controls").all():
        box = part.bounding_box()
        assert box["y"] + box["height"] <= 768
        assert box["x"] + box["width"] <= 1366


def test_upload_paint_run_see_the_curves_fall_and_download(visit):
    tab, picture = visit("?als.max_iter=6&pseudo-huber.max_iter=9"), cloth()
    wait_for_results(tab)
    halt(tab)
    upload(tab, "Your own picture", png(picture), "<b>*x*<b>.png")
    see(tab, "<b>*x*<b>.png: 160×120.")
    expect(tab.locator(".mc-result.stale")).to_have_count(2)
    expect(tab.locator(".mc-curves")).to_contain_text("Pseudo-Huber (stale)")
    see(tab, "The results will be of the last run")
    before = tab.locator(".mc-input .mc-readout").text_content()
    drag(tab, (0.3, 0.3), (0.5, 0.6))
    expect(tab.locator(".mc-input .mc-readout")).not_to_have_text(before)
    press(tab, "Run")
    wait_for_results(tab)

    lines = curves(tab)
    for name in ("Alternating least squares", "Pseudo-Huber"):
        assert lines[name][-1] < lines[name][0]
        assert lines[name][-1] < lines["Damaged input"][0]
    result = pixels_of(download(tab, "Pseudo-Huber (PNG)"))
    rows = list(csv.DictReader(io.StringIO(download(tab, "Curves (CSV)").decode())))
    assert float(rows[-1]["rmse"]) == pytest.approx(np.sqrt(np.mean((result / 255 - picture / 255) ** 2)), abs=1e-5)
    assert download(tab, "Animation (GIF)").startswith(b"GIF")
    assert pixels_of(download(tab, "Figure for slides (PNG)")).shape[1] >= 1920


@pytest.mark.parametrize("density", [1, 1.75])
def test_the_mask_on_screen_is_the_mask_solved_to_the_pixel(visit, density):
    tab = visit(QUICK + "Hello", device_scale_factor=density, has_touch=True)
    wait_for_results(tab)
    drag(tab, (0.1, 0.2), (0.6, 0.33), (0.2, 0.9), (1.2, 0.7))
    tab.touchscreen.tap(*spot(tab, 0.8, 0.15))
    tab.get_by_role("button", name="Zoom in").click()
    tab.get_by_label("Rectangle").click()
    drag(tab, (0.7, 0.6), (0.5, 0.4))
    tab.get_by_label("Eraser").click()
    tab.get_by_label("Brush size").fill("2")
    drag(tab, (0.1, 0.5), (0.9, 0.45))
    drag(tab, (0.5, 0.1), (0.5, 0.9))
    with_last = shown_mask(tab)
    tab.get_by_label("Undo stroke").click()
    assert shown_mask(tab).sum() > with_last.sum()
    tab.get_by_label("Redo stroke").click()
    tab.wait_for_url(lambda url: url.count("eraser") == 2)
    press(tab, "Run")
    wait_for_results(tab)
    np.testing.assert_array_equal(pixels_of(download(tab, "Mask (PNG)")) > 0, with_last)


def test_a_click_paints_the_pixel_under_the_pointer_and_so_does_the_keyboard(visit):
    tab = visit(QUICK)
    wait_for_results(tab)
    tab.get_by_label("Brush size").fill("0")
    tab.mouse.click(*spot(tab, 0.5, 0.5))
    assert np.abs(np.argwhere(shown_mask(tab)) - [192, 256]).max() <= 1
    for key in ("ArrowDown", "Space", "Shift+ArrowRight", "Shift+ArrowRight", "Space"):
        tab.keyboard.press(key)
    assert shown_mask(tab).sum() == 4


def test_pause_step_stop_and_replay(visit):
    tab = visit(ENDLESS)
    tab.wait_for_function(
        "[...document.querySelectorAll('.mc-result')].filter(p => p.dataset.iteration > 3).length > 1"
    )
    press(tab, "Pause")
    expect(tab.locator(".mc-result[data-state=Paused]")).to_have_count(2)
    expect(tab.locator(":focus")).to_contain_text("Pause")
    paused = iterations(tab)
    press(tab, "Step")
    for pane, iteration in zip(tab.locator(".mc-result").all(), paused, strict=True):
        expect(pane).to_have_attribute("data-iteration", str(iteration + 1))
    press(tab, "Stop")
    last = wait_for_results(tab)
    expect(tab.locator(":focus")).to_contain_text("Stop")
    tab.get_by_label("Replay").fill("1")
    expect(tab.locator(".mc-result[data-iteration='1']")).to_have_count(2)
    assert tab.locator(".mc-result .mc-readout").all_text_contents() != last


def test_bad_input_gets_a_message_and_strokes_and_settings_survive(visit):
    tab = visit(QUICK + "&seed=7")
    wait_for_results(tab)
    drag(tab, (0.3, 0.3), (0.5, 0.6))
    tab.wait_for_url(re.compile("strokes"))
    link = tab.url
    upload(tab, "Your own picture", b"a letter, not a picture")
    see(tab, "not a picture", "alert")
    open_tab(tab, "Solvers")
    only(tab.get_by_role("spinbutton", name="Rank")).fill("9999")
    tab.keyboard.press("Enter")
    see(tab.locator(".st-key-rank"), "from 1 to 100", "alert")
    open_tab(tab, "Save and share")
    upload(tab, "Open a saved experiment", b"PK\x03\x04")
    see(tab, "damaged", "alert")
    open_tab(tab, "Damage")
    upload(tab, "Mask file", png(np.zeros((5, 9), np.uint8)))
    see(tab, "9×5", "alert")
    upload(tab, "Mask file", png(np.full((384, 512), 255, np.uint8)))
    expect(tab.locator(".mc-input .mc-readout")).to_contain_text("100.0%")
    see(tab, "Every pixel is hidden", "alert")
    press(tab, "Remove the mask")
    tab.wait_for_url(link)


def test_a_picture_that_came_damaged_is_never_given_a_psnr(visit):
    tab = visit(QUICK)
    wait_for_results(tab)
    upload(tab, "Your own picture", png(cloth(700, 900)))
    see(tab, "900×700, reduced to 512×398")
    only(tab.get_by_text("Crop", exact=True)).click()
    see(tab, "cropped to 512×512")
    only(tab.get_by_text("It is already damaged")).click()
    see(tab, "switched off")
    expect(tab.locator(".mc-curves strong")).to_contain_text("held-out")
    assert all(re.fullmatch(r"Held-out error [\d.]+", line) for line in wait_for_results(tab))


def test_a_link_and_a_saved_file_reopen_with_the_same_numbers(visit):
    tab = visit(QUICK + "Hi&seed=3&gaussian=loud")
    see(tab, "'gaussian' is ignored", "status")
    numbers = wait_for_results(tab)
    drag(tab, (0.3, 0.3), (0.5, 0.6))
    numbers = wait_for_results(tab, other_than=numbers)
    tab.wait_for_url(re.compile("strokes"))
    assert wait_for_results(visit(tab.url)) == numbers

    upload(tab, "Your own picture", png(cloth()))
    numbers = wait_for_results(tab, other_than=numbers)
    open_tab(tab, "Save and share")
    saved = download(tab, "Save the experiment")
    other = visit(ENDLESS)  # its ticks carry the old settings while the file opens
    open_tab(other, "Save and share")
    upload(other, "Open a saved experiment", saved, "experiment.mcdemo")
    expect(other.locator(".mc-result .mc-readout")).to_have_text(numbers)
    np.testing.assert_array_equal(shown_mask(other), shown_mask(tab))


def test_moving_between_pages_loses_nothing(visit):
    tab = visit(QUICK + "&seed=5")
    numbers = wait_for_results(tab)
    drag(tab, (0.3, 0.3), (0.5, 0.6))
    numbers = wait_for_results(tab, other_than=numbers)
    tab.wait_for_url(re.compile("strokes"))
    query, mask = tab.url.partition("?")[2], shown_mask(tab)
    for page, sign in (("Lessons", ".mc-lesson"), ("Repair", ".st-key-welcome"), ("Compare", ".mc-stage")):
        turn_to(tab, page)
        tab.wait_for_selector(sign)
    tab.wait_for_url(lambda url: url.endswith(query))
    expect(tab.locator(".mc-result .mc-readout")).to_have_text(numbers)
    np.testing.assert_array_equal(shown_mask(tab), mask)


def test_a_failing_solver_speaks_in_its_own_pane_and_the_table_sorts(visit):
    tab = visit("?sample=camera&drop=0.95&solvers=biharmonic,median,als&rank=2&als.max_iter=5&salt_pepper=0")
    failed, *others = wait_for_results(tab)
    assert not failed
    assert all("RMSE" in line for line in others)
    expect(tab.locator("[data-solver=biharmonic] .mc-message")).to_contain_text("hidden pixels")
    tab.locator(".mc-table").get_by_role("button", name="Iterations").click()
    expect(tab.locator(".mc-table td:nth-child(6)")).to_have_text(["1", "5", "–"])


def test_impatience_in_two_tabs_at_once_leaves_a_sane_page(visit):
    busy, tab = visit(ENDLESS + "&seed=1"), visit(ENDLESS + "&seed=2")
    for _ in range(10):
        press(tab, "Run")
    tab.get_by_role("button", name="Plaid").click()
    tab.wait_for_url(re.compile("plaid"))
    tab.reload()
    for each in (busy, tab):
        expect(each.locator(".mc-result[data-state=Running]")).to_have_count(2)
        press(each, "Stop")
    assert wait_for_results(tab) != wait_for_results(busy)


def test_a_run_that_ends_before_the_scripts_arrive_shows_its_end(visit, server):
    tab, held = visit("_stcore/health", color_scheme="light"), []  # a window of its own, with an empty cache
    tab.route("**/host.js", lambda route: held.append(route))
    tab.goto(f"{server.url}/?sample=plaid&solvers=als&rank=4&als.tol=0&als.max_iter=30")
    see(tab, "Curves (CSV)")
    held.pop().continue_()  # every update has waited for this, and the browser resumes them in any order
    wait_for_results(tab)
    assert iterations(tab) == [30]


def test_straightening_shows_the_plane_helps_the_solvers_and_travels_in_the_link(visit):
    tab = visit("?sample=tilted&solvers=huber&rank=6&huber.max_iter=12&text=&salt_pepper=0.1")
    (slanted,) = wait_for_results(tab)
    only(tab.get_by_text("Straighten", exact=True)).click()
    expect(tab.locator(".mc-plane .mc-legend")).to_contain_text("After: rank")
    tab.wait_for_url(re.compile("corners"))
    link = tab.url
    drag_corner(tab, "Top left", 1, 1)
    tab.wait_for_url(lambda url: url != link)
    press(tab, "Run")
    (straight,) = wait_for_results(tab, other_than=[slanted])
    assert float(straight.split()[1]) < float(slanted.split()[1])
    assert wait_for_results(visit(tab.url)) == [straight]


def test_four_picked_solvers_are_all_in_the_legend_and_a_tall_window_enlarges_the_panes(visit):
    tab = visit(QUICK, viewport={"width": 1366, "height": 768})
    open_tab(tab, "Solvers")
    wide = tab.locator(".mc-input canvas[role=img]").bounding_box()["width"]
    tab.set_viewport_size({"width": 1366, "height": 1300})
    tab.wait_for_function("wide => document.querySelector('.mc-input').clientWidth > 1.4 * wide", arg=wide)
    tab.set_viewport_size({"width": 1366, "height": 768})
    for name in ("median", "biharmonic"):
        tab.locator(".mc-solvers").get_by_role("button", name=name).click()
    expect(tab.locator(".mc-solvers").get_by_role("button", name="svt")).to_be_disabled()
    tab.wait_for_url(re.compile("biharmonic"))
    press(tab, "Run")
    for title in ("Alternating least squares", "Pseudo-Huber", "Median filter", "Biharmonic fill"):
        expect(tab.locator(".mc-legend").get_by_text(title)).to_be_in_viewport(ratio=1)


def test_a_warning_stands_in_the_pane_of_the_solver_that_it_concerns(visit):
    tab = visit("?sample=plaid&drop=0.97&text=&salt_pepper=0&solvers=als,median&rank=20&als.max_iter=2")
    wait_for_results(tab)
    expect(tab.locator("[data-solver=als] .mc-caveat")).to_contain_text("Lower the rank")
    expect(tab.locator("[data-solver=median] .mc-caveat")).to_be_hidden()


def test_moving_frames_are_halved_in_small_panes_and_whole_in_an_enlarged_one(visit):
    tab = visit(ENDLESS.replace("als,huber", "als,huber,rmc,lmafit"), viewport={"width": 1366, "height": 768})
    tab.evaluate("""() => {
        const draw = CanvasRenderingContext2D.prototype.drawImage;
        CanvasRenderingContext2D.prototype.drawImage = function (image, ...place) {
            if (this.canvas.closest('[data-solver=als]')) window.drawn = [image.width, place[2]].join();
            draw.call(this, image, ...place);
        };
    }""")
    tab.wait_for_function("window.drawn === '256,512'")
    tab.locator("[data-solver=als]").get_by_role("button", name="Enlarge").click()
    tab.wait_for_function("window.drawn === '512,512'")
    expect(tab.locator(".mc-stage")).to_have_attribute("data-moving", "true")
