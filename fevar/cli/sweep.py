"""`fevar sweep`."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

from fevar.cli.output import claim
from fevar.cli.run import overrides
from fevar.cli.terminal import Terminal, aligned
from fevar.errors import InputError
from fevar.io.problem_files import parse_value, split_at_commas
from fevar.io.tables import to_json
from fevar.linalg.petsc.connection import is_chosen
from fevar.linalg.petsc.launcher import place
from fevar.study.cluster import on_cluster
from fevar.study.problem import find_problem
from fevar.study.sweep import Workers, sweep
from fevar.study.workers import in_processes, in_this_process


def sweep_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    varied = dict(map(varied_key, arguments.vary))
    if len(varied) < len(arguments.vary):
        raise InputError("--vary names a key twice. Give all its values at once, as in --vary refine=0,1,2.")
    if arguments.jobs < 1:
        raise InputError(f"--jobs is {arguments.jobs}; it must be at least 1.")
    workers = _workers(arguments)
    folder = Path(arguments.output or f"outputs/{find_problem(arguments.problem).stem}-sweep")
    claim(folder)
    summary, folder = sweep(
        arguments.problem, overrides(arguments), varied, folder, workers, not arguments.no_plot
    )

    rows = summary["cases"]
    bounds = [key for key in ("lower_bound", "upper_bound") if any(key in row for row in rows)]
    columns = [*varied, "status", *bounds, summary["quantity"], "dofs", "factorizations", "seconds"]
    for row in rows:
        if row["message"]:
            values = ", ".join(f"{key} = {row[key]}" for key in varied)
            terminal.say(f"warning: {values}: {row['status']}. {row['message']}")
    table = aligned([columns, *([_cell(row.get(key), key) for key in columns] for row in rows)])
    terminal.show(to_json(summary).splitlines() if arguments.json else [*table, f"Results in {folder}"])
    return 130 if summary["interrupted"] else int(any(row["status"] != "converged" for row in rows))


def _workers(arguments: argparse.Namespace) -> Workers:
    if (launched := place()) and launched.size > 1 and is_chosen():
        if arguments.jobs > 1 or arguments.scheduler:
            raise InputError(
                "Under mpiexec, all ranks work on one case at a time. For --jobs or --scheduler, leave mpiexec out."
            )
        return in_this_process
    if arguments.scheduler:
        return partial(on_cluster, address=arguments.scheduler)
    return partial(in_processes, jobs=arguments.jobs)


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
