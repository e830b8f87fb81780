import asyncio
import gzip
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from importlib.resources import files
from urllib.parse import urlsplit

import pytest
import streamlit
from packaging.version import Version

from benchmarks.app.driver import wait_for_results
from mcdemo.ui.file_cache import FileCache

PUBLIC = [(b"cache-control", b"public, immutable")]


class Files:
    """Answers with the path and a serial number, in two parts."""

    def __init__(self, status=200, headers=PUBLIC, cut_short=False):
        self.status, self.headers, self.cut_short, self.asked = status, headers, cut_short, 0

    async def __call__(self, scope, _, send):
        self.asked += 1
        await send({"type": "http.response.start", "status": self.status, "headers": self.headers})
        await send({"type": "http.response.body", "body": scope["path"].encode(), "more_body": True})
        await asyncio.sleep(0)
        await send({"type": "http.response.body", "body": b" %d" % self.asked, "more_body": self.cut_short})


def answers(server, requests, **settings):
    """The bodies, for requests that arrive together."""
    cache = FileCache(server, ("/static/",), **settings)

    async def get(fields):
        bodies = []

        async def send(message):
            bodies.append(message.get("body", b""))

        await cache({"method": "GET", "path": "/static/a", "query_string": b"", "headers": [], **fields}, None, send)
        return b"".join(bodies).decode()

    async def together():
        return await asyncio.gather(*map(get, requests))

    with ThreadPoolExecutor(1) as elsewhere:  # Playwright's loop may be running in this thread
        return elsewhere.submit(asyncio.run, together()).result()


def test_a_class_that_asks_at_once_has_each_file_read_once():
    assert answers(Files(), [{}, {"path": "/static/b"}] * 20) == ["/static/a 1", "/static/b 2"] * 20


@pytest.mark.parametrize("header", [b"accept-encoding", b"origin"])
def test_an_answer_is_not_given_to_one_who_asks_on_other_terms(header):
    requests = [{"headers": [(header, value)]} for value in (b"x", b"y", b"x")]
    assert answers(Files(), [*requests, {}]) == ["/static/a 1", "/static/a 2", "/static/a 1", "/static/a 3"]


@pytest.mark.parametrize(
    "fields",
    [
        {"path": "/media/a"},
        {"method": "HEAD"},
        {"method": None},
        {"query_string": b"v=2"},
        {"headers": [(b"range", b"bytes=0-3")]},
        {"headers": [(b"if-none-match", b"x")]},
    ],
)
def test_every_other_request_reaches_the_server(fields):
    answers(server := Files(), [{}, fields, fields])
    assert server.asked == 3


@pytest.mark.parametrize(
    "kind",
    [
        {"status": 404},
        {"headers": []},
        {"headers": [(b"cache-control", b"no-cache")]},
        {"headers": [*PUBLIC, (b"set-cookie", b"a=b")]},
        {"cut_short": True},
    ],
)
def test_a_failed_private_or_broken_answer_is_passed_on_and_not_kept(kind):
    assert answers(Files(**kind), [{}, {}]) == ["/static/a 1", "/static/a 2"]


def test_a_full_cache_keeps_what_it_has_and_still_answers():
    requests = [{}, {"path": "/static/b"}] * 2
    assert answers(Files(), requests, room=200) == ["/static/a 1", "/static/b 2", "/static/a 1", "/static/b 3"]


@pytest.mark.skipif(Version(streamlit.__version__) < Version("1.57"), reason="its server is Tornado")
def test_the_real_server_repeats_its_scripts_whole_and_lets_a_browser_keep_them(visit, proxied):
    tab = visit(proxied.url + "?sample=plaid&solvers=als")
    wait_for_results(tab)
    address = urlsplit(tab.locator("script[src$='plotly.min.js']").get_attribute("src"))
    with closing(HTTPConnection(address.netloc)) as connection:
        for _ in range(2):
            connection.request("GET", address.path, headers={"Accept-Encoding": "gzip"})
            response = connection.getresponse()
            assert gzip.decompress(response.read()) == (files("plotly") / "package_data/plotly.min.js").read_bytes()
            assert "max-age" in response.headers["Cache-Control"]
