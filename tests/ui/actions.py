"""What a user does in a tab."""

import base64
import io
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.app.driver import PATIENCE, only, press


def png(pixels):
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, "PNG")
    return buffer.getvalue()


def cloth(height=120, width=160):
    rows, cols = np.mgrid[:height, :width]
    return (120 + 50 * np.sin(rows[..., None] / [3, 4, 5]) + 50 * np.sin(cols[..., None] / [5, 4, 3])).astype(np.uint8)


def upload(tab, label, data, name="file.png"):
    box = only(tab.get_by_test_id("stFileUploader").filter(has_text=label))
    box.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "application/octet-stream", "buffer": data}
    )


def upload_several(tab, label, files):
    box = only(tab.get_by_test_id("stFileUploader").filter(has_text=label))
    files = [{"name": name, "mimeType": "application/octet-stream", "buffer": data} for name, data in files.items()]
    box.locator("input[type=file]").set_input_files(files)


def download(tab, label):
    with tab.expect_download() as arrival:
        press(tab, label)
    return Path(arrival.value.path()).read_bytes()


def pixels_of(data):
    return np.asarray(Image.open(io.BytesIO(data)))


def see(within, text, role=None):
    """Wait until the text stands once on the page, in an element of that role if one is given."""
    only(within.get_by_role(role).filter(has_text=text) if role else within.get_by_text(text))


def open_tab(tab, name):
    only(tab.get_by_role("tab", name=name)).click()


def turn_to(tab, page):
    only(tab.get_by_role("link", name=page)).click()


def spot(tab, across, down):
    """A place on the canvas that is painted on, from shares of its sides."""
    box = tab.locator(":is(.mc-input, .mc-photo) canvas[role=img]").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def drag(tab, *places):
    tab.mouse.move(*spot(tab, *places[0]))
    tab.mouse.down()
    for place in places[1:]:
        tab.mouse.move(*spot(tab, *place), steps=4)
    tab.mouse.up()


def shown_mask(tab):
    uri = tab.locator(".mc-mask").evaluate("canvas => canvas.toDataURL()")
    return pixels_of(base64.b64decode(uri.partition(",")[2]))[..., 3] > 0


def drag_corner(tab, name, right, down):
    box = tab.get_by_label(f"{name} corner").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    tab.mouse.move(x, y)
    tab.mouse.down()
    tab.mouse.move(x + right, y + down, steps=3)
    tab.mouse.up()


def wait_for_mask(tab, wanted):
    """Until the mask on screen satisfies `wanted`; returns it."""
    for _ in range(PATIENCE // 100):
        if wanted(mask := shown_mask(tab)):
            return mask
        tab.wait_for_timeout(100)
    raise AssertionError("The mask on screen never became the one that was wanted.")


def curves(tab):
    tab.wait_for_selector(".mc-curves .scatterlayer .trace", state="attached")
    return tab.locator(".mc-curves .mc-plot").evaluate("plot => Object.fromEntries(plot.data.map(t => [t.name, t.y]))")
