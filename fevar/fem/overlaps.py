"""Which facets of two surfaces face each other, and a quadrature rule on the parts that do.

A facet of the other side is projected along the own facet's normal, and cut to that facet.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from fevar.arrays import Array
from fevar.fem.mesh import barycentric, normals_of
from fevar.fem.quadrature import positive_rule

OPPOSED = 0.3  # the least cosine between a normal and the other side's reversed one; beyond, a projection is too skew
APPROACHES = (
    4  # steps along a normal toward the nearest facet. On a smooth surface, each halves the distance at least
)
SLACK = 1.5  # on the sum of two facets' radii, for what is left of that distance
SPARE = 1e-9  # of a facet: the rounding of the sum of its parts
SLIVER = 1e-12  # of a facet: a smaller overlap is the rounding of edges that coincide


@dataclass(frozen=True)
class Overlaps:
    """Simplices, each within the facet `own` and over the facet `other`.

    Attributes
    ----------
    own_places, other_places
        The points of the rule in those facets' reference coordinates, with shape (coordinates, simplices, points).
    weights
        Their shares of the own facet's measure.
    """

    own: Array
    other: Array
    own_places: Array
    other_places: Array
    weights: Array


def facing_pairs(points: Array, own: Array, other: Array) -> tuple[Array, Array]:
    """The numbers of own and other facets that may overlap. The search is near-linear, on graded meshes too."""
    (centres, radii, normals), (far_centres, far_radii, far_normals) = (
        _balls(points, own),
        _balls(points, other),
    )
    tree, sites = KDTree(far_centres), centres
    for _ in range(APPROACHES):
        nearest = tree.query(sites)[1]
        cosines = (normals * far_normals[nearest]).sum(axis=1)
        toward = np.where((cosines < -OPPOSED)[:, None], far_normals[nearest], normals)
        ways = ((far_centres[nearest] - sites) * toward).sum(axis=1) / (normals * toward).sum(axis=1)
        sites = sites + ways[:, None] * normals
    # Two balls that meet have the smaller one's centre within twice the greater one's radius.
    first, second = _flattened(tree.query_ball_point(sites, 2 * SLACK * radii))
    fourth, third = _flattened(KDTree(sites).query_ball_point(far_centres, 2 * SLACK * far_radii))
    mine, theirs = np.divmod(np.unique(np.r_[first, third] * len(other) + np.r_[second, fourth]), len(other))
    is_near = np.linalg.norm(sites[mine] - far_centres[theirs], axis=1) <= SLACK * (
        radii[mine] + far_radii[theirs]
    )
    is_kept = is_near & ((normals[mine] * far_normals[theirs]).sum(axis=1) < -OPPOSED)
    return mine[is_kept], theirs[is_kept]


def overlaps(points: Array, own: Array, other: Array, pairs: tuple[Array, Array], degree: int) -> Overlaps:
    mine, theirs = pairs
    corners = points[own[mine]]
    spans = corners[:, 1:] - corners[:, :1]
    to_reference = np.linalg.solve(spans @ spans.swapaxes(1, 2), spans)
    shadows = (points[other[theirs]] - corners[:, :1]) @ to_reference.swapaxes(1, 2)
    simplices, parents = _segments(shadows) if points.shape[1] == 2 else _triangles(shadows)
    edges = simplices[:, 1:] - simplices[:, :1]
    is_kept = (sizes := np.abs(np.linalg.det(edges))) > SLIVER
    simplices, edges, parents = simplices[is_kept], edges[is_kept], parents[is_kept]

    heights = _heights(
        points, own[mine[parents]], other[theirs[parents]], simplices.mean(axis=1), shadows[parents]
    )
    is_first = _uncovered_before(mine[parents], heights, sizes := sizes[is_kept])
    simplices, edges, parents, sizes = (values[is_first] for values in (simplices, edges, parents, sizes))

    places, weights = positive_rule(points.shape[1] - 1, degree)
    own_places = simplices[:, :1] + places.T @ edges
    origins = shadows[parents, :1]
    other_places = (own_places - origins) @ np.linalg.inv(shadows[parents, 1:] - origins)
    return Overlaps(
        mine[parents],
        theirs[parents],
        np.moveaxis(own_places, 2, 0),
        np.moveaxis(other_places, 2, 0),
        np.outer(sizes, weights / weights.sum()),
    )


def separations(points: Array, own: Array, other: Array) -> Array:
    """For pairs of facets, the least and the greatest height of the other's corners over the own one's plane."""
    normals = _balls(points, own)[2]
    heights = np.einsum("fcd,fd->fc", points[other] - points[own[:, :1]], normals)
    return np.array([heights.min(axis=1), heights.max(axis=1)])


def _heights(points: Array, own: Array, other: Array, places: Array, shadows: Array) -> Array:
    """Of each other facet over one place of the own."""
    over = np.einsum("fcd,fd->fc", points[other] - points[own[:, :1]], _balls(points, own)[2])
    return (barycentric(shadows, places) * over).sum(axis=1)


def _uncovered_before(facets: Array, heights: Array, shares: Array) -> Array:
    """A mask of the nearest parts over each facet, as many as cover it once. Those beyond are hidden by them."""
    order = np.lexsort((heights, facets))
    before = np.cumsum(shares[order]) - shares[order]
    is_first = np.empty(len(order), dtype=bool)
    is_first[order] = (
        before - before[np.searchsorted(facets[order], facets[order])] + shares[order] / 2 < 1 + SPARE
    )
    return is_first


def _balls(points: Array, facets: Array) -> tuple[Array, Array, Array]:
    """Each facet's centre, radius and unit normal."""
    corners, normals = points[facets], normals_of(points, facets)
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
    return centres, radii, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _flattened(found: Array) -> tuple[Array, Array]:
    return np.repeat(np.arange(len(found)), list(map(len, found))), np.concatenate(list(found)).astype(
        np.int64
    )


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
