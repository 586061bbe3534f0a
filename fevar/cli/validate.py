"""`fevar validate`."""

import argparse
import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

from fevar.cli.output import claim
from fevar.cli.terminal import Terminal
from fevar.errors import InputError, suggestion
from fevar.io.folder import staged
from fevar.io.tables import to_json, write_csv
from fevar.study.running import FORMAT, run, versions
from fevar.validation import (
    bodies,
    eigenproblems,
    exact,
    joints,
    large_deformation,
    plasticity,
    published,
    solids,
)
from fevar.validation.runner import Outcome, gradient_ratios, run_case

_PAPER = "{:<32}{:>15}{:>11}{:>11}{:>11}  |{:>11}{:>11}{:>11}  {}"
_EXACT = "{:<22}{:<42}{:>14}{:>14}{:>11}  {}"

EXACT = eigenproblems.CASES | exact.CASES | solids.CASES | bodies.CASES | joints.CASES | plasticity.CASES
EXACT |= large_deformation.CASES


def validate_command(arguments: argparse.Namespace, terminal: Terminal) -> int:
    cases = {case.name: case for case in published.cases()}
    names = _chosen(
        arguments.names, [*cases, *EXACT], [n for n in cases if cases[n].long and not arguments.full]
    )
    if arguments.list:
        terminal.show(names)
        return 0
    folder = Path(arguments.output or "outputs/validate")
    claim(folder)
    show = (lambda lines: None) if arguments.json else terminal.show
    terminal.setLevel(logging.WARNING)  # the runs' own notes would break up the table

    outcomes: list[Outcome] = []
    checks: list[dict[str, Any]] = []
    interrupted = False
    try:
        for name in names:
            if name in cases:
                heading = (
                    "case",
                    "our value",
                    "iterations",
                    "gradients",
                    "values",
                    "published",
                    "iterations",
                    "gradients",
                    "",
                )
                show([] if outcomes else [_PAPER.format(*heading).rstrip()])
                outcomes.append(run_case(cases[name]))
                show(_paper_lines(outcomes[-1]))
            else:
                show(
                    []
                    if checks
                    else [""] * bool(outcomes)
                    + [_EXACT.format("case", "quantity", "ours", "expected", "tolerance", "").rstrip()]
                )
                new = [
                    {"case": name} | asdict(check) | {"passed": check.passed} for check in EXACT[name](run)
                ]
                checks += new
                show(map(_exact_line, new))
    except KeyboardInterrupt:
        interrupted = True

    missed = [o.name for o in outcomes if o.verdict == "missed"] + sorted(
        {c["case"] for c in checks if not c["passed"]}
    )
    rows = [
        {"case": o.name, "verdict": o.verdict} | row | {"cause": o.cause} for o in outcomes for row in o.rows
    ]
    summary = {
        "format": FORMAT,
        "passed": not missed and not interrupted,
        "missed": missed,
        "explained": {o.name: o.cause for o in outcomes if o.verdict == "explained"},
        "gradient_ratios": gradient_ratios(outcomes),
        "benchmarks": rows,
        "exact": checks,
        "versions": versions(),
    }
    folder = _write(folder, summary, outcomes, not arguments.no_plot)
    show(["", *(f"{name} is missed, as documented: {cause}" for name, cause in summary["explained"].items())])  # type: ignore[attr-defined]
    show(
        f"minimize takes {r:.2f} of the gradients of {name} (geometric mean)."
        for name, r in gradient_ratios(outcomes).items()
    )
    show([f"Missed: {', '.join(missed)}." if missed else "No undocumented miss.", f"Results in {folder}"])
    terminal.show(to_json(summary).splitlines() if arguments.json else [])
    return 130 if interrupted else int(bool(missed))


def _chosen(patterns: list[str], known: list[str], long: list[str]) -> list[str]:
    """A name that fits only long cases chooses those."""
    chosen = set() if patterns else set(known) - set(long)
    for pattern in patterns:
        fitting = {name for name in known if _plain(name).startswith(_plain(pattern))}
        if not fitting:
            hint = suggestion(pattern, [name.partition("/")[0] for name in known])
            raise InputError(f"No case begins with {pattern!r}.{hint} See: fevar validate --full --list")
        chosen |= fitting - set(long) or fitting
    return [name for name in known if name in chosen]


def _plain(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")


def _paper_lines(outcome: Outcome) -> list[str]:
    def count(number: int | None) -> str:
        return "" if number is None else f"{number:,}"

    return [
        _PAPER.format(
            outcome.name,
            f"{row['value']:.7g}",
            *(count(row[key]) for key in ("iterations", "gradients", "values")),
            row["published_value"],
            *(count(row[f"published_{key}"]) for key in ("iterations", "gradients")),
            "reached"
            if row["reached"] and outcome.verdict != "missed"
            else {"explained": "missed, as documented"}.get(outcome.verdict, "MISSED"),
        )
        for row in outcome.rows
    ]


def _exact_line(check: dict[str, Any]) -> str:
    numbers = f"{check['ours']:.7g}", f"{check['expected']:.7g}", f"{check['tolerance']:.2g}"
    return _EXACT.format(check["case"], check["quantity"], *numbers, "met" if check["passed"] else "MISSED")


def _write(folder: Path, summary: dict[str, Any], outcomes: list[Outcome], plot: bool) -> Path:
    with staged(folder, summary) as staging:
        scratch = staging.scratch
        for table in ("benchmarks", "exact"):
            if summary[table]:
                write_csv(scratch / f"{table}.csv", summary[table])
        if plot and outcomes:
            from fevar.io.pictures.curves import benchmarks_figure
            from fevar.io.pictures.style import save

            save(
                benchmarks_figure([(o.name, o.curve, o.rows) for o in outcomes]), scratch / "convergence.png"
            )
    return staging.folder
