"""Supernodal Cholesky factorisation by CHOLMOD, from the cvxopt wheel."""

import numpy as np
from cvxopt import cholmod, matrix, spmatrix

from fevar.arrays import Array
from fevar.linalg.pattern import NotPositiveDefiniteError, Pattern


class Cholmod:
    """Factorises in the given elimination order, or in CHOLMOD's own minimum-degree order."""

    name = "CHOLMOD"

    def __init__(self, pattern: Pattern, order: Array | None = None) -> None:
        rows, columns = (matrix(index.astype(int)) for index in (pattern.rows, pattern.columns))
        self._matrix = spmatrix(1.0, rows, columns, (pattern.size, pattern.size))
        users_options = dict(cholmod.options)
        try:
            cholmod.options.update(supernodal=2, nmethods=0 if order is None else 1)
            given = {} if order is None else {"p": matrix(order.astype(int))}
            self._factor = cholmod.symbolic(self._matrix, **given)
        finally:
            cholmod.options.clear()
            cholmod.options.update(users_options)

    def update(self, values: Array) -> None:
        self._matrix.V = matrix(values)
        try:
            cholmod.numeric(self._matrix, self._factor)
        except ArithmeticError:
            raise NotPositiveDefiniteError from None

    def solve(self, right: Array) -> Array:
        block = matrix(right.T)
        cholmod.solve(self._factor, block)
        return np.asarray(block).T.reshape(right.shape)
