import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mcdemo

PACKAGE = Path(mcdemo.__file__).parent
BASE = {"errors", "resources", "cores", "options", "pixels", "simd"}
# What each part may import, beside itself.
MAY_USE = {
    **dict.fromkeys(BASE, frozenset({"errors"})),
    "simd": {"cores"},
    "completion": BASE,
    "files": {"errors", "pixels"},
    "imaging": BASE | {"completion"},
    "lab": BASE | {"completion", "files", "imaging"},
    "ui": BASE | {"completion", "files", "imaging", "lab"},
    "cli": BASE | {"completion", "files", "imaging"},
}
PAGES = {"compare", "repair", "lessons"}


def sources(part):
    return [*(PACKAGE / part).rglob("*.py"), *PACKAGE.glob(f"{part}.py")]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def test_every_part_has_a_place():
    assert {path.stem for path in PACKAGE.iterdir() if path.stem[0] != "_"} == {*MAY_USE, "py"}


@pytest.mark.parametrize("part", sorted(MAY_USE))
def test_imports_point_downward_and_only_the_pages_know_streamlit(part):
    for path in sources(part):
        for package, *rest in imports(path):
            assert package != "mcdemo" or rest[0] in {part, *MAY_USE[part]}, path
            assert package not in ("streamlit", "plotly") or part == "ui", path


def test_no_part_of_the_lab_imports_another_pages_work():
    for path in sources("lab"):
        own = path.relative_to(PACKAGE / "lab").parts[0]
        used = {name[2] for name in imports(path) if name[:2] == ["mcdemo", "lab"]}
        assert own == "__init__.py" or used & PAGES <= {own}, path


def test_pages_have_one_name_in_the_lab_and_the_ui():
    assert all(sources(f"lab/{page}") and sources(f"ui/{page}") for page in PAGES)


def test_the_tests_folders_mirror_the_package():
    tests = Path(__file__).parent
    for path in tests.rglob("test_*.py"):
        assert (PACKAGE / path.parent.relative_to(tests)).is_dir(), path


def test_the_public_names_load_without_streamlit():
    code = "import sys, mcdemo.lab; from mcdemo import *; print('streamlit' in sys.modules, complete.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "complete"]
