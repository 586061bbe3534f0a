"""A mesh with about a quarter of the nodes, for a mesh of triangles that has no coarser level.

Nodes of which no two are neighbours stay, and every other one moves onto the nearest of them. Most cells collapse,
and the rest cover the domain again if none is turned over. So a node whose move would do that stays too.
Holes, slits and named curves are kept, since their nodes move only along them.
"""

from dataclasses import replace

import numpy as np

from fevar.arrays import Array
from fevar.fem.mesh import Mesh, signed_volumes
from fevar.fem.topology import FACES, edge_ends, edge_keys, faces_of, is_proper

CORNER = np.cos(np.radians(25))  # a curve that turns by more than this at a node has a corner there
LEAST_AREA = 0.7  # of a coarse cell, over the cell that it came from; a smaller one is a sliver


def coarsened(mesh: Mesh) -> tuple[Mesh, Array]:
    """The coarse mesh, and for each of the given nodes the coarse one onto which it moved."""
    curves, corners = _curves(mesh)
    target = _repaired(mesh, _targets(mesh, curves, corners))
    is_kept = target == np.arange(len(target))
    numbers = (np.cumsum(is_kept) - 1)[target]
    cells = numbers[mesh.cells]
    survives = is_proper(cells)
    renumbered = np.cumsum(survives) - 1
    coarse = replace(
        mesh,
        points=mesh.points[is_kept],
        cells=cells[survives],
        boundaries={name: numbers[f][is_proper(numbers[f])] for name, f in mesh.boundaries.items()},
        regions={name: renumbered[members[survives[members]]] for name, members in mesh.regions.items()},
        node_groups={name: numbers[group] for name, group in mesh.node_groups.items()},
        ancestry=None,
        cracks={},
        curves=None,
    )
    return coarse, numbers


def _curves(mesh: Mesh) -> tuple[Array, Array]:
    """The edges of the boundary and of the named curves; and a mask of the nodes where one ends, forks or turns."""
    count, groups = len(mesh.points), [mesh.boundary, *mesh.boundaries.values()]
    edges = np.column_stack(edge_ends(np.unique(edge_keys(np.concatenate(groups)))))
    is_corner = np.zeros(count, dtype=bool)
    for group in (edges, *groups):
        nodes, degrees = np.unique(group, return_counts=True)
        is_corner[nodes[degrees != 2]] = True
    along = mesh.points[edges[:, 1]] - mesh.points[edges[:, 0]]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    nodes, places = np.unique(edges.T.ravel(), return_inverse=True)
    bend = sum(np.bincount(places, np.r_[part, -part]) ** 2 for part in along.T)  # 2 − 2·cos of the turn
    is_corner[nodes[bend > 2 - 2 * CORNER]] = True
    return edges, is_corner


def _targets(mesh: Mesh, curves: Array, is_corner: Array) -> Array:
    """For each node, the one onto which it moves: itself, if it stays."""
    count = len(mesh.points)
    is_on_curve = np.zeros(count, dtype=bool)
    is_on_curve[curves] = True
    # An inner edge is met in both directions. Those that set out from a curve count only along it.
    starts, ends = faces_of(mesh.cells).T
    is_inner = ~is_on_curve[starts]
    inner, along = (starts[is_inner], ends[is_inner]), (curves.T.ravel(), curves.T[::-1].ravel())
    stays = _independent(*along, is_corner, is_on_curve)
    stays = _independent(*inner, stays, ~is_on_curve)

    target = np.arange(count)
    for starts, ends in (along, inner):
        is_move = np.flatnonzero(stays[ends] & ~stays[starts])
        starts, ends = starts[is_move], ends[is_move]
        lengths = sum((axis[starts] - axis[ends]) ** 2 for axis in np.ascontiguousarray(mesh.points.T))
        shortest = np.full(count, np.inf)
        np.minimum.at(shortest, starts, lengths)
        is_shortest = lengths == shortest[starts]
        target[starts[is_shortest]] = ends[is_shortest]
    return target


def _independent(starts: Array, ends: Array, chosen: Array, candidates: Array) -> Array:
    """Luby's algorithm: `chosen`, with as many candidates as can join it without an edge to a chosen node."""
    chosen, is_open = chosen.copy(), candidates & ~chosen
    rank = np.random.default_rng(0).permutation(len(chosen)).astype(np.int32)
    is_open[starts[chosen[ends]]] = False
    while is_open.any():
        is_live = np.flatnonzero(is_open[starts] & is_open[ends])
        starts, ends = starts[is_live], ends[is_live]
        wins = is_open.copy()
        wins[starts[rank[ends] > rank[starts]]] = False
        chosen |= wins
        is_open &= ~wins
        is_open[starts[wins[ends]]] = False
    return chosen


def _repaired(mesh: Mesh, target: Array) -> Array:
    """With moves undone until no cell is turned over or a sliver. At worst, no node moves."""
    target, suspects = target.copy(), np.arange(len(mesh.cells))
    while True:
        moved = target[mesh.cells[suspects]]
        survives = is_proper(moved)
        suspects, moved = suspects[survives], moved[survives]
        is_bad = signed_volumes(mesh.points, moved) < LEAST_AREA * mesh.volumes[suspects]
        if not is_bad.any():
            return target
        cells, moved = mesh.cells[suspects[is_bad]], moved[is_bad]
        farthest = ((mesh.points[moved] - mesh.points[cells]) ** 2).sum(axis=2).argmax(axis=1)
        undone = cells[np.arange(len(cells)), farthest]
        target[undone] = undone
        is_undone = np.zeros(len(target), dtype=bool)
        is_undone[undone] = True
        suspects = np.flatnonzero(is_undone[mesh.cells.ravel()]) // len(FACES[3])
