"""Supernodal Cholesky factorisation by CHOLMOD, from the cvxopt wheel."""

import threading

import numpy as np
from cvxopt import cholmod, matrix, spmatrix
from scipy import sparse

from fevar.arrays import Array
from fevar.linalg import cholmod_c
from fevar.linalg.interface import Definiteness, LinearSolver, Solved
from fevar.linalg.panels import Panels, inverse_block, panels_of
from fevar.linalg.pattern import Pattern
from fevar.linalg.threads import blas_threads_for

_PERMUTE = 7  # the number of the system x = Pb
_OPTIONS_LOCK = threading.Lock()  # cvxopt keeps them in one dict for the whole process


class Cholmod(LinearSolver):
    """Factorises in the given elimination order, or in CHOLMOD's own minimum-degree order."""

    name = "CHOLMOD"

    def __init__(self, pattern: Pattern, order: Array | None) -> None:
        rows, columns = (matrix(index.astype(int)) for index in (pattern.rows, pattern.columns))
        self._matrix = spmatrix(1.0, rows, columns, (pattern.size, pattern.size))
        self._given = {} if order is None else {"p": matrix(order.astype(int))}
        self._options = {"supernodal": 2, "nmethods": len(self._given), "postorder": True}
        self._analyse()
        self._front = cholmod_c.greatest_front(self._factor, pattern.size)

    def _analyse(self) -> None:
        with _OPTIONS_LOCK:
            users_options = dict(cholmod.options)
            try:
                cholmod.options.update(self._options)
                self._factor = cholmod.symbolic(self._matrix, **self._given)
            finally:
                cholmod.options.clear()
                cholmod.options.update(users_options)

    def update(self, values: Array) -> Definiteness:
        self._matrix.V = matrix(values)
        try:
            with blas_threads_for(self._front):
                cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            return Definiteness.INDEFINITE
        return Definiteness.DEFINITE

    def solve(self, right: Array, tol: float = 0.0, start: Array | None = None) -> Solved:
        if right.ndim == 2 and (solutions := cholmod_c.solve_rows(self._factor, right)) is not None:
            return Solved(solutions)
        block = matrix(right.T)
        cholmod.solve(self._factor, block)
        return Solved(np.asarray(block).T.reshape(right.shape))

    def inverse_block(self, unknowns: Array) -> tuple[Array, Array]:
        """As `fevar.linalg.panels.inverse_block`, for these unknowns of the matrix."""
        size = self._matrix.size[0]
        supernodes = cholmod_c.supernodes(self._factor, size)
        order, panel_at = supernodes or self._copied_factor()
        places = np.empty(size, dtype=int)
        places[order] = np.arange(size)
        return inverse_block(panel_at, places[unknowns])

    def _copied_factor(self) -> tuple[Array, Panels]:
        """The elimination order and L, in cvxopt's own way. That leaves the factor empty, so it is made again."""
        numbers = matrix(np.arange(self._matrix.size[0], dtype=float))
        cholmod.solve(self._factor, numbers, sys=_PERMUTE)
        starts, rows, values = (np.asarray(part).ravel() for part in cholmod.getfactor(self._factor).CCS)
        self._analyse()
        cholmod.numeric(self._matrix, self._factor)
        return np.asarray(numbers).ravel().astype(int), panels_of(sparse.csc_array((values, rows, starts)))
