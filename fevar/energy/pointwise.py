"""Algebra on one short vector for each point, stored as arrays of shape (components, points).

A symmetric matrix for each point is packed: its entries (a, b) with a ≥ b, in the order of `pairs`.
"""

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse


def dot(y: Array, z: Array) -> Array:
    return np.einsum("ci,ci->i", y, z)


def modulus(y: Array) -> Array:
    """|y|, also where its square is no float, as for the dual values of a high power."""
    if len(y) == 1:
        return np.abs(y[0])
    squares = dot(y, y)
    return (
        np.sqrt(squares) if TINY < squares.max(initial=0) < np.inf else np.hypot.reduce(y, axis=0, initial=0)
    )


def direction(y: Array) -> Array:
    """y/|y|, and 0 where y vanishes."""
    length = modulus(y)
    return y / np.where(length > 0, length, 1.0)


def pairs(components: int) -> list[tuple[int, int]]:
    return [(a, b) for a in range(components) for b in range(a + 1)]


def identity(components: int) -> Array:
    return np.array([[float(a == b)] for a, b in pairs(components)])


def identity_less_product(y: Array, z: Array, factor: Array | float) -> Array:
    """The packed matrices factor·(I − (yzᵀ + zyᵀ)/2)."""
    packed = np.stack(
        [1 - y[a] * z[a] if a == b else -0.5 * (y[a] * z[b] + y[b] * z[a]) for a, b in pairs(len(y))]
    )
    packed *= factor
    return packed


def times(packed: Array, y: Array) -> Array:
    """The products of packed matrices with vectors."""
    product = np.zeros_like(y)
    for entry, (a, b) in zip(packed, pairs(len(y))):
        product[a] += entry * y[b]
        if a != b:
            product[b] += entry * y[a]
    return product


def as_sparse(packed: Array, components: int) -> Sparse:
    """One matrix that acts on all points, with the components after each other."""
    by_pair, axes = dict(zip(pairs(components), packed)), range(components)
    return sparse.block_array(
        [[sparse.diags_array(by_pair[max(a, b), min(a, b)]) for b in axes] for a in axes], format="csr"
    )


def split_definite(matrices: Array) -> tuple[Array, Array]:
    """Packed P and N, both semidefinite, with P − N the symmetric part of (k, k, points) matrices."""
    if len(matrices) == 1:
        return np.maximum(matrices[0], 0), np.maximum(-matrices[0], 0)
    values, vectors = np.linalg.eigh((matrices + matrices.transpose(1, 0, 2)).T / 2)
    positive, negative = (
        np.stack([(vectors[:, a] * vectors[:, b] * part).sum(axis=1) for a, b in pairs(len(matrices))])
        for part in (np.maximum(values, 0), np.maximum(-values, 0))
    )
    return positive, negative
