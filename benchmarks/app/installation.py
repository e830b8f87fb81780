"""Install into fresh environments away from the checkout, and use each: python -m benchmarks installation [KIND...]

The kinds are wheel, sdist and git, the last of which installs the latest commit. It needs uv and Chromium.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import expect

from benchmarks.app.driver import ROOT, chromium, new_tab, serve, wait_for_results


def requirement(kind: str, folder: Path) -> str:
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    subprocess.run(["uv", "build", "--quiet", f"--{kind}", "--out-dir", folder / "dist", ROOT], check=True)
    return str(next((folder / "dist").glob("mcdemo*")))


def install(kind: str, folder: Path) -> str:
    """The path of the new environment's `mcdemo`."""
    environment = folder / "environment"
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, environment], check=True)
    subprocess.run(["uv", "pip", "install", "--quiet", "--python", environment, requirement(kind, folder)], check=True)
    assert next(environment.rglob("mcdemo/py.typed"))
    assert len(list(environment.rglob("mcdemo/imaging/*/weights.npz"))) == 2
    command = shutil.which("mcdemo", path=environment / ("Scripts" if os.name == "nt" else "bin"))
    assert command
    return command


def check_command(command: str, folder: Path) -> None:
    clean = np.tile(np.uint8([40, 40, 200, 200]), (48, 12))
    holes = np.zeros(clean.shape, bool)
    holes[20:24, 20:24] = True
    Image.fromarray(np.where(holes, 0, clean)).save(folder / "in.png")
    Image.fromarray(holes).save(folder / "mask.png")
    words = ["in.png", "--mask", "mask.png", "--solver", "als", "--rank", "1", "-o", "out.png"]  # quickest to compile
    subprocess.run([command, "inpaint", *words], cwd=folder, check=True)
    np.testing.assert_allclose(Image.open(folder / "out.png"), clean, atol=8)


def check_app(command: str, folder: Path) -> None:
    with serve(folder / "app.log", [command]) as server, chromium() as browser:
        tab = new_tab(browser, server.url)
        assert all("RMSE" in line for line in wait_for_results(tab))
        expect(tab.locator(".mc-gallery img")).to_have_count(10)
        expect(tab.locator(".mc-plot .scatterlayer")).to_be_attached()
    assert "Network URL" not in (folder / "app.log").read_text(), "the settings, which say loopback, were not read"


if __name__ == "__main__":
    for kind in sys.argv[1:] or ("wheel", "sdist", "git"):
        with tempfile.TemporaryDirectory() as name:
            installed = install(kind, Path(name))
            check_command(installed, Path(name))
            check_app(installed, Path(name))
        print(f"{kind}: the app opens, and the command repairs a file")
