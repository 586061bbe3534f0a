"""Values at the vertices from values in the cells, and the error indicator that compares the two."""

import numpy as np

from fevar.arrays import Array
from fevar.fem.mesh import Mesh


def vertex_means(mesh: Mesh, values: Array) -> Array:
    """Means by volume, from the shape (components, cells) to (components, vertices)."""
    corners, count = mesh.cells.ravel(), mesh.dimension + 1

    def gathered(amounts: Array) -> Array:
        return np.bincount(corners, np.repeat(amounts, count), len(mesh.points))

    return np.stack([gathered(row * mesh.volumes) for row in values]) / gathered(mesh.volumes)


def roughness(mesh: Mesh, values: Array) -> Array:
    """∫ |values − their vertex means|² over each cell: the Zienkiewicz–Zhu indicator of the error."""
    differences = vertex_means(mesh, values)[:, mesh.cells] - values[:, :, None]
    return mesh.volumes * (differences**2).mean(axis=2).sum(axis=0)
