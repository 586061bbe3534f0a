"""A run, from the problem to its solution."""

import logging
import os
import platform
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import cache
from importlib import metadata
from typing import Any

from fevar.descent.result import Status
from fevar.fem.mesh import Mesh
from fevar.fem.refinement import refined
from fevar.fem.space import Space
from fevar.io.meshes import as_mesh, read_mesh
from fevar.io.tables import strict
from fevar.linalg import backend_name
from fevar.linalg.memory import available_bytes
from fevar.linalg.threads import blas_threads_for
from fevar.models import model_class
from fevar.models.solver import Solver
from fevar.models.step import Step
from fevar.models.stepping import load_steps
from fevar.study.adaptivity import adapt
from fevar.study.capacity import adapt_warnings, needed_bytes, require_room
from fevar.study.coordinates import constant_coordinate_warnings
from fevar.study.problem import Problem, load_problem, named
from fevar.study.restart import initial_from
from fevar.study.solution import Solution
from fevar.version import __version__

log = logging.getLogger("fevar")

FORMAT = 1
LARGE = 20_000  # nodes, from which the [fast] extra saves seconds

NO_PLASTIC_RESTART = (
    "`initial` gives no plastic strain or residual stress: this run begins with a body that has never yielded. To go "
    "on from earlier loads, put them in earlier stages."
)
NO_LARGE_RESTART = (
    "`initial` is not used at large deformation: this run follows the body from rest. To go on from earlier loads, put "
    "them in earlier stages."
)


def run(problem: str | os.PathLike[str] | Mapping[str, Any], mesh: Any = None, **settings: Any) -> Solution:
    """Solve a problem as ``fevar run`` does. Nothing is written or printed.

    Parameters
    ----------
    problem
        A bundled problem's name, a problem file, or a dict with a problem file's content.
    mesh : path, skfem.Mesh or meshio.Mesh, optional
        Takes the place of the problem's own.
    **settings
        Overrides of the problem's keys, such as ``refine=1``, ``tol=1e-6`` or
        ``**{"material.young": 2e5}``. ``initial`` is an earlier `Solution`, or its solution.vtu.

    Returns
    -------
    Solution
        Check its ``status``: a run that stops short returns its best point and raises nothing.

    Raises
    ------
    InputError
        If the problem or the mesh cannot be used.
    """
    initial = settings.pop("initial", None)
    if isinstance(mesh, str | os.PathLike):
        settings["mesh"], mesh = os.fspath(mesh), None
    return solve_problem(load_problem(problem, settings, needs_mesh=mesh is None), mesh, initial)


@blas_threads_for(dense_order=0)
def solve_problem(
    problem: Problem,
    given_mesh: Any = None,
    initial: Solution | str | os.PathLike[str] | None = None,
    interrupted: Callable[[], bool] = bool,
    progress: Callable[[dict[str, Any]], None] = lambda row: None,
) -> Solution:
    settings, model = problem.settings, model_class(problem.model)
    mesh = _prepared_mesh(problem, given_mesh)
    start = None if initial is None else initial_from(initial, model.unknown, mesh)
    name = backend_name()
    size = f"{mesh.node_count:,} nodes, {len(mesh.cells):,} {'triangles' if mesh.dimension == 2 else 'tetrahedra'}"
    log.info("%s: %s, %s norm, %s.", problem.model, size, settings.solver.norm, name)
    if name == "SuperLU" and mesh.node_count * (mesh.dimension - 1) ** 2 >= LARGE:
        log.warning(
            "A problem of this size runs several times faster with CHOLMOD: install fevar's [fast] extra."
        )

    def fits(finer: Mesh) -> bool:
        return needed_bytes(problem.model, settings, finer, len(finer.cells)) <= available_bytes()

    solver = Solver(settings.solver, interrupted, progress)
    with named(problem.source):
        too_many = adapt_warnings(problem.model, settings, mesh)
    for warning in (*constant_coordinate_warnings(settings, mesh), *too_many):
        solver.warn(warning)
    if start is not None and getattr(settings, "is_plastic", False):
        solver.warn(NO_PLASTIC_RESTART)
    if start is not None and getattr(settings, "is_large", False):
        solver.warn(NO_LARGE_RESTART)
    with named(problem.source):
        steps, levels = adapt(
            lambda finer, guess: load_steps(model(settings, finer, solver), guess),
            mesh,
            start,
            solver,
            settings.adapt,
            fits,
        )
    return Solution(_summary(problem, solver, steps, levels), steps, solver.history)


def versions() -> dict[str, str]:
    return dict(_installed())


@cache
def _installed() -> dict[str, str]:
    found = {"fevar": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "scikit-fem", "meshio", "cvxopt", "petsc4py"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


def _prepared_mesh(problem: Problem, given: Any) -> Mesh:
    settings = problem.settings
    options = problem.mesh_options
    mesh = read_mesh(problem.mesh, **options) if problem.mesh else as_mesh(given, **options)
    with named(problem.source):
        mesh = model_class(problem.model).geometry(settings, mesh)
    for note in mesh.notes:
        log.info("%s", note)
    with named(str(problem.mesh or "The given mesh")):
        require_room(problem.model, settings, mesh, settings.refine)
    for _ in range(settings.refine):
        mesh = refined(mesh)
    return mesh


def _summary(
    problem: Problem, solver: Solver, steps: list[Step], levels: list[dict[str, Any]]
) -> dict[str, Any]:
    seconds, last = time.perf_counter() - solver.started - solver.bound_seconds, steps[-1]
    reason = last.reason if last.outcome in (Status.STALLED, Status.UNBOUNDED) else ""
    reason = reason or f"{last.outcome.reason} {last.reason}".strip()
    if last.outcome is not Status.CONVERGED and problem.settings.solver.norm != "adaptive":
        reason += " The fixed norms take many steps for each digit; the adaptive norm does not."
    summary = {
        "format": FORMAT,
        "model": problem.model,
        "status": last.outcome,
        "reason": reason,
        "energy": last.energy,
        "error_estimate": last.certificate.gap,
        "certificate": last.certificate.summary(),
        "results": last.results,
        "dofs": last.unknown.size,
        **asdict(solver.work),
        "attempts": solver.journal.attempts,
        "coarse_factorizations": solver.coarse_journal.work.factorizations,
        "seconds": seconds,
        "bound_seconds": solver.bound_seconds,
        "linear_solver": solver.backend,
        "warnings": [*last.mesh.warnings, *solver.warnings, *_warnings_of(steps)],
        "notes": last.mesh.notes,
        "mesh": _mesh_summary(last.mesh),
        "settings": problem.table | {"solver": problem.table["solver"] | {"tol": solver.tol}},
        "versions": versions(),
    }
    if getattr(problem.settings, "has_steps", False):
        summary["steps"] = list(map(_row, steps))
    if last.stage:
        ends = [step for step in steps if step.t.is_integer() and step.status is Status.CONVERGED]
        summary["results"] = last.results | {
            "stages": {s.stage: {"energy": s.energy} | s.results for s in ends}
        }
    if last.guarantee:
        summary["guarantee"] = last.guarantee
    if problem.settings.is_adaptive:
        summary["levels"] = levels
    return strict(summary)


def _row(step: Step) -> dict[str, Any]:
    stage = {"stage": step.stage} if step.stage else {}
    return {"t": step.t, **stage, "status": step.status, "energy": step.energy} | step.results


def _warnings_of(steps: list[Step]) -> list[str]:
    """Of the last mesh alone, since a finer mesh may mend a fault. The most intense load step has the word."""
    ordered = sorted(steps, key=lambda step: step.intensity)
    findings = {kind: sentence for step in ordered for kind, sentence in step.findings.items()}
    return [*findings.values(), *ordered[-1].warnings]


def _mesh_summary(mesh: Mesh) -> dict[str, Any]:
    return mesh.summary() | (Space(mesh).measures() | {"order": 2} if mesh.order == 2 else {})
