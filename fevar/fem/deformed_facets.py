"""Integrals over boundary facets wherever their nodes have moved."""

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.fem.positive_basis import to_positive
from fevar.fem.quadratic import nodes_of, shape_functions
from fevar.fem.quadrature import positive_rule
from fevar.fem.space import Space

_QUARTER_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])  # from a boundary's tangent to its outward normal


class DeformedFacets:
    """Each method takes the `points` at which all the mesh's nodes lie. Rings count whole, in axisymmetry."""

    def __init__(self, space: Space, facets: Array) -> None:
        self._space, self._mesh, self._nodes = space, space.mesh, nodes_of(space.mesh, facets)
        places, weights = positive_rule(space.mesh.dimension - 1, 2 * space.order + 2)
        self._shapes, self._slopes = shape_functions(places, space.order)
        self._weighted = self._shapes * weights

    def rule_points(self, points: Array) -> Array:
        """With the shape (facets, points of the rule, axes)."""
        return self._shapes.T @ points[self._nodes]

    def positive_integrals(self, points: Array) -> Array:
        """Of the positive functions, with the shape (facets, local nodes)."""
        areas = np.linalg.norm(self._normals(points), axis=2) * self._circumferences(points)
        return areas @ (to_positive(self._mesh) @ self._weighted).T

    def forces(self, points: Array, pressures: Array) -> Array:
        """The nodal forces of these pressures at the points of the rule, as one vector."""
        tractions = -(pressures * self._circumferences(points))[:, :, None] * self._normals(points)
        return np.bincount(self._dofs.ravel(), (self._weighted @ tractions).ravel(), self._space.size)

    def force_slopes(self, points: Array, pressures: Array, size: int) -> Sparse:
        """The derivative of those forces by the nodes' displacements, as a matrix of this size."""
        spans, loaded = self._spans(points), -pressures * self._circumferences(points)
        if self._mesh.dimension == 2:
            turning = np.broadcast_to(_QUARTER_TURN, (*spans.shape, 2))
        else:  # the normal is the cross product of the two spans
            turning = np.cross(np.eye(3), (spans[:, :, ::-1] * [[1], [-1]])[:, :, :, None]).swapaxes(3, 4)
        by_node = np.einsum("brq,fqrik->fqibk", self._slopes, turning * loaded[:, :, None, None, None])
        if self._mesh.is_axisymmetric:
            widening = -2 * np.pi * pressures[:, :, None] * self._normals(points)
            by_node[..., 0] += widening[..., None] * self._shapes.T[:, None]
        blocks = self._weighted @ by_node.reshape(*pressures.shape, -1)
        dofs = self._dofs.reshape(len(blocks), -1)
        rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None])
        return sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), (size, size))

    @property
    def _dofs(self) -> Array:
        return self._space.components * self._nodes[:, :, None] + np.arange(self._space.components)

    def _spans(self, points: Array) -> Array:
        """The map's derivatives, with the shape (facets, points of the rule, reference axes, axes)."""
        nodes = points[self._nodes]
        return self._slopes.T @ (nodes - nodes[:, :1])[:, None]

    def _normals(self, points: Array) -> Array:
        """Their length is the measure of the facet over that of the reference one."""
        spans = self._spans(points)
        if self._mesh.dimension == 2:
            return spans[:, :, 0] @ _QUARTER_TURN.T
        return np.cross(spans[:, :, 0], spans[:, :, 1])

    def _circumferences(self, points: Array) -> Array | float:
        return 2 * np.pi * self._mesh.radii(self.rule_points(points)) if self._mesh.is_axisymmetric else 1.0
