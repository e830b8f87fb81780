"""What the command shows: plain lines and, on a terminal, one line of progress."""

import os
import sys
import time
import unicodedata
from contextlib import suppress

_BAR = 16  # characters
_REDRAW = 0.1  # seconds


def say(text: str) -> None:
    print(_plain(text), file=sys.stderr, flush=True)


class Progress:
    """A line that is redrawn in place, and wiped before anything else is said."""

    def __init__(self, label: str, *, quiet: bool) -> None:
        self._label, self._visible = _plain(label), sys.stderr.isatty() and not quiet
        self._first: tuple[float, float] | None = None
        self._due, self._drawn = 0.0, 0

    def stage(self, text: str) -> None:
        self._draw(f"{text}  {self._label}")

    def advance(self, share: float, *, at_most: bool = False) -> None:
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
        self.stage(f"[{'#' * round(share * _BAR):-<{_BAR}}] {share:4.0%}{left}")

    def wipe(self) -> None:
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


def _plain(text: str) -> str:
    """With control characters spelled out, so that a file's name cannot steer the terminal."""
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)
