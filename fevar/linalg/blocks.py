"""Sparse matrices in blocks of one node by one node."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse


def in_blocks(matrix: Sparse, rows: int, columns: int) -> Sparse:
    return with_short_indices(sparse.bsr_array(matrix.tobsr((rows, columns))))


def with_short_indices(matrix: Sparse) -> Sparse:
    """The same matrix, changed to the 32-bit indices that PyAMG needs."""
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def block_diagonal(blocks: Array) -> Sparse:
    numbers = np.arange(len(blocks) + 1, dtype=np.int32)
    return sparse.bsr_array((blocks, numbers[:-1], numbers))


def diagonal_blocks(matrix: Sparse) -> Array:
    rows = _block_rows(matrix)
    is_diagonal = matrix.indices == rows
    blocks = np.zeros((len(matrix.indptr) - 1, *matrix.blocksize))
    blocks[rows[is_diagonal]] = matrix.data[is_diagonal]
    return blocks


def below_diagonal(matrix: Sparse) -> Sparse:
    kept = np.flatnonzero(matrix.indices < _block_rows(matrix))
    starts = np.searchsorted(kept, matrix.indptr).astype(np.int32)
    return sparse.bsr_array((matrix.data[kept], matrix.indices[kept], starts), shape=matrix.shape)


def node_graph(matrix: Sparse) -> Sparse:
    """An entry for each block that is not zero."""
    is_linked = matrix.data.any(axis=(1, 2))
    count = len(matrix.indptr) - 1
    graph = sparse.csr_array((is_linked, matrix.indices, matrix.indptr), shape=(count, count), copy=True)
    graph.eliminate_zeros()
    return graph


def _block_rows(matrix: Sparse) -> Array:
    return np.repeat(np.arange(len(matrix.indptr) - 1, dtype=np.int32), np.diff(matrix.indptr))
