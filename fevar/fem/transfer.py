"""A piecewise linear function, evaluated at the nodes of another mesh."""

import numpy as np

from fevar.arrays import Array

NEIGHBOURS = 16


def interpolate(points: Array, cells: Array, values: Array, targets: Array) -> Array:
    """The nodal `values` at `targets`. A target outside the mesh takes a value from a cell nearby."""
    from scipy.spatial import KDTree

    corners = points[cells]
    to_barycentric = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    near = KDTree(corners.mean(axis=1)).query(targets, range(1, min(NEIGHBOURS, len(cells)) + 1))[1]
    best, shapes = near[:, 0].copy(), np.full((len(targets), cells.shape[1]), -np.inf)
    for candidates in near.T:
        open_ = np.flatnonzero(shapes.min(axis=1) < -1e-12)
        cell = candidates[open_]
        local = np.einsum("ij,ijk->ik", targets[open_] - corners[cell, 0], to_barycentric[cell])
        local = np.column_stack([1 - local.sum(axis=1), local])
        better = local.min(axis=1) > shapes[open_].min(axis=1)
        best[open_[better]], shapes[open_[better]] = cell[better], local[better]
    shapes = np.maximum(shapes, 0)
    return np.einsum("ik,ik...->i...", shapes / shapes.sum(axis=1, keepdims=True), values[cells[best]])
