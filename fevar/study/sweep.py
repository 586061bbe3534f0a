"""A parameter study: one run for each combination of values, kept so that a second call skips it."""

import hashlib
import json
import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from fevar.errors import InputError
from fevar.fem.mesh import Mesh
from fevar.io.folder import staged
from fevar.io.meshes import read_mesh
from fevar.io.tables import strict, write_csv
from fevar.study.problem import load_problem
from fevar.study.running import FORMAT, versions
from fevar.study.workers import Answer, Task
from fevar.version import __version__

log = logging.getLogger("fevar")

MAX_CASES = 100_000
_FINISHED = ("converged", "iteration_limit", "stalled", "unbounded")  # running these again changes nothing
_HEADLINES = ("eigenvalue", "collapse_factor", "contact_force", "flow_rate", "energy")
Workers = Callable[[dict[str, Task]], Iterator[tuple[str, Answer]]]


@dataclass(frozen=True)
class _Case:
    values: dict[str, Any]
    name: str = ""  # of its folder; it changes with the settings, the mesh and fevar's version
    error: str = ""


def sweep(
    problem: str,
    overrides: Mapping[str, Any],
    varied: Mapping[str, Sequence[Any]],
    folder: Path,
    workers: Workers,
    plot: bool,
) -> tuple[dict[str, Any], Path]:
    """Run what is not yet finished, write the table and its plot, and return the summary and their folder."""
    cases, tasks = _plan(problem, overrides, varied)
    summaries = {name: summary for name in tasks if (summary := _finished(folder / "cases" / name))}
    skipped, errors, interrupted = set(summaries), {}, False
    waiting = {name: task for name, task in tasks.items() if name not in skipped}
    log.info(
        "%d cases, of which %d were finished before.", len(cases), sum(case.name in skipped for case in cases)
    )
    labels = {
        case.name: ", ".join(f"{key} = {value}" for key, value in case.values.items()) for case in cases
    }
    try:
        for count, (name, answer) in enumerate(workers(waiting) if waiting else (), 1):
            if answer.summary is None:
                errors[name] = answer.error
            else:
                with staged(folder / "cases" / name, answer.summary) as staging:
                    for file, content in answer.files.items():
                        (staging.scratch / Path(file).name).write_bytes(content)
                summaries[name] = answer.summary
            status = answer.summary["status"] if answer.summary else "failed"
            log.info("%d of %d: %s: %s", count, len(waiting), labels[name], status)
    except KeyboardInterrupt:
        interrupted = True

    rows = [
        _row(case, summaries.get(case.name), case.error or errors.get(case.name, ""), case.name in skipped)
        for case in cases
    ]
    headline = next((key for key in _HEADLINES if any(row.get(key) is not None for row in rows)), "energy")
    summary = {
        "format": FORMAT,
        "varied": dict(varied),
        "quantity": headline,
        "interrupted": interrupted,
        "cases": rows,
        "versions": versions(),
    }
    with staged(folder, summary) as staging:
        write_csv(staging.scratch / "sweep.csv", rows)
        if plot:
            from fevar.io.pictures.curves import sweep_figure
            from fevar.io.pictures.style import save

            save(sweep_figure(rows, list(varied), headline), staging.scratch / "sweep.png")
    return strict(summary), staging.folder


def _plan(
    problem: str, overrides: Mapping[str, Any], varied: Mapping[str, Sequence[Any]]
) -> tuple[list[_Case], dict[str, Task]]:
    if (count := math.prod(map(len, varied.values()))) > MAX_CASES:
        raise InputError(f"These values make {count:,} cases; a sweep may have {MAX_CASES:,}.")
    cases, tasks = [], {}
    meshes: dict[tuple[Any, ...], tuple[Mesh, str]] = {}
    for combination in product(*varied.values()):
        values = dict(zip(varied, combination))
        try:
            loaded = load_problem(problem, {**overrides, **values})
            key = loaded.mesh, *loaded.mesh_options.values()
            if key not in meshes and loaded.mesh:
                mesh = read_mesh(loaded.mesh, **loaded.mesh_options)
                meshes[key] = mesh, _fingerprint(mesh)
        except InputError as error:
            cases.append(_Case(values, error=str(error)))
            continue
        (mesh, fingerprint), table = meshes[key], loaded.table
        identity = json.dumps([table | {"mesh": fingerprint}, __version__], sort_keys=True)
        cases.append(_Case(values, hashlib.sha256(identity.encode()).hexdigest()[:12]))
        tasks[cases[-1].name] = Task(table, mesh)
    if not tasks:
        raise InputError(cases[0].error)
    return cases, tasks


def _fingerprint(mesh: Mesh) -> str:
    digest = hashlib.sha256(
        ascii([*mesh.boundaries, *mesh.regions, mesh.boundary_numbers, mesh.region_numbers]).encode()
    )
    for array in (
        mesh.points,
        mesh.cells,
        mesh.origin,
        mesh.axes,
        *([mesh.bends.keys, mesh.bends.offsets] if mesh.bends else []),
        *mesh.boundaries.values(),
        *mesh.regions.values(),
    ):
        digest.update(array.tobytes() + b"|")
    return digest.hexdigest()


def _finished(folder: Path) -> dict[str, Any] | None:
    try:
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        whole = all((folder / file).is_file() for file in summary["files"])
        return summary if whole and summary["status"] in _FINISHED else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _row(case: _Case, summary: dict[str, Any] | None, error: str, skipped: bool) -> dict[str, Any]:
    if summary is None:
        return case.values | {"status": "failed" if error else "not_run", "message": error}
    message = " ".join([summary["reason"]] * (summary["status"] != "converged") + summary["warnings"])
    counts = {key: summary[key] for key in ("dofs", "iterations", "factorizations", "seconds")}
    outcome = {"status": summary["status"], "energy": summary["energy"]} | summary["results"] | counts
    return case.values | outcome | {"skipped": skipped, "folder": f"cases/{case.name}", "message": message}
