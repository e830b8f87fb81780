"""Students who each repair a 12-megapixel photograph at once: python -m benchmarks repair_queue [STUDENTS]

It starts its own server on loopback, opens a real tab for each student, does a fixed amount of work and stops.
"""

import io
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PIL import Image
from skimage import data

from benchmarks.app.classroom import memory_samples
from benchmarks.app.driver import chromium, new_tab, only, press, serve
from mcdemo.imaging.damage import Damage

# Notes whether the page ever spoke of a queue, and when it showed the repair.
_WATCH = """() => setInterval(() => {
    window.queued ||= document.querySelector('.st-key-controls').textContent.includes('in the queue');
    window.done ||= !document.querySelector('.mc-wipe').hidden && Date.now();
}, 200)"""


def photograph(seed: int) -> dict:
    dusty = Damage(dust=60, creases=1).corrupt(np.tile(data.coffee(), (2, 2, 1))[:750, :1000], seed)
    Image.fromarray(dusty).resize((4000, 3000), Image.Resampling.BICUBIC).save(file := io.BytesIO(), "JPEG", quality=92)
    return {"name": f"{seed}.jpg", "mimeType": "image/jpeg", "buffer": file.getvalue()}


def main(students: int) -> None:
    files = [photograph(seed) for seed in range(students)]
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, serve(Path(folder) / "log") as server:
        tabs = [new_tab(browser, f"{server.url}/repair") for _ in range(students)]
        with memory_samples(server) as memory:
            for tab, file in zip(tabs, files, strict=True):
                only(tab.get_by_test_id("stFileUploader")).locator("input[type=file]").set_input_files(file)
            for tab in tabs:
                only(tab.get_by_text("4000×3000"))
                tab.evaluate(_WATCH)
            held, began = server.megabytes, time.time()
            for tab in tabs:
                press(tab, "Find dust and scratches")
                press(tab, "Repair")
            ends = []
            for tab in tabs:
                ends.append(tab.wait_for_function("window.done", polling=500, timeout=600_000).json_value())
                print(f"{len(ends)} done after {time.time() - began:.0f} s, {max(memory):.0f} MB", file=sys.stderr)
        seconds, queued = [end / 1000 - began for end in ends], sum(tab.evaluate("queued") for tab in tabs)
        print("| Students | Saw the queue | First done, s | Median, s | Last, s | MB once uploaded | Peak MB |")
        print("|---:|---:|---:|---:|---:|---:|---:|")
        figures = min(seconds), statistics.median(seconds), max(seconds), held, max(memory)
        print(f"| {students} | {queued} | {' | '.join(f'{figure:.0f}' for figure in figures)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10)
