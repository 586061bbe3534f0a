"""Faces, edges and connected pieces of simplicial meshes, from their node numbers alone."""

from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fevar.arrays import Array

# Face k lies opposite corner k, and its normal points out of a positively oriented cell.
FACES = {3: [[1, 2], [2, 0], [0, 1]], 4: [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]}
_SHIFT = 32  # bits of an edge's key that hold its higher node


def faces_of(cells: Array) -> Array:
    """Every cell's facets: row ``(d + 1) * c + k`` is the one opposite corner k of cell c."""
    corners = cells.shape[1]
    return cells.take(np.ravel(FACES[corners]), axis=1).reshape(-1, corners - 1)


def row_keys(rows: Array) -> Array:
    """One integer for each row, the same for rows that hold the same nodes in any order.

    Keys are comparable within one call only.
    """
    if len(rows) == 0:
        return np.zeros(0, dtype=np.int64)
    columns = [rows[:, k].astype(np.int64) for k in range(rows.shape[1])]
    for last in range(len(columns) - 1, 0, -1):  # a sorting network is far quicker than sort(axis=1)
        for k in range(last):
            a, b = columns[k : k + 2]
            columns[k : k + 2] = np.minimum(a, b), np.maximum(a, b)
    base = int(columns[-1].max()) + 1
    keys = columns[0]
    for column in columns[1:]:
        if (int(keys.max()) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + column
    return keys


def distinct_rows(rows: Array) -> tuple[Array, Array]:
    """The distinct rows, whatever the order within a row, and each given row's number among them."""
    _, first, numbers = np.unique(row_keys(rows), return_index=True, return_inverse=True)
    return rows[first], numbers


def find_rows(rows: Array, among: Array) -> Array:
    """Where each of `rows` stands in `among`, whatever the order within a row; -1 where it does not."""
    if len(among) == 0:
        return np.full(len(rows), -1)
    keys = row_keys(np.concatenate([among, rows]))
    known, wanted = keys[: len(among)], keys[len(among) :]
    order = np.argsort(known)
    found = order[np.minimum(np.searchsorted(known[order], wanted), len(among) - 1)]
    return np.where(known[found] == wanted, found, -1)


def is_proper(simplices: Array) -> Array:
    """Whether all corners of a simplex differ."""
    return np.logical_and.reduce([first != second for first, second in combinations(simplices.T, 2)])


def pieces(cells: Array, nodes: int) -> tuple[int, Array]:
    """The number of connected pieces, and the piece of each node."""
    others = cells[:, 1:].ravel()
    first = np.repeat(cells[:, 0], cells.shape[1] - 1)
    graph = sparse.coo_array((np.ones(len(first), dtype=bool), (first, others)), shape=(nodes, nodes))
    return connected_components(graph, directed=False)


def pieces_of_cells(cells: Array) -> Array:
    """The piece of each cell, where only facets join."""
    facets = distinct_rows(faces_of(cells))[1].reshape(cells.shape)
    return pieces(facets, int(facets.max()) + 1)[1][facets[:, 0]]


def pieces_among(cells: Array, is_chosen: Array) -> Array:
    """The piece of each node, where only edges between the masked nodes join."""
    cells = cells[is_chosen[cells].any(axis=1)]
    anchors = np.take_along_axis(cells, is_chosen[cells].argmax(axis=1)[:, None], axis=1)
    return pieces(np.where(is_chosen[cells], cells, anchors), len(is_chosen))[1]


def neighbours(simplices: Array) -> Array:
    """For each simplex and each corner, the one simplex that shares the side opposite that corner; else -1."""
    count, corners = simplices.shape
    sides = simplices[:, [np.delete(np.arange(corners), k) for k in range(corners)]]
    _, numbers, uses = np.unique(
        row_keys(sides.reshape(-1, corners - 1)), return_inverse=True, return_counts=True
    )
    owners = np.repeat(np.arange(count), corners)
    others = np.bincount(numbers, owners).astype(np.int64)[numbers] - owners
    return np.where(uses[numbers] == 2, others, -1).reshape(count, corners)


def linked_groups(first: Array, second: Array, count: int) -> Array:
    """The connected piece of each of so many items, of which each `first` is linked to its `second`."""
    return pieces(np.column_stack([first, second]), count)[1]


def edge_keys(simplices: Array) -> Array:
    """A key for each edge of each simplex, in the order 01, 02, …. Keys sort by their lower node."""
    first, second = zip(*combinations(range(simplices.shape[1]), 2))
    return pair_keys(simplices[:, first], simplices[:, second])


def pair_keys(first: Array, second: Array) -> Array:
    return (np.minimum(first, second).astype(np.int64) << _SHIFT) + np.maximum(first, second)


def edge_ends(keys: Array) -> tuple[Array, Array]:
    """The lower and the higher node of each edge."""
    return keys >> _SHIFT, keys & ((1 << _SHIFT) - 1)
