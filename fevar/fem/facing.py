"""What each site of one side faces of the other.

A site has one gap, so it can answer for one face only. Were the land and the floor of a groove mixed in it, the land
would sink in. So each site takes the nearest face over it, and the others only if they continue that face.
"""

from dataclasses import dataclass

import numpy as np

from fevar.arrays import Array, dots, least_of_each, sums_by, unit
from fevar.fem.overlaps import Overlaps
from fevar.fem.side import Side, SurfacePoints
from fevar.fem.smooth_surface import CORNER, FLAT, KINK, angles

LEAST_COVER = 0.1  # of a site's function. With less, its gap would all but repeat its neighbour's
LEAST_TOUCH = 1e-3  # of the smaller of two facets. Faces that overlap by less only meet along their edges
BEHIND = 0.5  # of the thicker part. Far sides lie back to back by both thicknesses; a fit overlaps far less
SQUEEZED = 0.5  # times that, once the parts have deformed: they may be thinner, and a fit has gone
THROUGH = 0.05  # of the span at rest of two points of one part. Deeper, the part lies between them
FOLD = 2.0  # facets. Gaps over one site that differ by more belong to different places of a face
GRAZING = 3.0  # depth over width. The sharpest tip that is held at all sinks in by half of this
NEARER_HALF = 0.5  # of the greatest share that a site has in a narrow face: those with more share its load


@dataclass(frozen=True)
class Facing:
    """The middles of some overlaps, on the true surfaces.

    Attributes
    ----------
    far_points, far_normals
        Of the other side, at rest.
    gaps, depths
        The distance between the sides along the own normal, and along the other side's.
    gaps_before
        The first of those for the same two points of the undeformed parts; at large deformation, of the parts as they
        were when the load step began.
    spans
        The distance between those two points at rest.
    tilts
        The angle by which the two normals are not opposed.
    """

    parts: Overlaps
    far_points: Array
    far_normals: Array
    gaps: Array
    depths: Array
    gaps_before: Array
    spans: Array
    tilts: Array

    @classmethod
    def of(cls, own: Side, other: Side, parts: Overlaps, displacement: Array, earlier: Array) -> "Facing":
        def middles(moved: Array) -> tuple[SurfacePoints, SurfacePoints]:
            near = own.on_surface(parts.own, parts.own_places, moved)
            return near, other.on_surface(parts.other, parts.other_places, moved)

        near, far = middles(displacement)
        depths = dots(near.points - far.points, far.normals)
        gaps = other.gaps_to(parts.other, far, near, -near.normals)
        before = dots(far.at_rest - near.at_rest, near.normals_at_rest)
        if earlier.any():
            near_before, far_before = middles(earlier)
            before = dots(far_before.points - near_before.points, near_before.normals)
        spans, tilts = np.linalg.norm(far.at_rest - near.at_rest, axis=1), angles(near.normals, -far.normals)
        return cls(parts, far.at_rest, far.normals_at_rest, gaps, depths, before, spans, tilts)

    def __getitem__(self, chosen: Array) -> "Facing":
        return Facing(*(values[chosen] for values in vars(self).values()))

    def in_front(self, own: Side, other: Side, has_deformed: bool) -> "Facing":
        """Without the far sides of the parts, which lie back to back, and without faces that only graze.

        At large deformation, what was in front when the load step began counts at any depth, so nothing tunnels.
        """
        thicknesses = np.maximum(own.thicknesses[self.parts.own], other.thicknesses[self.parts.other])
        deepest = BEHIND * thicknesses * (SQUEEZED if has_deformed else 1)
        if has_deformed:
            is_one_part = own.pieces[self.parts.own] == other.pieces[self.parts.other]
            deepest = np.where(is_one_part, np.minimum(deepest, THROUGH * self.spans), deepest)
        near = self[np.maximum(self.gaps, self.gaps_before) > -deepest]
        has_come = own.space.field.is_large & (near.gaps_before > -THROUGH * own.sizes[near.parts.own])
        return near[~near._grazes(own, other) | (has_come & (near.gaps < near.gaps_before))]

    def _grazes(self, own: Side, other: Side) -> Array:
        """A mask of the overlaps of two faces that lie behind each other by far more than they are wide.

        Where a rib sinks a little into a plate, its flank overlaps the plate's end, and must not be pushed out there.
        Nor must a plug by the straight facets round its hole, which overhang that by their sag.
        """
        is_behind, mesh = self.gaps < 0, own.space.mesh
        parts, points = self.parts[is_behind], self.far_points[is_behind]
        keys = own.faces[parts.own].astype(np.int64) * len(other.faces) + other.faces[parts.other]
        groups = np.unique(keys, return_inverse=True)[1]
        measures = parts.shares * mesh.facet_measures(own.facets[parts.own])
        areas = np.bincount(groups, measures)
        widths: Array = areas
        if mesh.dimension == 3:
            centres = sums_by(groups, measures[:, None] * points, len(areas)) / areas[:, None]
            spreads = np.bincount(groups, measures * ((points - centres[groups]) ** 2).sum(axis=1)) / areas
            widths = areas / np.sqrt(np.maximum(12 * spreads, areas))  # a strip has the variance length²/12
        depths = np.bincount(groups, -measures * self.gaps[is_behind]) / areas
        is_overhang = (self.tilts > KINK) & (self.gaps_before < 0)
        is_sliver = (
            is_overhang[is_behind] & (widths < own.sag + other.sag)[groups] if is_overhang.any() else False
        )
        is_behind[is_behind] = (depths > GRAZING * widths)[groups] | is_sliver
        return is_behind

    def unhidden(self) -> "Facing":
        """The nearest parts over each facet, as many as cover it once."""
        facets, shares = self.parts.own, self.parts.shares
        order = np.lexsort((self.gaps, facets))
        before = np.cumsum(shares[order]) - shares[order]
        before -= before[np.searchsorted(facets[order], facets[order])]
        return self[np.sort(order[before + shares[order] / 2 < 1 + LEAST_TOUCH])]


def taken(own: Side, other: Side, facing: Facing, is_tied: bool) -> Array:
    """For each overlap and each site of its own facet, whether the site takes part in it.

    A tie holds at any gap that it reaches, so to a tie all faces are one.
    """
    parts = facing.parts
    faces = np.zeros(len(parts.own), dtype=int) if is_tied else other.faces[parts.other]
    sites = own.local_sites[parts.own]
    covers = _by_site_and_face(sites, faces, parts.integrals) / own.weights[sites]
    is_eligible = covers >= LEAST_COVER
    in_crease = (
        _in_crease(own, other, parts)[sites] if own.space.field.is_large else np.zeros_like(is_eligible)
    )
    is_eligible &= ~in_crease
    nearest = _nearest(own, facing, is_eligible)
    takes = _continuing(other, facing, faces, nearest[sites])
    if (is_narrow := _narrow(own, other, facing, faces, nearest, takes)).any():
        is_eligible |= (
            is_narrow[:, None] & ~in_crease & (covers >= NEARER_HALF * covers.max(axis=1, keepdims=True))
        )
        nearest = _nearest(own, facing, is_eligible)
        takes = _continuing(other, facing, faces, nearest[sites])
    if own.space.field.is_large:  # one face may fold, and lie over a site twice
        takes &= facing.gaps[:, None] - facing.gaps[nearest[sites]] <= FOLD * own.sizes[parts.own, None]
    return takes & ~_repeats(own, facing, faces, nearest)[sites]


def least_gaps(own: Side, facing: Facing, takes: Array) -> Array:
    """For each site, a gap that its own cannot be below: the least of its overlaps', less the size of a facet."""
    least, numbers = np.full(len(own.nodes), np.inf), np.nonzero(takes)[0]
    gaps = facing.gaps[numbers] - own.sizes[facing.parts.own[numbers]]
    np.minimum.at(least, own.local_sites[facing.parts.own][takes], gaps)
    return np.where(np.isfinite(least), least, -np.inf)


def _in_crease(own: Side, other: Side, parts: Overlaps) -> Array:
    """A mask of the sites whose node belongs to a facet that they face. There the sides are one, with no gap."""
    is_shared = (own.local_nodes[parts.own][:, :, None] == other.facets[parts.other][:, None]).any(axis=2)
    return np.isin(own.nodes, own.local_nodes[parts.own][is_shared])


def _by_site_and_face(sites: Array, faces: Array, values: Array) -> Array:
    """For each overlap and site, the sum of the `values` over all overlaps of that site with that face."""
    keys = sites.astype(np.int64) * (faces.max(initial=0) + 1) + faces[:, None]
    groups = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
    return np.bincount(groups.ravel(), values.ravel())[groups]


def _nearest(own: Side, facing: Facing, is_eligible: Array) -> Array:
    """For each site, the number of the eligible overlap with the least gap, or -1."""
    numbers, sites = np.nonzero(is_eligible)[0], own.local_sites[facing.parts.own][is_eligible]
    return np.r_[numbers, -1][least_of_each(sites, facing.gaps[numbers], len(own.nodes))]


def _continuing(other: Side, facing: Facing, faces: Array, nearest: Array) -> Array:
    """Whether each overlap lies on the face of each of its sites' `nearest`, or on the same plane or quadric."""
    takes = (nearest >= 0) & (faces[nearest] == faces[:, None])
    rows, columns = np.nonzero((nearest >= 0) & ~takes)
    chosen, points = nearest[rows, columns], facing.far_points[rows]
    feet, normals = other.extended(facing.parts.other[chosen], points)
    slack = FLAT * np.linalg.norm(points - facing.far_points[chosen], axis=1)
    slack += other.doubts[facing.parts.other[rows]] + other.doubts[facing.parts.other[chosen]]
    is_on = np.linalg.norm(feet - points, axis=1) <= slack
    takes[rows, columns] = is_on & (angles(normals, facing.far_normals[rows]) <= KINK)
    return takes


def _narrow(own: Side, other: Side, facing: Facing, faces: Array, nearest: Array, takes: Array) -> Array:
    """A mask of the overlaps with a face that stands out, but is too narrow for any site near it to have chosen it."""
    parts, is_faced = facing.parts, nearest >= 0
    if takes.any(axis=1).all():
        return np.zeros(len(faces), dtype=bool)
    sites, face_count = own.local_sites[parts.own], faces.max() + 1
    chosen = own.nodes[is_faced] * face_count + faces[nearest[is_faced]]
    is_held = (takes | np.isin(own.nodes[sites] * face_count + faces[:, None], chosen)).any(axis=1)
    stands_out = facing.gaps < np.where(is_faced, facing.gaps[nearest], np.inf)[sites].min(axis=1)
    mesh = own.space.mesh
    ratios = mesh.facet_measures(own.facets[parts.own]) / mesh.facet_measures(other.facets[parts.other])
    return ~is_held & stands_out & (parts.shares * np.maximum(ratios, 1) >= LEAST_TOUCH)


def _repeats(own: Side, facing: Facing, faces: Array, nearest: Array) -> Array:
    """A mask of the sites whose node is held against the same face already.

    The edge of a chamfer that rests on a flat has one constraint, or it could not slide. A second face holds it only
    if it lies flush on that too, or if the two faces form a hollow.
    """
    sites = np.flatnonzero(nearest >= 0)
    mine, nodes = nearest[sites], own.nodes[sites]
    ranks = facing.depths[mine] + facing.tilts[mine] * own.sizes[facing.parts.own[mine]]
    best = least_of_each(nodes, ranks, len(own.space.points))[nodes]
    first, is_first = mine[best], best == np.arange(len(sites))
    is_other = (faces[mine] != faces[first]) | (
        angles(facing.far_normals[mine], facing.far_normals[first]) > CORNER
    )
    rises = dots(unit(facing.far_points[mine] - facing.far_points[first]), facing.far_normals[first])
    is_flush = np.maximum(facing.tilts[mine], facing.tilts[first]) <= KINK / 2
    repeats = np.zeros(len(own.nodes), dtype=bool)
    repeats[sites] = ~is_first & ~is_flush & ~(is_other & (rises > np.sin(KINK / 2)))
    return repeats
