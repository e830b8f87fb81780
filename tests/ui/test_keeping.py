"""Work outlasts a reload and a lost connection, and stays with its browser. All of it runs under a base path."""

import re

import numpy as np
from playwright.sync_api import expect

from benchmarks.app.driver import only, press, wait_for_results
from tests.ui.actions import cloth, download, drag, open_tab, png, see, shown_mask, turn_to, upload, wait_for_mask

QUICK = "/?solvers=als&rank=3&als.max_iter=4&text="
# Notes the page's sockets, so that a test can cut them as a sleeping laptop does.
SOCKETS = """const Plain = WebSocket; window.sockets = [];
    window.WebSocket = class extends Plain { constructor(...given) { super(...given); sockets.push(this); } };"""


def test_compare_survives_a_reload_and_its_link_shows_another_browser_nothing(visit, proxied):
    tab = visit(proxied.url + QUICK)
    upload(tab, "Your own picture", png(cloth()), "mine.png")
    see(tab, "mine.png: 160×120")
    open_tab(tab, "Damage")
    upload(tab, "Mask file", png(np.eye(120, 160, dtype=bool)))
    wait_for_mask(tab, np.any)
    drag(tab, (0.3, 0.3), (0.5, 0.6))
    tab.wait_for_url(re.compile("strokes.*work="))
    press(tab, "Run")
    numbers, mask = wait_for_results(tab), shown_mask(tab)
    tab.reload()
    assert wait_for_results(tab) == numbers
    see(tab, "mine.png: 160×120")
    np.testing.assert_array_equal(shown_mask(tab), mask)

    stranger = visit(tab.url, color_scheme="light")  # a browser of its own
    see(stranger, "work that is not here")
    assert wait_for_results(stranger) != numbers
    assert shown_mask(stranger).shape != mask.shape


def test_repair_survives_a_lost_connection_and_a_reload_on_another_page(visit, proxied):
    tab = visit(proxied.url + "/_stcore/health")
    tab.add_init_script(SOCKETS)
    tab.goto(proxied.url + "/repair")
    upload(tab, "Your photograph", png(cloth()))
    drag(tab, (0.45, 0.5), (0.55, 0.5))
    first = shown_mask(tab)
    press(tab, "Repair")
    expect(tab.locator(".mc-wipe")).to_be_visible()
    repaired = download(tab, "Download at full size")

    tab.evaluate("sockets.at(-1).close()")
    tab.wait_for_function("sockets.length > 1 && sockets.at(-1).readyState === 1")
    only(tab.get_by_text("TIFF", exact=True)).click()
    only(tab.get_by_text("PNG", exact=True)).click()
    tab.wait_for_timeout(500)
    assert download(tab, "Download at full size") == repaired
    assert not shown_mask(tab).any()  # the browser still holds its last message, with the strokes

    drag(tab, (0.6, 0.2), (0.6, 0.3))
    second = shown_mask(tab)
    turn_to(tab, "Lessons")
    tab.wait_for_url(re.compile("lesson=.*work="))
    tab.reload()
    tab.wait_for_selector(".mc-lesson")
    turn_to(tab, "Repair")
    wait_for_mask(tab, lambda mask: np.array_equal(mask, second))
    assert download(tab, "Download at full size") == repaired
    press(tab, "Undo repair")
    wait_for_mask(tab, lambda mask: np.array_equal(mask, first))

    stranger = visit(tab.url, color_scheme="light")
    only(stranger.locator(".st-key-welcome").filter(has_text="work that is not here"))


def test_deleting_a_photograph_deletes_its_prepared_download(visit, proxied):
    tab = visit(proxied.url + "/repair")
    upload(tab, "Your photograph", png(cloth()))
    drag(tab, (0.45, 0.5), (0.55, 0.5))
    wait_for_mask(tab, np.any)
    press(tab, "Repair")
    expect(tab.locator(".mc-wipe")).to_be_visible()
    only(tab.get_by_text("Open another")).click()
    with tab.expect_download() as arrival:
        press(tab, "Download at full size")
    assert tab.request.get(arrival.value.url).ok
    press(tab, "Close this one and delete it from the app")
    only(tab.locator(".st-key-welcome"))
    tab.wait_for_selector("[data-test-script-state=notRunning]")
    for _ in range(50):  # Streamlit sweeps just after it reports the run's end
        if gone := tab.request.get(arrival.value.url).status == 404:
            break
        tab.wait_for_timeout(100)
    assert gone
