"""Supernodal Cholesky factorisation by CHOLMOD, from the cvxopt wheel."""

import threading

import numpy as np
from cvxopt import cholmod, matrix, spmatrix

from fevar.arrays import Array
from fevar.linalg import cholmod_c
from fevar.linalg.interface import Definiteness, LinearSolver, Solved
from fevar.linalg.pattern import Pattern

_OPTIONS_LOCK = threading.Lock()  # cvxopt keeps them in one dict for the whole process


class Cholmod(LinearSolver):
    """Factorises in the given elimination order, or in CHOLMOD's own minimum-degree order."""

    name = "CHOLMOD"

    def __init__(self, pattern: Pattern, order: Array | None, exactly: bool) -> None:
        rows, columns = (matrix(index.astype(int)) for index in (pattern.rows, pattern.columns))
        self._matrix = spmatrix(1.0, rows, columns, (pattern.size, pattern.size))
        self._given = {} if order is None else {"p": matrix(order.astype(int))}
        self._options = {"supernodal": 2, "nmethods": len(self._given), "postorder": not exactly}
        self._analyse()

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

    def last_block(self, size: int) -> Array:
        """The Schur complement on the unknowns that were eliminated last."""
        corner = cholmod_c.corner(self._factor, self._matrix.size[0], size)
        if corner is None:  # cvxopt's own way copies the whole factor, and leaves it empty
            corner = np.asarray(matrix(cholmod.getfactor(self._factor)[-size:, -size:]))
            self._analyse()
            cholmod.numeric(self._matrix, self._factor)
        return corner @ corner.T
