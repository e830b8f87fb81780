"""A compiled kernel is kept on disk, and follows every source that went into it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import mcdemo

KERNEL = "from mcdemo.cores import kernel\n{imports}\n\n@kernel\ndef {name}():\n    return {value}\n"
CODE = "from mcdemo.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_an_edit_two_imports_away_is_compiled_and_an_unrelated_one_is_not(tmp_path):
    package = tmp_path / "mcdemo"
    package.mkdir()
    (package / "__init__.py").touch()
    for name in ("cores.py", "errors.py"):
        shutil.copy(Path(mcdemo.__file__).with_name(name), package)
    for name, imports, value in (
        ("inner", "from mcdemo import constants", "constants.VALUE"),
        ("outer", "from mcdemo.inner import (\n    inner,\n)", "10 * inner()"),
    ):
        (package / f"{name}.py").write_text(KERNEL.format(name=name, imports=imports, value=value))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}

    def value_and_cache_hits_after_writing(name, text):
        (package / name).write_text(text)
        return subprocess.check_output([sys.executable, "-c", CODE], cwd=tmp_path, env=environment, text=True).split()

    assert value_and_cache_hits_after_writing("constants.py", "VALUE = 1") == ["10", "0"]
    assert value_and_cache_hits_after_writing("unrelated.py", "VALUE = 5") == ["10", "1"]
    assert value_and_cache_hits_after_writing("constants.py", "VALUE = 2") == ["20", "0"]
