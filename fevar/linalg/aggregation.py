"""One coarsening by smoothed aggregation, after Vaněk, Mandel and Brezina."""

import numpy as np
from pyamg.aggregation import fit_candidates, standard_aggregation
from scipy import sparse
from scipy.linalg import eigvalsh_tridiagonal

from fevar.arrays import Array, Sparse
from fevar.linalg.blocks import block_diagonal, diagonal_blocks, in_blocks, node_graph
from fevar.linalg.parameters import HIERARCHY


def aggregated(matrix: Sparse, modes: Array) -> tuple[Sparse, Array]:
    """The prolongation from aggregates of nodes, and the near-null space on them. Each mode is a column."""
    aggregates = standard_aggregation(sparse.csr_matrix(node_graph(matrix)))[0]  # PyAMG 5.2 takes no arrays
    tentative, coarse_modes = fit_candidates(aggregates, modes)
    tentative = in_blocks(sparse.bsr_array(tentative), matrix.blocksize[0], modes.shape[1])
    inverse_root = block_diagonal(np.linalg.inv(np.linalg.cholesky(diagonal_blocks(matrix))))
    weight = HIERARCHY.damping / _greatest_eigenvalue(matrix, inverse_root)
    jacobi = weight * (inverse_root.T @ inverse_root)
    return tentative - jacobi @ (matrix @ tentative), coarse_modes


def _greatest_eigenvalue(matrix: Sparse, scaling: Sparse) -> float:
    """Of S·A·Sᵀ, by Lanczos' method. PyAMG's own estimate draws on the global random numbers, so runs would differ."""
    transposed = scaling.T
    vector = np.random.default_rng(0).standard_normal(matrix.shape[0])
    vector, previous = vector / np.linalg.norm(vector), np.zeros_like(vector)
    diagonal, beside = [], [0.0]
    for _ in range(HIERARCHY.lanczos_steps):
        image = scaling @ (matrix @ (transposed @ vector)) - beside[-1] * previous
        diagonal.append(float(vector @ image))
        image -= diagonal[-1] * vector
        beside.append(float(np.linalg.norm(image)))
        if not beside[-1]:
            break
        vector, previous = image / beside[-1], vector
    return float(eigvalsh_tridiagonal(diagonal, beside[1:-1])[-1])
