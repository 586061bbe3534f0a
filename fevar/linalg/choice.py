"""The choice of a way to solve, from what is installed and from the pattern."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, sorted_with_order
from fevar.errors import InputError
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, NotPositiveDefiniteError
from fevar.linalg.memory import available_bytes
from fevar.linalg.ordering import dissection, metis
from fevar.linalg.parameters import BUDGET, ORDERING
from fevar.linalg.pattern import Pattern, lower_triangle
from fevar.linalg.petsc import connection, launcher
from fevar.linalg.petsc.parameters import SOLVING

if TYPE_CHECKING:
    from fevar.linalg.cholmod import Cholmod
    from fevar.linalg.superlu import SuperLU

log = logging.getLogger("fevar")

NAMES = {"cholmod": "CHOLMOD", "superlu": "SuperLU", "pyamg": "PyAMG", "petsc": "PETSc"}
_is_aside: ContextVar[bool] = ContextVar("is_aside", default=False)


def backend() -> str:
    """ "cholmod" where it is installed, else "superlu"; the variable FEVAR_BACKEND overrides that."""
    name = os.environ.get("FEVAR_BACKEND", "").lower() or _best_direct()
    if name not in NAMES:
        raise InputError(f"FEVAR_BACKEND is {name!r}; it must be cholmod, superlu, pyamg or petsc.")
    if name == "cholmod" and _best_direct() != name:
        raise InputError("FEVAR_BACKEND is cholmod, which needs fevar's [fast] extra.")
    if name == "pyamg" and not _has_multigrid():
        raise InputError("FEVAR_BACKEND is pyamg, which is not installed. Install it with pip.")
    if name == "petsc":
        connection.require_installed()
    return _best_direct() if name == "petsc" and _is_aside.get() else name


@contextmanager
def side_problem() -> Iterator[None]:
    """Within this, PETSc is not used. It is for what is small beside the main problem, or hard for multigrid."""
    token = _is_aside.set(True)
    try:
        yield
    finally:
        _is_aside.reset(token)


def backend_name() -> str:
    """For the log."""
    if (name := backend()) == "petsc" and (place := launcher.place()) and place.size > 1:
        return f"{NAMES[name]} on {place.size} ranks"
    return NAMES[name]


def _best_direct() -> str:
    return "cholmod" if find_spec("cvxopt") is not None else "superlu"


def _direct_backend() -> str:
    """Beside PETSc, rank 0 still factorises some matrices."""
    return _best_direct() if backend() == "petsc" else backend()


def _has_multigrid() -> bool:
    """PyAMG has no wheel for every platform."""
    return find_spec("pyamg") is not None


def analyse(pattern: Pattern, layout: Layout | None = None) -> LinearSolver:
    """Prepare to solve with many matrices of this pattern: directly, unless a 3D factor would not fit."""
    layout = layout or Layout(np.ones(pattern.size, dtype=bool))
    if backend() == "petsc" and pattern.size >= SOLVING.fewest_unknowns:
        return _iterative(pattern, layout)
    return _direct_if_it_fits(pattern, layout)


def _direct_if_it_fits(pattern: Pattern, layout: Layout) -> LinearSolver:
    order, entries = elimination_order(pattern, layout)
    if _is_too_large(entries, layout) or backend() == "pyamg":
        return _iterative(pattern, layout)
    return direct(pattern, order)


def _iterative(pattern: Pattern, layout: Layout) -> LinearSolver:
    if backend() == "petsc":
        from fevar.linalg.petsc.solver import Petsc

        return Petsc(pattern, layout)
    from fevar.linalg.multigrid import Multigrid

    return Multigrid(pattern, layout)


def is_factor_too_large(matrix: Callable[[], Sparse], layout: Layout) -> bool:
    """Whether `analyse` would turn to multigrid for want of memory. The matrix is built only if in doubt."""
    if not _is_too_large(len(layout.free) ** 2 / 2, layout):
        return False
    return _is_too_large(elimination_order(lower_triangle(matrix(), layout.free)[0], layout)[1], layout)


def _is_too_large(entries: float, layout: Layout) -> bool:
    limit = most_entries() * (BUDGET.elastic_share if layout.components > 1 and not layout.joins_nodes else 1)
    is_solid = layout.points is not None and layout.points.shape[1] == 3
    return entries > limit and is_solid and (_has_multigrid() or backend() == "petsc")


def direct(pattern: Pattern, order: Array | None, exactly: bool = False) -> "Cholmod | SuperLU":
    """With `exactly`, the order is not rearranged, so that the factor's last block can be read."""
    if _direct_backend() == "cholmod":
        from fevar.linalg.cholmod import Cholmod

        return Cholmod(pattern, order, exactly)
    from fevar.linalg.superlu import SuperLU

    return SuperLU(pattern, order)


def elimination_order(
    pattern: Pattern, layout: Layout, last: Array | None = None
) -> tuple[Array | None, float]:
    """An order, or None for the back end's own, and the factor's estimated entries, or 0 if unknown.

    The unknowns that `last` masks come at the end, in their own order.
    """
    if layout.points is None or pattern.size < ORDERING.smallest:
        is_solid = (
            pattern.size >= ORDERING.smallest and len(pattern.rows) > ORDERING.solid_entries * pattern.size
        )
        return metis(pattern.graph) if is_solid and last is None else None, 0.0
    is_wide = len(pattern.rows) > ORDERING.wide_entries * layout.components * pattern.size
    if is_wide and layout.points.shape[1] < 3 and last is None:
        return None, 0.0
    node = layout.nodes
    rows, columns, count = node[pattern.rows], node[pattern.columns], len(layout.points)
    if last is not None:
        inner = np.flatnonzero(~(last[pattern.rows] | last[pattern.columns]))
        rows, columns = rows[inner], columns[inner]
    order, entries = dissection(layout.points, rows, columns)
    entries *= layout.components**2
    if layout.points.shape[1] == 3 and entries < ORDERING.metis_reach * most_entries():
        half = sparse.csr_array((rows != columns, (rows, columns)), shape=(count, count))
        if (better := metis(half + half.T)) is not None:
            order, entries = better, ORDERING.metis_fill * entries
    ranks = np.empty(count, dtype=np.int64)
    ranks[order] = np.arange(count)
    return sorted_with_order(ranks[node] if last is None else np.where(last, count, ranks[node]))[1], entries


def most_entries() -> float:
    """The size of the largest factor that may be stored."""
    room = BUDGET.factor_share * available_bytes()
    if _direct_backend() == "cholmod":
        return room / BUDGET.cholmod_bytes
    return min(room / BUDGET.superlu_bytes, BUDGET.superlu_entries)


def factorize(matrix: Array | Sparse, points: Array | None = None) -> Callable[[Array], Array]:
    """The solve with one symmetric positive definite matrix, dense or sparse.

    These are side problems, as of the bounds, with many solves. PETSc gets only those whose factor would not fit.
    """
    if not sparse.issparse(matrix):
        from scipy.linalg import cho_factor, cho_solve

        try:
            dense = cho_factor(matrix)
        except np.linalg.LinAlgError:
            raise NotPositiveDefiniteError from None
        return lambda right: cho_solve(dense, right, check_finite=False)
    layout = Layout(np.ones(matrix.shape[0], dtype=bool), points)
    pattern, values = lower_triangle(matrix, layout.free)
    factor = _direct_if_it_fits(pattern, layout)
    if factor.update(values) is Definiteness.INDEFINITE:
        raise NotPositiveDefiniteError

    def solve(right: Array) -> Array:
        found = factor.solve(right)
        if found.is_indefinite:
            raise NotPositiveDefiniteError
        if not found.converged:
            log.warning("Multigrid did not reach its tolerance in a solve, which may slow the run.")
        return found.values

    return solve
