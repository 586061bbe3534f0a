"""Conjugate gradients with algebraic multigrid, for matrices whose factor would not fit in memory."""

from typing import Any

import numpy as np
from pyamg import smoothed_aggregation_solver
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, Solved
from fevar.linalg.krylov import conjugate_gradients
from fevar.linalg.parameters import ITERATIVE
from fevar.linalg.pattern import Pattern


class Multigrid(LinearSolver):
    """The unknowns of a node stay together in blocks, in which fixed ones are rows of the identity."""

    name = "PyAMG"
    is_iterative = True
    _matrix: Any
    _preconditioner: Any

    def __init__(self, pattern: Pattern, layout: Layout) -> None:
        self._pattern, self._layout, self._order = pattern, layout, _banded_order(pattern, layout)
        self._is_free, size = layout.free[self._order], len(layout.free)
        selection = sparse.eye_array(size, format="csr")[np.flatnonzero(layout.free)]
        if layout.change is not None:
            selection = selection @ layout.change @ sparse.diags_array(1.0 * layout.free)
        self._selection = sparse.csr_matrix(selection)[:, self._order]

    def update(self, values: Array) -> Definiteness:
        layout, size, is_free = self._layout, len(self._layout.free), self._is_free
        self._matrix = self._preconditioner = None
        self._whole = self._pattern.symmetric(values)
        matrix = self._selection.T @ (self._whole @ self._selection)
        diagonal = np.where(is_free, matrix.diagonal(), 1.0)
        if not (diagonal > 0).all():
            return Definiteness.INDEFINITE
        scales = sparse.diags(diagonal**-0.5)
        self._to_free = sparse.csr_matrix(self._selection @ scales)  # from the hierarchy's unknowns
        matrix = sparse.csr_matrix(scales @ matrix @ scales + sparse.diags(1.0 * ~is_free))
        matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        self._matrix = matrix.tobsr((layout.components,) * 2) if layout.components > 1 else matrix
        del matrix
        modes = np.ones((1, size)) if layout.modes is None else layout.modes[:, self._order]
        hierarchy = smoothed_aggregation_solver(
            self._matrix,
            B=(modes * is_free * diagonal**0.5).T,
            smooth=("jacobi", {"omega": 4 / 3, "weighting": "local"}),
            presmoother=("block_gauss_seidel", {"sweep": "forward"}),
            postsmoother=("block_gauss_seidel", {"sweep": "backward"}),
            improve_candidates=None,
            max_coarse=ITERATIVE.coarsest,
        )
        self._preconditioner = hierarchy.aspreconditioner()
        return Definiteness.UNKNOWN

    def precondition(self, right: Array) -> Array:
        """One cycle. It is symmetric and definite, so its inverse is a norm."""
        return self._to_free @ self._preconditioner.matvec(self._to_free.T @ right)

    def solve(self, right: Array, tol: float = ITERATIVE.reduction, start: Array | None = None) -> Solved:
        if right.ndim == 2:
            starts = [None] * len(right) if start is None else start
            values, converged, indefinite = zip(*(self.solve(b, tol, x) for b, x in zip(right, starts)))
            return Solved(np.array(values), all(converged), any(indefinite))
        return conjugate_gradients(
            self._whole.dot, self.precondition, right, tol, ITERATIVE.most_steps, start
        )


def _banded_order(pattern: Pattern, layout: Layout) -> Array:
    """Of all unknowns, node by node. Refinement scatters neighbours, and a sweep then waits for the memory."""
    nodes, count = layout.nodes, len(layout.free) // layout.components
    ends = nodes[pattern.rows], nodes[pattern.columns]
    half = sparse.csr_matrix((np.ones(len(pattern.rows), dtype=bool), ends), (count, count))
    order = reverse_cuthill_mckee(half + half.T, symmetric_mode=True)
    return (order[:, None] * layout.components + np.arange(layout.components)).ravel()
