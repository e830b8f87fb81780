import io

import numpy as np
from PIL import Image
from playwright.sync_api import expect
from skimage import data

import mcdemo
from benchmarks.app.driver import only, press
from mcdemo.files.clip_writer import encode_clip
from mcdemo.imaging.damage import Damage
from mcdemo.lab import examples
from tests.imaging.bursts.scenes import walk
from tests.ui.actions import (
    cloth,
    download,
    drag,
    drag_corner,
    pixels_of,
    png,
    see,
    shown_mask,
    turn_to,
    upload,
    upload_several,
    wait_for_mask,
)


def test_paint_repair_compare_download_and_undo(visit):
    tab, scratched = visit("repair"), data.coffee().repeat(2, axis=0).repeat(2, axis=1)
    scratched[398:402, 520:680] = 255
    upload(tab, "Your photograph", b"")
    see(tab, "empty", "alert")
    upload(tab, "Your photograph", png(scratched))
    press(tab, "Repair")
    see(tab, "Nothing is marked", "alert")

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
    np.testing.assert_array_equal(result, mcdemo.inpaint(scratched, mask, match_grain=True))
    assert not shown_mask(tab).any()

    press(tab, "Undo repair")
    expect(tab.get_by_label("Clear strokes")).to_be_enabled()
    np.testing.assert_array_equal(shown_mask(tab), mask)


def test_a_long_repair_shows_progress_and_can_be_cancelled(visit):
    tab = visit("repair")
    upload(tab, "Your photograph", png(cloth(1500, 2000)))
    only(tab.get_by_text("Also remove grain")).click()
    press(tab, "Repair")
    only(tab.get_by_test_id("stProgress").filter(has_text="left"))
    press(tab, "Cancel")
    expect(tab.get_by_test_id("stProgress")).to_have_count(0)
    expect(tab.get_by_role("button", name="Before / after")).to_be_disabled()


def test_found_damage_follows_its_slider_and_is_edited_and_filled_to_the_pixel(visit):
    tab, dusty = visit("repair"), Damage(dust=40, creases=2).corrupt(data.coffee()[:240, :320], 0)
    upload(tab, "Your photograph", png(dusty))
    press(tab, "Find dust and scratches")
    found = wait_for_mask(tab, np.any)
    np.testing.assert_array_equal(found, mcdemo.find_damage(dusty))
    only(tab.get_by_role("slider", name="Sensitivity")).press("ArrowLeft")
    fewer = mcdemo.find_damage(dusty, sensitivity=0.45)
    wait_for_mask(tab, lambda mask: np.array_equal(mask, fewer))
    tab.get_by_label("Undo stroke").click()
    assert not shown_mask(tab).any()

    tab.get_by_label("Damage only").click()
    tab.get_by_label("Brush size").fill("13")
    drag(tab, (0.3, 0.3), (0.7, 0.5))
    tab.get_by_label("Eraser").click()
    tab.get_by_label("Brush size").fill("8")
    drag(tab, (0.5, 0.1), (0.5, 0.9))
    mask = shown_mask(tab)
    assert 0 < mask.mean() < 0.15
    only(tab.get_by_text("Match the grain")).click()
    press(tab, "Repair")
    expect(tab.locator(".mc-wipe")).to_be_visible()
    np.testing.assert_array_equal(pixels_of(download(tab, "Download at full size")), mcdemo.inpaint(dusty, mask))


def test_the_scratched_example_is_repaired_without_a_stroke(visit):
    tab = visit("repair")
    press(tab, "Try a scratched example")
    press(tab, "Repair")
    expect(tab.locator(".mc-wipe")).to_be_visible()
    result = pixels_of(download(tab, "Download at full size"))
    damaged = Damage(dust=90, creases=3).corrupt(data.chelsea(), 0)
    before, after = (np.mean((each.astype(float) - data.chelsea()) ** 2) for each in (damaged, result))
    assert after < before / 4


def test_dragging_a_corner_confines_the_search_in_front_of_a_wall(visit):
    tab = visit("repair")
    press(tab, "Try a wall behind a tree")
    found = wait_for_mask(tab, np.any)
    drag_corner(tab, "Bottom left", 0, -200)
    trunk = np.s_[500:, 280:325]  # now outside the rectangle
    assert found[trunk].any()
    wait_for_mask(tab, lambda mask: not mask[trunk].any() and not np.array_equal(mask, found))


def test_a_rebuilt_wall_shows_its_low_rank_plan(visit):
    tab = visit("repair")
    press(tab, "Try a wall behind a tree")
    wait_for_mask(tab, np.any)
    press(tab, "Repair")
    press(tab, "Low-rank plan")
    expect(tab.locator(".mc-plan")).to_be_visible()


def test_several_photographs_merge_into_the_chosen_one_which_keeps_its_metadata(visit):
    tab, files, exif = visit("repair"), {}, Image.Exif()
    exif.get_ifd(0x8825).update({1: "N", 2: (50.0, 40.0, 0.0)})
    for k, pixels in enumerate(examples.passers_by()[:3]):
        exif[0x010E] = f"Visit {k}"
        Image.fromarray(pixels).save(file := io.BytesIO(), "PNG", exif=exif)
        files[f"<i>{k}.png"] = file.getvalue()
    upload_several(tab, "Your photograph", files)
    tab.locator(".mc-gallery").get_by_role("button", name="<i>2.png").click()
    see(tab, "<i>2.png: ")
    see(tab, "says where it was taken")
    press(tab, "Remove what moved")
    tab.get_by_role("button", name="What was taken out").click()
    result = download(tab, "Download at full size")
    np.testing.assert_array_equal(pixels_of(result), mcdemo.remove_occlusions(examples.passers_by()[:3], reference=2))
    assert Image.open(io.BytesIO(result)).getexif()[0x010E] == "Visit 2"
    only(tab.get_by_text("Keep date, camera and caption")).click()
    see(tab, "The download won't")
    assert not Image.open(io.BytesIO(download(tab, "Download at full size"))).getexif()


def test_a_clip_opens_as_its_chosen_frames(visit):
    tab = visit("repair")
    upload_several(tab, "Your photograph", {"walk.mp4": encode_clip(walk())})
    see(tab, "10 sharp frames were chosen", "status")
    expect(tab.locator(".mc-gallery img")).to_have_count(10)


def test_on_a_phone_every_tool_is_in_reach(visit):
    tab = visit("repair", viewport={"width": 390, "height": 800}, has_touch=True)
    upload(tab, "Your photograph", png(cloth()))
    tab.wait_for_selector(".mc-photo canvas")
    tools = tab.locator(".mc-photo > header button:not([hidden])").all()  # the plan's shows only with a plan
    assert len(tools) > 5
    for tool in tools:
        box = tool.bounding_box()
        assert box["x"] + box["width"] <= 390
