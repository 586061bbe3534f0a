"""`fevar run`."""

import argparse
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fevar.bounds.digits import outward, rounded_down, rounded_up
from fevar.cli.output import claim
from fevar.cli.terminal import Terminal, aligned
from fevar.errors import InputError
from fevar.io.problem_files import parse_value
from fevar.io.tables import to_json
from fevar.study.problem import SOLVER_KEYS, load_problem
from fevar.study.running import solve_problem
from fevar.study.solution import write_solution

CONTACT_KEYS = "normal_force", "area", "max_pressure"  # those that are printed for each of several contacts
STAGE_KEYS = "contact_force", "max_displacement", "max_von_mises"  # and for each stage
HUB_KEYS = "displacement", "rotation", "force", "moment"


def run_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    problem = load_problem(arguments.problem, overrides(arguments))
    folder = Path(arguments.output or problem.default_output)
    claim(folder)
    solution = solve_problem(problem, None, arguments.initial, terminal.interrupted, terminal.progress)
    folder = write_solution(solution, folder, None if arguments.no_plot else arguments.drawing)
    for warning in solution.warnings:
        terminal.say(f"warning: {warning}")
    if solution.status != "converged":
        terminal.say(f"Not converged ({solution.status}). {solution.reason} The best point was written.")
    terminal.show(
        to_json(solution.summary).splitlines() if arguments.json else _report(solution.summary, folder)
    )
    return {"converged": 0, "interrupted": 130}.get(solution.status, 1)


def overrides(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keys that `--set` and the other options give."""
    given = {}
    for assignment in arguments.set:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set material.young=2e5.")
        given[key.strip()] = parse_value(text)
    options = {key: getattr(arguments, key) for key in ("mesh", "groups", "refine", "bracket", *SOLVER_KEYS)}
    return given | {key: value for key, value in options.items() if value is not None}


def _report(summary: dict[str, Any], folder: Path) -> list[str]:
    results = dict(summary["results"])
    digits = min(max(round(-math.log10(summary["settings"]["solver"]["tol"])), 3), 15)
    name = "eigenvalue" if "eigenvalue" in results else "energy"
    value = _formatted(results.pop(name, summary["energy"]), digits)
    rows = [(name, value)]
    if "upper_bound" in results:
        constant, bounds = _constant(results.pop("lower_bound", None), results.pop("upper_bound"), summary)
        rows = [
            (constant, f"{bounds}  (guaranteed, for {summary['guarantee']})"),
            ("discrete eigenvalue", f"{value}  (of this mesh's functions, which smear the set's edge)"),
        ]
    reactions, probes = results.pop("reactions", {}), results.pop("probes", {})
    contacts, stages = results.pop("contacts", {}), results.pop("stages", {})
    moments, hubs, bolts = (results.pop(key, {}) for key in ("reaction_moments", "hubs", "bolts"))
    results.pop("applied_moment", None)
    if not any(results.get("obstacle_displacement", [1])):
        del results["obstacle_displacement"]
    for key in ("force", "displacement") if "steps" not in summary else ():
        results.pop(key, None)
    rows += [(key.replace("_", " "), _formatted(value)) for key, value in results.items()]
    for label, force in reactions.items():
        moment = f", moment {_formatted(moments[label])}" if hubs else ""
        rows.append((f"reaction on {label}", _formatted(force) + moment))
    rows += [(f"hub {name}", _listed(hub, HUB_KEYS)) for name, hub in hubs.items()]
    rows += [(f"bolt {name}", _listed(bolt, bolt)) for name, bolt in bolts.items()]
    for name, contact in contacts.items() if len(contacts) > 1 else ():
        rows.append((f"contact {name}", _listed(contact, CONTACT_KEYS)))
    for name, probe in probes.items():
        rows += [(f"{key.replace('_', ' ')} at {name}", _formatted(value)) for key, value in probe.items()]
    rows += [(f"end of stage {name}", _listed(ending, STAGE_KEYS)) for name, ending in stages.items()]
    counts = (summary["iterations"], "step"), (summary["factorizations"], "factorisation")
    work = ", ".join(f"{count} {noun}{'s' * (count != 1)}" for count, noun in counts)
    work += ", {dofs:,} unknowns, {seconds:.2f} s".format(**summary)
    work += "; {bound_seconds:.2f} s for the bounds".format(**summary) if "guarantee" in summary else ""
    return aligned([*rows, ("status", f"{summary['status']}: {work}"), ("results in", str(folder))])


def _listed(results: dict[str, Any], keys: Iterable[str]) -> str:
    return ", ".join(f"{key.replace('_', ' ')} {_formatted(results[key])}" for key in keys)


def _constant(lower: float | None, upper: float, summary: dict[str, Any]) -> tuple[str, str]:
    """Its name, and its bounds in print."""
    if lower is None:
        return "Cheeger cut", f"h <= {rounded_up(upper)}"
    if summary["settings"]["index"] == 2:
        return "second Cheeger constant", f"{rounded_down(lower)} <= h2 <= {rounded_up(upper)}"
    return "Cheeger constant", "{} <= h <= {}".format(*outward(lower, upper))


def _formatted(value: Any, digits: int = 6) -> str:
    if isinstance(value, list):
        noise = 1e-9 * max(abs(entry or 0) for entry in value)
        return "[" + ", ".join(_formatted(entry if abs(entry or 0) > noise else 0) for entry in value) + "]"
    return "undefined" if value is None else f"{value:.{digits}g}"
