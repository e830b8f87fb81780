import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mcdemo

PACKAGE = Path(mcdemo.__file__).parent
LAYERS = ["errors", "resources", "completion", "imaging", "lab", "ui", "cli"]
SOURCES = [path for path in PACKAGE.rglob("*.py") if path.relative_to(PACKAGE).parts[0].removesuffix(".py") in LAYERS]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_downward_and_only_the_pages_know_streamlit(layer):
    paths = [path for path in SOURCES if path.relative_to(PACKAGE).parts[0].startswith(layer)]
    assert paths
    for path in paths:
        for package, *rest in imports(path):
            assert package != "mcdemo" or rest[0] in LAYERS[: LAYERS.index(layer) + 1], path
            assert package not in ("streamlit", "plotly") or layer == "ui", path


def test_the_public_names_load_without_streamlit():
    code = "import sys, mcdemo.lab; from mcdemo import *; print('streamlit' in sys.modules, complete.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False", "complete"]
