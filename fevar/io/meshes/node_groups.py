"""A file's groups of points and edges, and its node sets that are more than some facets."""

from collections import defaultdict

import numpy as np

from fevar.arrays import Array, distinct
from fevar.fem.node_groups import spanned
from fevar.fem.topology import distinct_rows, edge_keys
from fevar.io.meshes.raw import Label, RawMesh, listing


def node_groups_of(
    raw: RawMesh,
    renumber: Array,
    cells: Array,
    node_sets: dict[str, Array],
    boundaries: dict[str, Array],
    taken: set[str],
) -> tuple[dict[str, Array], dict[int, str]]:
    """Name → group, and number → name. The names that are `taken` belong to groups of cells or facets."""
    listed = _listed(raw, renumber, cells)
    parts = defaultdict(list)
    for label, rows in listed:
        parts[label.name].append(rows)
    for name, nodes in node_sets.items():
        if name not in boundaries or not np.isin(nodes, boundaries[name]).all():
            parts[name].append(spanned(nodes, _edges_near(nodes, cells)))
    groups = {name: distinct_rows(np.vstack(rows))[0] for name, rows in parts.items() if name not in taken}
    if empty := [name for name, group in groups.items() if not len(group)]:
        raw.notes.append(f"Left out groups that hold no corner of any cell: {listing(empty)}.")
    if hidden := [name for name in parts if name in taken]:
        raw.notes.append(
            f"Left out groups of points or edges whose names a boundary or region has: {listing(hidden)}."
        )
    if mixed := _of_points_and_edges(raw, set(groups)):
        raw.notes.append(
            f"Groups of points and of edges are joined where they share a name: {listing(mixed)}."
        )
    groups = {name: group for name, group in groups.items() if len(group)}
    numbered = [label for label, _ in listed if label.name in groups]
    return groups, {label.number: label.name for label in numbered if label.number is not None}


def _of_points_and_edges(raw: RawMesh, names: set[str]) -> list[str]:
    of_points, of_edges = (
        {label.name for block in raw.blocks if block.dimension == dimension for label in block.groups}
        for dimension in (0, 1)
    )
    return sorted(names & of_points & of_edges)


def _listed(raw: RawMesh, renumber: Array, cells: Array) -> list[tuple[Label, Array]]:
    """The groups of points, and of lines in 3D. A line that is no edge of a cell gives its ends."""
    listed = []
    for block in raw.blocks:
        if block.dimension < cells.shape[1] - 2:
            for label, rows in block.groups.items():
                ends = renumber[block.corners[rows]][:, [0, -1]]
                is_edge = np.asarray((ends >= 0).all(axis=1))
                is_edge[is_edge] = np.isin(edge_keys(ends[is_edge])[:, 0], _edges_near(ends[is_edge], cells))
                alone = np.setdiff1d(ends[~is_edge], np.append(ends[is_edge], -1))
                listed.append((label, np.vstack([ends[is_edge], np.column_stack([alone, alone])])))
    return listed


def _edges_near(nodes: Array, cells: Array) -> Array:
    """The keys of the edges of those cells that have two of these nodes."""
    is_marked = np.zeros(int(cells.max()) + 1, dtype=bool)
    is_marked[nodes] = True
    near = cells[is_marked[cells].sum(axis=1) > 1]
    return distinct(edge_keys(near).ravel())[0] if len(near) else np.zeros(0, dtype=np.int64)
