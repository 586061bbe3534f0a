"""The lowest modes of a linear eigenproblem, as starts and directions for the nonlinear ones."""

import numpy as np

from fevar.arrays import Array, Sparse
from fevar.linalg import factorize
from fevar.models.parameters import EIGEN


def lowest_modes(stiffness: Sparse, mass: Sparse, points: Array, count: int) -> Array:
    """As rows, for a definite `stiffness`. There are fewer than `count` only if there are fewer unknowns."""
    from scipy.linalg import eigh
    from scipy.sparse.linalg import LinearOperator, eigsh

    size = stiffness.shape[0]
    if size <= EIGEN.dense_modes:
        return eigh(mass.toarray(), stiffness.toarray())[1].T[::-1][:count]
    inverse = LinearOperator((size, size), factorize(stiffness, points), dtype=float)
    start = np.random.default_rng(0).random(size)
    values, vectors = eigsh(stiffness, count, mass, sigma=0, OPinv=inverse, v0=start, tol=EIGEN.mode_tol)
    return vectors.T[np.argsort(values)]


def sign_changing(modes: Array) -> list[Array]:
    """Starts for a second eigenfunction: mixtures of the second and third modes, and the fourth."""
    if len(modes) < 3:
        return list(modes[1:])
    angles = np.linspace(0, np.pi, EIGEN.mixtures, endpoint=False)
    return [*(np.cos(angle) * modes[1] + np.sin(angle) * modes[2] for angle in angles), *modes[3:]]
