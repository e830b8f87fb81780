import os
from pathlib import Path

import pytest

from benchmarks.app.driver import CHROMIUM, PATIENCE, chromium, new_tab, serve


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The browser tests share their servers, and so go to one worker."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="package")
def browser():
    if CHROMIUM is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on PATH")
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="package")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log.txt"


@pytest.fixture(scope="package")
def server(browser, log):
    # This threading layer aborts the process if two threads ever enter a parallel kernel.
    with serve(log, environment={"NUMBA_THREADING_LAYER": "workqueue"}) as started:
        yield started


@pytest.fixture(scope="package")
def proxied(tmp_path_factory):
    """A server under a base path, as behind a proxy. It forgets a dropped tab at once, as if an hour had passed."""
    log, forgetful = tmp_path_factory.mktemp("proxied") / "log.txt", {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "0"}
    with serve(log, environment=forgetful, base="/course/low-rank") as started:
        yield started
    assert "Traceback" not in log.read_text()


@pytest.fixture(scope="package")
def window(browser):
    """Its tabs are separate sessions, but share the cache of scripts."""
    return new_tab(browser, "about:blank").context


@pytest.fixture
def visit(browser, window, server, log):
    """Opens tabs, and afterwards checks that none met an exception or asked another machine for anything."""
    tabs, faults = [], []

    def open_tab(path="", **settings):
        tab = new_tab(browser, "about:blank", **settings) if settings else window.new_page()
        tab.set_default_timeout(PATIENCE)
        local = ("http://127.0.0.1:", "data:", "blob:")
        tab.on("pageerror", lambda error: faults.append(error.stack))
        tab.on("request", lambda request: request.url.startswith(local) or faults.append(request.url))
        tab.goto(path if path.startswith("http") else f"{server.url}/{path}")
        tabs.append(tab)
        return tab

    logged = len(log.read_text())
    yield open_tab
    for tab in tabs:
        faults += [] if tab.is_closed() else tab.get_by_test_id("stException").all_text_contents()
        tab.close()
    assert faults == []
    assert "Traceback" not in log.read_text()[logged:]
