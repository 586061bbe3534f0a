"""Which facets of two sides face each other, and the integrals over the parts that do.

A facet of the other side is projected along the own facet's normal, and cut to that facet.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fevar.arrays import Array, dots, sums_by, unit
from fevar.fem.box_tree import BoxTree
from fevar.fem.mesh import barycentric_slopes, normals_of
from fevar.fem.positive_basis import to_positive
from fevar.fem.quadratic import LINEAR_PARTS, local_edges, node_places, shape_functions
from fevar.fem.quadrature import positive_rule
from fevar.fem.side import OPPOSED, Side

SLIVER = 1e-12  # of a facet: a smaller overlap is the rounding of edges that coincide
STRAIGHT = (
    3e-3  # of its length: how far an edge may curve within its surface, and still be cut as a straight one
)
MOST_HALVINGS = 3  # each leaves a quarter of that bulge, so these straighten an arc of 90°


@dataclass(frozen=True)
class Overlaps:
    """Each is the part of the facet `own` that lies over the facet `other`.

    Attributes
    ----------
    shares
        Of the own facet.
    own_places, other_places
        The middle of the part, in barycentric coordinates of either facet.
    masses, mixed
        The integrals of each positive function of the own facet, times each of them and times each usual function of
        the other facet.
    """

    own: Array
    other: Array
    shares: Array
    own_places: Array
    other_places: Array
    masses: Array
    mixed: Array

    def __getitem__(self, chosen: Array) -> "Overlaps":
        return Overlaps(*(values[chosen] for values in vars(self).values()))

    @property
    def integrals(self) -> Array:
        """Of each positive function of the own facet."""
        return self.masses.sum(axis=2)


class _Tiles(NamedTuple):
    """Flat pieces of `facets`. Their corners are `points[corners]`, and have these barycentric `places`."""

    facets: Array
    places: Array
    points: Array
    corners: Array


def overlaps(own: Side, other: Side, points: Array) -> Overlaps:
    """With the mesh's nodes at these `points`. Facets face each other at any distance, in front or behind."""
    mine, theirs = _tiles(own, points), _tiles(other, points)
    first, second, simplices, shadows = _cut(mine, theirs)
    space, edges = own.space, _spans(simplices)
    rule, weights = positive_rule(points.shape[1] - 1, 2 * space.order + space.mesh.is_axisymmetric)
    in_own = simplices[:, :1] + rule.T @ edges
    own_facets, other_facets = mine.facets[first], theirs.facets[second]
    to_other = np.linalg.inv(_spans(shadows)) @ _spans(theirs.places[second])
    own_places = mine.places[first, :1] + in_own @ _spans(mine.places[first])
    other_places = theirs.places[second, :1] + (in_own - shadows[:, :1]) @ to_other
    if space.mesh.bends or (space.field.is_large and space.order == 2):
        # The points of curved facets lie off their tiles, and are brought under each other.
        slopes = barycentric_slopes(mine.points[mine.corners])[first, 1:].swapaxes(1, 2)
        near = _shapes(own_places, 2)[0] @ points[own.local_nodes[own_facets]]
        far = _shapes(other_places, 2)[0] @ points[other.local_nodes[other_facets]]
        other_places += (near - far) @ slopes @ to_other
    weights = np.outer(np.abs(np.linalg.det(edges) * np.linalg.det(mine.places[first])), weights)

    keys, parts = np.unique(own_facets * len(other.facets) + other_facets, return_inverse=True)
    usual, measures = _shapes_and_measures(own, own_facets, own_places)
    positive = usual @ to_positive(space.mesh).T
    weighted = (positive * (weights * measures)[:, :, None]).swapaxes(1, 2)
    sizes = sums_by(parts, weights.sum(axis=1), len(keys))
    own_middles, other_middles = (
        sums_by(parts, np.einsum("sq,sqc->sc", weights, places), len(keys)) / sizes[:, None]
        for places in (own_places, other_places)
    )
    return Overlaps(
        keys // len(other.facets),
        keys % len(other.facets),
        sizes * (points.shape[1] - 1),  # a reference triangle has the measure ½
        own_middles,
        other_middles,
        sums_by(parts, weighted @ positive, len(keys)),
        sums_by(parts, weighted @ _shapes(other_places, space.order)[0], len(keys)),
    )


def _tiles(side: Side, points: Array) -> _Tiles:
    """A facet is one tile, unless its edges curve within the surface, as they do at the rim of a disc."""
    count, rest = side.facets.shape[1], side.space.points
    facets, places = np.arange(len(side.facets)), np.tile(np.eye(count), (len(side.facets), 1, 1))
    if side.space.mesh.bends is None:
        return _Tiles(facets, places, points, side.facets)
    ends = rest[side.facets[:, local_edges(count)]]
    bulges, normals = rest[side.local_nodes[:, count:]] - ends.mean(axis=2), side.flat_normals[:, None]
    within = np.linalg.norm(bulges - dots(bulges, normals)[..., None] * normals, axis=2)
    bends = (within / np.linalg.norm(ends[:, :, 1] - ends[:, :, 0], axis=2)).max(axis=1)
    for halvings in range(MOST_HALVINGS):
        is_split = bends[facets] > STRAIGHT * 4**halvings
        nodes = node_places(count) @ places[is_split]
        places = np.concatenate([places[~is_split], nodes[:, LINEAR_PARTS[count]].reshape(-1, count, count)])
        facets = np.r_[facets[~is_split], np.repeat(facets[is_split], len(LINEAR_PARTS[count]))]
    corners = side.at(points, np.repeat(facets, count), places.reshape(-1, count))
    return _Tiles(facets, places, corners, np.arange(len(corners)).reshape(-1, count))


def _cut(own: _Tiles, other: _Tiles) -> tuple[Array, Array, Array, Array]:
    """Simplices that lie within one own tile and over one other tile.

    For each: the numbers of the two, and its own and that other tile's corners in the own one's reference coordinates.
    """
    corners = own.points[own.corners]
    slopes = barycentric_slopes(corners)
    levels = np.eye(1, corners.shape[1]) - dots(slopes, corners[:, :1])
    mine, theirs = BoxTree(other.points, other.corners).in_prisms(slopes, levels)
    normals, far_normals = (unit(normals_of(tiles.points, tiles.corners)) for tiles in (own, other))
    is_opposed = dots(normals[mine], far_normals[theirs]) < -OPPOSED
    mine, theirs = mine[is_opposed], theirs[is_opposed]
    shadows = (other.points[other.corners[theirs]] - corners[mine, :1]) @ slopes[mine, 1:].swapaxes(1, 2)
    simplices, parents = _segments(shadows) if corners.shape[1] == 2 else _triangles(shadows)
    is_kept = np.abs(np.linalg.det(_spans(simplices))) > SLIVER
    parents = parents[is_kept]
    return mine[parents], theirs[parents], simplices[is_kept], shadows[parents]


def _spans(corners: Array) -> Array:
    """The edges from the first corner of each simplex."""
    return corners[:, 1:] - corners[:, :1]


def _shapes(places: Array, order: int) -> tuple[Array, Array]:
    """At barycentric places (simplices, points, corners): values (…, nodes) and slopes (…, reference axes, nodes)."""
    simplices, points, corners = places.shape
    values, slopes = shape_functions(places.reshape(-1, corners)[:, 1:].T, order)
    return (
        values.T.reshape(simplices, points, len(values)),
        slopes.T.reshape(simplices, points, corners - 1, len(values)),
    )


def _shapes_and_measures(side: Side, facets: Array, places: Array) -> tuple[Array, Array]:
    """The usual shape functions, and the measure of the surface at rest over that of the reference facet."""
    mesh, nodes = side.space.mesh, side.space.points[side.local_nodes[facets]]
    shapes, slopes = _shapes(places, mesh.order)
    spans = slopes @ (nodes - nodes[:, :1])[:, None]
    normals = spans[:, :, 0] if mesh.dimension == 2 else np.cross(spans[:, :, 0], spans[:, :, 1])
    measures = np.linalg.norm(normals, axis=2)
    return shapes, measures * 2 * np.pi * mesh.radii(shapes @ nodes) if mesh.is_axisymmetric else measures


def _segments(shadows: Array) -> tuple[Array, Array]:
    return np.clip(shadows, 0, 1), np.arange(len(shadows))


def _triangles(polygons: Array) -> tuple[Array, Array]:
    """Cut to the reference triangle by Sutherland and Hodgman's method, and split into fans."""
    for normal, level in (((1, 0), 0), ((0, 1), 0), ((-1, -1), -1)):
        polygons = _clipped(polygons, polygons @ np.array(normal) - level)
    fans = [[0, k, k + 1] for k in range(1, polygons.shape[1] - 1)]
    return polygons[:, fans].reshape(-1, 3, 2), np.repeat(np.arange(len(polygons)), len(fans))


def _clipped(polygons: Array, heights: Array) -> Array:
    """The parts of convex polygons with heights ≥ 0. They get one more corner, and repeat their last as needed."""
    count, corners, _ = polygons.shape
    ends, end_heights = np.roll(polygons, -1, axis=1), np.roll(heights, -1, axis=1)
    crosses = (heights >= 0) != (end_heights >= 0)
    crossings = polygons + (heights / np.where(crosses, heights - end_heights, np.inf))[:, :, None] * (
        ends - polygons
    )
    candidates = np.stack([polygons, crossings], axis=2).reshape(count, 2 * corners, 2)
    is_kept = np.stack([heights >= 0, crosses], axis=2).reshape(count, 2 * corners)
    slots = np.minimum(np.arange(corners + 1), np.maximum(is_kept.sum(axis=1, keepdims=True) - 1, 0))
    order = np.take_along_axis(np.argsort(~is_kept, axis=1, kind="stable"), slots, axis=1)
    return np.take_along_axis(candidates, order[:, :, None], axis=1)
