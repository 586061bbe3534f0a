"""A finite-element function, evaluated at other points than its nodes."""

from itertools import pairwise

import numpy as np

from fevar.arrays import Array
from fevar.fem.mesh import Mesh, barycentric
from fevar.fem.quadratic import node_points, nodes_of, shape_functions
from fevar.fem.topology import edge_ends

NEIGHBOURS = 16
# So many nearest cells are tried in turn: two hold most points, but stretched or graded cells need many.
SEARCHED = 2, 16, 128
INSIDE = -1e-10  # a barycentric coordinate above this is not negative, but for rounding
CURVED_STEPS = 30  # each shrinks the error by about four times an edge's offset over its cell's height


def interpolate(points: Array, cells: Array, values: Array, targets: Array) -> Array:
    """The `values` at the vertices, linearly at `targets`. One outside the mesh takes a value from nearby."""
    from scipy.spatial import KDTree

    corners = points[cells]
    to_barycentric, tree = np.linalg.inv(corners[:, 1:] - corners[:, :1]), KDTree(corners.mean(axis=1))
    best, shapes = np.zeros(len(targets), dtype=int), np.full((len(targets), cells.shape[1]), -np.inf)
    lost = np.arange(len(targets))
    for tried, count in pairwise(np.unique(np.minimum([0, *SEARCHED], len(cells)))):
        near = tree.query(targets[lost], range(tried + 1, count + 1))[1]
        rows = np.arange(len(lost))
        for column in near.T:
            cell, here = column[rows], lost[rows]
            local = np.einsum("ij,ijk->ik", targets[here] - corners[cell, 0], to_barycentric[cell])
            local = np.column_stack([1 - local.sum(axis=1), local])
            better = local.min(axis=1) > shapes[here].min(axis=1)
            best[here[better]], shapes[here[better]] = cell[better], local[better]
            rows = rows[local.min(axis=1) < INSIDE]
        if not len(lost := lost[rows]):
            break
    shapes = np.maximum(shapes, 0)
    return np.einsum("ik,ik...->i...", shapes / shapes.sum(axis=1, keepdims=True), values[cells[best]])


def at_order(mesh: Mesh, values: Array) -> Array:
    """Values at the vertices, or at all nodes of order 2, for the nodes of this mesh."""
    if len(values) >= mesh.node_count:
        return values[: mesh.node_count]
    first, second = edge_ends(mesh.edges)
    return np.concatenate([values, (values[first] + values[second]) / 2])


def locate(mesh: Mesh, target: Array, among: Array) -> tuple[int, Array, float]:
    """The cell `among` some that holds a point or is nearest, its shape functions there, and its distance."""
    corners, nodes = mesh.points[mesh.cells], node_points(mesh)
    centres = corners.mean(axis=1)
    reach = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    ranks = np.argsort((np.linalg.norm(centres - target, axis=1) / reach)[among])
    near = among[ranks[: NEIGHBOURS * mesh.dimension**2]]
    own = nodes[nodes_of(mesh, mesh.cells[near])]
    shares = barycentric(corners[near], np.broadcast_to(target, centres[near].shape))
    for _ in range(CURVED_STEPS if mesh.bends else 0):  # undo the map from the straight cell
        shifts = mesh.bends.shift(mesh.cells[near], _inside(shares)) if mesh.bends else 0
        shares = barycentric(corners[near], target - shifts)
    shapes = shape_functions(_inside(shares)[:, 1:].T, mesh.order)[0].T
    distances = np.linalg.norm(np.einsum("cn,cnd->cd", shapes, own) - target, axis=1)
    best = int(distances.argmin())
    return int(near[best]), shapes[best], float(distances[best])


def _inside(shares: Array) -> Array:
    kept = np.maximum(shares, 0)
    return kept / kept.sum(axis=1, keepdims=True)
