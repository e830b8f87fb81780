"""Blocks and clips on the Compare page."""

import re

import numpy as np
from playwright.sync_api import expect

from benchmarks.app.driver import only, wait_for_results
from mcdemo.files.clip import read_clip
from mcdemo.files.clip_writer import encode_clip
from tests.lab.helpers import passing
from tests.ui.actions import download, drag, open_tab, png, see, shown_mask, upload, upload_several, wait_for_mask

BRIEF = "?sample=plaid&solvers=pseudo-huber&rank=4&pseudo-huber.max_iter=5"
# In each pane, where the white pixels are from left to right, as a share of the picture's width.
WHITE = """() => [...document.querySelectorAll('.mc-pane canvas[role=img]')].map((canvas) => {
    const { data, width } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
    const columns = (wanted) => [...Array(data.length / 4).keys()].filter((k) => wanted(4 * k)).map((k) => k % width);
    const drawn = new Set(columns((k) => data[k + 3])), white = columns((k) => data[k] > 250 && data[k + 1] > 250);
    return (white.reduce((sum, x) => sum + x, 0) / white.length - Math.min(...drawn)) / drawn.size;
})"""


def test_a_photograph_starts_by_itself_on_blocks_which_beat_the_whole_picture(visit):
    tab = visit(BRIEF)
    plaid = wait_for_results(tab)
    tab.get_by_role("button", name="Chelsea").click()
    blocks = wait_for_results(tab, other_than=plaid)
    open_tab(tab, "Solvers")
    expect(tab.get_by_role("button", name="Blocks")).to_have_attribute("aria-pressed", "true")
    expect(tab.get_by_role("button", name="Frames")).to_be_disabled()
    tab.get_by_role("button", name="Whole", exact=True).click()
    whole = wait_for_results(tab, other_than=blocks)
    assert float(blocks[0].split()[1]) < 0.7 * float(whole[0].split()[1])
    tab.wait_for_url(re.compile("layout=whole"))


def test_a_clip_plays_in_step_shows_what_moves_and_outlasts_bad_files_and_a_reload(visit):
    tab = visit(BRIEF)
    plaid = wait_for_results(tab)
    upload(tab, "Your own picture or clip", encode_clip(passing(), "AVI"), "<b>été.avi")
    see(tab, "<b>été.avi: 16 frames of 64×48")
    numbers = wait_for_results(tab, other_than=plaid)
    expect(tab.locator(".mc-player")).not_to_have_text(tab.locator(".mc-player").text_content())
    tab.get_by_role("button", name="Outliers").click()
    for frame in (3, 12):
        tab.get_by_role("slider", name="Frame").fill(str(frame))
        tab.wait_for_function(f"({WHITE})().every((x) => Math.abs(x - {(frame + 0.5) / 16}) < 0.02)")
    frames = read_clip(download(tab, "Pseudo-Huber (TIFF)")).frames
    assert (len(frames), frames.max() < 240) == (16, True)

    upload_several(tab, "Your own picture or clip", {"a.png": png(passing()[0]), "b.png": png(passing()[0, :9])})
    see(tab, "64×9", "alert")
    tab.reload()
    assert wait_for_results(tab) == numbers

    open_tab(tab, "Damage")
    only(tab.get_by_role("slider", name="Random pixels")).press("PageUp")
    tab.get_by_role("slider", name="Frame").fill("2")
    wait_for_mask(tab, np.any)
    drag(tab, (0.4, 0.5), (0.6, 0.5))
    tab.wait_for_url(re.compile("strokes"))
    wait_for_results(tab, other_than=numbers)
    masks = read_clip(download(tab, "Mask (TIFF)")).frames > 0
    for frame in (9, 2):
        tab.get_by_role("slider", name="Frame").fill(str(frame))
        np.testing.assert_array_equal(shown_mask(tab), masks[frame])
