import re
from dataclasses import replace

import pytest

from mcdemo.imaging.strokes import Stroke
from mcdemo.lab.compare import script
from mcdemo.lab.compare.playback import Playback
from mcdemo.lab.compare.report import report
from mcdemo.lab.experiments import archive
from mcdemo.lab.experiments.experiment import FIRST
from tests.lab.helpers import played, small

AWKWARD = replace(FIRST.setup, damage=replace(FIRST.setup.damage, text="it's \"\\\n{x}"))


@pytest.mark.parametrize(
    ("experiment", "mode"),
    [
        (FIRST, "running"),
        (replace(FIRST, setup=AWKWARD), "paused"),
        (small(("median", "patches", "huber"), rank=None, strokes=(Stroke("brush", 5, (9, 9)),)), "running"),
        (small(already_damaged=True, repair="holes"), "running"),
    ],
)
def test_the_script_prints_the_numbers_on_screen(experiment, mode, tmp_path, monkeypatch, capsys):
    playback = played(Playback(experiment, mode))
    monkeypatch.chdir(tmp_path)
    if script.needs_file(experiment.setup):
        (tmp_path / script.FILE_NAME).write_bytes(archive.save(experiment))
    exec(script.script(playback), {})
    on_screen = [
        f"{solver}: {re.match(r'[^0-9]+[0-9.]+', shown['pane']['readout'])[0]}".lower()
        for solver, shown in report(playback, {}, None)["solvers"].items()
    ]
    assert capsys.readouterr().out.lower().splitlines() == on_screen
