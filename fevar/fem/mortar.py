"""The mortar method: weighted means, over two sides that face each other, that stand for their values at a site.

Where a facet is covered, the weights are the duals of its positive functions. The own side's mean is then just the
site's coefficient, and the other's is that of a fit. Where it is partly covered, such a fit would reach beyond what it
knows, so the weights are the positive functions themselves. A site that takes no part in an overlap hands its function
to those that do. The weights always add up to 1, and so a uniform traction is passed on exactly.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse, sums_by
from fevar.fem.overlaps import Overlaps
from fevar.fem.positive_basis import to_positive
from fevar.fem.side import Side

DUAL = (
    0.7,
    0.9,
)  # shares of a facet. Between them the weights blend, so that they change gradually as the sides slide


@dataclass(frozen=True)
class Mortar:
    """Each has a row for each site of the own side, which is empty if the site faces nothing.

    Attributes
    ----------
    own, other
        From the values at all nodes of the mesh to the two means.
    reach
        The pattern of the nodes that `other` may use.
    weights
        The integral of the site's weight.
    own_facets, other_facets, own_sites, other_sites
        That integral, divided among the facets of either side, and among the sites of either. An own site has
        a share only of the overlaps in which it takes part.
    is_whole
        Whether all its facets are covered.
    """

    own: Sparse
    other: Sparse
    reach: Sparse
    weights: Array
    own_facets: Sparse
    other_facets: Sparse
    own_sites: Sparse
    other_sites: Sparse
    is_whole: Array


def mortar(own: Side, other: Side, parts: Overlaps, takes: Array) -> Mortar:
    """`takes` says for each of the `parts`, and each site of its own facet, whether the site takes part in it."""
    used = np.flatnonzero(takes.any(axis=1))
    parts, takes = parts[used], takes[used]
    count, node_count, sites = len(own.nodes), len(own.space.points), own.local_sites[parts.own]
    covers = sums_by(sites[takes], parts.integrals[takes], count) / own.weights
    heirs = takes * covers[sites]
    heirs /= heirs.sum(axis=1, keepdims=True)
    positive = takes[:, :, None] * np.eye(takes.shape[1]) + heirs[:, :, None] * ~takes[:, None]
    tests, duality = _with_duals(positive, parts, np.all(takes, axis=1), len(own.facets))

    integrals = (positive @ parts.integrals[:, :, None])[:, :, 0]
    weights = sums_by(sites.ravel(), integrals.ravel(), count)
    to_means = sparse.diags_array(1 / np.maximum(weights, TINY))

    def matrix(entries: Array, columns: Array, size: int) -> Sparse:
        rows, columns = np.broadcast_arrays(sites[:, :, None], columns[:, None])
        return sparse.csr_array(
            (entries[takes].ravel(), (rows[takes].ravel(), columns[takes].ravel())), (count, size)
        )

    change, far_nodes = to_positive(own.space.mesh), other.local_nodes[parts.other]
    return Mortar(
        to_means
        @ matrix(tests @ parts.masses @ np.linalg.inv(change).T, own.local_nodes[parts.own], node_count),
        to_means @ matrix(tests @ parts.mixed, far_nodes, node_count),
        matrix(np.ones_like(parts.mixed), far_nodes, node_count),
        weights,
        matrix(integrals[:, :, None], parts.own[:, None], len(own.facets)),
        matrix(integrals[:, :, None], parts.other[:, None], len(other.facets)),
        matrix(tests @ parts.masses * takes[:, None], sites, count),
        matrix(positive @ parts.mixed @ change.T, other.local_sites[parts.other], len(other.nodes)),
        own.gathered(np.broadcast_to(duality[:, None] < 1, own.local_sites.shape)) == 0,
    )


def _with_duals(positive: Array, parts: Overlaps, is_common: Array, count: int) -> tuple[Array, Array]:
    """The weights in terms of the positive functions, and for each facet how far they are dual.

    The duals belong to the parts that are common to all sites of the facet. They have the same integrals there.
    """
    common = parts[is_common]
    duality = np.interp(np.bincount(common.own, common.shares, count), DUAL, (0, 1))
    masses, identity = sums_by(common.own, common.masses, count), np.eye(positive.shape[1])
    masses[duality == 0] = identity
    duals = masses.sum(axis=2)[:, :, None] * np.linalg.inv(masses)
    blends = identity + duality[:, None, None] * (duals - identity)
    return np.where(is_common[:, None, None], blends[parts.own], positive), duality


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
