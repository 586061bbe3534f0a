"""Progress and messages on standard error, results on standard output, and the signals that ask for a stop."""

import contextlib
import logging
import shutil
import signal
import sys
import time
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Self, TextIO

from fevar.bounds.digits import outward

LIVE_SECONDS, LOG_SECONDS = 0.1, 2.0


def printable(text: str, stream: TextIO) -> str:
    """Text in which a user's names cannot steer the terminal, and which the stream can encode."""
    text = "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


class Terminal(logging.Handler):
    """While entered, it shows the library's log and warnings, and turns SIGTERM into Ctrl-C."""

    def __init__(self, quiet: bool, verbose: bool) -> None:
        super().__init__(logging.WARNING if quiet else logging.DEBUG if verbose else logging.INFO)
        self.quiet, self.verbose = quiet, verbose
        self._live, self._showing = sys.stderr.isatty() and not verbose, False
        self._shown_at, self._pause = time.perf_counter(), LIVE_SECONDS if self._live else LOG_SECONDS
        self._deferring = self._stop = False
        self._stop_at = 0.0

    def __enter__(self) -> Self:
        logger = logging.getLogger("fevar")
        self._level, self._handlers = (
            logger.level,
            {n: signal.signal(n, self._on_signal) for n in (signal.SIGINT, signal.SIGTERM)},
        )
        logger.setLevel(min(self.level, logging.INFO))
        logger.addHandler(self)
        self._show_warning = warnings.showwarning
        warnings.showwarning = lambda message, *_, **__: self.say(f"warning: {message}")
        return self

    def __exit__(self, *_: object) -> None:
        self._clear()
        logger = logging.getLogger("fevar")
        logger.removeHandler(self)
        warnings.showwarning = self._show_warning
        logger.setLevel(self._level)
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    def interrupted(self) -> bool:
        """Whether a stop was asked for. From the first call on, one signal only sets this flag."""
        self._deferring = True
        return self._stop

    def _on_signal(self, *_: object) -> None:
        # A second signal at once is the same request, sent to the process and to its group.
        if not self._deferring or (self._stop and time.perf_counter() > self._stop_at + 1):
            raise KeyboardInterrupt
        if not self._stop:
            self._stop, self._stop_at = True, time.perf_counter()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if "lower_bound" in (level := getattr(record, "level", {})):
            text += " {} <= h <= {}".format(*outward(level["lower_bound"], level["upper_bound"]))
        self.say("warning: " * (record.levelno >= logging.WARNING) + text)

    def say(self, text: str) -> None:
        self._clear()
        with contextlib.suppress(BrokenPipeError):  # a closed log must not cost the results
            print(printable(text, sys.stderr), file=sys.stderr, flush=True)

    def progress(self, row: dict[str, Any]) -> None:
        now = time.perf_counter()
        if self.quiet or (now < self._shown_at + self._pause and not self.verbose):
            return
        self._shown_at = now
        text = "step {iteration:4d}  energy {energy:<16.10g} error {error_estimate:<8.1e} {seconds:.1f} s".format(
            **row
        )
        if row["load"]:
            text = printable(f"{text}  at {row['load']}", sys.stderr)
        if self._live:
            print(
                f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K",
                end="",
                file=sys.stderr,
                flush=True,
            )
            self._showing = True
        else:
            self._pause *= 1.5  # a long run leaves a short log
            self.say(text)

    def show(self, lines: Iterable[str]) -> None:
        self._clear()
        for line in lines:
            print(printable(line, sys.stdout), flush=True)

    def _clear(self) -> None:
        if self._showing:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._showing = False


def aligned(rows: Sequence[Sequence[str]], indent: str = "") -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [
        indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows
    ]
