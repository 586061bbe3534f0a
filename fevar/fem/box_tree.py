"""A search for the facets that a line or a prism passes through, or that lie near a point."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array, dots, least_of_each, unit
from fevar.fem.mesh import barycentric_slopes, normals_of, tangents

MARGIN = 1e-9  # of a facet: a line through an edge meets both of its facets, whatever the rounding
FIRST_PAIRS = (
    1000  # of a query and a box. So many are tested in the time that a level of the tree takes anyway
)


class Hits(NamedTuple):
    """Line or point number `lines` finds the facet `facets` at these `distances` and barycentric `places`."""

    lines: Array
    facets: Array
    distances: Array
    places: Array


class BoxTree:
    """Nested boxes round the halves, quarters and so on of some facets.

    A search has no reach and no number of neighbours, so stretched and graded facets are found like any others.
    """

    def __init__(self, points: Array, facets: Array) -> None:
        self._corners, self._normals = points[facets], unit(normals_of(points, facets))
        count, centres = len(facets), self._corners.mean(axis=1)
        depth = max(count - 1, 0).bit_length()
        # The last facets come twice, so that each box has two halves.
        order = np.r_[np.arange(count), np.arange(2 * count - 2**depth, count)]
        for level in range(depth):
            groups = order.reshape(2**level, -1)
            widest = np.ptp(centres[groups], axis=1).argmax(axis=1)
            ranks = np.argsort(centres[groups, widest[:, None]], axis=1)
            order = np.take_along_axis(groups, ranks, axis=1).ravel()
        self._order, self._is_first = order, np.zeros(len(order), dtype=bool)
        self._is_first[np.unique(order, return_index=True)[1]] = True
        low, high = self._corners[order].min(axis=1), self._corners[order].max(axis=1)
        self._boxes: list[tuple[Array, Array]] = []
        for _ in range(depth + 1):
            self._boxes.insert(0, ((low + high) / 2, (high - low) * (0.5 + MARGIN)))
            low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])

    def in_prisms(self, slopes: Array, levels: Array) -> tuple[Array, Array]:
        """The numbers of prisms and of facets that may meet.

        Prism i holds the points x with ``slopes[i] @ x + levels[i] ≥ 0``.
        """

        def meets(prisms: Array, centres: Array, halves: Array) -> Array:
            own = slopes[prisms]
            greatest = dots(own, centres[:, None]) + dots(np.abs(own), halves[:, None])
            return (greatest + levels[prisms] >= 0).all(axis=1)

        return self._search(len(slopes), meets)

    def within(self, points: Array, radii: Array) -> Hits:
        """The nearest point of each facet that lies within these distances of the points."""

        def meets(numbers: Array, centres: Array, halves: Array) -> Array:
            beyond = np.maximum(np.abs(points[numbers] - centres) - halves, 0)
            return dots(beyond, beyond) <= radii[numbers] ** 2

        numbers, facets = self._search(len(points), meets)
        places, distances = _nearest_places(self._corners[facets] - points[numbers, None])
        is_near = distances <= radii[numbers]
        return Hits(numbers[is_near], facets[is_near], distances[is_near], places[is_near])

    def nearest(self, points: Array) -> Hits:
        """For each point in turn, the nearest point of all facets."""
        radii = KDTree(self._corners.mean(axis=1)).query(points)[0]
        hits = self.within(points, radii + MARGIN * np.abs(self._boxes[0][1]).max())
        best = least_of_each(hits.lines, hits.distances, len(points))
        return Hits(*(values[best] for values in hits))

    def hits(self, origins: Array, directions: Array, least_cosine: float) -> Hits:
        """Where whole lines pass through facets whose normal has at least this cosine with their unit direction."""
        across = np.moveaxis(tangents(directions), 2, 0)
        slopes = np.concatenate([across, -across], axis=1)
        rounding = MARGIN * np.abs(self._boxes[0][1]).max()
        lines, facets = self.in_prisms(slopes, rounding - dots(slopes, origins[:, None]))
        is_steep = dots(directions[lines], self._normals[facets]) >= least_cosine
        lines, facets = lines[is_steep], facets[is_steep]

        corners = self._corners[facets] - origins[lines, None]
        shadows = corners @ across[lines].swapaxes(1, 2)
        spans = (shadows[:, 1:] - shadows[:, :1]).swapaxes(1, 2)
        local = np.linalg.solve(spans, -shadows[:, 0, :, None])[:, :, 0]
        places = np.column_stack([1 - local.sum(axis=1), local])
        distances = dots(places, dots(corners, directions[lines, None]))
        is_within = places.min(axis=1) >= -MARGIN
        return Hits(lines[is_within], facets[is_within], distances[is_within], places[is_within])

    def _search(self, count: int, meets: Callable[[Array, Array, Array], Array]) -> tuple[Array, Array]:
        """`meets` says whether each of some queries meets its box, which has a centre and half its sides."""
        first = min(max(FIRST_PAIRS // max(count, 1), 1).bit_length(), len(self._boxes)) - 1
        queries, boxes = np.divmod(np.arange(count << first), 1 << first)
        for level, (centres, halves) in enumerate(self._boxes[first:]):
            if level:
                queries, boxes = np.repeat(queries, 2), (2 * boxes[:, None] + np.arange(2)).ravel()
            is_met = meets(queries, centres[boxes], halves[boxes])
            queries, boxes = queries[is_met], boxes[is_met]
        return queries[self._is_first[boxes]], self._order[boxes[self._is_first[boxes]]]


def _nearest_places(corners: Array) -> tuple[Array, Array]:
    """In each facet, the barycentric place that is nearest to the origin, and its distance."""
    count = corners.shape[1]
    places = np.eye(1, count) - dots(barycentric_slopes(corners), corners[:, :1])
    distances = np.linalg.norm((places[:, None] @ corners)[:, 0], axis=1)
    distances[places.min(axis=1) < 0] = np.inf
    for first, second in combinations(range(count), 2):
        edges = corners[:, second] - corners[:, first]
        shares = np.clip(-dots(corners[:, first], edges) / dots(edges, edges), 0, 1)[:, None]
        on_edge = np.linalg.norm(corners[:, first] + shares * edges, axis=1)
        is_nearer = on_edge < distances
        places[is_nearer] = ((1 - shares) * np.eye(count)[first] + shares * np.eye(count)[second])[is_nearer]
        distances[is_nearer] = on_edge[is_nearer]
    return places, distances
