"""Keeping people's own pictures between visits, so that a reload or a closed laptop loses nothing.

Work is filed under two secrets: its browser's, which is in a cookie, and its own, which is in the tab's address. An
address alone, as in a shared link, opens nothing. An open tab's work is only referred to; a closed tab's is moved to a
temporary file that has no name. So the system deletes it however this process ends, and no cleaner can before that.
"""

import logging
import mmap
import pickle
import secrets
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from copy import copy
from dataclasses import dataclass
from typing import IO, Any

from mcdemo.files.folders import temporary_root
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
    handle: IO[bytes]  # closing it deletes the file
    size: int
    written: float  # by the wall clock, which goes on while a laptop sleeps


class Store:
    def __init__(self, seconds: float = 3600 * HOURS, max_bytes: int = MAX_BYTES, max_files: int = MAX_FILES) -> None:
        self._seconds, self._max_bytes, self._max_files = seconds, max_bytes, max_files
        self._lock = threading.Lock()
        self._open: dict[Key, tuple[object, Work]] = {}  # with the tab that has it
        self._closing: dict[Key, Work] = {}
        self._files: dict[Key, _File] = {}  # oldest first
        self._sweeping = False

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
                file.handle.close()
            self._sweep()

    def recall(self, key: Key) -> Work | None:
        """A copy of the work, so that two tabs never share one."""
        with self._lock:
            self._sweep()
            if work := self._open[key][1] if key in self._open else self._closing.get(key):
                return _copied(work)
            if key not in self._files:
                return None
            data = mmap.mmap(self._files[key].handle.fileno(), 0, access=mmap.ACCESS_READ)  # it outlasts the handle
        with data:
            return pickle.loads(data)

    @property
    def size(self) -> int:
        """The bytes on disk."""
        return sum(file.size for file in self._files.values())

    def _write(self, work: Work) -> _File | None:
        with self._lock:
            if not self._sweeping:
                self._sweeping = True
                _allow_open_files(self._max_files)
                threading.Thread(target=self._keep_sweeping, name="mcdemo-sweeper", daemon=True).start()
        try:
            with ExitStack() as unless_written:
                handle = unless_written.enter_context(tempfile.TemporaryFile(prefix="mcdemo-", dir=temporary_root()))
                pickle.dump(work, handle, pickle.HIGHEST_PROTOCOL)
                handle.flush()
                unless_written.pop_all()
                return _File(handle, handle.tell(), time.time())
        except OSError:
            logging.getLogger(__name__).exception("A closed tab's work could not be kept")
            return None

    def _forget(self, key: Key) -> None:
        self._open.pop(key, None)
        self._closing.pop(key, None)
        if file := self._files.pop(key, None):
            file.handle.close()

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


def _allow_open_files(more: int) -> None:
    """Each kept file stays open, and macOS starts a program with room for only 256."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        if soft != resource.RLIM_INFINITY:
            with suppress(ValueError, OSError):
                wanted = soft + more if hard == resource.RLIM_INFINITY else min(soft + more, hard)
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _copied(work: Work) -> Work:
    return {page: copy(state) for page, state in work.items()}


KEPT = Store()
