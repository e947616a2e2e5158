"""A line on the terminal that shows a command is at work, wherever no progress bar does."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, cast

import click

_QUIET_SECONDS = 1.0
_TICK_SECONDS = 0.25
_DEFAULT_LABEL = "Working"


class _Clock:
    """Draws after a quiet second, unless a bar or a prompt holds the line. Any output wipes it first."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._lock = terminal, threading.RLock()
        self._label: str | None = _DEFAULT_LABEL
        self._since = self._last_output = time.monotonic()
        self._width, self._is_line_free = 0, True

    def show(self, label: str | None) -> None:
        with self._lock:
            self._draw("")
            self._label, self._since = label, time.monotonic()

    def _draw(self, text: str) -> None:
        if text or self._width:
            self._terminal.write(f"\r{text.ljust(self._width)}\r")
            self._terminal.flush()
        self._width = len(text)

    def run(self, done: threading.Event) -> None:
        while not done.wait(_TICK_SECONDS):
            with self._lock:
                if self._label and self._is_line_free and time.monotonic() - self._last_output > _QUIET_SECONDS:
                    self._draw(f"{self._label}... {time.monotonic() - self._since:.0f} s")

    def write(self, stream: TextIO, text: str) -> int:
        with self._lock:
            self._draw("")
            written = stream.write(text)
            if text and stream.isatty():
                self._last_output, self._is_line_free = time.monotonic(), text[-1] in "\r\n"
            # Once a command prints its result, what follows is a prompt or a server's wait, unless it says otherwise.
            if text and stream is not self._terminal and self._label == _DEFAULT_LABEL:
                self._label = None
            return written


class _Watched:
    def __init__(self, stream: TextIO, clock: _Clock) -> None:
        self._stream, self.clock = stream, clock

    def write(self, text: str) -> int:
        return self.clock.write(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def showing_work() -> Iterator[None]:
    """Around a whole command. It does nothing unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    clock, done = _Clock(sys.stderr), threading.Event()
    threading.Thread(target=clock.run, args=(done,), daemon=True).start()
    output, errors = (cast(TextIO, _Watched(stream, clock)) for stream in (sys.stdout, sys.stderr))
    try:
        with redirect_stdout(output), redirect_stderr(errors):
            yield
    finally:
        done.set()
        clock.show(None)


@contextmanager
def doing(label: str) -> Iterator[None]:
    """Name a slow step: with a running clock on a terminal, and in one line elsewhere."""
    stream: object = sys.stderr
    if not isinstance(stream, _Watched):
        click.echo(f"{label}...", err=True)
        yield
        return
    stream.clock.show(label)
    try:
        yield
    finally:
        stream.clock.show(None)
