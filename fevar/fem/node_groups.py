"""Groups of points and edges. Each row of one holds the ends of an edge of the mesh, or a point twice."""

import numpy as np

from fevar.arrays import Array
from fevar.fem.topology import edge_ends, edge_keys, find_rows


def spanned(vertices: Array, edges: Array) -> Array:
    """The group of some vertices, with each edge between two of them. `edges` are the mesh's keys."""
    ends = np.column_stack(edge_ends(edges))
    ends = ends[np.isin(ends, vertices).all(axis=1)]
    alone = np.setdiff1d(vertices, ends)
    return np.vstack([ends, np.column_stack([alone, alone])])


def is_point(group: Array) -> Array:
    return np.asarray(group[:, 0] == group[:, 1])


def refined_group(group: Array, edges: Array, cut: Array, new_edges: Array) -> Array:
    """On a finer mesh. If the group had every edge between its vertices, it spans facets or cells, and still does.

    `edges` and `new_edges` are the two meshes' keys, and `cut` has a row for each new node: the ends of the edge that
    it halves, and itself.
    """
    is_full = np.isin(edge_keys(spanned(np.unique(group), edges)), edge_keys(group)).all()
    if is_full:
        vertices = np.unique(group)
        while len(new := np.setdiff1d(cut[np.isin(cut[:, :2], vertices).all(axis=1), 2], vertices)):
            vertices = np.r_[vertices, new]
        return spanned(vertices, new_edges)
    while (is_cut := (rows := find_rows(group, cut[:, :2])) >= 0).any():
        group = np.vstack([group[~is_cut], cut[rows[is_cut]][:, [0, 2]], cut[rows[is_cut]][:, [2, 1]]])
    return group
