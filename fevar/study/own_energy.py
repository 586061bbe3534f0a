"""Minimise an energy that the user has added up from terms."""

import os
import warnings
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.descent.result import Status
from fevar.energy.coefficients import Coefficient
from fevar.energy.derivative_check import require_matching_derivatives
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Regulariser
from fevar.energy.sample import Sample, nowhere
from fevar.energy.terms import square
from fevar.errors import InputError
from fevar.fem.bases import fields_of, on_cells
from fevar.fem.nodal import nodal_sample
from fevar.fem.sampling import gradient, value
from fevar.fem.space import to_skfem
from fevar.io.meshes import read_mesh
from fevar.io.tables import strict
from fevar.linalg import Layout
from fevar.models.schema import parse
from fevar.models.settings import SolverSettings
from fevar.models.solver import Solver
from fevar.newton.interface import Problem, Start
from fevar.solvers.attempts import minimise
from fevar.solvers.parameters import STARTS
from fevar.solvers.quotients import at_scale_of
from fevar.solvers.result import Options
from fevar.solvers.starts import finite_start
from fevar.study.minimum import Minimum
from fevar.study.problem import find_groups, find_mesh
from fevar.study.unknowns import basis_and_size, free_unknowns, rest_states, start_vector

_CRITICAL = " Unless the energy is convex, this is a critical point, which need not be the global minimum."


def load_mesh(path: str | os.PathLike[str], merge_nodes: bool = False, groups: Any = None) -> Any:
    """Read a mesh file as a scikit-fem mesh with named boundaries and subdomains.

    It takes the formats, and makes the repairs and checks, of ``fevar run``.

    Parameters
    ----------
    path : str or path
        The file, or the name of a bundled mesh.
    merge_nodes : bool
        Join nodes that lie at the same place. Otherwise they stay apart, as a slit.
    groups : path or list of paths, optional
        Further files with tags for the mesh.

    Returns
    -------
    skfem.MeshTri or skfem.MeshTet
        Other cells are split into these.
    """
    mesh = read_mesh(
        find_mesh(os.fspath(path), Path()), groups=find_groups(groups, Path()), merge_nodes=merge_nodes
    )
    if mesh.is_axisymmetric:
        warnings.warn("The file's elements are axisymmetric. Weight your terms by the radius.", stacklevel=2)
    for warning in mesh.warnings:
        warnings.warn(warning, stacklevel=2)
    return to_skfem(mesh)


def solve(
    energy: Energy,
    start: Coefficient | None = None,
    fixed: Any = None,
    *,
    basis: Any = None,
    norm: str = "adaptive",
    tol: float | None = None,
    max_iterations: int | None = None,
    max_time: float | None = None,
) -> Minimum:
    """Minimise an energy.

    Parameters
    ----------
    energy : Energy
        A sum of terms, or a quotient of two such sums.
    start : array_like or function of x, optional
        The unknowns to start from, which also give the fixed ones their values. The default is 0, and for
        a quotient 1 at the free unknowns. Where the energy is not finite there, or a denominator not positive
        within the constraints, a start with the same fixed values is found.
    fixed : optional
        The unknowns that keep their values: ``basis.get_dofs(...)``, their numbers, a mask, the name of a
        boundary, or a list of those.
    basis : skfem.Basis, optional
        Needed only if no term was made from one, and then for `Minimum.write`, for the mass norm, and for black
        boxes in the stiffness norm.
    norm, tol, max_iterations, max_time
        As in a problem file's ``[solver]`` table.

    Returns
    -------
    Minimum
        Check its ``status``: a solve that stops short returns its best point and raises nothing.
    """
    if not isinstance(energy, Energy):
        raise InputError("The first argument must be an energy: a sum of terms such as fevar.square(y).")
    options = {"norm": norm, "tol": tol, "max_iterations": max_iterations, "max_time": max_time}
    solver = Solver(parse(SolverSettings, strict(options)))
    basis, size = basis_and_size(energy, basis, start)
    energy, free = replace(energy, size=size), free_unknowns(fixed, size, basis)
    x = (
        start_vector(start, size, basis)
        if start is not None
        else 1.0 * free
        if energy.denominator
        else np.zeros(size)
    )
    norms = _Norms(basis)
    layout = Layout(free, norms.points)
    x = _finite_start(energy, x, layout, basis, solver)
    if energy.boxes and norm == "adaptive":
        plain = nodal_sample(np.arange(size)[None], np.ones(size), size, nowhere(size), None)
        samples = [*norms.values, *norms.gradients] if basis else [plain]
        regularisers = tuple(Integral(sample, Regulariser()) for sample in samples)
        energy = replace(energy, integrals=energy.integrals + regularisers)
    minimum = at_scale_of(x, solver.minimise(Problem(energy, layout), Start(x), norms), energy, free)
    if minimum.status is Status.STALLED:
        require_matching_derivatives(energy, minimum.x)
    matrix = minimum.factors.matrix
    is_indefinite = (
        matrix is not None and matrix.was_indefinite and not all(form.is_convex for form in energy.forms)
    )
    may_be_local = is_indefinite or not minimum.multipliers.energy.is_convex
    message = minimum.status.reason + _CRITICAL * (may_be_local and minimum.status is Status.CONVERGED)
    message, work = " ".join([message, *solver.warnings]), solver.work
    return Minimum(
        minimum.x, minimum.energy, str(minimum.status), message, work.iterations, work.factorizations,
        solver.history, minimum.certificate.summary(), minimum.multipliers, basis, solver.tol,
        attempts=solver.journal.attempts, gradients=work.gradients,
    )  # fmt: skip


def _finite_start(energy: Energy, x: Array, layout: Layout, basis: Any, solver: Solver) -> Array:
    def relax(energy: Energy, start: Array) -> Array:
        options = Options(STARTS.rough_tol, limits=solver.limits, journal=solver.journal.aside())
        found = minimise(Problem(energy, layout), Start(start), options)
        return start if found.status is Status.UNBOUNDED else found.x

    return finite_start(energy, x, layout, solver.work, relax, rest_states(x, layout.free, basis))


class _Norms:
    """The matrices of the fixed norms on a basis, built only if asked for."""

    def __init__(self, basis: Any) -> None:
        self._basis = basis
        places = getattr(basis, "doflocs", None)
        self.points = places.T if places is not None and np.isfinite(places).all() else None

    @property
    def basis(self) -> Any:
        if self._basis is None:
            raise InputError("This norm needs a basis for its matrix. Pass basis= to fevar.solve.")
        return self._basis

    @cached_property
    def values(self) -> list[Sample]:
        whole = on_cells(self.basis)
        return [value(whole, field=k) for k in range(len(fields_of(whole)))]

    @cached_property
    def gradients(self) -> list[Sample]:
        """The values stand in for a field without a gradient, over the diameter for the sake of units."""
        whole, samples = on_cells(self.basis), []
        for k, values in enumerate(self.values):
            try:
                slopes = gradient(whole, field=k)
            except InputError:
                slopes = 0 * values
            samples.append(slopes if slopes.operator.entries.any() else values / self.diameter)
        return samples

    @cached_property
    def mass(self) -> Sparse:
        return sum(square(sample, 0.5).matrix for sample in self.values)

    @cached_property
    def stiffness(self) -> Sparse:
        return sum(square(sample, 0.5).matrix for sample in self.gradients)

    @property
    def diameter(self) -> float:
        return float(np.linalg.norm(np.ptp(self.basis.mesh.p, axis=1)))
