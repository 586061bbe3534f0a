"""Conjugate gradients with algebraic multigrid, for matrices whose factor would not fit in memory."""

from typing import Any

import numpy as np
from pyamg import smoothed_aggregation_solver
from scipy import sparse

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness, Layout, LinearSolver, Solved
from fevar.linalg.krylov import conjugate_gradients
from fevar.linalg.parameters import ITERATIVE
from fevar.linalg.pattern import Pattern


class Multigrid(LinearSolver):
    """The unknowns of a node stay together in blocks, in which fixed ones are rows of the identity."""

    name = "PyAMG"
    _matrix: Any
    _preconditioner: Any

    def __init__(self, pattern: Pattern, layout: Layout) -> None:
        self._pattern, self._layout, self._free = pattern, layout, np.flatnonzero(layout.free)

    def update(self, values: Array) -> Definiteness:
        layout, free, size = self._layout, self._free, len(self._layout.free)
        self._matrix = self._preconditioner = None
        if not (values[self._pattern.starts[:-1]] > 0).all():
            return Definiteness.INDEFINITE
        self._scales = np.ones(size)
        self._scales[free] = values[self._pattern.starts[:-1]] ** -0.5
        rows, columns = (
            free[index].astype(np.int32) for index in (self._pattern.rows, self._pattern.columns)
        )
        half = sparse.csr_matrix(
            (values * self._scales[rows] * self._scales[columns], (rows, columns)), (size, size)
        )
        half = sparse.tril(half, -1, format="csr")
        self._matrix = (half + half.T + sparse.identity(size)).tobsr((layout.components,) * 2)
        modes = np.ones((1, size)) if layout.modes is None else layout.modes
        hierarchy = smoothed_aggregation_solver(
            self._matrix,
            B=(modes * layout.free / self._scales).T,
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
        whole = np.zeros(len(self._scales))
        whole[self._free] = right
        return (self._scales * self._preconditioner.matvec(self._scales * whole))[self._free]

    def solve(self, right: Array, tol: float = ITERATIVE.reduction) -> Solved:
        if right.ndim == 2:
            values, converged, indefinite = zip(*(self.solve(row, tol) for row in right))
            return Solved(np.array(values), all(converged), any(indefinite))
        whole = np.zeros(len(self._scales))
        whole[self._free] = right
        found = conjugate_gradients(
            self._matrix.dot, self._preconditioner.matvec, self._scales * whole, tol, ITERATIVE.most_steps
        )
        return found._replace(values=(self._scales * found.values)[self._free])
