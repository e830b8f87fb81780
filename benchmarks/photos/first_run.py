"""The first `mcdemo inpaint --find-damage` after installing, against the second: python -m benchmarks first_run [FILE]

Without a file it repairs a drawn scan of one megapixel. An empty cache of kernels stands for a fresh installation.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

from benchmarks.photos.photo_speed import dust, mosaic


def seconds(picture: Path, folder: Path) -> float:
    words = ["inpaint", str(picture), "-o", str(folder / "out.png"), "--find-damage", "--overwrite"]
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "mcdemo", *words], env=os.environ | {"NUMBA_CACHE_DIR": str(folder)}, check=True
    )
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        scan, drawn = mosaic(1200, 800), Path(name, "scan.png")
        scan[dust(1200, 800)] = 245
        Image.fromarray(scan).save(drawn)
        first, second = (seconds(Path(sys.argv[1]) if sys.argv[1:] else drawn, Path(name)) for _ in range(2))
    print(f"The first run took {first:.1f} s and the second {second:.1f} s: {first / second:.1f} times as long.")
