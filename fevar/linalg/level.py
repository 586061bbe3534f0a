"""One level of a multigrid hierarchy, and how it follows a change of its matrix."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.linalg.blocks import below_diagonal, block_diagonal, diagonal_blocks, in_blocks
from fevar.linalg.parameters import HIERARCHY
from fevar.linalg.smoother import Smoother


class Level:
    """The matrix A that the hierarchy was built for, and the prolongation P from the next coarser level.

    A node that has since been held by a stiff row, as in contact, would lock every coarse function that moves it.
    So the prolongation is truncated to (I − F)·P, where F takes away a node's motion in its stiffened directions.
    """

    def __init__(self, matrix: Sparse, prolongation: Sparse) -> None:
        self._below, self._diagonal = below_diagonal(matrix), diagonal_blocks(matrix)
        self._prolongation = prolongation.tocsr()
        self._prolongation.eliminate_zeros()
        self._restriction = self._prolongation.T
        self._held = sparse.csr_array(matrix.shape)  # F
        self.smoother = Smoother(self._below, self._diagonal)

    def restricted(self, force: Array) -> Array:
        return self._restriction @ (force - self._held.T @ force if self._held.nnz else force)

    def prolonged(self, coarse: Array) -> Array:
        motion = self._prolongation @ coarse
        return motion - self._held @ motion if self._held.nnz else motion

    def update(self, change: Sparse) -> Sparse:
        """Take the matrix A + `change`, and return the change of the coarse matrix."""
        blocks = in_blocks(change, *self._below.blocksize)
        diagonal = self._diagonal + diagonal_blocks(blocks)
        del self.smoother  # the new one needs its memory
        self.smoother = Smoother(self._below + below_diagonal(blocks), diagonal)
        self._held = _stiffened_directions(self._diagonal, diagonal)
        change = self._truncated(change) if self._held.nnz else change
        touched = np.flatnonzero(np.diff(change.indptr))
        return (self._prolongation[touched].T @ (change[touched] @ self._prolongation)).tocsr()

    def _truncated(self, change: Sparse) -> Sparse:
        """(I − F)ᵀ(A + change)(I − F) − A, which has entries near the changed nodes only."""
        held = in_blocks(self._held, *self._below.blocksize)
        pull = (self._below @ held + (held.T @ self._below).T + block_diagonal(self._diagonal) @ held).tocsr()
        kept = sparse.eye_array(change.shape[0], format="csr") - self._held
        return (kept.T @ change @ kept + self._held.T @ pull - pull - pull.T).tocsr()


def _stiffened_directions(before: Array, after: Array) -> Sparse:
    """F, from the diagonal blocks. Where a block has grown, I − F = after⁻¹·before is how far its node still follows.

    Directions in which it has shrunk are left as they are.
    """
    count, size, _ = before.shape
    nodes = np.flatnonzero(np.einsum("nii->n", after) > HIERARCHY.stiffened * np.einsum("nii->n", before))
    upper = np.linalg.cholesky(after[nodes]).swapaxes(1, 2)
    inverse = np.linalg.inv(upper)
    ratios, axes = np.linalg.eigh(inverse.swapaxes(1, 2) @ before[nodes] @ inverse)
    held = (axes * np.maximum(1 - ratios, 0)[:, None]) @ axes.swapaxes(1, 2)
    starts = np.searchsorted(nodes, np.arange(count + 1))
    return sparse.bsr_array((inverse @ held @ upper, nodes, starts), shape=(count * size,) * 2).tocsr()
