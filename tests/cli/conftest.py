from functools import partial

import pytest

from mcdemo.cli import batch, compiling, main
from tests.cli.helpers import HOLES, SPOILED, write
from tests.files.makers import saved


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, checks its exit status, and returns what it said."""

    def run(name, words, *more, status=0):
        result, said = main([name, *more, *words.split()]), capsys.readouterr().err
        assert result == status, said
        return said.replace(f"{compiling.NOTICE}\n", "")

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def inpaint(command):
    write("a.png", saved(SPOILED))
    write("mask.png", saved(HOLES))
    return partial(command, "inpaint")


@pytest.fixture
def no_solving(monkeypatch):
    monkeypatch.setattr(batch, "_solve", lambda *_: pytest.fail("the slow work began"))
