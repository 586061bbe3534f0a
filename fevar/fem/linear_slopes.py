"""The gradient of linear elements, straight from the cells' edges.

A solve that starts from coarser levels takes so few steps that a scikit-fem basis would be a tenth of its time.
"""

from functools import partial

import numpy as np

from fevar.arrays import Array
from fevar.energy.operator import Operator
from fevar.energy.parameters import TOLERANCES
from fevar.energy.sample import Sample
from fevar.fem.mesh import Mesh


def linear_slopes(mesh: Mesh) -> Sample:
    """With one point in each cell, at its centroid."""
    corners = np.ascontiguousarray(mesh.cells.T)
    places = np.ascontiguousarray(mesh.points.T).take(corners, axis=1)  # by axis, corner and cell
    edges = places[:, 1:] - places[:, :1]
    entries = np.empty_like(places)
    _cofactors(edges, out=entries[:, 1:])
    entries[:, 1:] /= np.einsum("ac,ac->c", edges[:, 0], entries[:, 1])  # the determinant
    entries[:, 0] = -entries[:, 1:].sum(axis=1)
    sizes = np.abs(entries)
    entries *= sizes > TOLERANCES.cancelled * sizes.max(axis=(0, 1))
    operator = Operator(corners, entries, len(mesh.points))
    return Sample(operator, np.zeros((1, 1)), mesh.volumes, partial(_centroids, mesh))


def _cofactors(edges: Array, out: Array) -> None:
    """For each edge, a vector that is normal to the others."""
    if len(edges) == 2:
        out[0, 0], out[1, 0], out[0, 1], out[1, 1] = edges[1, 1], -edges[0, 1], -edges[1, 0], edges[0, 0]
        return
    for axis, edge in np.ndindex(3, 3):
        out[axis, edge] = edges[axis - 2, edge - 2] * edges[axis - 1, edge - 1]
        out[axis, edge] -= edges[axis - 1, edge - 2] * edges[axis - 2, edge - 1]


def _centroids(mesh: Mesh) -> Array:
    return mesh.points[mesh.cells].mean(axis=1).T
