"""Norms ‖·‖ₖ. A norm is a positive definite matrix H, known by its Riesz map a ↦ H⁻¹a."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.descent.parameters import NORMS
from fevar.errors import InputError
from fevar.linalg import NotPositiveDefiniteError, factorize

Riesz = Callable[[Array], Array]


def euclidean(dual: Array) -> Array:
    return dual


def matrix_norm(matrix: Array | Sparse) -> Riesz:
    """The norm of a symmetric positive definite matrix, dense or sparse."""
    if not abs(matrix - matrix.T).max() <= NORMS.asymmetry * abs(matrix).max():
        raise InputError("The norm's matrix must be finite and symmetric.")
    try:
        return factorize(matrix)
    except NotPositiveDefiniteError:
        raise InputError("The norm's matrix is not positive definite. Give a Hessian as `hess`.") from None


def hessian_norm(hessian: Array | Sparse) -> Riesz:
    """The norm of a symmetric matrix that is first made positive definite.

    A dense matrix has its eigenvalues replaced by their moduli; a sparse one has its diagonal raised.
    """
    size = abs(hessian).max()
    if not 0 < size < np.inf:
        return euclidean
    if not sparse.issparse(hessian):
        values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        values = np.maximum(np.abs(values), NORMS.least_eigenvalue * np.abs(values).max())
        return lambda dual: vectors @ ((dual @ vectors) / values)
    identity, shift = sparse.eye_array(hessian.shape[0]), 0.0
    while True:  # ends once the matrix is diagonally dominant, at the latest
        try:
            return factorize((hessian + hessian.T) / 2 + shift * identity)
        except NotPositiveDefiniteError:
            shift = max(NORMS.shift_growth * shift, NORMS.first_shift * size)
