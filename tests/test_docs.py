"""Every example in the README, the manual and the docstrings runs, and every link leads somewhere."""

import doctest
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import skimage.data
from PIL import Image

import mcdemo
from mcdemo.cli import main
from mcdemo.lab.experiments import archive
from tests.files.clips import video
from tests.lab.helpers import cloth, small

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
COMMANDS = ("mcdemo inpaint", "mcdemo remove-occlusions")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def commands(page):
    return [line for block in blocks(page, "sh") for line in block.splitlines() if line.startswith(COMMANDS)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The files that the examples name."""
    monkeypatch.chdir(tmp_path)
    Path("scans").mkdir()
    for name in ("photo.jpg", "scans/a.png", "scans/b.png"):
        Image.fromarray(cloth()).save(name)
    Image.fromarray(np.eye(48, 64, dtype=bool)).save("mask.png")
    Path("square").mkdir()
    for name, top, left in (("a", 4, 20), ("b", 0, 70), ("c", 9, 120)):
        photograph = skimage.data.gravel()[top : top + 128, :160].copy()
        photograph[40:100, left : left + 20] = 0
        Image.fromarray(photograph).save(f"square/{name}.jpg")
    frames = np.stack([np.dstack([skimage.data.gravel()[:96, :128]] * 3)] * 8)
    for number, frame in enumerate(frames):
        frame[30:70, 14 * number : 14 * number + 12] = 0
    Path("clip.mp4").write_bytes(video(frames))
    Path("experiment.mcdemo").write_bytes(archive.save(small()))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_examples_run_and_print_what_their_comments_say(page, folder, capsys):
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
        printed = capsys.readouterr().out.splitlines()
        for promised in re.findall(r"^print\(.*\)  # (.*)$", block, re.MULTILINE):
            assert promised in printed


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=name_of)
def test_command_examples_succeed(page, folder):
    for line in commands(page):
        assert main(shlex.split(line)[1:]) == 0


@pytest.mark.parametrize("name", ["complete", "iterate", "inpaint"])
def test_docstring_examples_hold(name):
    (example,) = doctest.DocTestFinder().find(getattr(mcdemo, name), globs={})
    assert example.examples
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
