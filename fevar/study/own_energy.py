"""Minimise an energy that the user has added up from terms."""

import os
import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fevar.arrays import Array, Sparse
from fevar.descent.result import Status
from fevar.energy.energy import Energy, Integral
from fevar.energy.integrands import Regulariser
from fevar.energy.terms import square
from fevar.errors import InputError
from fevar.fem.sampling import gradient, nodal_sample, value
from fevar.fem.space import to_skfem
from fevar.io.basis_fields import write_on_basis
from fevar.io.meshes import read_mesh
from fevar.io.tables import strict
from fevar.models.schema import parse
from fevar.models.settings import SolverSettings
from fevar.models.solver import Solver
from fevar.solvers.multipliers import Multipliers
from fevar.study.problem import find_mesh

_CRITICAL = " Unless the energy is convex, this is a critical point, which need not be the global minimum."


def load_mesh(path: str | os.PathLike[str], merge_nodes: bool = False) -> Any:
    """Read a mesh file, or a bundled mesh by name, as a scikit-fem mesh with named boundaries and subdomains.

    It takes the formats, and makes the repairs and checks, of ``fevar run``.
    """
    mesh = read_mesh(find_mesh(os.fspath(path), Path()), merge_nodes=merge_nodes)
    for warning in mesh.warnings:
        warnings.warn(warning, stacklevel=2)
    return to_skfem(mesh)


@dataclass(frozen=True, eq=False)
class Minimum:
    """What `fevar.solve` returns.

    Attributes
    ----------
    u : array
        The unknowns at the best point found.
    energy : float
    status, message : str
        As in a run's summary: ``"converged"`` means that the stopping test held.
    iterations, factorizations : int
    history : list of dict
        A row for the start and for each descent step, as in history.csv.
    certificate : dict
        ``gap``, ``primal_residual`` and ``dual_residual``, all relative: what the status rests on.
    """

    u: Array = field(repr=False)
    energy: float
    status: str
    message: str
    iterations: int
    factorizations: int
    history: list[dict[str, Any]] = field(repr=False)
    certificate: dict[str, float] = field(repr=False)
    _multipliers: Multipliers = field(repr=False)
    _basis: Any = field(repr=False)

    def multiplier(self, term: Energy) -> Array:
        """The derivative of a term's integrand by its sample y, with the term's weight and factors.

        For `absolute` this is the dual field. For `bound` it is the Lagrange multiplier per unit measure:
        negative at a lower bound, positive at an upper one. The shape is (points,) for a scalar sample,
        else (components, points). Terms that are quadratic, linear or black boxes have none.
        """
        values = self._multipliers.of(term)
        return values[0] if len(values) == 1 else values

    def at_kink(self, term: Energy) -> Array:
        """A mask of the term's points at which a bound is active, or y sits on a convex kink."""
        return self._multipliers.at_kink(term)

    def write(self, path: str | os.PathLike[str], **fields: ArrayLike) -> None:
        """Write u as a VTU file, with further fields that have a value for each unknown, cell or
        quadrature point along their last axis. The last kind is averaged over each cell.
        """
        if self._basis is None:
            raise InputError("This energy has no basis to write on. Pass basis= to fevar.solve.")
        write_on_basis(
            Path(path), self._basis, {"u": self.u} | {name: np.asarray(v) for name, v in fields.items()}
        )


def solve(
    energy: Energy,
    start: ArrayLike | None = None,
    *,
    fixed: Any = None,
    basis: Any = None,
    norm: str = "adaptive",
    tol: float | None = None,
    max_iterations: int | None = None,
    max_time: float | None = None,
) -> Minimum:
    """Minimise an energy.

    Parameters
    ----------
    start : array_like, optional
        The unknowns to start from, which also give the fixed ones their values. The default is 0, and for
        a quotient 1 at the free unknowns.
    fixed : optional
        The unknowns that keep their values: ``basis.get_dofs(...)``, their numbers, or a mask.
    basis : skfem.Basis, optional
        Needed only if no term was made from one, and then for `Minimum.write` and for the norms.
    norm, tol, max_iterations, max_time
        As in a problem file's ``[solver]`` table.
    """
    if not isinstance(energy, Energy):
        raise InputError("The first argument must be an energy: a sum of terms such as fevar.square(y).")
    options = {"norm": norm, "tol": tol, "max_iterations": max_iterations, "max_time": max_time}
    solver, basis = Solver(parse(SolverSettings, strict(options))), basis or energy.basis
    size = energy.size or (basis.N if basis else np.size(start) if start is not None else 0)
    if not size:
        raise InputError("The number of unknowns is not known. Give `start`, or `basis`.")
    energy, free = replace(energy, size=energy.size or size), _free(fixed, size)
    x = (
        (1.0 * free if energy.denominator else np.zeros(size))
        if start is None
        else np.array(start, dtype=float)
    )
    x = np.full(size, x) if x.ndim == 0 else x
    if x.shape != (size,) or not np.isfinite(x).all():
        raise InputError(f"`start` must hold {size} finite numbers; it has shape {x.shape}.")
    if energy.boxes and norm == "adaptive":
        plain = nodal_sample(np.arange(size)[None], np.ones(size), size, lambda: np.zeros((0, size)), None)
        samples = [value(basis), gradient(basis)] if basis else [plain]
        regularisers = tuple(Integral(sample, Regulariser()) for sample in samples)
        energy = replace(energy, integrals=energy.integrals + regularisers)
    minimum = solver.minimise(energy, x, free, _Norms(basis))
    may_be_local = not energy.is_convex or minimum.warm_start.matrix.was_indefinite
    message = minimum.status.reason + _CRITICAL * (may_be_local and minimum.status is Status.CONVERGED)
    message, work = " ".join([message, *solver.warnings]), solver.work
    return Minimum(
        minimum.x, minimum.energy, str(minimum.status), message, work.iterations, work.factorizations,
        solver.history, minimum.certificate.summary(), minimum.multipliers, basis,
    )  # fmt: skip


def _free(fixed: Any, size: int) -> Array:
    free = np.ones(size, dtype=bool)
    numbers = np.asarray([] if fixed is None else fixed.flatten() if hasattr(fixed, "flatten") else fixed)
    try:
        if numbers.size:
            free[numbers] = False
    except IndexError:
        raise InputError(
            f"`fixed` must be basis.get_dofs(...), numbers below {size}, or a mask of that length."
        ) from None
    return free


class _Norms:
    """The matrices of the fixed norms on a basis, built only if asked for."""

    def __init__(self, basis: Any) -> None:
        self._basis = basis
        places = getattr(basis, "doflocs", None)
        self.points = places.T if places is not None and np.isfinite(places).all() else None

    @property
    def basis(self) -> Any:
        if self._basis is None:
            raise InputError("The mass and stiffness norms need a basis. Pass basis= to fevar.solve.")
        return self._basis

    @cached_property
    def mass(self) -> Sparse:
        return square(value(self.basis), 0.5).matrix

    @cached_property
    def stiffness(self) -> Sparse:
        return square(gradient(self.basis), 0.5).matrix

    @property
    def diameter(self) -> float:
        return float(np.linalg.norm(np.ptp(self.basis.mesh.p, axis=1)))
