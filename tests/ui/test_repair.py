import numpy as np
from playwright.sync_api import expect
from skimage import data

import mcdemo
from benchmarks.app_driver import press
from tests.ui.actions import cloth, download, drag, pixels_of, png, shown_mask, turn_to, upload


def test_paint_repair_compare_download_and_undo(visit):
    tab, scratched = visit("repair"), data.coffee().repeat(2, axis=0).repeat(2, axis=1)
    scratched[398:402, 520:680] = 255
    upload(tab, "Your photograph", b"")
    expect(tab.get_by_role("alert")).to_contain_text("empty")
    upload(tab, "Your photograph", png(scratched))
    press(tab, "Repair")
    expect(tab.get_by_role("alert")).to_contain_text("Nothing is painted")

    drag(tab, (0.42, 0.5), (0.58, 0.5))
    mask = shown_mask(tab)
    expect(tab.get_by_role("alert")).to_have_count(0)
    press(tab, "Repair")
    expect(tab.locator(".mc-wipe")).to_be_visible()
    for page in ("Lessons", "Repair"):
        turn_to(tab, page)
        tab.wait_for_selector(".mc-lesson" if page == "Lessons" else ".mc-photo")
    result = pixels_of(download(tab, "Download at full size"))
    np.testing.assert_array_equal(result[~mask], scratched[~mask])
    assert mask[398:402, 520:680].all()
    np.testing.assert_array_equal(result, mcdemo.inpaint(scratched, mask))
    assert not shown_mask(tab).any()

    press(tab, "Undo repair")
    expect(tab.get_by_label("Clear strokes")).to_be_enabled()
    np.testing.assert_array_equal(shown_mask(tab), mask)


def test_a_long_repair_shows_progress_and_can_be_cancelled(visit):
    tab = visit("repair")
    upload(tab, "Your photograph", png(cloth(1500, 2000)))
    tab.get_by_text("Also remove grain").click()
    press(tab, "Repair")
    expect(tab.get_by_test_id("stProgress")).to_contain_text("left")
    press(tab, "Cancel")
    expect(tab.get_by_test_id("stProgress")).to_have_count(0)
    expect(tab.get_by_role("button", name="Before / after")).to_be_disabled()
