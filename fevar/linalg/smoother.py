"""Gauss–Seidel sweeps that relax all unknowns of a node at once, as an oblique stiff row needs."""

import numpy as np
from pyamg.relaxation.relaxation import gauss_seidel
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.linalg.blocks import block_diagonal, with_short_indices


class Smoother:
    """For A = L + C·Cᵀ + Lᵀ, where L holds the blocks below the diagonal and C the Cholesky factors of those on it.

    The sweeps work on C⁻¹AC⁻ᵀ, whose diagonal blocks are the identity. There a sweep by nodes is one by
    unknowns, which PyAMG does several times faster. Each triangle is stored apart, so that a sweep from 0, and
    the residual that it leaves, together cost one product with A.

    A diagonal block that is not definite raises `LinAlgError`.
    """

    def __init__(self, below: Sparse, diagonal: Array) -> None:
        roots = np.linalg.cholesky(diagonal)
        inverse = block_diagonal(np.linalg.inv(roots))
        identity = block_diagonal(np.tile(np.eye(roots.shape[1]), (len(roots), 1, 1)))
        lower = inverse @ below @ inverse.T + identity
        # PyAMG 5.2 takes SciPy's matrices, and not its arrays.
        self._lower, self._upper = (sparse.csr_matrix(_by_rows(part)) for part in (lower, lower.T))
        self._root, self._inverse = _by_rows(block_diagonal(roots)), _by_rows(inverse)
        self._root_transposed, self._inverse_transposed = self._root.T, self._inverse.T

    def before(self, right: Array) -> tuple[Array, Array]:
        """A forward sweep from 0. Return what `after` needs of it, and its residual."""
        swept = np.zeros_like(right)
        gauss_seidel(self._lower, swept, self._inverse @ right, sweep="forward")
        return swept, self._root @ (swept - self._upper @ swept)

    def after(self, swept: Array, correction: Array) -> Array:
        """The end of a backward sweep from the forward one's solution plus `correction`."""
        added, solution = self._root_transposed @ correction, np.zeros_like(swept)
        gauss_seidel(self._upper, solution, swept + added - self._lower @ added, sweep="backward")
        return self._inverse_transposed @ solution


def _by_rows(blocks: Sparse) -> Sparse:
    matrix = with_short_indices(blocks.tocsr())
    matrix.eliminate_zeros()
    return matrix
