"""Elimination orders that keep a Cholesky factor small, and an estimate of its size; and an order for sweeps."""

from importlib.util import find_spec

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from fevar.arrays import Array, Sparse, sorted_with_order
from fevar.linalg.interface import Layout
from fevar.linalg.parameters import ORDERING
from fevar.linalg.pattern import Pattern


def dissection(points: Array, rows: Array, columns: Array) -> tuple[Array, float]:
    """Nested dissection of a graph by halving boxes of its points; and about how many entries the factor has.

    In 2D it is within a tenth of METIS's fill, in a tenth of the time.
    """
    boxes, depth = _boxes(points)
    cut = np.flatnonzero(boxes[rows] != boxes[columns])
    rows, columns = rows[cut], columns[cut]
    swapped = boxes[rows] > boxes[columns]
    left, right = np.where(swapped, columns, rows), np.where(swapped, rows, columns)
    heights, height = np.frexp(boxes[left] ^ boxes[right])[1], np.zeros(len(points), dtype=np.int64)
    for level in range(depth, 0, -1):  # the left end of each edge that is still cut joins the separator
        a, b = left[heights == level], right[heights == level]
        height[a[(height[a] == 0) & (height[b] == 0)]] = level
    keys, order = sorted_with_order(((boxes | ((1 << height) - 1)) << 6) + height)
    sizes = np.diff(np.flatnonzero(np.r_[True, np.diff(keys) != 0, True])).astype(float)
    return order, ORDERING.fill * float(sizes @ sizes)


def metis(graph: Sparse) -> Array | None:
    """METIS's nested dissection, or None where it is not installed."""
    if find_spec("pymetis") is None:
        return None
    import pymetis

    return np.array(pymetis.nested_dissection(pymetis.CSRAdjacency(graph.indptr, graph.indices))[0])


def banded_nodes(pattern: Pattern, layout: Layout) -> Array:
    """All nodes, with neighbours close together. Refinement scatters them, and a sweep then waits for the memory."""
    nodes, count = layout.nodes.astype(np.int32), len(layout.free) // layout.components
    ends = nodes[pattern.rows], nodes[pattern.columns]
    half = sparse.csr_matrix((np.ones(len(pattern.rows), dtype=bool), ends), (count, count))
    return reverse_cuthill_mckee(half + half.T, symmetric_mode=True).astype(np.int64)


def _boxes(points: Array) -> tuple[Array, int]:
    """Each point's leaf in a balanced k-d tree, whose binary digits are the way from the root."""
    depth = max(int(np.log2(max(len(points) / ORDERING.leaf, 1))), 1)
    size = -(-len(points) // 2**depth)
    members = np.linspace(0, len(points) - 1, size * 2**depth).round().astype(np.int64)  # a few twice
    shifted = points - points[0]
    coordinates = np.ascontiguousarray((shifted / (np.abs(shifted).max() or 1)).T, dtype=np.float32)
    for level in range(depth):
        members = members.reshape(2**level, -1)
        widest = np.ptp(
            coordinates[:, members[:, :: max(members.shape[1] // ORDERING.leaf, 1)]], axis=2
        ).argmax(axis=0)
        positions = coordinates.ravel().take(members + len(points) * widest[:, None])
        members = np.take_along_axis(
            members, np.argpartition(positions, members.shape[1] // 2, axis=1), axis=1
        )
    boxes = np.empty(len(points), dtype=np.int64)
    boxes[members.ravel()] = np.repeat(np.arange(2**depth), size)
    return boxes, depth
