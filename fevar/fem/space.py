"""Continuous piecewise linear functions on a mesh: their samples, loads and norms."""

from functools import cached_property
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.quadrature import get_quadrature
from skfem.refdom import RefLine, RefTet, RefTri

from fevar.arrays import Array, Sparse
from fevar.energy.sample import Operator, Sample
from fevar.energy.terms import square
from fevar.fem.formula import Formula
from fevar.fem.mesh import Mesh
from fevar.fem.sampling import gradient, nodal_sample
from fevar.fem.topology import find_rows

# By number of corners: the cell, and the order of a rule that is exact to degree 4 with positive weights.
_RULES = {2: (RefLine, 4), 3: (RefTri, 4), 4: (RefTet, 5)}


def to_skfem(mesh: Mesh, groups: bool = True) -> Any:
    """The mesh for scikit-fem, with the same node and cell numbers."""
    kind = skfem.MeshTri if mesh.dimension == 2 else skfem.MeshTet
    plain = kind(np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(mesh.cells.T), validate=False)
    if not groups:
        return plain
    boundaries = {name: find_rows(facets, plain.facets.T) for name, facets in mesh.boundaries.items()}
    return plain.with_boundaries(boundaries).with_subdomains(dict(mesh.regions))


def quadrature(corners: int) -> tuple[Array, Array]:
    """Barycentric coordinates, of shape (corners, points), and weights that sum to 1."""
    points, weights = get_quadrature(*_RULES[corners])
    return np.vstack([1 - points.sum(axis=0), points]), weights / weights.sum()


class Space:
    """P1 on a mesh. A vector field has its components node by node: unknown ``node * d + component``."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.size, self.diameter, self.points = mesh, len(mesh.points), mesh.diameter, mesh.points

    @property
    def interior(self) -> Array:
        """A mask of the nodes that are not on the boundary."""
        return np.bincount(self.mesh.boundary.ravel(), minlength=self.size) == 0

    @cached_property
    def nodes(self) -> Array:
        """The nodes in the user's coordinates, in which formulas are written."""
        return self.mesh.to_space(self.mesh.points)

    @cached_property
    def gradient(self) -> Sample:
        """∇u in each cell."""
        mesh, dimension = to_skfem(self.mesh, groups=False), self.mesh.dimension
        centre = np.full((dimension, 1), 1 / (dimension + 1)), np.array([1 / 2 if dimension == 2 else 1 / 6])
        sample = gradient(skfem.Basis(mesh, mesh.elem(), quadrature=centre, disable_doflocs=True))
        return Sample(sample.operator, sample.offset, sample.weights, self._centres)  # lets the basis go

    @cached_property
    def value(self) -> Sample:
        """u at each node, weighted by the row sums of the mass matrix."""
        return self._nodal(self.mesh.cells, 1)[1]

    def trace(self, facets: Array, components: int = 1) -> tuple[Array, Sample]:
        """The nodes of some facets, and u at them, weighted by the row sums of the facets' mass matrix."""
        return self._nodal(facets, components)

    def value_at_quadrature(self) -> Sample:
        cells = self.mesh.cells
        shapes, weights = quadrature(cells.shape[1])
        operator = Operator(
            np.repeat(cells.T, len(weights), axis=1), np.tile(shapes, len(cells))[None], self.size
        )

        def locate() -> Array:
            return np.stack([operator.apply(coordinate)[0] for coordinate in self.mesh.points.T])

        return Sample(operator, np.zeros((1, 1)), np.outer(self.mesh.volumes, weights).ravel(), locate)

    @cached_property
    def stiffness(self) -> Sparse:
        return square(self.gradient, 0.5).matrix

    @cached_property
    def mass(self) -> Sparse:
        cells = self.mesh.cells
        corners = cells.shape[1]
        local = (1 + np.eye(corners)).ravel() / (corners * (corners + 1))
        places = np.repeat(cells, corners, axis=1).ravel(), np.tile(cells, corners).ravel()
        return sparse.csr_array((np.outer(self.mesh.volumes, local).ravel(), places))

    def measures(self, simplices: Array) -> Array:
        """Of facets, or of all the cells."""
        is_cells = simplices.shape[1] > self.mesh.dimension
        return self.mesh.volumes if is_cells else self.mesh.facet_measures(simplices)

    def load(self, density: Formula, simplices: Array, measures: Array, t: float = 1.0) -> Array:
        """∫ density·φᵢ over some cells or facets, for each node i, under the load factor t."""
        if not density.varies_in_space:
            return self._lump(simplices, measures) * density.ramped(self.nodes[:1], t)
        shares = np.zeros(simplices.shape)
        for shape, weight, points in self._quadrature_points(simplices):
            shares += np.outer(weight * measures * density.ramped(points, t), shape)
        return np.bincount(simplices.ravel(), shares.ravel(), self.size)

    def cell_means(self, coefficient: Formula, cells: Array | slice = slice(None), t: float = 1.0) -> Array:
        simplices = self.mesh.cells[cells]
        if not coefficient.varies_in_space:
            return np.full(len(simplices), coefficient(self.nodes[:1], t)[0])
        return np.asarray(
            sum(weight * coefficient(points, t) for _, weight, points in self._quadrature_points(simplices))
        )

    def errors(self, u: Array, exact: Formula) -> dict[str, float]:
        """‖u − exact‖ in L² and in H¹."""
        mesh, slopes = self.mesh, self.gradient(u).T
        steps = 1e-4 * mesh.volumes ** (1 / mesh.dimension)
        in_value = in_slope = 0.0
        for shape, weight, points in self._quadrature_points(mesh.cells):
            in_value += weight * mesh.volumes @ (u[mesh.cells] @ shape - exact(points)) ** 2
            in_slope += (
                weight * mesh.volumes @ ((slopes - exact.slopes(points, mesh.axes, steps)) ** 2).sum(axis=1)
            )
        return {"error_l2": float(np.sqrt(in_value)), "error_h1": float(np.sqrt(in_value + in_slope))}

    def averaged(self, values: Array) -> Array:
        """Nodal means, by volume, of values of shape (components, cells); the result is (components, nodes)."""
        return (
            np.stack([self._lump(self.mesh.cells, row * self.mesh.volumes) for row in values])
            / self.value.weights
        )

    def roughness(self, values: Array) -> Array:
        """∫ |values − their nodal means|² over each cell: the Zienkiewicz–Zhu indicator of the error."""
        differences = self.averaged(values)[:, self.mesh.cells] - values[:, :, None]
        return self.mesh.volumes * (differences**2).mean(axis=2).sum(axis=0)

    def _quadrature_points(self, simplices: Array) -> Any:
        corners = self.nodes[simplices]
        shapes, weights = quadrature(simplices.shape[1])
        return (
            (shape, weight, np.einsum("k,ikj->ij", shape, corners))
            for shape, weight in zip(shapes.T, weights)
        )

    def _centres(self) -> Array:
        return self.mesh.points[self.mesh.cells].mean(axis=1).T

    def _lump(self, simplices: Array, amounts: Array) -> Array:
        corners = simplices.shape[1]
        return np.bincount(simplices.ravel(), np.repeat(amounts / corners, corners), self.size)

    def _nodal(self, simplices: Array, components: int) -> tuple[Array, Sample]:
        weights = self._lump(simplices, self.measures(simplices))
        nodes, points = np.flatnonzero(weights), self.mesh.points
        dofs = nodes * components + np.arange(components)[:, None]
        return nodes, nodal_sample(
            dofs, weights[nodes], self.size * components, lambda: points[nodes].T, None
        )
