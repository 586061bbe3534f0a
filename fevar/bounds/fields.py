"""Lower bounds: h ≥ λ for any field z with a continuous normal component, div z ≥ λf, φ°(z) ≤ g, and z·n ≤ βgφ(n).

A field is linear in each cell, and is stored by its values at the cell's corners, with shape
(dimension, corners, cells). As g is linear and φ° convex, the corners are the only places to check.
"""

from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.bounds.domain import Domain
from fevar.energy.operator import Operator
from fevar.fem.topology import FACES, faces_of, row_keys


def corner_lengths(field: Array) -> Array:
    return np.sqrt(np.einsum("cli,cli->li", field, field))


class Fields:
    """The fields on one mesh.

    Attributes
    ----------
    facets, signs
        For each corner of each cell, the number of the facet opposite, and +1 if that facet's normal points out.
        On the boundary it does.
    """

    def __init__(self, domain: Domain) -> None:
        self.domain, corners = domain, len(domain.nodes)
        self.steepness = corner_lengths(domain.slopes)  # 1/height
        keys = row_keys(faces_of(domain.nodes.T))
        _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
        self.facet_count = len(first)
        self.facets = numbers.reshape(-1, corners).T
        self.signs = np.where(first[numbers] == np.arange(len(numbers)), 1.0, -1.0).reshape(-1, corners).T

    @cached_property
    def wall_facets(self) -> Array:
        """The number of each boundary facet."""
        domain, cells = self.domain, self.domain.mesh.boundary_cells
        is_opposite = (domain.nodes[:, None, cells] != domain.wall_nodes).all(axis=1)
        return self.facets[is_opposite.argmax(axis=0), cells]

    def divergence(self, field: Array) -> Array:
        return np.einsum("cli,cli->i", self.domain.slopes, field)

    def outflow(self, field: Array) -> Array:
        """z·n at the corners of the boundary facets."""
        return np.einsum("cli,ci->li", self.domain.at_walls(field), self.domain.wall_normals)

    def excess(self, field: Array) -> float:
        """The least number by which the field must be divided to meet the bounds on φ°(z) and z·n."""
        domain = self.domain
        inside = float((domain.anisotropy.dual(field) / domain.tension).max())
        noise = domain.rounding * corner_lengths(field).max(axis=0)[domain.mesh.boundary_cells]
        outflow, is_free = self.outflow(field), domain.wall_factors == 0
        if (outflow > noise)[:, is_free].any():
            return np.inf
        at_walls = (outflow[:, ~is_free] / domain.wall_tension[:, ~is_free]).max(initial=0)
        return max(inside, float(at_walls)) * (1 + domain.rounding)

    def lower_bound(self, field: Array) -> float:
        domain = self.domain
        error = domain.rounding * corner_lengths(field).max(axis=0) * self.steepness.sum(axis=0)
        sources, counts = self.divergence(field) - error, domain.density > 0
        if not (sources > 0).all():
            return 0.0
        with np.errstate(over="ignore"):
            return float((sources[counts] / domain.density[counts]).min()) / self.excess(field)

    def with_fluxes(self, fluxes: Array) -> Array:
        """The Raviart–Thomas field with these fluxes through the facets."""
        domain = self.domain
        rates = self.signs * fluxes[self.facets] / (domain.dimension * domain.volumes)
        arms = domain.corners - domain.corners[:, :1]
        return arms * rates.sum(axis=0) - np.einsum("cli,li->ci", arms, rates)[:, None]

    @cached_property
    def corner_values(self) -> Operator:
        """From Brezzi–Douglas–Marini unknowns, and one spare, to the field at each corner of each cell.

        The unknowns are the normal components at each facet's vertices. The edge from corner i to corner
        j is tangent to all facets at i but the one opposite j, so the edges are the dual basis.
        """
        nodes, corners, dimension = self.domain.nodes, self.domain.corners, self.domain.dimension
        others = np.array(FACES[len(nodes)]).T  # others[k, i]: the k-th corner that is not i
        earlier = nodes[:, None] > nodes[None, :]
        rank = earlier.sum(axis=1) - earlier[np.arange(len(nodes)), others]
        dofs = self.facets[others] * dimension + rank
        entries = (corners[:, None] - corners[:, others]) * (self.signs * self.steepness)[others]
        size = self.facet_count * dimension + 1
        return Operator(dofs.reshape(dimension, -1), entries.reshape(dimension, dimension, -1), size)

    @property
    def wall_unknowns(self) -> Array:
        """The numbers of the unknowns that are z·n at the corners of the boundary facets."""
        nodes = self.domain.wall_nodes
        return self.wall_facets * self.domain.dimension + (nodes[:, None] > nodes[None, :]).sum(axis=1)
