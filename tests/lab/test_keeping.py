import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mcdemo.files.picture import Picture
from mcdemo.files.writer import encode
from mcdemo.imaging.strokes import Stroke
from mcdemo.lab import keeping
from mcdemo.lab.compare.state import CompareState
from mcdemo.lab.keeping import Store
from mcdemo.lab.repair.state import RepairState
from mcdemo.lab.uploads import File, Upload
from tests.lab.helpers import cloth, small, until

KEY, TAB = ("browser", "work"), object()


def files_in(folder):
    """The files that this process has open there. Linux alone tells of those that have no name."""
    links = [link.readlink() for link in Path("/proc/self/fd").iterdir() if link.exists()]
    return [link for link in links if link.parent == folder]


def put_away(store, key, work):
    store.hold(key, TAB, work)
    store.close(key, TAB)


@pytest.mark.parametrize("closed", [False, True])
def test_both_pages_come_back_whole_and_a_repair_under_way_goes_on(closed):
    file = encode(Picture(cloth()))
    compare, repair, store = CompareState(small()), RepairState([File("a.png", file)]), Store()
    compare.choose_upload(Upload("b.png", file))
    for centre in ((9, 9), (30, 30)):
        until(lambda: not repair.job, repair.tick)
        repair.mark(strokes=(Stroke("brush", 5, centre),))
        repair.start()
    repair.suspend()
    store.hold(KEY, TAB, {"compare": compare, "repair": repair})
    if closed:
        store.close(KEY, TAB)
    assert (store.size > 0) == closed

    work = store.recall(KEY)
    assert (work["compare"].experiment, work["compare"].upload) == (compare.experiment, compare.upload)
    back = work["repair"]
    until(lambda: not back.job, back.tick)
    assert (back.repairs, repair.repairs) == (2, 1)
    back.undo()
    back.undo()
    np.testing.assert_array_equal(back.picture.pixels, cloth())


def test_work_opens_only_with_both_secrets():
    store = Store()
    put_away(store, KEY, {"page": [1]})
    assert store.recall(KEY) == {"page": [1]}
    assert store.recall(("another browser", "work")) is None
    assert store.recall(("browser", "../other")) is None


def test_a_second_tab_cannot_overwrite_or_delete_the_work_of_an_open_one():
    store, second = Store(), object()
    store.hold(KEY, TAB, {"page": [1]})
    assert not store.hold(KEY, second, {"page": [2]})
    store.forget(KEY, second)
    store.close(KEY, second)
    assert store.recall(KEY) == {"page": [1]}


@pytest.mark.parametrize("limit", [{"max_bytes": 2500}, {"max_files": 2}])
def test_a_full_store_drops_the_oldest(limit):
    store = Store(**limit)
    for name in "abc":
        put_away(store, ("browser", name), {"page": bytes(1000)})
    assert [store.recall(("browser", name)) is not None for name in "abc"] == [False, True, True]
    assert store.size <= 2500


def test_work_lasts_an_hour_and_is_deleted_from_the_disk_after_its_time(monkeypatch, tmp_path):
    monkeypatch.setattr(keeping.tempfile, "tempdir", str(tmp_path))
    store, now = Store(), keeping.time.time()
    put_away(store, KEY, {"page": [1]})
    for hours, kept in ((1.1, True), (keeping.HOURS + 0.1, False)):
        monkeypatch.setattr(keeping.time, "time", lambda hours=hours: now + 3600 * hours)
        assert (store.recall(KEY) is not None) == kept
        assert sys.platform != "linux" or len(files_in(tmp_path)) == kept


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGHUP", "SIGKILL"])
def test_no_work_stays_on_disk_however_the_app_ends(tmp_path, name):
    code = "from mcdemo.lab.keeping import KEPT as k; k.hold(1, 2, {3: 4}); k.close(1, 2); print(k.size); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", code], env={**os.environ, "TMPDIR": str(tmp_path)}, **pipes) as app:
        assert int(app.stdout.readline()) > 0
        app.send_signal(getattr(signal, name))
    assert (app.returncode != 0, list(tmp_path.iterdir())) == (True, [])


@pytest.mark.skipif(os.name != "posix", reason="Windows removes no folder with an open file")
def test_work_is_kept_before_and_after_the_system_clears_its_temporary_folder(monkeypatch, tmp_path):
    folder, store = tmp_path / "temporary", Store()
    folder.mkdir()
    monkeypatch.setattr(keeping.tempfile, "tempdir", str(folder))
    put_away(store, ("browser", "before"), {"page": [1]})
    shutil.rmtree(folder)
    put_away(store, ("browser", "after"), {"page": [2]})
    assert [store.recall(("browser", name)) for name in ("before", "after")] == [{"page": [1]}, {"page": [2]}]
