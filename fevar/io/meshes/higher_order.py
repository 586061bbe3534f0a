"""The curved edges of higher-order cells.

All formats list the nodes on the edges after the corners, but in several orders. The cells of a block share one,
so it is found from where those nodes lie: by the assignment to the edges that fits the whole block best.
"""

import math
from collections.abc import Callable
from itertools import combinations, pairwise

import numpy as np

from fevar.arrays import Array
from fevar.fem.bends import Bends
from fevar.fem.topology import pair_keys
from fevar.io.meshes.raw import Block
from fevar.io.meshes.simplices import FACES

STRAIGHT = 1e-7  # of an edge's length: a smaller offset is the rounding of the coordinates
SAMPLE = 10_000  # nodes of a block's cells, from which its numbering is found
_FACES = FACES | {
    "triangle": [[0, 1, 2]],
    "quad": [[0, 1, 2, 3]],
    "tetra": [list(face) for face in combinations(range(4), 3)],
}
# The number of nodes of a complete cell, by its order.
_COMPLETE: dict[str, Callable[[int], int]] = {
    "triangle": lambda p: math.comb(p + 2, 2),
    "quad": lambda p: (p + 1) ** 2,
    "tetra": lambda p: math.comb(p + 3, 3),
    "pyramid": lambda p: (p + 1) * (p + 2) * (2 * p + 3) // 6,
    "wedge": lambda p: (p + 1) * math.comb(p + 2, 2),
    "hexahedron": lambda p: (p + 1) ** 3,
}
_BODY_DIAGONALS = [(0, 6), (1, 7), (2, 4), (3, 5)]


def bends_of(blocks: list[Block], points: Array, renumber: Array) -> Bends | None:
    """Of the blocks' edges, and of any diagonal along which a cell may be split.

    `points` are the file's nodes, and `renumber` gives each corner's number in the mesh.
    """
    keys, offsets = [], []
    for block in blocks:
        corners = renumber[block.corners]
        for (first, second), offset in _offsets(block, points).items():
            keys.append(pair_keys(corners[:, first], corners[:, second]))
            spans = points[block.corners[:, first]] - points[block.corners[:, second]]
            is_bent = np.abs(offset).max(axis=1) > STRAIGHT * np.abs(spans).max(axis=1)
            offsets.append(offset * (is_bent & spans.any(axis=1))[:, None])
    return Bends.of(np.concatenate(keys), np.concatenate(offsets))


def _offsets(block: Block, points: Array) -> dict[tuple[int, int], Array]:
    """For each pair of corners. The middle of a diagonal is where the serendipity element has it."""
    faces = _FACES[block.shape]
    edges = sorted({side for face in faces for side in _sides(face)})
    corners = points[block.corners]
    offsets = dict(zip(edges, _edge_offsets(block, points, edges)))
    if block.shape == "hexahedron":
        offsets |= dict.fromkeys(_BODY_DIAGONALS, np.sum(list(offsets.values()), axis=0) / 4)
    for face in faces:
        if len(face) == 4:
            sides, twist = np.array([offsets[side] for side in _sides(face)]), _twist(corners[:, face])
            place = _middle_of_diagonal(corners[:, face])
            offsets[face[0], face[2]] = _bulge(sides, *place) + twist
            offsets[face[1], face[3]] = _bulge(sides, *-place) - twist
    return offsets


def _sides(face: list[int]) -> list[tuple[int, int]]:
    return [(min(pair), max(pair)) for pair in pairwise([*face, face[0]])]


def _middle_of_diagonal(quads: Array) -> Array:
    """The local coordinates of the first diagonal's middle, from −1 to 1. They are 0 in a parallelogram."""
    a, b, c, d = quads.swapaxes(0, 1)
    axes, skew = np.stack([b + c - a - d, c + d - a - b], axis=1), a - b + c - d
    metric, (along, across) = axes @ axes.swapaxes(1, 2), np.einsum("qad,qd->aq", axes, skew)
    (first, mixed), (_, second) = metric.transpose(1, 2, 0)
    areas = first * second - mixed**2
    place = np.array([second * along - mixed * across, first * across - mixed * along])
    return np.clip(place / np.where(areas > 0, areas, np.inf), -1, 1)


def _bulge(sides: Array, s: Array, t: Array) -> Array:
    """How far the offsets of a quadrilateral's four `sides` move its point with these local coordinates."""
    shapes = (1 - s**2) * (1 - t), (1 + s) * (1 - t**2), (1 - s**2) * (1 + t), (1 - s) * (1 - t**2)
    return np.einsum("sq,sqd->qd", np.array(shapes) / 2, sides)


def _twist(quads: Array) -> Array:
    """From the middle of the first diagonal to the bilinear surface, along the normal."""
    a, b, c, d = quads.swapaxes(0, 1)
    normals = np.cross(c - a, d - b)
    squares = (normals**2).sum(axis=1, keepdims=True)
    return (
        normals * ((b + d - a - c) * normals).sum(axis=1, keepdims=True) / np.where(squares, 4 * squares, 1)
    )


def _edge_offsets(block: Block, points: Array, edges: list[tuple[int, int]]) -> Array:
    """With shape (edges, cells, 3). An edge whose node is left out, and given as a corner, is straight."""
    extra = block.nodes[:, block.corners.shape[1] :]
    is_given = (extra[:, :, None] != block.corners[:, None, :]).all(axis=2)
    starts, ends = (points[block.corners[:, side]] for side in zip(*edges))
    some = slice(None, None, extra.size // SAMPLE + 1)
    fits = [
        _assignment(starts[some], ends[some], points[extra[some]], is_given[some], order)
        for order in _orders(block, len(edges))
    ]
    _, order, sites, columns = min(fits, key=lambda fit: fit[0])
    shares = np.linspace(0, 1, order + 1)
    offsets = np.zeros((len(edges), len(extra), 3))
    for site, column in zip(sites, columns):
        edge, k = site // (order - 1), site % (order - 1) + 1
        others = np.delete(shares, k)
        lagrange = np.prod((0.5 - others) / (shares[k] - others))  # this node's shape function, in the middle
        weight = math.comb(order, k) / 2**order if block.has_control_points else lagrange
        straight = starts[:, edge] + shares[k] * (ends[:, edge] - starts[:, edge])
        offsets[edge] += weight * (points[extra[:, column]] - straight) * is_given[:, column, None]
    return offsets


def _orders(block: Block, edges: int) -> list[int]:
    """Those whose complete or serendipity cells have as many nodes; or else 2, which has many variants."""
    count, corners = block.nodes.shape[1], block.corners.shape[1]
    complete = _COMPLETE[block.shape]
    return [p for p in range(2, count) if count in (complete(p), corners + edges * (p - 1))] or [2]


def _assignment(
    starts: Array, ends: Array, nodes: Array, is_given: Array, order: int
) -> tuple[float, int, Array, Array]:
    """The misfit for this order, the order, and which of its sites on the edges gets which of the `nodes`."""
    from scipy.optimize import linear_sum_assignment

    shares = np.arange(1, order)[:, None] / order
    sites = (starts[:, :, None] + shares * (ends - starts)[:, :, None]).reshape(len(starts), -1, 3)
    nodes, is_given = nodes[:, : sites.shape[1]], is_given[:, : sites.shape[1]]
    sizes = ((ends - starts) ** 2).sum(axis=(1, 2))
    weights = is_given / sizes[:, None]
    costs = np.array(
        [(((nodes - site[:, None]) ** 2).sum(axis=2) * weights).sum(axis=0) for site in sites.swapaxes(0, 1)]
    )
    rows, columns = linear_sum_assignment(costs)
    return float(costs[rows, columns].mean()), order, rows, columns
