"""The true gap from points of one side to the nearest point of the other, with both deformed.

It shares no projection and no mean with the mortar method, and so can tell when that has gone wrong.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array, dots, least_of_each, sums_by, unit
from fevar.fem.box_tree import BoxTree, Hits
from fevar.fem.facing import BEHIND
from fevar.fem.mesh import normals_of
from fevar.fem.quadratic import node_places
from fevar.fem.side import Side, SurfacePoints

OPPOSED = 0.15  # the least cosine between a normal and a reversed one that it faces. Walls that turn a little have less
SAME = 1e-6  # relative: facets whose distances differ by less meet in the nearest point


class Readings(NamedTuple):
    """Each is a point of one side at this barycentric `place` in its `facet`, and the nearest point of the other.

    `gaps` are negative where the point lies inside the other part.
    """

    facets: Array
    places: Array
    far_facets: Array
    far_places: Array
    gaps: Array

    def mirrored(self) -> "Readings":
        """As the other side sees them."""
        return Readings(self.far_facets, self.far_places, self.facets, self.places, self.gaps)


def gauged(side: Side, other: Side, displacement: Array, also_at: Array | None = None) -> Readings:
    """At those nodes, centres of facets and further points of `side` whose nearest point of `other` faces them."""
    facets, places, normals = _samples(side, displacement)
    if also_at is not None and len(also_at):
        more = BoxTree(side.space.points, side.facets).nearest(also_at)
        facets, places = np.r_[facets, more.facets], np.vstack([places, more.places])
        normals = np.vstack([normals, (side.flat_normals + side.turns(displacement))[more.facets]])
    near, moved = side.on_surface(facets, places, displacement), side.space.points + displacement
    pieces, tree = side.pieces[facets], BoxTree(moved, other.facets)
    hits = _nearest(other, tree, moved, near.points, normals, pieces)
    far = other.on_surface(hits.facets, hits.places, displacement)
    gaps = dots(near.points[hits.lines] - far.points, far.normals)
    best = least_of_each(
        hits.lines, -gaps, len(facets)
    )  # beside a convex edge, one face suffices to be outside
    best = best[best >= 0]
    (own, far_facets, _, far_places), gaps = (values[best] for values in hits), gaps[best]
    far = SurfacePoints(*(values[best] for values in far))

    rounding = SAME * other.sizes[far_facets]
    aside = np.linalg.norm(near.points[own] - far.points - gaps[:, None] * far.normals, axis=1)
    counts = (far_places.min(axis=1) > 0) | (aside <= np.abs(gaps) + rounding)
    counts &= dots(normals[own], far.normals) < -OPPOSED
    counts &= gaps > -BEHIND * np.maximum(side.thicknesses[facets[own]], other.thicknesses[far_facets])
    is_far_side = dots(near.at_rest[own] - far.at_rest, far.normals_at_rest) < -rounding
    counts &= ~(is_far_side & (pieces[own] == other.pieces[far_facets]))
    if (is_inside := counts & (gaps < -rounding)).any():
        inside = own[is_inside]
        gaps[is_inside] = -_least_depths(
            other, tree, displacement, near.points[inside], normals[inside], -gaps[is_inside]
        )
    return Readings(*(values[counts] for values in (facets[own], places[own], far_facets, far_places, gaps)))


def _samples(side: Side, displacement: Array) -> tuple[Array, Array, Array]:
    """The facets, places and normals of the nodes and the centres.

    A node on an edge has the mean of its faces' normals. It is taken on a curved face, since a flat one has a chord
    for its edge.
    """
    (count, nodes), corners = side.local_nodes.shape, side.facets.shape[1]
    numbers, is_flat = (
        np.unique(side.local_nodes.ravel(), return_inverse=True)[1],
        ~side.bending.any(axis=(1, 2)),
    )
    first = least_of_each(numbers, np.repeat(1.0 * is_flat, nodes), numbers.max() + 1)
    of_facets = side.flat_normals + side.turns(displacement)
    of_sites = unit(side.gathered(np.repeat(of_facets[:, None], nodes, axis=1)))
    of_nodes = unit(sums_by(numbers[np.unique(side.local_sites, return_index=True)[1]], of_sites, len(first)))
    places = np.vstack([node_places(corners)[first % nodes], np.full((count, corners), 1 / corners)])
    return np.r_[first // nodes, np.arange(count)], places, np.vstack([of_nodes, of_facets])


def _nearest(other: Side, tree: BoxTree, moved: Array, points: Array, normals: Array, pieces: Array) -> Hits:
    """For each point, the nearest facet; several if they meet in their nearest point.

    Of the point's own piece, only facets that face it count, as far as a facet's size beyond the nearest of all.
    """
    corners = moved[other.facets]
    distances, nearest = KDTree(corners.mean(axis=1)).query(points)
    sizes = np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)[nearest]
    radii = distances + sizes * np.where(other.pieces[nearest] == pieces, 1, SAME)
    hits = tree.within(points, radii)
    counts = (other.pieces[hits.facets] != pieces[hits.lines]) | _faces(moved, other.facets, normals, hits)
    hits = Hits(*(values[counts] for values in hits))
    least = np.r_[hits.distances, 0][least_of_each(hits.lines, hits.distances, len(points))]
    is_nearest = hits.distances <= (least + SAME * radii)[hits.lines]
    return Hits(*(values[is_nearest] for values in hits))


def _least_depths(
    other: Side, tree: BoxTree, displacement: Array, points: Array, normals: Array, depths: Array
) -> Array:
    """A point beside an edge may be nearer to another face of that part, which the side need not hold.

    Along a curved edge, the facets of that face may miss the point by their sag.
    """
    moved = other.space.points + displacement
    if other.sag > 0:
        hits = tree.within(points, depths + other.sag)
        hits = Hits(*(values[_faces(moved, other.facets, normals, hits)] for values in hits))
        far = other.on_surface(hits.facets, hits.places, displacement)
        heights = np.abs(dots(points[hits.lines] - far.points, far.normals))
        np.minimum.at(depths, hits.lines, np.maximum(heights, hits.distances - other.sag))
    corners, reach = moved[other.other_facets], depths.max() + other.sag
    is_near = (corners.min(axis=1) <= points.max(axis=0) + reach) & (
        corners.max(axis=1) >= points.min(axis=0) - reach
    )
    if len(rest := other.other_facets[is_near.all(axis=1)]):
        hits = BoxTree(moved, rest).within(points, depths + other.sag)
        counts = _faces(moved, rest, normals, hits)
        np.minimum.at(depths, hits.lines[counts], np.maximum(hits.distances - other.sag, 0)[counts])
    return depths


def _faces(moved: Array, facets: Array, normals: Array, hits: Hits) -> Array:
    return dots(normals[hits.lines], unit(normals_of(moved, facets))[hits.facets]) < -OPPOSED
