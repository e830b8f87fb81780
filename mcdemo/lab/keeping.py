"""Keeping people's own pictures between visits, so that a reload or a closed laptop loses nothing.

Work is filed under two secrets: its browser's, which is in a cookie, and its own, which is in the tab's address. An
address alone, as in a shared link, opens nothing. An open tab's work is only referred to; a closed tab's is moved to a
private temporary folder, which this process alone writes and reads, and removes when it ends.
"""

import logging
import pickle
import secrets
import tempfile
import threading
import time
from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from mcdemo.lab.running.pool import MB

HOURS = 12
MAX_BYTES = 4096 * MB
MAX_FILES = 1000
_SWEEP_EVERY = 60.0  # seconds

Key = tuple[str, str]  # the browser's secret, and the work's
Work = dict[str, Any]  # by page


def new_secret() -> str:
    return secrets.token_hex(16)


@dataclass(frozen=True)
class _File:
    path: Path
    size: int
    written: float  # by the wall clock, which goes on while a laptop sleeps


class Store:
    def __init__(self, seconds: float = 3600 * HOURS, max_bytes: int = MAX_BYTES, max_files: int = MAX_FILES) -> None:
        self._seconds, self._max_bytes, self._max_files = seconds, max_bytes, max_files
        self._lock = threading.Lock()
        self._open: dict[Key, tuple[object, Work]] = {}  # with the tab that has it
        self._closing: dict[Key, Work] = {}
        self._files: dict[Key, _File] = {}  # oldest first

    def hold(self, key: Key, tab: object, work: Work) -> bool:
        """Note an open tab's work. Returns False, and notes nothing, if another open tab has this key."""
        with self._lock:
            if self._open.get(key, (tab,))[0] is not tab:
                return False
            self._forget(key)
            self._open[key] = tab, work
            return True

    def forget(self, key: Key, tab: object) -> None:
        with self._lock:
            if self._open.get(key, (tab,))[0] is tab:
                self._forget(key)

    def close(self, key: Key, tab: object) -> None:
        """The tab is gone, for now: move its work from memory to disk."""
        with self._lock:
            if self._open.get(key, (None,))[0] is not tab:
                return
            work = self._closing[key] = _copied(self._open.pop(key)[1])
        file = self._write(work)
        with self._lock:
            if self._closing.get(key) is work:
                del self._closing[key]
                self._files |= {key: file} if file else {}
            elif file:  # it was taken up again meanwhile
                file.path.unlink()
            self._sweep()

    def recall(self, key: Key) -> Work | None:
        """A copy of the work, so that two tabs never share one."""
        with self._lock:
            self._sweep()
            if work := self._open[key][1] if key in self._open else self._closing.get(key):
                return _copied(work)
            file = self._files.get(key)
        with suppress(OSError):
            return pickle.loads(file.path.read_bytes()) if file else None
        return None

    @property
    def size(self) -> int:
        """The bytes on disk."""
        return sum(file.size for file in self._files.values())

    @cached_property
    def _folder(self) -> "tempfile.TemporaryDirectory[str]":
        threading.Thread(target=self._keep_sweeping, name="mcdemo-sweeper", daemon=True).start()
        return tempfile.TemporaryDirectory(prefix="mcdemo-work-", ignore_cleanup_errors=True)

    def _write(self, work: Work) -> _File | None:
        path = None
        try:
            with self._lock:
                path = Path(self._folder.name) / new_secret()
            with path.open("wb") as output:
                pickle.dump(work, output, pickle.HIGHEST_PROTOCOL)
                return _File(path, output.tell(), time.time())
        except OSError:
            logging.getLogger(__name__).exception("A closed tab's work could not be kept")
            if path:
                path.unlink(missing_ok=True)
            return None

    def _forget(self, key: Key) -> None:
        self._open.pop(key, None)
        self._closing.pop(key, None)
        if file := self._files.pop(key, None):
            with suppress(OSError):
                file.path.unlink()

    def _sweep(self) -> None:
        for key, file in list(self._files.items()):
            full = len(self._files) > self._max_files or self.size > self._max_bytes
            if not full and time.time() - file.written < self._seconds:
                return
            self._forget(key)

    def _keep_sweeping(self) -> None:
        while True:
            time.sleep(_SWEEP_EVERY)
            with self._lock:
                self._sweep()


def _copied(work: Work) -> Work:
    return {page: copy(state) for page, state in work.items()}


KEPT = Store()
