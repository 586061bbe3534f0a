"""The command line: arguments, progress, messages and exit codes."""

from fevar.cli.main import main

__all__ = ["main"]
