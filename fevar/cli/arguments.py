"""The commands and their options. Nothing heavy is imported here, so that `--help` is immediate."""

import argparse
import dataclasses
from typing import Any, get_args

from fevar.models.settings import Norm, SolverSettings
from fevar.version import __version__


def parser() -> argparse.ArgumentParser:
    main = argparse.ArgumentParser(
        prog="fevar",
        description="Minimise nonsmooth finite-element energies.",
        epilog="Try: fevar run one_laplacian --mesh square.msh. "
        "Exit codes: 0 converged, 1 stopped short, 2 bad input, 130 interrupted.",
    )
    main.add_argument("--version", action="version", version=f"fevar {__version__}")
    main.set_defaults(json=False, quiet=False, verbose=False)
    commands = main.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, help: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=help, description=help[0].upper() + help[1:] + ".", allow_abbrev=False
        )

    run = command("run", "solve a bundled problem or a problem file")
    _problem_options(run)
    run.add_argument(
        "--initial", metavar="FILE", help="start from an earlier solution.vtu, on this or another mesh"
    )
    _output_options(run, "outputs/<problem>-<mesh>")

    command("list", "list the bundled problems and meshes")

    new = command("new", "write a commented problem file to start from")
    new.add_argument("problem", metavar="PROBLEM", help="a bundled problem")
    new.add_argument("file", metavar="FILE", nargs="?", help="default: PROBLEM.toml")

    info = command("info", "describe a mesh: size, measures, cell quality and groups")
    info.add_argument("mesh", metavar="MESH", help="a mesh file, or the name of a bundled mesh")
    _groups_option(info)
    info.add_argument("--merge-nodes", action="store_true", help="join nodes that coincide")
    info.add_argument("--json", action="store_true", help="print JSON, and nothing else, on standard output")

    validate = command("validate", "check against the paper's benchmarks and against exact solutions")
    validate.add_argument("names", metavar="NAME", nargs="*", help="cases, or the beginnings of their names")
    validate.add_argument("--full", action="store_true", help="add the long cases")
    validate.add_argument("--list", action="store_true", help="list the cases, and run none")
    _output_options(validate, "outputs/validate")

    sweep = command("sweep", "solve a problem once for each combination of some keys' values")
    _problem_options(sweep)
    sweep.add_argument(
        "--vary",
        metavar="KEY=A,B,C",
        action="extend",
        nargs="+",
        required=True,
        help="a key, as for --set, and its values",
    )
    workers = sweep.add_mutually_exclusive_group()
    workers.add_argument(
        "--jobs", metavar="N", type=int, default=1, help="the number of local processes (default: 1)"
    )
    workers.add_argument(
        "--scheduler", metavar="ADDRESS", help="use a running Dask cluster; needs the [cluster] extra"
    )
    _output_options(sweep, "outputs/<problem>-sweep")
    return main


def _problem_options(command: argparse.ArgumentParser) -> None:
    def solver(name: str, **options: Any) -> None:
        key = next(field.metadata for field in dataclasses.fields(SolverSettings) if field.name == name)
        default = "" if key["default"] is None else f" (default: {key['default']})"
        command.add_argument("--" + name.replace("_", "-"), help=key["help"] + default, **options)

    command.add_argument("problem", metavar="PROBLEM", help="a bundled problem's name, or a .toml file")
    command.add_argument("--mesh", metavar="FILE", help="a mesh file, or the name of a bundled mesh")
    _groups_option(command)
    command.add_argument("--refine", metavar="N", type=int, help="refine the mesh uniformly N times")
    solver("norm", choices=get_args(Norm))
    solver("tol", metavar="X", type=float)
    solver("max_iterations", metavar="N", type=int)
    solver("max_time", metavar="SECONDS", type=float)
    command.add_argument(
        "--bracket",
        metavar="WIDTH",
        type=float,
        help="one_laplacian: refine until the bounds are this close, relatively",
    )
    command.add_argument(
        "--set",
        metavar="KEY=VALUE",
        action="append",
        default=[],
        help="override a key of the problem, as in material.young=2e5; may repeat",
    )


def _groups_option(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--groups", metavar="FILE", action="append", help="a further file with tags for the mesh; may repeat"
    )


def _output_options(command: argparse.ArgumentParser, folder: str) -> None:
    command.add_argument("--output", metavar="DIR", help=f"the folder for the results (default: {folder})")
    command.add_argument(
        "--json", action="store_true", help="print the summary, and nothing else, on standard output"
    )
    command.add_argument("--no-plot", action="store_true", help="draw no pictures")
    loudness = command.add_mutually_exclusive_group()
    loudness.add_argument(
        "--quiet", action="store_true", help="show no progress or notes, only warnings and results"
    )
    loudness.add_argument(
        "--verbose", action="store_true", help="show a line for each descent step and each attempt"
    )
