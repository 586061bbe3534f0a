"""Values at the nodes from values in the cells, and the error indicators that compare the two."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, distinct
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import local_edges, nodes_of, shape_functions
from fevar.fem.quadrature import positive_rule
from fevar.fem.space import Space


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


class Recovery:
    """A continuous field of the space's order, from one that is given at the points of its `slopes`.

    Each zone of cells has its own, since a stress jumps between materials. A *site* is a node within a zone.
    """

    def __init__(self, space: Space, zones: Array) -> None:
        mesh, count = space.mesh, len(space.points)
        nodes, volumes = (
            nodes_of(mesh, mesh.cells),
            space.slopes.weights.reshape(len(mesh.cells), -1).sum(axis=1),
        )
        keys, sites = distinct((zones[:, None].astype(np.int64) * count + nodes).ravel())
        self.sites, self.site_count, self._volumes = sites.reshape(nodes.shape), len(keys), volumes
        self._to_sites = _means(sites, np.repeat(volumes, nodes.shape[1]))
        self._to_nodes = _means(keys % count, np.ones(len(keys)))
        self._extrapolation = _extrapolation(space)
        places, weights = positive_rule(mesh.dimension, 2 * space.order)
        shapes = shape_functions(places, space.order)[0]
        self._mass = (shapes * weights / weights.sum()) @ shapes.T

    def in_cells(self, values: Array) -> Array:
        """From the shape (cells, points) to each cell's own values at its nodes."""
        return values @ self._extrapolation

    def at_sites(self, in_cells: Array) -> Array:
        """Means by volume."""
        return self._to_sites @ in_cells.ravel()

    def at_nodes(self, at_sites: Array) -> Array:
        """The mean of the zones that meet at a node, from the shape (…, sites) to (nodes, …)."""
        rows = at_sites.reshape(-1, at_sites.shape[-1])
        return (self._to_nodes @ rows.T).reshape(-1, *at_sites.shape[:-1])

    def squares(self, in_cells: Array) -> Array:
        """The integral of the square over each cell, as if its weight were uniform."""
        return self._volumes * np.einsum("cn,cn->c", in_cells @ self._mass, in_cells)


def _means(targets: Array, weights: Array) -> sparse.csr_array:
    shares = weights / np.bincount(targets, weights)[targets]
    return sparse.csr_array((shares, (targets, np.arange(len(targets)))))


def _extrapolation(space: Space) -> Array:
    """From a cell's points to its nodes: a constant at order 1, and the best linear fit at order 2."""
    corners = space.mesh.dimension + 1
    if space.order == 1:
        return np.ones((1, corners))
    places, weights = positive_rule(space.mesh.dimension, space.slope_degree)
    linear = shape_functions(places, order=1)[0]
    to_corners = np.linalg.solve((linear * weights) @ linear.T, linear * weights).T
    return np.hstack([to_corners, to_corners[:, local_edges(corners)].mean(axis=2)])
