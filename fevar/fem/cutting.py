"""The set where a piecewise linear function is positive: its share of each simplex, and its surface."""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array

# By number of corners and of positive corners, which come first: simplices whose vertices lie on edges.
_CONTOUR = {
    (3, 1): ["01 02"],
    (3, 2): ["02 12"],
    (4, 1): ["01 02 03"],
    (4, 2): ["02 03 13", "02 13 12"],
    (4, 3): ["03 13 23"],
}
_INSIDE = {
    (2, 1): ["00 01"],
    (2, 2): ["00 11"],
    (3, 1): ["00 01 02"],
    (3, 2): ["00 11 12", "00 12 02"],
    (3, 3): ["00 11 22"],
}


def positive_means(values: Array, weights: Array) -> tuple[Array, Array]:
    """The means of w·H(φ) and of w·δ(φ) over each simplex, where H is Heaviside's step and δ its derivative.

    The linear functions φ and w are given by their corner `values` and `weights`, with shape (corners, simplices).
    φ has both signs in each simplex. It may be complex, for differentiation by a complex step.
    By the coarea formula, the second mean times |∇φ| and the simplex's measure is ∫w over the zero contour.
    """
    corners, order = len(values), np.argsort(-values.real, axis=0)
    values, weights = (np.take_along_axis(array, order, axis=0) for array in (values, weights))
    count = (values.real > 0).sum(axis=0)
    inside, on_contour = np.empty((2, values.shape[1]), dtype=values.dtype)

    is_notched = count == corners - 1
    notch, on_contour[is_notched] = _tip_means(-values[::-1, is_notched], weights[::-1, is_notched])
    inside[is_notched] = weights[:, is_notched].mean(axis=0) - notch
    is_tip = count == 1
    inside[is_tip], on_contour[is_tip] = _tip_means(values[:, is_tip], weights[:, is_tip])
    if corners == 4:
        is_wedge = count == 2
        inside[is_wedge], on_contour[is_wedge] = _wedge_means(values[:, is_wedge], weights[:, is_wedge])
    return inside, on_contour


def _tip_means(values: Array, weights: Array) -> tuple[Array, Array]:
    """Where only the first corner is positive, and the positive part is a simplex."""
    dimension, falls = len(values) - 1, values[0] - values[1:]
    density = values[0] ** (dimension - 1) / falls.prod(axis=0)
    rise = (values[0] / falls * (weights[1:] - weights[0])).sum(axis=0)
    return (
        values[0] * density * (weights[0] + rise / (dimension + 1)),
        density * (dimension * weights[0] + rise),
    )


def _wedge_means(values: Array, weights: Array) -> tuple[Array, Array]:
    """Where two corners of a tetrahedron are positive. The wedge is three tetrahedra, two of them on the contour."""
    edges = [(inner, outer) for inner in (0, 1) for outer in (2, 3)]
    a, b, c, d = shares = [values[i] / (values[i] - values[j]) for i, j in edges]
    at_a, at_b, at_c, at_d = (weights[i] + s * (weights[j] - weights[i]) for s, (i, j) in zip(shares, edges))
    first, second, third = a * b * (1 - d), a * (1 - c) * d, c * d
    on_faces = first * (at_a + at_b + at_d) + second * (at_a + at_c + at_d)
    inside = on_faces + (first + second) * weights[0] + third * (weights[0] + weights[1] + at_c + at_d)
    return inside / 4, on_faces / values[0]


@dataclass(frozen=True)
class Cut:
    """A mesh whose vertex k lies the share `shares[k]` of the way along the edge `edges[k]`."""

    edges: Array
    shares: Array
    simplices: Array
    parents: Array

    def at_vertices(self, nodal: Array) -> Array:
        start, end = nodal[self.edges[:, 0]], nodal[self.edges[:, 1]]
        return start + ((end - start).T * self.shares).T


def cut(function: Array, cells: Array, facets: Array | None = None) -> Cut:
    """The zero contour in `cells`, and the positive parts of `facets`, whose parents follow the cells'."""
    found, parents, offset = [np.zeros((0, cells.shape[1] - 1, 2), dtype=int)], [np.zeros(0, dtype=int)], 0
    for simplices, tables in [(cells, _CONTOUR)] + ([] if facets is None else [(facets, _INSIDE)]):
        positive = function[simplices] > 0
        for (corners, count), pieces in tables.items():
            chosen = np.flatnonzero((positive.sum(axis=1) == count) & (corners == simplices.shape[1]))
            ordered = np.take_along_axis(simplices[chosen], np.argsort(~positive[chosen], axis=1), axis=1)
            for piece in pieces if len(chosen) else ():
                found.append(ordered[:, np.array([list(map(int, edge)) for edge in piece.split()])])
                parents.append(offset + chosen)
        offset += len(simplices)
    edges, vertices = np.unique(np.concatenate(found).reshape(-1, 2), axis=0, return_inverse=True)
    start, end = function[edges.T]
    shares = np.divide(start, start - end, out=np.zeros(len(edges)), where=start != end)
    return Cut(edges, shares, vertices.reshape(-1, cells.shape[1] - 1), np.concatenate(parents))
