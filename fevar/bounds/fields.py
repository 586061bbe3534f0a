"""Lower bounds: h ≥ min div z / max |z| for any field z whose normal component is continuous.

A field is linear in each cell, and is stored by its values at the cell's corners, with shape
(dimension, corners, cells). Its length is then greatest at a corner.
"""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from fevar.arrays import Array, Sparse
from fevar.bounds.rounding import allowance
from fevar.energy.operator import Operator
from fevar.fem.recovery import vertex_means
from fevar.fem.space import Space
from fevar.fem.topology import FACES, faces_of, row_keys
from fevar.linalg import factorize


def corner_lengths(field: Array) -> Array:
    return np.sqrt(np.einsum("cli,cli->li", field, field))


class Fields:
    def __init__(self, space: Space) -> None:
        self.space, self.dimension = space, space.mesh.dimension
        self.nodes, self.slopes = space.gradient.operator.dofs, space.gradient.operator.entries
        self.volumes = space.gradient.weights
        self.steepness = corner_lengths(self.slopes)  # 1/height
        self.corners = space.mesh.points.T[:, self.nodes]
        _, first, numbers = np.unique(
            row_keys(faces_of(self.nodes.T)), return_index=True, return_inverse=True
        )
        self.facet_count = len(first)
        self.facets = numbers.reshape(-1, len(self.nodes)).T  # opposite each corner
        is_first = first[numbers] == np.arange(len(numbers))
        self.signs = (
            np.where(is_first, 1.0, -1.0).reshape(-1, len(self.nodes)).T
        )  # + where the normal points out

    def divergence(self, field: Array) -> Array:
        return np.einsum("cli,cli->i", self.slopes, field)

    def lower_bound(self, field: Array) -> float:
        longest = float(corner_lengths(field).max())
        error = allowance(self.space) * longest
        least = float((self.divergence(field) - error * self.steepness.sum(axis=0)).min())
        return max(least / (longest + error), 0.0) if longest > 0 else 0.0

    def equilibrated(self, guess: Array, divergence: float) -> Array:
        """A field with the given divergence, near `guess`, which has one vector of length ≤ 1 for each cell.

        It is the nodal mean of the guess, plus a Raviart–Thomas correction from a two-point flux scheme
        whose conductivity is low where the guess has no length to spare.
        """
        field = vertex_means(self.space.mesh, guess)[:, self.nodes]
        room = np.maximum(1 - np.einsum("cli,cli->li", field, field).max(axis=0), 0) + 0.3
        resistances = 1 / (self.volumes * self.steepness**2 * room)
        conductances = 1 / np.bincount(self.facets.ravel(), resistances.ravel())
        starts = np.arange(len(self.volumes) + 1) * len(self.nodes)
        outflow = sparse.csr_array((self.signs.T.ravel(), self.facets.T.ravel(), starts))
        laplacian = outflow @ sparse.diags_array(conductances) @ outflow.T
        missing = (divergence - self.divergence(field)) * self.volumes
        potential = (
            factorize(laplacian, self.corners.mean(axis=1).T)(missing)
            if self.dimension == 2
            else self._iterated(laplacian, missing, divergence)
        )
        return field + self.with_fluxes(conductances * (outflow.T @ potential))

    def with_fluxes(self, fluxes: Array) -> Array:
        """The Raviart–Thomas field with these fluxes through the facets."""
        rates = self.signs * fluxes[self.facets] / (self.dimension * self.volumes)
        arms = self.corners - self.corners[:, :1]
        return arms * rates.sum(axis=0) - np.einsum("cli,li->ci", arms, rates)[:, None]

    def _iterated(self, laplacian: Sparse, missing: Array, divergence: float) -> Array:
        """In 3D a factorisation would cost more than the run. The bound holds however exact the solve is."""
        scales = laplacian.diagonal() ** -0.5
        balanced = sparse.diags_array(scales) @ laplacian @ sparse.diags_array(scales)
        enough = 1e-2 * divergence * float((scales * self.volumes).min())
        return scales * cg(balanced, scales * missing, rtol=1e-12, atol=enough, maxiter=10_000)[0]

    @cached_property
    def corner_values(self) -> Operator:
        """From Brezzi–Douglas–Marini unknowns, and one spare, to the field at each corner of each cell.

        The unknowns are the normal components at each facet's vertices. The edge from corner i to corner
        j is tangent to all facets at i but the one opposite j, so the edges are the dual basis.
        """
        others = np.array(FACES[len(self.nodes)]).T  # others[k, i]: the k-th corner that is not i
        earlier = self.nodes[:, None] > self.nodes[None, :]
        rank = earlier.sum(axis=1) - earlier[np.arange(len(self.nodes)), others]
        dofs = self.facets[others] * self.dimension + rank
        entries = (self.corners[:, None] - self.corners[:, others]) * (self.signs * self.steepness)[others]
        size = self.facet_count * self.dimension + 1
        return Operator(
            dofs.reshape(self.dimension, -1), entries.reshape(self.dimension, self.dimension, -1), size
        )
