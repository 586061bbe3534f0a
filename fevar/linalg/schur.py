"""Static condensation: a sparse matrix as seen from a few of its unknowns.

The matrix is factorised once, in its best order. Which unknowns are kept can be chosen, and changed, afterwards.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import blas, lapack

from fevar.arrays import Array, Sparse
from fevar.linalg.backends import backend
from fevar.linalg.factors import direct, most_entries, order_and_size
from fevar.linalg.interface import Definiteness, Layout
from fevar.linalg.parameters import CONDENSING
from fevar.linalg.pattern import lower_triangle
from fevar.linalg.threads import blas_threads_for

if TYPE_CHECKING:
    from fevar.linalg.cholmod import Cholmod
    from fevar.linalg.superlu import SuperLU


@dataclass(frozen=True, eq=False)
class Anchored:
    """The factor of A + D on the `free` unknowns, with about so many `entries`.

    D is the diagonal `stiffening`. It holds the *anchors*, so that A may be singular, and every complement keeps those.
    `is_bare` masks the unknowns to which A gives no stiffness at all.
    """

    factor: "Cholmod | SuperLU"
    free: Array
    stiffening: Array
    is_bare: Array
    entries: float

    @classmethod
    def of(cls, matrix: Callable[[], Sparse], layout: Layout, anchors: Array) -> "Anchored | None":
        """None where keeping even the anchors would not pay or fit, or they do not hold the other unknowns."""
        free, count = layout.free, int(np.count_nonzero(anchors & layout.free))
        if count > CONDENSING.most_kept * np.count_nonzero(free):
            return None
        if backend() in ("pyamg", "petsc"):  # the factor and the complement would take the work from them
            return None
        pattern, values = lower_triangle(matrix(), free)
        order, entries = order_and_size(pattern, layout)
        if not _pays(count, entries):
            return None
        diagonal = np.ones(len(free))
        diagonal[free] = values[pattern.starts[:-1]]
        is_bare = diagonal == 0
        stiffening = np.where(is_bare, diagonal[free].mean(), diagonal) * (anchors & free)
        values[pattern.starts[:-1]] += stiffening[free]
        factor = direct(pattern, order)
        if factor.update(values) is Definiteness.INDEFINITE:
            return None
        return cls(factor, free, stiffening, is_bare, entries)

    def solve(self, forces: Array) -> Array:
        solution = np.zeros_like(forces)
        if (acting := forces[self.free]).any():
            solution[self.free] = self.factor.solve(acting).values
        return solution

    def onto(self, kept: Array) -> "Schur | None":
        """For a mask of unknowns that includes the anchors. None where it would not pay or fit."""
        numbers = np.flatnonzero(kept[self.free])
        if not 0 < len(numbers) <= CONDENSING.most_kept * np.count_nonzero(self.free):
            return None
        if not _pays(len(numbers), self.entries):
            return None
        with blas_threads_for(len(numbers)):
            compliance, order = self.factor.inverse_block(numbers)
            own_compliances = compliance.diagonal().copy()
            factor, failed = lapack.dpotrf(compliance, lower=True, clean=False, overwrite_a=True)
            if failed:
                return None
            stiffness, _ = lapack.dpotri(factor, lower=True, overwrite_c=True)
        amplification = float(np.sqrt((own_compliances * stiffness.diagonal()).max()))
        return Schur(self, np.flatnonzero(self.free)[numbers[order]], _mirrored(stiffness), amplification)


class Schur:
    """For the matrix A on the free unknowns, split into the inner ones I and the `kept` ones K, in this order.

    `complement` is A_KK − A_KI A_II⁻¹ A_IK: the inverse of the block of (A + D)⁻¹ on K, less D. That inversion makes
    its rounding errors greater than those of A, by about the factor `amplification`.
    """

    def __init__(self, anchored: Anchored, kept: Array, stiffened: Array, amplification: float) -> None:
        self.anchored, self.kept, self.amplification = anchored, kept, amplification
        self._stiffening = anchored.stiffening[kept]
        self.complement = stiffened
        # A rounding error would pass for some stiffness of a bare unknown.
        np.fill_diagonal(stiffened, (stiffened.diagonal() - self._stiffening) * ~anchored.is_bare[kept])

    def reduced(self, forces: Array, response: Array) -> tuple[Array, float]:
        """f_K − A_KI A_II⁻¹ f_I, and the work f_I·A_II⁻¹f_I. The `response` is (A + D)⁻¹f."""
        reduced = self._stiffened_times(response[self.kept])
        return reduced, float(forces @ response - reduced @ response[self.kept])

    def extended(self, values: Array, forces: Array, reduced: Array) -> Array:
        """The u with u_K = `values` that balances the `forces` on I; `reduced` is their reduction."""
        total = forces.copy()
        total[self.kept] += self._stiffened_times(values) - reduced
        solution = self.anchored.solve(total)
        solution[self.kept] = values
        return solution

    def _stiffened_times(self, values: Array) -> Array:
        return blas.dsymv(1.0, self.complement, values) + self._stiffening * values


def _pays(kept: int, entries: float) -> bool:
    """Whether a dense complement of this order saves time beside a factor with these entries, and both fit."""
    is_quicker = kept**2 <= CONDENSING.dense_over_sparse * entries
    return entries > 0 and is_quicker and entries + CONDENSING.dense_copies * kept**2 <= most_entries()


def _mirrored(matrix: Array) -> Array:
    """With the lower triangle copied to the upper, in place, and in strips that stay in the cache."""
    for first in range(0, len(matrix), CONDENSING.panel_width):
        own = slice(first, first + CONDENSING.panel_width)
        matrix[own, own] = np.tril(matrix[own, own]) + np.tril(matrix[own, own], -1).T
        matrix[own, own.stop :] = matrix[own.stop :, own].T
    return matrix
