"""The piecewise smooth surface that the boundary of the user's mesh stands for.

A chord lies off its circle by as much as a shrink fit's whole interference, and two meshes of one circle differ by
that. So each facet gets a quadric, from the mesh as it was given: refinement adds nothing to what is known of a shape.
A fit takes its nodes from the facets around, by their connectivity, and never from beyond a sharp edge.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fevar.arrays import Array, dots, unit
from fevar.fem.mesh import Mesh
from fevar.fem.quadratic import local_edges
from fevar.fem.quadrics import Fit, Quadrics, fitted
from fevar.fem.topology import linked_groups, neighbours, pair_keys

CORNER = np.radians(40)  # facets at a greater angle stand for no curve, unless the file curves them
SLIGHT_CORNER = np.radians(25)  # where no quadric fits across the lesser angles, greater ones are corners
KINK = np.radians(5)  # between the true normals at a sharp edge. Coarse curved facets meet in smaller angles
FLAT = 2e-4  # a smaller angle, or a smaller bulge over its edge's length, is the rounding of a file's coordinates
RINGS = (
    4  # of facets round a straight one. Even at a rim they hold one point more than any conic passes through
)
EXACT = 1e-4  # of the nodes' rise over a facet's plane: with a smaller misfit, they lie on the quadric
ROUGH = 0.25  # of that rise: with a greater misfit, even the curvature is unknown, and the facet stands
WITHIN = 0.1  # of the misfit at the nodes around: about the error within the facet, which it interpolates
FEW_PLANES, UNEVEN = 4, 1.25  # a mesher divides so short an arc evenly, to this ratio


class SmoothSurface:
    """For some boundary `facets` of a mesh that is not refined.

    Attributes
    ----------
    quadrics
        One for each facet.
    doubts
        For each facet, about how far the true surface may lie from its quadric.
    is_known
        Whether its normals are known: from the file's curved edges, or because the nodes lie on one plane or quadric.
    """

    def __init__(self, mesh: Mesh, facets: Array) -> None:
        self._facets, self._normals = facets, unit(mesh.facet_normals(facets))
        self._corners, self._neighbours = mesh.points[facets], neighbours(facets)
        self._areas = mesh.facet_measures(facets)
        self._angles = np.where(
            self._neighbours >= 0, angles(self._normals[:, None], self._normals[self._neighbours]), np.inf
        )
        self._planes = Quadrics.planes(self._corners.mean(axis=1), self._normals)
        self.quadrics = Quadrics.planes(self._planes.origins, self._normals)
        self.doubts, self._tolerances = np.zeros(len(facets)), np.zeros(len(facets))
        self.is_known = np.ones(len(facets), dtype=bool)

        first, second = local_edges(mesh.dimension).T
        keys, bends = pair_keys(facets[:, first], facets[:, second]), mesh.bends or mesh.curves
        offsets = bends.at(keys) if bends else np.zeros((*keys.shape, mesh.dimension))
        chords = self._corners[:, second] - self._corners[:, first]
        bulges = np.linalg.norm(offsets - unit(chords) * dots(offsets, unit(chords))[..., None], axis=2)
        self._sizes = np.linalg.norm(chords, axis=2).max(axis=1)
        is_curved = (bulges > FLAT / 8 * np.linalg.norm(chords, axis=2)).any(axis=1)
        middles = self._corners[:, first] + chords / 2 + offsets
        edges = len(mesh.points) + np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
        self._fit_curved(is_curved, np.hstack([facets, edges]), np.hstack([self._corners, middles]))
        self._fit_straight(~is_curved)
        # Where a curve turns the other way, a facet is straight by chance.
        is_beside = (self._angles <= KINK) & ~is_curved[:, None] & is_curved[self._neighbours]
        self.doubts = np.maximum(self.doubts, (is_beside * self.doubts[self._neighbours]).max(axis=1))

    def _fit_curved(self, is_chosen: Array, nodes: Array, places: Array) -> None:
        """A quadric through the nodes around as well, if there is one; else the file's own facet."""
        if not is_chosen.any():
            return
        own = self._fit(is_chosen, nodes, places, CORNER, rings=0, is_general=False)
        self._take(is_chosen, own, np.isfinite(own.misfits))
        self._find_sharp_edges(is_chosen)
        if (is_left := self._take_exact(is_chosen, nodes, places, CORNER, RINGS // 2)).any():
            wider = self._fit(is_left, nodes, places, CORNER, rings=1, is_general=False)
            self.doubts[is_left] = WITHIN * np.minimum(wider.misfits, ROUGH * own.rises[is_left[is_chosen]])

    def _find_sharp_edges(self, is_curved: Array) -> None:
        """Curved facets have true normals, so even a slight edge between two of them shows."""
        facets, sides = np.nonzero(self._links(is_curved, CORNER))
        middles = (self._corners[facets].sum(axis=1) - self._corners[facets, sides]) / (
            self._corners.shape[1] - 1
        )
        normals = [
            self.quadrics.project(side, middles)[1] for side in (facets, self._neighbours[facets, sides])
        ]
        is_sharp = angles(*normals) > KINK
        self._angles[facets[is_sharp], sides[is_sharp]] = np.inf

    def _fit_straight(self, is_chosen: Array) -> None:
        """Planes first, then quadrics, each of which leaves the next a cleaner patch; and then the rest."""
        is_left = is_chosen
        for corner in (CORNER, CORNER, SLIGHT_CORNER):
            is_left = is_left & ~self._in_planes(is_left)
            is_left = self._take_exact(is_left, self._facets, self._corners, corner, RINGS)
        if not is_left.any():
            return
        fit = self._fit(is_left, self._facets, self._corners, CORNER, rings=1, is_general=False)
        is_smooth = fit.misfits <= ROUGH * fit.rises
        self._take(is_left, fit, is_smooth)
        kinks = np.where(self._angles < CORNER, self._angles, 0).max(axis=1)
        bulges = (self._sizes * kinks / 8)[is_left]
        self.doubts[is_left] = np.where(is_smooth, WITHIN * fit.misfits, bulges)
        self.is_known[is_left] = False

    def _in_planes(self, is_chosen: Array) -> Array:
        """A mask of the flat faces. A strip of a cylinder is plane too, but its vertices lie on kinks or rims."""
        is_linked = self._links(is_chosen, CORNER)
        patches = self._groups(is_linked)
        vertices = np.unique(patches[:, None] * (self._facets.max() + 1) + self._facets, return_inverse=True)[
            1
        ]
        vertices = vertices.reshape(self._facets.shape)

        def beside(is_side: Array) -> Array:
            """Whether each corner of each facet lies on such a side, of any facet of its patch."""
            touches = is_side.sum(axis=1, keepdims=True) - is_side
            return np.bincount(vertices.ravel(), touches.ravel())[vertices] > 0

        is_kinked, is_on_rim = beside(is_linked & (self._angles > FLAT)), beside(~is_linked)
        is_seed = (~is_kinked & ~is_on_rim).any(axis=1) | ~is_kinked.any(axis=1)
        planes = self._groups(self._links(is_chosen, FLAT))
        is_seed |= self._are_few_and_uneven(planes, patches)
        return is_chosen & np.isin(planes, planes[is_seed & is_chosen])

    def _are_few_and_uneven(self, planes: Array, patches: Array) -> Array:
        """A conic passes through the edges of any four planes. So few stand for a curve only if they are alike in size,
        as a mesher makes them, and are else a face and its chamfers.
        """
        areas, high = np.bincount(planes, self._areas)[planes], np.zeros(patches.max() + 1)
        np.maximum.at(high, patches, areas)
        np.minimum.at(low := high.copy(), patches, areas)
        counts = np.bincount(patches[np.unique(planes, return_index=True)[1]])
        is_bent = np.bincount(patches, ((self._angles > KINK) & (self._angles <= CORNER)).any(axis=1)) > 0
        return ((counts <= FEW_PLANES) & (high > UNEVEN * low) & is_bent)[patches]

    def _take_exact(self, is_chosen: Array, nodes: Array, places: Array, corner: float, rings: int) -> Array:
        """Keep the quadrics that all their nodes lie on, and extend them as far as they hold. The rest is returned."""
        if not is_chosen.any():
            return is_chosen
        fit, is_exact = self._fit(is_chosen, nodes, places, corner, rings, is_general=True), is_chosen.copy()
        is_plane = fit.rises <= FLAT * self._sizes[is_chosen]
        is_exact[is_chosen] = (fit.misfits <= EXACT * fit.rises) & ~(is_plane & (corner < CORNER))
        self._take(is_chosen, fit, is_exact[is_chosen])
        self.doubts[is_exact] = WITHIN * fit.misfits[is_exact[is_chosen]]
        self._tolerances[is_chosen], is_linked = EXACT * fit.rises, self._links(is_chosen, corner)
        for _ in range(2 * rings + 1):  # a ring of triangles is two steps wide
            facets, sides = np.nonzero(is_linked & ~is_exact[:, None] & is_exact[self._neighbours])
            sources = self._neighbours[facets, sides]
            heights = [self.quadrics.heights(sources, points)[0] for points in places[facets].swapaxes(0, 1)]
            misfits = np.abs(heights).max(axis=0)
            holds = misfits <= self._tolerances[sources]
            facets, sources = facets[holds], sources[holds]
            self.quadrics.assign(facets, self.quadrics, sources)
            self._tolerances[facets], is_exact[facets] = self._tolerances[sources], True
            self.doubts[facets] = np.maximum(self.doubts[sources], misfits[holds])
        return is_chosen & ~is_exact

    def _take(self, is_chosen: Array, fit: Fit, is_good: Array) -> None:
        is_good = is_good & (fit.rises > FLAT / 8 * self._sizes[is_chosen])  # else it has fitted rounding
        self.quadrics.assign(np.flatnonzero(is_chosen)[is_good], fit.quadrics, is_good)

    def _fit(
        self, is_chosen: Array, nodes: Array, places: Array, corner: float, rings: int, is_general: bool
    ) -> Fit:
        """Of the chosen facets, each to the nodes of so many rings of them within its patch."""
        patches = self._groups(self._links(is_chosen, corner if rings else -1))[is_chosen]
        keys = patches[:, None].astype(np.int64) * (nodes.max() + 1) + nodes[is_chosen]
        _, first, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
        rows = np.repeat(np.arange(len(keys)), keys.shape[1])
        near = own = sparse.csr_array((np.ones(len(rows)), (rows, numbers)))
        for _ in range(rings):
            near = near @ own.T @ own
        planes = replace(
            self._planes, origins=self._planes.origins[is_chosen], slopes=self._normals[is_chosen]
        )
        points = places[is_chosen].reshape(len(rows), -1)[first]
        return fitted(planes, points, unit(own.T @ planes.slopes), own, near, is_general)

    def _links(self, is_chosen: Array, angle: float) -> Array:
        """For each side of each facet, whether it joins two chosen facets at less than this angle."""
        return (self._angles <= angle) & is_chosen[:, None] & is_chosen[self._neighbours]

    def _groups(self, is_linked: Array) -> Array:
        facets, sides = np.nonzero(is_linked)
        return linked_groups(facets, self._neighbours[facets, sides], len(is_linked)).astype(np.int64)


def angles(first: Array, second: Array) -> Array:
    """Between unit vectors; accurate for the smallest too."""
    return 2 * np.arctan2(np.linalg.norm(first - second, axis=-1), np.linalg.norm(first + second, axis=-1))
