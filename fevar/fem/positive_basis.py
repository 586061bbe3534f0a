"""Shape functions on facets whose integrals are all positive, as contact needs them.

On a quadratic triangle, a vertex's own shape function has the integral 0, so its force says nothing of a pressure.
Each vertex therefore takes over a share of the functions of the edges that end in it. With a share of ¼, that is
Bernstein's basis: its functions are never negative, so a gap whose coefficients are not negative is nowhere negative.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import local_edges
from fevar.fem.space import Space
from fevar.fem.topology import edge_ends

SHARE = 0.25


class PositiveBasis:
    """It has a function for each of the facets' `nodes`. At order 1, these are the usual ones.

    So they are on the whole segments of a plane body, unless `is_cut` says that only parts of them may count.

    Attributes
    ----------
    weights
        The integral of each function.
    stencil, factors
        Coefficient i of a field is Σₖ ``factors[k, i]`` times its value at ``nodes[stencil[k, i]]``.
    """

    def __init__(self, space: Space, facets: Array, is_cut: bool = False) -> None:
        patch, vertices = space.facets(facets), len(space.mesh.points)
        self.nodes, count = patch.used, len(patch.used)
        self.stencil, self.factors = np.arange(count)[None], np.ones((1, count))
        self.weights = patch.node_integrals()
        if space.order == 1 or (space.mesh.dimension == 2 and not (is_cut or space.mesh.is_axisymmetric)):
            return
        middles = np.flatnonzero(self.nodes >= vertices)
        ends = np.searchsorted(self.nodes, edge_ends(space.mesh.edges[self.nodes[middles] - vertices]))
        self.stencil, self.factors = np.tile(self.stencil, (3, 1)), np.eye(3, 1) * np.ones(count)
        self.stencil[1:, middles] = ends
        self.factors[:, middles] = np.array([[1], [-SHARE], [-SHARE]]) / (1 - 2 * SHARE)
        self.weights += SHARE * np.bincount(ends.ravel(), np.tile(self.weights[middles], 2), count)
        self.weights[middles] *= 1 - 2 * SHARE

    @property
    def mixing(self) -> Sparse:
        """The matrix from the values at the nodes to the coefficients."""
        rows = np.broadcast_to(np.arange(len(self.nodes)), self.stencil.shape)
        return sparse.csr_array((self.factors.ravel(), (rows.ravel(), self.stencil.ravel())))

    @property
    def unmixing(self) -> Sparse:
        """Its inverse. At a vertex, value and coefficient are the same."""
        own = sparse.diags_array(self.factors[0])
        return sparse.diags_array(1 / self.factors[0]) @ (
            sparse.eye_array(len(self.nodes)) + own - self.mixing
        )


def to_positive(mesh: Mesh) -> Array:
    """The matrix from a facet's usual shape functions to its positive ones."""
    corners = mesh.dimension
    edges = local_edges(corners) if mesh.order == 2 else ()
    matrix = np.eye(corners + len(edges))
    for middle, ends in enumerate(edges, corners):
        matrix[ends, middle], matrix[middle, middle] = SHARE, 1 - 2 * SHARE
    return matrix


def from_coefficients(bases: Sequence[PositiveBasis], node_count: int) -> Sparse | None:
    """The matrix that gives the nodal values, if these bases' coefficients stand in their place; None if they are."""
    if not (changing := [basis for basis in bases if len(basis.stencil) > 1]):
        return None
    stencils = np.hstack([basis.nodes[basis.stencil] for basis in changing])
    middles, first, second = np.unique(stencils[:, stencils[0] != stencils[1]], axis=1)
    entries = np.repeat([-2 * SHARE, SHARE, SHARE], len(middles))
    places = np.tile(middles, 3), np.concatenate([middles, first, second])
    return sparse.eye_array(node_count) + sparse.csr_array((entries, places), (node_count,) * 2)
