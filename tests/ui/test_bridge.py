import asyncio
import threading
import time
from types import SimpleNamespace

from streamlit.runtime import Runtime

from mcdemo.ui.bridge import deliver


def test_a_run_does_not_end_until_a_busy_server_has_taken_its_messages(monkeypatch):
    loop, taken = asyncio.new_event_loop(), []
    monkeypatch.setattr(Runtime, "instance", lambda: SimpleNamespace(stopped=loop.create_future()))
    loop.call_soon(time.sleep, 0.2)
    loop.call_soon(taken.append, "the timer")
    server = threading.Thread(target=loop.run_forever, daemon=True)
    server.start()
    deliver()
    assert taken == ["the timer"]

    loop.call_soon_threadsafe(loop.stop)
    server.join()
    loop.close()
