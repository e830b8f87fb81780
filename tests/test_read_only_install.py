import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mcdemo

CODE = "from mcdemo.completion import losses; print(losses.__file__, losses.huber(3.0, 1.0), sep='\\n')"


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_compile_when_the_package_cannot_be_written_to(tmp_path, home_is_writable):
    # A file where the cache's folder should be refuses even the superuser.
    package = shutil.copytree(Path(mcdemo.__file__).parent, tmp_path / "mcdemo", ignore=lambda *_: ["__pycache__"])
    (package / "completion" / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(home))

    printed = subprocess.check_output([sys.executable, "-c", CODE], cwd=tmp_path, env=environment, text=True)
    source, value = printed.splitlines()
    assert Path(source).resolve().is_relative_to(package.resolve())
    assert value == "2.5"
    if os.name == "posix":
        assert any(tmp_path.rglob("*.nbc")) == home_is_writable
