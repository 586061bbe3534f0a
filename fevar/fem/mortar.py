"""The mortar projection of a field on one surface onto the nodes of another that faces it.

On each own facet, the other side's field is fitted by that facet's polynomials, over the part that is covered. A
node's coefficient is the mean of its facets', weighted by its function's integral over that part. This is the dual
mortar method: it keeps polynomials, and passes a uniform traction on exactly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.fem.mesh import normals_of
from fevar.fem.overlaps import Overlaps
from fevar.fem.positive_basis import PositiveBasis, positive_shapes
from fevar.fem.quadratic import nodes_of, shape_functions
from fevar.fem.space import Space

LEAST_COVER = 0.02  # of a facet. A fit over less would reach too far, and to miss less is only faceting


@dataclass(frozen=True)
class Mortar:
    """Each has a row for each node of the own side.

    Attributes
    ----------
    projection
        From the values at all nodes of the mesh to the other side's at these.
    reach
        The pattern of the nodes that this may use.
    cover
        The covered share of the integral of the node's function.
    facet_weights
        That integral, by own facet.
    """

    projection: Sparse
    reach: Sparse
    cover: Array
    facet_weights: Sparse

    def normals(self, points: Array, own: Array) -> Array:
        """The mean of the covered facets' outward unit normals; any unit vector where none is covered."""
        by_facet = normals_of(points, own)
        sums = self.facet_weights @ (by_facet / np.linalg.norm(by_facet, axis=1, keepdims=True))
        sums[~sums.any(axis=1), 0] = 1
        return sums / np.linalg.norm(sums, axis=1, keepdims=True)


def mortar(space: Space, basis: PositiveBasis, own: Array, other: Array, parts: Overlaps) -> Mortar:
    mesh, count = space.mesh, len(basis.nodes)
    shares = np.bincount(parts.own, parts.weights.sum(axis=1), len(own))
    is_kept = shares[parts.own] >= LEAST_COVER
    facets, shape = parts.own[is_kept], (-1, *parts.weights[is_kept].shape)
    rows, columns = (
        np.searchsorted(basis.nodes, nodes_of(mesh, own)),
        nodes_of(mesh, other)[parts.other[is_kept]],
    )
    if not len(facets):
        empty = sparse.csr_array((count, len(space.points)))
        return Mortar(empty, empty, np.zeros(count), sparse.csr_array((count, len(own))))
    own_places, other_places = (
        p[:, is_kept].reshape(len(p), -1) for p in (parts.own_places, parts.other_places)
    )
    shapes = positive_shapes(own_places, mesh.order).reshape(shape)
    far_shapes = shape_functions(other_places, mesh.order)[0].reshape(shape)
    weights = parts.weights[is_kept] * space.plane_facets(own).rule.weights.sum(axis=1)[facets, None]
    if mesh.is_axisymmetric:
        lagrange = shape_functions(own_places, mesh.order)[0].reshape(shape)
        weights *= (
            2 * np.pi * np.einsum("nsq,sn->sq", lagrange, mesh.radii(space.points[basis.nodes[rows[facets]]]))
        )

    masses = np.zeros((len(own), len(shapes), len(shapes)))
    np.add.at(masses, facets, np.einsum("isq,jsq,sq->sij", shapes, shapes, weights))
    integrals = masses.sum(axis=2)
    fits = np.linalg.solve(masses[facets], np.einsum("isq,jsq,sq->sij", shapes, far_shapes, weights))
    totals = np.bincount(rows.ravel(), integrals.ravel(), count)
    entries = fits * (integrals[facets] / totals[rows[facets]])[:, :, None]
    places = [index.ravel() for index in np.broadcast_arrays(rows[facets][:, :, None], columns[:, None])]
    coefficients, reach = (
        sparse.csr_array((values, places), (count, len(space.points)))
        for values in (entries.ravel(), np.ones(entries.size))
    )
    by_facet = sparse.csr_array(
        (integrals.ravel(), (rows.ravel(), np.repeat(np.arange(len(own)), rows.shape[1])))
    )
    cover = np.ones(count)
    rim = rows[shares < 1 - LEAST_COVER]
    cover[rim] = np.minimum(totals / basis.weights, 1)[rim]
    projection = sparse.diags_array(1.0 * (totals > 0)) @ basis.unmixing @ coefficients
    return Mortar(sparse.csr_array(projection), reach, cover, by_facet)


def slope_weights(reach: Sparse, points: Array, directions: Array) -> list[Sparse]:
    """For each of a node's `directions`, weights on the nodes in its reach that give a linear field's derivative."""
    pattern = sparse.coo_array(reach)
    rows, count = pattern.row, pattern.shape[0]
    offsets = np.einsum("ade,ed->ea", directions[:, :, rows], points[pattern.col])
    means = np.column_stack([np.bincount(rows, offset, count) for offset in offsets.T])
    offsets -= (means / np.maximum(np.bincount(rows, minlength=count), 1)[:, None])[rows]
    moments = np.zeros((count, len(directions), len(directions)))
    np.add.at(moments, rows, offsets[:, :, None] * offsets[:, None])
    weights = np.einsum("eab,eb->ae", np.linalg.pinv(moments, hermitian=True)[rows], offsets)
    return [sparse.csr_array((row, (rows, pattern.col)), pattern.shape) for row in weights]
