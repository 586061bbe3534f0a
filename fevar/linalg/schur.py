"""Static condensation: a sparse matrix as seen from a few of its unknowns."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.linalg.backends import backend
from fevar.linalg.factors import direct, elimination_order, most_entries
from fevar.linalg.interface import Definiteness, Layout
from fevar.linalg.parameters import CONDENSING
from fevar.linalg.pattern import lower_triangle

if TYPE_CHECKING:
    from fevar.linalg.cholmod import Cholmod
    from fevar.linalg.superlu import SuperLU


class Schur:
    """For the matrix A on the free unknowns, split into the kept ones K and the inner ones I.

    `complement` is A_KK − A_KI A_II⁻¹ A_IK. It comes from one factorisation in which K is eliminated last,
    of A plus its own diagonal on K, so that A may be singular.
    """

    def __init__(
        self, factor: "Cholmod | SuperLU", free: Array, kept: Array, stiffening: Array, is_bare: Array
    ) -> None:
        """`is_bare` masks the kept unknowns without any stiffness. A rounding error would pass for some."""
        self.factor, self.free, self.kept = factor, free, kept
        self._stiffened = factor.last_block(len(kept))
        self.complement = self._stiffened - np.diag(stiffening)
        self.complement[is_bare, is_bare] = 0

    def _solve(self, forces: Array) -> Array:
        solution = np.zeros_like(forces)
        solution[self.free] = self.factor.solve(forces[self.free]).values
        return solution

    def reduced(self, forces: Array) -> tuple[Array, float]:
        """f_K − A_KI A_II⁻¹ f_I, and the work f_I·A_II⁻¹f_I."""
        solution = self._solve(forces)
        reduced = self._stiffened @ solution[self.kept]
        return reduced, float(forces @ solution - reduced @ solution[self.kept])

    def extended(self, values: Array, forces: Array, reduced: Array) -> Array:
        """The u with u_K = `values` that balances the `forces` on I; `reduced` is their reduction."""
        total = forces.copy()
        total[self.kept] += self._stiffened @ values - reduced
        solution = self._solve(total)
        solution[self.kept] = values
        return solution


def condense(matrix: Callable[[], Sparse], layout: Layout, kept: Array) -> Schur | None:
    """None where it would not pay or fit, or the inner unknowns are not held. `kept` masks free unknowns."""
    free = np.flatnonzero(layout.free)
    last = kept[free]
    count = int(last.sum())
    if not 0 < count <= CONDENSING.most_kept * len(free):
        return None
    if backend() in ("pyamg", "petsc"):  # the factor and the dense complement would take the work from them
        return None
    pattern, values = lower_triangle(matrix(), layout.free)
    order, entries = elimination_order(pattern, layout, last)
    pays = count**2 <= CONDENSING.dense_over_sparse * entries
    fits = entries + CONDENSING.dense_copies * count**2 <= most_entries()
    if order is None or not pays or not fits:
        return None
    diagonal = values[pattern.starts[:-1]]
    is_bare = diagonal[last] == 0
    stiffening = np.where(is_bare, diagonal.mean(), diagonal[last])
    values[pattern.starts[:-1][last]] += stiffening
    factor = direct(pattern, order, exactly=True)
    if factor.update(values) is Definiteness.INDEFINITE:
        return None
    return Schur(factor, free, free[last], stiffening, is_bare)
