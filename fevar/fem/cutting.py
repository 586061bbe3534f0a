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


def positive_share(values: Array) -> tuple[Array, Array]:
    """For corner values of shape (corners, simplices) with both signs: the share of each simplex in which
    the function is positive, and that share's derivative by a constant added to the function.

    Complex values are allowed, for differentiation by a complex step.
    """
    corners = len(values)
    values = np.take_along_axis(values, np.argsort(-values.real, axis=0), axis=0)
    count = (values.real > 0).sum(axis=0)
    share, rate = np.empty((2, values.shape[1]), dtype=values.dtype)
    for is_positive, tip in ((False, -values[::-1]), (True, values)):
        chosen = count == (1 if is_positive else corners - 1)
        lone, others = tip[0, chosen], tip[1:, chosen]
        density = lone ** (corners - 2) / (lone - others).prod(axis=0)
        share[chosen], rate[chosen] = (
            lone * density if is_positive else 1 - lone * density,
            (corners - 1) * density,
        )
    if corners == 4:  # a wedge, as three tetrahedra
        v = values[:, count == 2]
        da, db, dc, dd = (1 / (v[i] - v[j]) for i in (0, 1) for j in (2, 3))
        a, b, c, d = v[0] * da, v[0] * db, v[1] * dc, v[1] * dd
        share[count == 2] = a * b * (1 - d) + a * (1 - c) * d + c * d
        rate[count == 2] = (
            da * (b * (1 - d) + (1 - c) * d)
            + db * a * (1 - d)
            + dc * d * (1 - a)
            + dd * (a * (1 - b) + c * (1 - a))
        )
    return share, rate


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
