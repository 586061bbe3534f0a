"""The choice between a factor and an iterative solver, from the pattern and the memory."""

import logging
from collections.abc import Callable

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.linalg.backends import backend, has_multigrid
from fevar.linalg.factors import direct, elimination_order, most_entries
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, NotPositiveDefiniteError
from fevar.linalg.parameters import BUDGET
from fevar.linalg.pattern import Pattern, lower_triangle
from fevar.linalg.petsc.parameters import SOLVING

log = logging.getLogger("fevar")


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
    if layout.points is None or layout.points.shape[1] != 3:
        return False
    limit = most_entries() * (BUDGET.elastic_share if layout.components > 1 and not layout.joins_nodes else 1)
    return entries > limit and (has_multigrid() or backend() == "petsc")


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
