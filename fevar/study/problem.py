"""A problem: a model, its checked settings and its mesh, from a name, a file or a table."""

import dataclasses
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fevar import models
from fevar.errors import InputError, suggestion
from fevar.io import bundled
from fevar.io.problem_files import overridden, read_table
from fevar.models.schema import parse, unparse
from fevar.models.settings import SolverSettings

log = logging.getLogger("fevar")
SOLVER_KEYS = [field.name for field in dataclasses.fields(SolverSettings)]


@dataclass(frozen=True)
class Problem:
    """`source` is what messages call the problem. `mesh` is None where the caller has one in memory."""

    name: str
    source: str
    model: str
    settings: Any
    mesh: Path | None
    groups: tuple[Path, ...] = ()

    @property
    def table(self) -> dict[str, Any]:
        """The problem as a file would hold it, with every default written out."""
        table = {"model": self.model} | unparse(self.settings)
        table.pop("mesh", None)
        if self.mesh:
            is_bundled = self.mesh in bundled.meshes().values()
            table["mesh"] = self.mesh.name if is_bundled else str(self.mesh.absolute())
        if self.groups:
            table["groups"] = [str(path.absolute()) for path in self.groups]
        return table

    @property
    def mesh_options(self) -> dict[str, Any]:
        """For `read_mesh` and `as_mesh`."""
        may_overlap = models.model_class(self.model).pairs_parts(self.settings)
        return {"groups": self.groups, "merge_nodes": self.settings.merge_nodes, "may_overlap": may_overlap}

    @property
    def default_output(self) -> Path:
        mesh = Path(self.mesh.name.removesuffix(".gz")).stem if self.mesh else "mesh"
        return Path("outputs") / f"{self.name}-{mesh}"


@contextmanager
def named(source: str) -> Iterator[None]:
    """Put the problem's name before the message of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from error.__cause__


def load_problem(
    problem: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any], needs_mesh: bool = True
) -> Problem:
    """Keys of `overrides` are dotted; the solver's may stand without `solver.`."""
    folder: Path | None = Path()
    if isinstance(problem, Mapping):
        name, source, table = str(problem.get("model")), "The problem", problem
    else:
        path = find_problem(os.fspath(problem))
        is_bundled = path in bundled.problems().values() and os.fspath(problem) == path.stem
        name, source, table = path.stem, os.fspath(problem), read_table(path)
        folder = None if is_bundled else path.parent
    with named(source):
        given = dict(overrides)
        if isinstance(given.get("solver"), Mapping):
            given = {f"solver.{key}": value for key, value in given.pop("solver").items()} | given
        table = overridden(
            table, {f"solver.{key}" if key in SOLVER_KEYS else key: v for key, v in given.items()}
        )
        model = table.pop("model", None)
        if model not in models.NAMES:
            wrong_case = next(
                (f" Keys are in lower case, and {key!r} is not." for key in table if key.lower() == "model"),
                "",
            )
            fault = (
                f"The key 'model' is missing.{wrong_case}"
                if model is None
                else f"model = {model!r} is unknown."
            )
            hint = suggestion(str(model), models.NAMES) if model else ""
            raise InputError(f"{fault}{hint} The models: {', '.join(models.NAMES)}.")
        settings: Any = parse(models.model_class(model).settings_class, table)
        if needs_mesh and not settings.mesh:
            raise InputError('There is no mesh. Give one with --mesh, or as mesh = "…" in the problem file.')
    mesh = find_mesh(settings.mesh, Path() if "mesh" in overrides else folder) if needs_mesh else None
    groups = find_groups(settings.groups, Path() if "groups" in overrides else folder or Path())
    return Problem(name, source, model, settings, mesh, groups)


def find_problem(name: str) -> Path:
    known = bundled.problems()
    if name in known:
        return known[name]
    if os.path.isfile(name):  # noqa: PTH113  (it returns False for an impossible name)
        return Path(name)
    hint = suggestion(Path(name).stem, known)
    raise InputError(
        f"{name}: this is neither a file nor a bundled problem.{hint} Bundled: {', '.join(known)}."
    )


def find_groups(names: Any, folder: Path) -> tuple[Path, ...]:
    """From one name, a list of them, or None."""
    listed = [names] if isinstance(names, str | os.PathLike) else names or []
    return tuple(folder / Path(os.fspath(name).replace("\\", "/")).expanduser() for name in listed)


def find_mesh(name: str, folder: Path | None) -> Path:
    """A path from `folder`. A bare name that is no file there, or any without a folder, is a bundled mesh."""
    known = bundled.meshes()
    if folder is not None:
        for path in (folder / os.path.expanduser(spelling) for spelling in (name, name.replace("\\", "/"))):  # noqa: PTH111
            if os.path.exists(path):  # noqa: PTH110
                return path
    if found := known.get(name) or known.get(f"{name}.msh"):
        if folder is not None:
            log.info("There is no file %s here, so this is the bundled mesh of that name.", name)
        return found
    hint = f"{suggestion(name, known)} Bundled meshes: {', '.join(known)}." if Path(name).name == name else ""
    raise InputError(f"{(folder or Path()) / name}: there is no such mesh file.{hint}")
