"""The next coarser level of a mesh, and the interpolation from it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse, grouped
from fevar.fem.coarsening import coarsened
from fevar.fem.mesh import Mesh
from fevar.fem.topology import edge_ends, faces_of, row_keys

MOST_KEPT = 0.45  # of the nodes; with more, the coarse levels together cost as much as the fine one
LONGEST_WALK = 8  # cells; a node lies within an edge of the one that it moved onto
INSIDE = -1e-9  # a barycentric coordinate above this is not negative, but for rounding


class Level(NamedTuple):
    """`prolongation` takes values at the nodes of `mesh` to those of the finer one."""

    mesh: Mesh
    prolongation: Sparse


def coarser(mesh: Mesh) -> Level | None:
    """The mesh from which this one was refined; else one of our own making, if there is a good one."""
    if mesh.parent is not None:
        return Level(mesh.parent, midpoint_rule(mesh.parent))
    if mesh.dimension == 3:
        return None
    coarse, moved_onto = coarsened(mesh)
    is_used = np.bincount(coarse.cells.ravel(), minlength=len(coarse.points)) > 0
    if not is_used.all() or len(coarse.points) > MOST_KEPT * len(mesh.points):
        return None
    return Level(coarse, _interpolation(coarse, mesh.points, moved_onto))


def midpoint_rule(parent: Mesh) -> Sparse:
    """From the nodes of a mesh to those of its uniform refinement."""
    count = len(parent.points)
    ends = np.concatenate([np.repeat(np.arange(count), 2), np.column_stack(edge_ends(parent.edges)).ravel()])
    return sparse.csr_array((np.full(len(ends), 0.5), ends, np.arange(0, len(ends) + 1, 2)))


def _interpolation(mesh: Mesh, targets: Array, near: Array) -> Sparse:
    """Each target's triangle is found by a walk from the node `near` it. One outside takes a value from the rim."""
    at_node, neighbours = np.empty(len(mesh.points), dtype=np.int64), _neighbours(mesh.cells)
    at_node[mesh.cells] = np.arange(len(mesh.cells))[:, None]
    cells, shares = _walked(mesh, neighbours, at_node[near], targets)
    if len(lost := np.flatnonzero(shares.min(axis=0) < INSIDE)):
        # An inner corner may have been in the way, so they set out again from every cell at their node.
        corners = mesh.cells.ravel()
        around = sparse.csr_array((np.ones(len(corners)), (corners, np.arange(len(corners)) // 3)))[
            near[lost]
        ]
        walkers = np.repeat(lost, np.diff(around.indptr))
        ends, found = _walked(mesh, neighbours, around.indices, targets[walkers])
        best = np.lexsort([-found.min(axis=0), walkers])[around.indptr[:-1]]
        cells[lost], shares[:, lost] = ends[best], found[:, best]
    shares = np.maximum(shares, 0)
    shares /= shares.sum(axis=0)
    starts, shape = np.arange(0, shares.size + 1, 3), (len(targets), len(mesh.points))
    return sparse.csr_array((shares.T.ravel(), mesh.cells.take(cells, axis=0).ravel(), starts), shape=shape)


def _walked(mesh: Mesh, neighbours: Array, starts: Array, targets: Array) -> tuple[Array, Array]:
    """The cells in which walks toward the targets end, and the targets' barycentric coordinates there."""
    cells, shares, walking = starts.copy(), np.empty((3, len(targets))), np.arange(len(targets))
    for step in range(LONGEST_WALK):
        shares[:, walking] = present = _barycentric(mesh, cells[walking], targets.take(walking, axis=0))
        is_outside = np.flatnonzero(present.min(axis=0) < INSIDE)
        walking = walking[is_outside]
        onward = neighbours[cells[walking], present[:, is_outside].argmin(axis=0)]
        walking = walking[onward >= 0]
        if not len(walking) or step + 1 == LONGEST_WALK:
            break
        cells[walking] = onward[onward >= 0]
    return cells, shares


def _neighbours(cells: Array) -> Array:
    """The cell across the edge opposite each corner, or −1."""
    keys, order = grouped(row_keys(faces_of(cells)))
    twins = np.flatnonzero(keys[1:] == keys[:-1])
    across = np.full(len(keys), -1)
    across[order[twins]], across[order[twins + 1]] = order[twins + 1] // 3, order[twins] // 3
    return across.reshape(-1, 3)


def _barycentric(mesh: Mesh, cells: Array, targets: Array) -> Array:
    corners = mesh.cells.take(cells, axis=0).T
    x, y = (axis.take(corners) - target for axis, target in zip(mesh.points.T, targets.T))
    areas = np.stack([x[k - 2] * y[k - 1] - x[k - 1] * y[k - 2] for k in range(3)])
    return areas / areas.sum(axis=0)
