"""The command at its terminal: plain lines, one line of progress, and Ctrl-C."""

import os
import signal
import sys
import threading
import time
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from mcdemo.errors import DivergenceError, InputError

_T = TypeVar("_T")

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_BAR = 16  # characters
_REDRAW = 0.1  # seconds


def say(text: str) -> None:
    print(_plain(text), file=sys.stderr, flush=True)


@contextmanager
def reporting(source: Path) -> Iterator[None]:
    """Say why this file failed, and go on."""
    try:
        yield
    except (InputError, DivergenceError) as error:
        say(f"{source}: error: {error}")
    except MemoryError:
        say(f"{source}: error: There is not enough memory to repair the picture. Reduce or crop it.")


@contextmanager
def stopping_by(handler: Any) -> Iterator[None]:
    """Handle Ctrl-C, SIGTERM and a closed terminal this way for a while, unless the caller ignores them."""
    numbers = _STOPS if threading.current_thread() is threading.main_thread() else ()
    before = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


class Progress:
    """A line that is redrawn in place, and wiped before anything else is said."""

    def __init__(self, label: str, *, quiet: bool) -> None:
        self._label, self._quiet, self._visible = _plain(label), quiet, sys.stderr.isatty() and not quiet
        self._first: tuple[float, float] | None = None
        self._due, self._drawn = 0.0, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._wipe()

    def say(self, text: str) -> None:
        if not self._quiet:
            self._wipe()
            say(text)

    def note(self, source: Path, *texts: str) -> None:
        for text in texts:
            self.say(f"{source}: note: {text}")

    def stage(self, text: str) -> None:
        """Begin a part of the work, which has a pace of its own."""
        self._first = None
        self._draw(f"{text}  {self._label}")

    def follow(self, title: str, search: Generator[float, None, _T]) -> _T:
        """Run a search to its end, and show the shares that it yields."""
        from mcdemo.cores import serial_blas  # it loads Numba, which `mcdemo --help` must not wait for

        self.stage(title)
        with serial_blas():
            try:
                while True:
                    self.advance(next(search), title=title)
            except StopIteration as end:
                return end.value

    def advance(self, share: float, *, at_most: bool = False, title: str = "") -> None:
        """`at_most` is for a solver that may stop before `share` reaches 1."""
        now = time.monotonic()
        if share > 0:  # the pace counts from here, since the first step may have had to compile
            self._first = self._first or (now, share)
        if now < self._due:
            return
        self._due, left = now + _REDRAW, ""
        if self._first and share > self._first[1]:
            seconds = (now - self._first[0]) * (1 - share) / (share - self._first[1])
            left = f"  {'at most ' * at_most}{duration(seconds)} left"
        self._draw(f"{title} [{'#' * round(share * _BAR):-<{_BAR}}] {share:4.0%}{left}  {self._label}".lstrip())

    def _wipe(self) -> None:
        if self._drawn:
            self._draw("")

    def _draw(self, text: str) -> None:
        if not self._visible:
            return
        columns = 80
        with suppress(OSError):
            columns = os.get_terminal_size(sys.stderr.fileno()).columns or columns
        while _width(text) >= columns:  # a line that wraps cannot be drawn over
            text = text[:-1]
        blank = " " * (min(self._drawn, columns - 1) - _width(text))
        print(f"\r{text}{blank}", end="" if text else "\r", file=sys.stderr, flush=True)
        self._drawn = _width(text)


def duration(seconds: float) -> str:
    whole = max(1, round(seconds))
    if whole < 100:
        return f"{whole} s"
    minutes = round(whole / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"


def share_text(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "under 0.1%"


def _plain(text: str) -> str:
    """With control characters spelled out, so that a file's name cannot steer the terminal."""
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)
