"""From arguments to a command, and from its outcome to an exit code."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import TYPE_CHECKING

from fevar.cli.arguments import parser
from fevar.cli.terminal import Terminal
from fevar.errors import InputError
from fevar.io.pictures.sketch import Drawing, drawn_here

if TYPE_CHECKING:
    from fevar.cli.relay import Relay

STOPPED_SHORT, BAD_INPUT, INTERRUPTED = 1, 2, 130
COLLECT_AFTER = 100_000  # new objects. At the default of 700, collections take a tenth of the imports' time
_MODULES = {
    "run": "run",
    "list": "bundled",
    "new": "bundled",
    "info": "info",
    "validate": "validate",
    "sweep": "sweep",
}
_SOLVING = ("run", "validate", "sweep")


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours
        gc.set_threshold(COLLECT_AFTER)
    arguments = parser().parse_args(argv)
    if arguments.command is None:
        parser().print_help(sys.stderr)
        return BAD_INPUT
    relay = _split_off() if argv is None and arguments.command in _SOLVING else None
    may_paint = argv is None and arguments.command == "run" and not arguments.no_plot and relay is None
    with _drawing(may_paint) as arguments.drawing, Terminal(arguments.quiet, arguments.verbose) as terminal:
        code = _exit_code(arguments, terminal)
        if argv is None:
            gc.freeze()  # or Python would search all objects for cycles before it exits
        if relay and relay.failure:
            terminal.say(f"error: {relay.failure}")
            return STOPPED_SHORT
        return code


def _drawing(by_painter: bool) -> AbstractContextManager[Drawing]:
    if not by_painter:
        return nullcontext(drawn_here)
    from fevar.cli.painter import painter

    return painter()


def _split_off() -> "Relay | None":
    from fevar.cli.relay import split_off

    return split_off()


def _exit_code(arguments: argparse.Namespace, terminal: Terminal) -> int:
    try:
        module = import_module(f"fevar.cli.{_MODULES[arguments.command]}")
        return int(getattr(module, f"{arguments.command}_command")(arguments, terminal))
    except InputError as error:
        terminal.say(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        terminal.say("error: The memory ran out. Use a coarser mesh, or fewer refinements.")
        return BAD_INPUT
    except KeyboardInterrupt:
        terminal.say("Interrupted; there was no result to write.")
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
