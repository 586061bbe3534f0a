"""A multigrid hierarchy whose prolongations stay while its matrix changes, and its cycle."""

import numpy as np
from scipy import sparse

from fevar.arrays import EPSILON, Array, Sparse
from fevar.linalg.aggregation import aggregated
from fevar.linalg.blocks import in_blocks
from fevar.linalg.level import Level
from fevar.linalg.parameters import HIERARCHY


class Hierarchy:
    """Each coarse matrix is the Galerkin product PᵀAP. A matrix that proves indefinite raises `LinAlgError`.

    Parameters
    ----------
    matrix
        In blocks of nodes. The rows of unknowns that take no part are empty.
    modes
        The near-null space, with a column for each mode.
    linear
        For quadratic elements: the prolongation from linear ones, on which the `modes` are then given.
    """

    def __init__(self, matrix: Sparse, modes: Array, linear: Sparse | None = None) -> None:
        self.levels: list[Level] = []
        matrix = _with_unit_rows(matrix)
        while len(matrix.indptr) - 1 > HIERARCHY.coarsest:
            if linear is not None and not self.levels:
                prolongation = in_blocks(linear, *matrix.blocksize)
            else:
                prolongation, modes = aggregated(matrix, modes)
            self.levels.append(Level(matrix, prolongation))
            matrix = _with_unit_rows(prolongation.T @ (matrix @ prolongation))
        self._coarsest = matrix.toarray()
        self._inverse = _pseudo_inverse(self._coarsest)

    def update(self, change: Sparse) -> None:
        """Take the matrix that it was built for plus `change`. In contact, that has entries on a surface only."""
        for level in self.levels:
            change = level.update(change)
        self._inverse = _pseudo_inverse(self._coarsest + change.toarray())

    def cycle(self, right: Array, depth: int = 0) -> Array:
        """A V-cycle from 0. It is symmetric and definite."""
        if depth == len(self.levels):
            return self._inverse @ right
        level = self.levels[depth]
        swept, residual = level.smoother.before(right)
        coarse = self.cycle(level.restricted(residual), depth + 1)
        return level.smoother.after(swept, level.prolonged(coarse))


def _with_unit_rows(matrix: Sparse) -> Sparse:
    """With a 1 on the diagonal of each empty row: of a fixed unknown, or of a mode that an aggregate lacks."""
    units = sparse.diags_array(1.0 * (matrix.diagonal() == 0), format="csr")
    return in_blocks(matrix + in_blocks(units, *matrix.blocksize) if units.nnz else matrix, *matrix.blocksize)


def _pseudo_inverse(matrix: Array) -> Array:
    """With the moduli of the eigenvalues, so that it is for conjugate gradients to find a negative one."""
    diagonal = np.abs(matrix.diagonal())
    scales = np.where(diagonal > 0, diagonal, 1.0) ** -0.5
    eigenvalues, vectors = np.linalg.eigh(scales[:, None] * matrix * scales)
    sizes = np.abs(eigenvalues)
    kept = sizes > len(matrix) * EPSILON * sizes.max()
    roots = scales[:, None] * vectors[:, kept] / np.sqrt(sizes[kept])
    return roots @ roots.T
