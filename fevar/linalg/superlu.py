"""Factorisation by SciPy's SuperLU in symmetric mode: the fallback without CHOLMOD."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fevar.arrays import Array
from fevar.linalg.interface import Definiteness, LinearSolver, Solved
from fevar.linalg.panels import inverse_block, panels_of
from fevar.linalg.pattern import Pattern


class SuperLU(LinearSolver):
    """SuperLU cannot keep its symbolic analysis, but the order, given or its own, is kept.

    A matrix with up to `most_negative` negative eigenvalues can be solved with too. `negative` counts them, and
    its definiteness is then `UNKNOWN`.
    """

    name = "SuperLU"

    def __init__(self, pattern: Pattern, order: Array | None, most_negative: int = 0) -> None:
        self._pattern, self._order = pattern, order
        self._most_negative, self.negative = most_negative, 0
        self._factor: Any = None
        self._factor_order: Array | slice = slice(None)

    def update(self, values: Array) -> Definiteness:
        matrix, order = self._pattern.symmetric(values), self._order
        if order is not None:
            matrix = matrix[order][:, order]
        self._factor = None
        try:
            ordering = "MMD_AT_PLUS_A" if order is None else "NATURAL"
            factor = splu(matrix, ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError as error:  # SuperLU raises this for a zero pivot, and for a failed allocation too
            if "singular" not in str(error):
                raise MemoryError(f"SuperLU ran out of memory: {error}") from error
            return Definiteness.INDEFINITE
        self.negative = int(np.count_nonzero(~(factor.U.diagonal() > 0)))
        if self.negative > self._most_negative or not np.array_equal(factor.perm_r, factor.perm_c):
            return Definiteness.INDEFINITE
        self._factor, self._factor_order = factor, slice(None) if order is None else order
        if order is None:
            self._order = np.argsort(factor.perm_c)
        return Definiteness.UNKNOWN if self.negative else Definiteness.DEFINITE

    def solve(self, right: Array, tol: float = 0.0, start: Array | None = None) -> Solved:
        solution = np.empty_like(right)
        solution[..., self._factor_order] = self._factor.solve(right[..., self._factor_order].T).T
        return Solved(solution)

    def inverse_block(self, unknowns: Array) -> tuple[Array, Array]:
        """As `fevar.linalg.panels.inverse_block`, for these unknowns of a definite matrix."""
        upper = self._factor.U  # it is DLᵀ, for a unit L
        lower = (sparse.diags_array(upper.diagonal() ** -0.5) @ upper).T
        places = np.empty(self._pattern.size, dtype=int)
        places[self._factor_order] = self._factor.perm_c
        return inverse_block(panels_of(lower), places[unknowns])
