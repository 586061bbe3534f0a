"""`fevar sweep`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from fevar.cli.run import overrides
from fevar.cli.terminal import Terminal, aligned
from fevar.errors import InputError
from fevar.io.folder import require_writable
from fevar.io.problem_files import parse_value, split_at_commas
from fevar.io.tables import to_json
from fevar.study.cluster import on_cluster
from fevar.study.problem import find_problem
from fevar.study.sweep import sweep
from fevar.study.workers import in_processes


def sweep_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    varied = dict(map(varied_key, arguments.vary))
    if len(varied) < len(arguments.vary):
        raise InputError("--vary names a key twice. Give all its values at once, as in --vary refine=0,1,2.")
    if arguments.jobs < 1:
        raise InputError(f"--jobs is {arguments.jobs}; it must be at least 1.")
    folder = Path(arguments.output or f"outputs/{find_problem(arguments.problem).stem}-sweep")
    require_writable(folder)
    local, remote = (
        partial(in_processes, jobs=arguments.jobs),
        partial(on_cluster, address=arguments.scheduler),
    )
    workers = remote if arguments.scheduler else local
    summary, folder = sweep(
        arguments.problem, overrides(arguments), varied, folder, workers, not arguments.no_plot
    )

    rows, columns = (
        summary["cases"],
        [*varied, "status", summary["quantity"], "dofs", "factorizations", "seconds"],
    )
    for row in rows:
        if row["message"]:
            values = ", ".join(f"{key} = {row[key]}" for key in varied)
            terminal.say(f"warning: {values}: {row['status']}. {row['message']}")
    table = aligned([columns, *([_cell(row.get(key), key) for key in columns] for row in rows)])
    terminal.show(to_json(summary).splitlines() if arguments.json else [*table, f"Results in {folder}"])
    return 130 if summary["interrupted"] else int(any(row["status"] != "converged" for row in rows))


def varied_key(argument: str) -> tuple[str, list[Any]]:
    """KEY=A,B,C. Commas inside brackets or quotes belong to the value."""
    key, _, text = argument.partition("=")
    parts = split_at_commas(text)
    if not key.strip() or not all(part.strip() for part in parts):
        raise InputError(f"--vary {argument}: write KEY=A,B,C, as in --vary material.young=1e3,2e3.")
    return key.strip(), [parse_value(part) for part in parts]


def _cell(value: Any, key: str) -> str:
    return (
        format(value, ".2f" if key == "seconds" else ".9g")
        if isinstance(value, float)
        else ""
        if value is None
        else str(value)
    )
