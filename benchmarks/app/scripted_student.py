"""A student without a browser: it speaks Streamlit's websocket protocol, and ticks as the page's timer would."""

import json
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from http.client import HTTPConnection
from typing import Any

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.sync.client import connect

_PATIENCE = 180  # seconds


class ScriptedStudent:
    def __init__(self, url: str, query: str = "", files: Sequence[str] = ()) -> None:
        """`files` are the paths that a browser fetches on its first visit. Ours are served once the page has run."""
        self._url, self._our_files = url, [path for path in files if path.startswith("/component/")]
        self._fetch([path for path in files if path not in self._our_files])
        self._socket = connect(
            f"ws{url[4:]}/_stcore/stream", subprotocols=["streamlit"], max_size=None, proxy=None, open_timeout=_PATIENCE
        )
        self._query, self._widgets = query, {}
        self.waited = False
        self._rerun()

    def close(self) -> None:
        self._socket.close()

    def paint_and_run(self, x: int) -> None:
        """A dab at `x`, so that each run is a new experiment."""
        dab = json.dumps({"message": {"id": x, "value": [{"tool": "brush", "size": 9, "points": [x, 100]}]}})
        brush, run = self._widgets["compare/main"], self._widgets["Run"]
        self._rerun(widgets=[{"id": brush, "json_value": dab}, {"id": run, "trigger_value": True}])

    def results(self) -> list[str]:
        """Follow the run to its end, and return each pane's line of numbers."""
        live: dict[str, Any] = {}
        began, timer, due, deadline = False, None, 0.0, time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            if timer and time.monotonic() >= due:
                self._rerun(fragment_id=timer.fragment_id, is_auto_rerun=True)
                due = time.monotonic() + timer.interval
            with suppress(TimeoutError):
                message = ForwardMsg.FromString(self._socket.recv(max(due - time.monotonic(), 0.02)))
                kind = message.WhichOneof("type")
                if kind == "new_session" and not message.metadata.run.fragment_ids:
                    began, timer, live = True, None, {}
                elif kind == "auto_rerun":
                    timer, due = message.auto_rerun, time.monotonic() + message.auto_rerun.interval
                elif kind == "delta":
                    live = self._read(message.delta.new_element) or live
                elif kind == "script_finished" and began and not timer and live and not live["moving"]:
                    return [solver["error"] or solver["pane"].get("readout", "") for solver in live["solvers"].values()]
        raise TimeoutError("The run did not end.")

    def _read(self, element: Any) -> dict[str, Any] | None:
        kind = element.WhichOneof("type")
        if kind == "exception":
            raise RuntimeError("The page showed an exception.")
        if kind == "button":
            self._widgets[element.button.label] = element.button.id
        if kind == "bidi_component":
            self._fetch(self._our_files)
            self._our_files = []
            _, data = json.loads(element.bidi_component.bytes.partition(b"\n")[0])
            self._widgets[f"{data['view']}/{data['part']}"] = element.bidi_component.id
            if data["part"] == "live":
                self.waited |= any(
                    solver["state"].startswith("Waiting") for solver in data["value"]["solvers"].values()
                )
                return data["value"]
        return None

    def _fetch(self, paths: list[str]) -> None:
        with closing(HTTPConnection(self._url.removeprefix("http://"), timeout=_PATIENCE)) as connection:
            for path in paths:
                connection.request("GET", path, headers={"Accept-Encoding": "gzip"})
                response = connection.getresponse()
                response.read()
                if response.status != 200:
                    raise RuntimeError(f"{path} was answered with {response.status}.")

    def _rerun(self, widgets: Any = (), **fields: Any) -> None:
        state = {"query_string": self._query, "widget_states": {"widgets": widgets}, **fields}
        self._socket.send(BackMsg(rerun_script=state).SerializeToString())
