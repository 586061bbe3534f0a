"""`fevar list` and `fevar new`."""

import argparse
from pathlib import Path

from fevar.cli.terminal import Terminal, aligned
from fevar.errors import InputError, suggestion
from fevar.io import bundled


def list_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    for heading, paths in (("Problems", bundled.problems()), ("Meshes", bundled.meshes())):
        terminal.show(
            [heading, *aligned([(name, bundled.description(path)) for name, path in paths.items()], "  ")]
        )
    return 0


def new_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    known, name = bundled.problems(), arguments.problem
    if name not in known:
        raise InputError(
            f"{name} is no bundled problem.{suggestion(name, known)} Bundled: {', '.join(known)}."
        )
    path = Path(arguments.file or f"{name}.toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(known[name].read_bytes())
    except FileExistsError as error:
        raise InputError(
            f"{error.filename} exists, and was left alone. Name another file: fevar new {name} FILE"
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    terminal.show([f"Wrote {path}. Edit it, then: fevar run {path}"])
    return 0
