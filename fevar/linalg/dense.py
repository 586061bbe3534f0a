"""Dense Cholesky factorisation, for a sparse part that changes over a dense part that does not."""

import numpy as np
from scipy.linalg import blas, lapack

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness, LinearSolver, Solved
from fevar.linalg.pattern import Pattern


class Dense(LinearSolver):
    """The matrices are `constant` off the diagonal, plus the entries of the pattern."""

    name = "LAPACK"

    def __init__(self, pattern: Pattern, constant: Array) -> None:
        self._pattern, self._constant = pattern, constant
        self._factor = np.empty(constant.shape, order="F")

    def update(self, values: Array) -> Definiteness:
        matrix = self._factor  # new memory would take as long to map as to fill
        np.copyto(matrix, self._constant)
        np.fill_diagonal(matrix, 0)
        matrix[self._pattern.rows, self._pattern.columns] += values
        self._factor, failed = lapack.dpotrf(matrix, lower=True, clean=False, overwrite_a=True)
        return Definiteness.INDEFINITE if failed else Definiteness.DEFINITE

    def solve(self, right: Array, tol: float = 0.0, start: Array | None = None) -> Solved:
        if right.ndim == 1:  # LAPACK would pack the whole factor, as for many right-hand sides
            return Solved(
                blas.dtrsv(self._factor, blas.dtrsv(self._factor, right, lower=1), lower=1, trans=1)
            )
        return Solved(lapack.dpotrs(self._factor, right.T, lower=True)[0].T)
