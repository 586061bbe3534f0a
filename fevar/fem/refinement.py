"""Uniform and local refinement. Both keep the old nodes' numbers, the named groups and the domain, curved or not."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from fevar.arrays import Array
from fevar.fem.bends import Bends
from fevar.fem.mesh import Mesh, barycentric, oriented, signed_volumes
from fevar.fem.node_groups import refined_group
from fevar.fem.topology import edge_ends, edge_keys

# Children in terms of the corners, followed by the midpoints of the edges 01, 02, …, in that order.
_CHILDREN = {
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]],
}
# A tetrahedron's inner octahedron: each diagonal, and the ring of midpoints around it.
_DIAGONALS = {(4, 9): [5, 6, 8, 7], (5, 8): [4, 6, 9, 7], (6, 7): [4, 5, 9, 8]}
LEAST_MEASURE = 0.05  # of a straight cell's: a shift of its nodes that leaves less has all but folded it
BULGE_MARGIN = 0.9  # of the distance allowed, which a caller may find a little shorter on the finer mesh
FOLDED = (
    "Some new nodes stay short of the curved boundary, since thin cells beside it would fold. "
    "Mesh finer along the curve there."
)


def refined(mesh: Mesh) -> Mesh:
    """Halve every edge. The new mesh's vertices are the nodes of order 2 on the old one."""
    edges = mesh.edges
    points = np.concatenate([mesh.points, _midpoints(mesh.points, edges)])

    def split(simplices: Array) -> Array:
        corners = simplices.shape[1]
        nodes = np.hstack([simplices, len(mesh.points) + np.searchsorted(edges, edge_keys(simplices))])
        children = nodes[:, _CHILDREN[corners]]
        if corners == 4:  # the shortest diagonal keeps the shapes from degrading
            lengths = [((points[nodes[:, a]] - points[nodes[:, b]]) ** 2).sum(axis=1) for a, b in _DIAGONALS]
            tables = np.array([[[*ends, r[k - 1], r[k]] for k in range(4)] for ends, r in _DIAGONALS.items()])
            inner = np.take_along_axis(nodes[:, None], tables[np.argmin(lengths, axis=0)], axis=2)
            children = np.concatenate([children, inner], axis=1)
        return children.reshape(-1, corners)

    parents = np.repeat(np.arange(len(mesh.cells)), 2**mesh.dimension)
    boundaries = {name: split(facets) for name, facets in mesh.boundaries.items()}
    child = _child(mesh, points, split(mesh.cells), parents, boundaries)
    return replace(
        _with_node_groups(mesh, child, edges, np.arange(len(mesh.points), len(points))), parent=mesh
    )


def bisected(mesh: Mesh, marked: Array, times: Array | int = 1) -> Mesh:
    """Cut the marked cells across their longest edges so many times, and others likewise until no node hangs."""
    owed = np.zeros(len(mesh.cells), dtype=int)
    owed[marked] = times
    points, cells, parents = mesh.points, mesh.cells, np.arange(len(mesh.cells))
    edges = midpoints = np.zeros(0, dtype=np.int64)  # the edges cut so far, sorted, and their new nodes
    while len(marked):
        keys, ends = _longest_edges(points, cells[marked])
        new = np.setdiff1d(keys, edges)
        order = np.argsort(np.concatenate([edges, new]))
        edges = np.concatenate([edges, new])[order]
        midpoints = np.concatenate([midpoints, len(points) + np.arange(len(new))])[order]
        points = np.concatenate([points, _midpoints(points, new)])
        cells = _halved(cells, marked, ends, midpoints[np.searchsorted(edges, keys)])
        parents = np.concatenate([parents, parents[marked]])
        owed[marked] -= 1
        owed = np.concatenate([owed, owed[marked]])
        marked = np.union1d(_with_edge_among(cells, edges, len(points)), np.flatnonzero(owed > 0))
    boundaries = {}
    for name, facets in mesh.boundaries.items():
        while len(cut := _with_edge_among(facets, edges, len(points))):
            keys, ends = _longest_edges(points, facets[cut])
            facets = _halved(facets, cut, ends, midpoints[np.searchsorted(edges, keys)])
        boundaries[name] = facets
    return _with_node_groups(mesh, _child(mesh, points, cells, parents, boundaries), edges, midpoints)


def onto_curves(mesh: Mesh, distance: float) -> Mesh:
    """Bisected at its boundary until that lies within about this distance of its curved edges, or cells would fold."""
    while len(marked := np.unique(mesh.boundary_cells[mesh.bulges() > BULGE_MARGIN * distance])):
        mesh = bisected(mesh, marked)
        if FOLDED in mesh.warnings:
            break
    return mesh


def _child(mesh: Mesh, points: Array, cells: Array, parents: Array, boundaries: dict[str, Array]) -> Mesh:
    regions = {name: np.flatnonzero(np.isin(parents, members)) for name, members in mesh.regions.items()}
    child = replace(
        mesh,
        points=points,
        cells=oriented(points, cells),
        boundaries=boundaries,
        regions=regions,
        ancestry=(mesh.given, mesh.ancestry[1][parents] if mesh.ancestry else parents),
        parent=None,
    )
    bends = mesh.bends or mesh.curves
    return _bent_like(mesh, bends, child, parents) if bends else child


def _with_node_groups(parent: Mesh, child: Mesh, edges: Array, midpoints: Array) -> Mesh:
    """`edges` are the keys of those that were cut."""
    if not parent.node_groups:
        return child
    cut = np.column_stack([*edge_ends(edges), midpoints])
    groups = {
        name: refined_group(old, parent.edges, cut, child.edges) for name, old in parent.node_groups.items()
    }
    return replace(child, node_groups=groups)


def _bent_like(parent: Mesh, bends: Bends, child: Mesh, parents: Array) -> Mesh:
    """The `child` of the straight cells, mapped onto the curved ones."""
    curved = np.flatnonzero(np.isin(edge_keys(parent.cells), bends.keys)[parents].any(axis=1))
    cells, outer = child.cells[curved], parent.cells[parents[curved]]
    corners = [barycentric(parent.points[outer], child.points[nodes]) for nodes in cells.T]
    shifts = np.zeros_like(child.points)
    for nodes, place in zip(cells.T, corners):
        shifts[nodes] = bends.arc_shift(parent.points, outer, place)
    shifts[: len(parent.points)] = 0
    if parent.order == 1:
        child, shifts = _without_folds(child, cells, shifts)
    offsets = [
        bends.arc_shift(parent.points, outer, (corners[a] + corners[b]) / 2)
        - (shifts[cells[:, a]] + shifts[cells[:, b]]) / 2
        for a, b in combinations(range(cells.shape[1]), 2)
    ]
    finer = Bends.of(edge_keys(cells).T.ravel(), np.concatenate(offsets))
    moved = replace(child, points=child.points + shifts)
    return replace(moved, curves=finer) if parent.order == 1 else replace(moved, bends=finer)


def _without_folds(mesh: Mesh, cells: Array, shifts: Array) -> tuple[Mesh, Array]:
    """The shifts of the nodes, halved wherever they would flatten one of these straight cells; and the warning."""
    least, whole = LEAST_MEASURE * signed_volumes(mesh.points, cells), shifts
    while (is_flat := signed_volumes(mesh.points + shifts, cells) < least).any():
        shifts = shifts.copy()
        shifts[np.unique(cells[is_flat])] /= 2
    if shifts is whole or FOLDED in mesh.warnings:
        return mesh, shifts
    return replace(mesh, warnings=(*mesh.warnings, FOLDED)), shifts


def _ends(points: Array, keys: Array) -> tuple[Array, Array]:
    first, second = edge_ends(keys)
    return points[first], points[second]


def _midpoints(points: Array, keys: Array) -> Array:
    first, second = _ends(points, keys)
    return (first + second) / 2


def _longest_edges(points: Array, simplices: Array) -> tuple[Array, Array]:
    """Its key and its two corners. Ties go by the key, so that neighbours agree."""
    keys = edge_keys(simplices)
    first, second = _ends(points, keys)
    lengths = ((first - second) ** 2).sum(axis=2)
    longest = np.where(lengths == lengths.max(axis=1, keepdims=True), keys, -1).argmax(axis=1)
    corners = np.array(list(combinations(range(simplices.shape[1]), 2)))
    return keys[np.arange(len(keys)), longest], corners[longest]


def _halved(simplices: Array, chosen: Array, ends: Array, midpoints: Array) -> Array:
    result = np.concatenate([simplices, simplices[chosen]]).astype(np.int64)
    result[chosen, ends[:, 0]] = midpoints
    result[len(simplices) + np.arange(len(chosen)), ends[:, 1]] = midpoints
    return result


def _with_edge_among(simplices: Array, edges: Array, nodes: int) -> Array:
    touched = np.zeros(nodes, dtype=bool)
    touched[edge_ends(edges)[0]] = True
    near = np.flatnonzero(touched[simplices].any(axis=1))
    return near[np.isin(edge_keys(simplices[near]), edges).any(axis=1)]
