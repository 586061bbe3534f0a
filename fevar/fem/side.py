"""One side of a joint: some boundary facets, their true shape, and the faces into which sharp edges divide them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse, dots, least_of_each, sums_by, unit
from fevar.fem.box_tree import BoxTree
from fevar.fem.mesh import Mesh, barycentric_slopes, normals_of
from fevar.fem.positive_basis import SHARE, to_positive
from fevar.fem.quadratic import local_edges, nodes_of, shape_functions
from fevar.fem.smooth_surface import CORNER, KINK, RINGS, SmoothSurface, angles
from fevar.fem.space import Space
from fevar.fem.topology import edge_keys, find_rows, linked_groups, neighbours

OPPOSED = 0.3  # the least cosine between a normal and the other side's reversed one; beyond, a projection is too skew
BLEND = 1e-2  # of a facet's size: facets whose distances from a point differ by less share it
SAG = 1.5  # times the height over a facet's centre. On a cylinder, the middle of an edge has 9/8 of that
GLANCING = 1e-6  # the least cosine at which a line that crosses a part leaves it again


class SurfacePoints(NamedTuple):
    """Points of the true surface and its outward normals, at rest and then under a displacement."""

    at_rest: Array
    normals_at_rest: Array
    points: Array
    normals: Array


class Side:
    """A *site* is a node within one face. So a node on a sharp edge has a site for each face that meets there.

    Attributes
    ----------
    facets, local_nodes, local_sites
        The vertices, all the nodes, and the sites of each facet.
    nodes, weights
        For each site, its node, and the integral of its positive function over its face.
    faces
        The face of each facet.
    conormals
        At the sites on the rim of a face, the unit vector that points across the rim, out of the face; else 0.
    sizes, doubts
        For each facet, the size of the one in the mesh as given, and how far its true shape is in doubt.
    """

    def __init__(self, space: Space, facets: Array) -> None:
        self.space, self.facets, mesh = space, facets, space.mesh
        self.local_nodes, self.flat_normals = nodes_of(mesh, facets), unit(mesh.facet_normals(facets))
        given, ancestors = mesh.given, _given_facets(mesh, facets)
        self._surroundings = _with_surroundings(given, ancestors)
        self._ancestors = np.searchsorted(self._surroundings, ancestors)
        self._smooth = SmoothSurface(given, given.boundary[self._surroundings])
        self._is_known = self._smooth.is_known[self._ancestors]
        self._cone_axes = self._smooth.quadrics.cone_axes()[self._ancestors] * self._is_known[:, None]
        self.sizes = given.facet_measures(given.boundary[ancestors]) ** (1 / (mesh.dimension - 1))
        self.doubts = self._smooth.doubts[self._ancestors]

        beyond = self._smooth_neighbours()
        first, sides = np.nonzero(beyond >= 0)
        self.faces = linked_groups(first, beyond[first, sides], len(facets))
        self.local_sites, self.nodes = self._sites(first, beyond[first, sides])
        self.weights = self.gathered(space.facets(facets).shape_integrals().T @ to_positive(mesh).T)
        self.conormals = self._conormals(beyond < 0)

    @cached_property
    def cells(self) -> Array:
        """The cell of each facet."""
        mesh = self.space.mesh
        return mesh.boundary_cells[find_rows(self.facets, mesh.boundary)]

    @cached_property
    def other_facets(self) -> Array:
        """The rest of the mesh's boundary."""
        boundary = self.space.mesh.boundary
        return boundary[find_rows(boundary, self.facets) < 0]

    def gathered(self, local: Array) -> Array:
        """The sum at each site, of values with the shape (facets, local nodes, …)."""
        return sums_by(self.local_sites.ravel(), local.reshape(-1, *local.shape[2:]), len(self.nodes))

    def at(self, values: Array, facets: Array, places: Array) -> Array:
        """A field with these `values` at the mesh's nodes, at one barycentric place in each of some facets."""
        shapes = shape_functions(places[:, 1:].T, self.space.order)[0]
        return np.einsum("nf,fn...->f...", shapes, values[self.local_nodes[facets]])

    def of_sites_at(self, values: Array, facets: Array, places: Array) -> Array:
        """The same for `values` at the sites."""
        return dots(shape_functions(places[:, 1:].T, self.space.order)[0].T, values[self.local_sites[facets]])

    def extended(self, facets: Array, points: Array) -> tuple[Array, Array]:
        """The nearest points of the planes or quadrics on which these facets lie, and the normals there."""
        return self._smooth.quadrics.project(self._ancestors[facets], points)

    def turns(self, displacement: Array) -> Array:
        """The change of each facet's unit normal."""
        return unit(normals_of(self.space.points + displacement, self.facets)) - self.flat_normals

    def maps(self, displacement: Array) -> Array:
        """For each facet, the linear map that takes its edges and its unit normal to the deformed ones."""
        if not displacement.any():
            return np.tile(np.eye(displacement.shape[1]), (len(self.facets), 1, 1))
        return _frames(self.space.points + displacement, self.facets) @ self._inverse_frames

    @cached_property
    def _inverse_frames(self) -> Array:
        return np.linalg.inv(_frames(self.space.points, self.facets))

    def on_surface(self, facets: Array, places: Array, displacement: Array) -> "SurfacePoints":
        """At one barycentric place in each of some facets."""
        flat = self.at(self.space.points, facets, places)
        points, normals = self.project(facets, flat)
        if not displacement.any():
            return SurfacePoints(points, normals, points, normals)
        return carried(
            flat, points, normals, self.at(displacement, facets, places), self.maps(displacement)[facets]
        )

    def project(self, facets: Array, points: Array) -> tuple[Array, Array]:
        """The points of the true surface for which `points` beside these facets stand, and its normals there."""
        feet, normals = self.extended(facets, points)
        feet -= _along_cone(self._cone_axes[facets], normals, feet - points)
        feet = np.where(self._is_slightly_bent[facets, None], points, feet)
        # The tip of a cone has no normal, and far from its facet a quadric may be anything.
        is_sound = (dots(normals, self.flat_normals[facets]) > np.cos(CORNER + KINK))[:, None]
        return np.where(is_sound, feet, points), np.where(is_sound, normals, self.flat_normals[facets])

    @cached_property
    def _is_slightly_bent(self) -> Array:
        """The facets that the file bends too little for a fit. Their own points stand, and not their chords."""
        bends = self.space.mesh.bends
        if bends is None:
            return np.zeros(len(self.facets), dtype=bool)
        is_plane = ~self._smooth.quadrics.curvatures[self._ancestors].any(axis=(1, 2))
        return np.asarray(is_plane & np.isin(edge_keys(self.facets), bends.keys).any(axis=1))

    def gaps_to(self, facets: Array, far: SurfacePoints, near: SurfacePoints, normals: Array) -> Array:
        """From points of another side to the tangent planes at points of these facets, against the `normals`.

        A cone counts only between its rims. Beyond those it would stand out of the part, and the point itself counts.
        """
        gaps = dots(near.points - far.points, far.normals) / np.maximum(dots(normals, far.normals), OPPOSED)
        axes, lows, highs = (values[facets] for values in self._cones)
        heights = dots(far.at_rest + near.points - gaps[:, None] * normals - far.points, axes)
        is_beyond = (heights < lows) | (heights > highs)
        return np.where(is_beyond, np.maximum(gaps, dots(far.points - near.points, near.normals)), gaps)

    @cached_property
    def _cones(self) -> tuple[Array, Array, Array]:
        """For each facet on a cone, its axis, and from where to where its face reaches along that; else 0."""
        is_cone, count = np.asarray(self._cone_axes.any(axis=1)), self.faces.max() + 1
        axes = self._cone_axes[least_of_each(self.faces, 1.0 - is_cone, count)][self.faces]
        heights, (lows, highs) = dots(self.space.points[self.facets], axes[:, None]), np.zeros((2, count))
        lows[self.faces] = highs[self.faces] = heights[:, 0]
        np.minimum.at(lows, self.faces, heights.min(axis=1))
        np.maximum.at(highs, self.faces, heights.max(axis=1))
        return axes * is_cone[:, None], lows[self.faces] * is_cone, highs[self.faces] * is_cone

    def project_among(self, candidates: Sparse, points: Array) -> tuple[Array, Array]:
        """The same for points that lie beside one of the facets in their row of `candidates`, which may be empty."""
        pattern = sparse.coo_array(candidates)
        rows, facets, count = pattern.row, pattern.col, len(points)
        corners = self.space.points[self.facets[facets]]
        squares = _beside(corners, points[rows]) ** 2 / dots(*[corners[:, 1] - corners[:, 0]] * 2)
        least = np.r_[squares, 0][least_of_each(rows, squares, count)]
        shares = (1 + (squares - least[rows]) / BLEND**2) ** -4.0
        shares /= np.bincount(rows, shares, count)[rows]
        feet, normals = self.project(facets, points[rows])
        shifts = sums_by(rows, shares[:, None] * (feet - points[rows]), count)
        return points + shifts, unit(sums_by(rows, shares[:, None] * normals, count))

    @cached_property
    def site_faces(self) -> Array:
        faces = np.zeros(len(self.nodes), dtype=int)
        faces[self.local_sites] = self.faces[:, None]
        return faces

    @cached_property
    def site_normals(self) -> Array:
        """The mean outward normal of each site's facets."""
        return unit(self.gathered(np.repeat(self.flat_normals[:, None], self.local_nodes.shape[1], axis=1)))

    @cached_property
    def bending(self) -> Array:
        """For each facet, a tensor with the trace 1 that weighs its directions by their curvature; 0 if it is flat."""
        across = (
            np.eye(self.space.mesh.dimension) - self.flat_normals[:, :, None] * self.flat_normals[:, None]
        )
        curvatures = across @ self._smooth.quadrics.curvatures[self._ancestors] @ across
        squares = curvatures @ curvatures
        return squares / np.maximum(np.trace(squares, axis1=1, axis2=2), TINY)[:, None, None]

    @cached_property
    def depths(self) -> Array:
        """How far each node of the mesh lies under this side's true surface. Only refinement puts nodes there."""
        facets, nodes = np.nonzero(self.local_nodes >= 0)[0], self.local_nodes.ravel()
        feet, normals = self.project(facets, self.space.points[nodes])
        depths = dots(feet - self.space.points[nodes], normals)
        return np.r_[depths, 0][least_of_each(nodes, -np.abs(depths), len(self.space.points))]

    @cached_property
    def edge_sites(self) -> Array:
        """At order 2, a column for each edge, with the sites of its middle and of its two ends."""
        corners = self.space.mesh.dimension
        if self.space.order == 1:
            return np.zeros((3, 0), dtype=int)
        ends = np.sort(self.local_sites[:, local_edges(corners)], axis=2).reshape(-1, 2)
        middles, first = np.unique(self.local_sites[:, corners:], return_index=True)
        return np.vstack([middles, ends[first].T])

    def mixing(self, edges: Array) -> tuple[Sparse, Sparse]:
        """The matrices from values at the sites to coefficients of the positive functions and back, on these edges."""
        (middles, first, second), count = edges, len(self.nodes)
        places = np.tile(middles, 3), np.r_[middles, first, second]
        change = sparse.csr_array(
            (np.repeat([2 * SHARE, -SHARE, -SHARE], len(middles)), places), (count, count)
        )
        identity = sparse.eye_array(count, format="csr")
        return identity + change / (1 - 2 * SHARE), identity - change

    @cached_property
    def pieces(self) -> Array:
        """The connected piece of the mesh to which each facet belongs."""
        return self.space.mesh.given.pieces[
            self.space.mesh.given.boundary[self._surroundings[self._ancestors], 0]
        ]

    @cached_property
    def sag(self) -> float:
        """About how far its flat facets lie off the true surface at most."""
        centres = self.space.points[self.facets].mean(axis=1)
        heights = np.linalg.norm(self.project(np.arange(len(centres)), centres)[0] - centres, axis=1)
        return float((SAG * heights + self.doubts).max())

    @cached_property
    def thicknesses(self) -> Array:
        """How far the part reaches behind each facet, in the mesh as given."""
        given = self.space.mesh.given
        facets, piece = given.boundary[self._surroundings], given.pieces
        hull = given.boundary[np.isin(piece[given.boundary[:, 0]], piece[facets[:, 0]])]
        centres, inward = given.points[facets].mean(axis=1), -unit(given.facet_normals(facets))
        hits = BoxTree(given.points, hull).hits(centres, inward, GLANCING)
        is_exit = (hits.distances > 0) & (piece[hull[hits.facets, 0]] == piece[facets[hits.lines, 0]])
        depths = np.full(len(facets), given.diameter)
        np.minimum.at(depths, hits.lines[is_exit], hits.distances[is_exit])
        return depths[self._ancestors]

    def _smooth_neighbours(self) -> Array:
        """As `neighbours`, with none beyond a sharp edge."""
        beyond, corners = neighbours(self.facets), self.space.mesh.dimension
        facets, sides = np.nonzero(beyond >= 0)
        others = beyond[facets, sides]
        middles = self.at(self.space.points, facets, (1 - np.eye(corners))[sides] / (corners - 1))
        kinks = angles(self.project(facets, middles)[1], self.project(others, middles)[1])
        is_known = self._is_known[facets] | self._is_known[others]
        is_sharp = kinks > np.where(is_known, KINK, CORNER)
        beyond[facets[is_sharp], sides[is_sharp]] = -1
        return beyond

    def _sites(self, first: Array, second: Array) -> tuple[Array, Array]:
        """From the pairs of facets that meet smoothly: the sites of each facet, and their nodes, in order."""
        nodes, count = self.local_nodes, self.local_nodes.shape[1]
        links, mine, theirs = np.nonzero(nodes[first][:, :, None] == nodes[second][:, None])
        groups = linked_groups(first[links] * count + mine, second[links] * count + theirs, nodes.size)
        keys, sites = np.unique(nodes.ravel().astype(np.int64) * nodes.size + groups, return_inverse=True)
        return sites.reshape(nodes.shape), keys // nodes.size

    def _conormals(self, is_rim: Array) -> Array:
        outward, count = -unit(barycentric_slopes(self.space.points[self.facets])), self.facets.shape[1]
        spanned = [[k] for k in range(count)] + local_edges(count).tolist()
        is_on_side = [
            [side not in ends for side in range(count)] for ends in spanned[: self.local_nodes.shape[1]]
        ]
        return unit(self.gathered(np.array(is_on_side, dtype=float) @ (outward * is_rim[:, :, None])))


def carried(flat: Array, points: Array, normals: Array, displacement: Array, maps: Array) -> SurfacePoints:
    """Points of the true surface move with the `flat` ones under them, and turn with the `maps` of their facets."""
    moved = points + displacement + dots(maps - np.eye(maps.shape[1]), (points - flat)[:, None])
    return SurfacePoints(points, normals, moved, turned_normals(maps, normals))


def turned_normals(maps: Array, normals: Array) -> Array:
    """By the cofactors of the maps, which need no inverse."""
    if normals.shape[1] == 2:
        cofactors = maps[:, ::-1, ::-1] * [[1, -1], [-1, 1]]
    else:
        cofactors = np.cross(maps[:, [1, 2, 0]], maps[:, [2, 0, 1]])
    return unit(dots(cofactors, normals[:, None]))


def _frames(points: Array, facets: Array) -> Array:
    """Matrices whose columns are the edges from each facet's first corner, and its unit normal."""
    edges = points[facets[:, 1:]] - points[facets[:, :1]]
    return np.concatenate([edges, unit(normals_of(points, facets))[:, None]], axis=1).swapaxes(1, 2)


def _along_cone(axes: Array, normals: Array, offsets: Array) -> Array:
    """The move along a cone's generator that has as much along its axis as the `offsets` have.

    A chord of a chamfer's edge lies inside the part. Its nearest point of the cone lies beyond that edge, where it
    would be taken for an interference. So points are moved onto a cone at right angles to its axis.
    """
    generators = axes - normals * dots(axes, normals)[:, None]
    return generators * (dots(axes, offsets) / np.maximum(dots(generators, axes), np.sin(KINK) ** 2))[:, None]


def _given_facets(mesh: Mesh, facets: Array) -> Array:
    """For boundary facets of a mesh, the numbers of those in the given mesh from which they were refined."""
    numbers = find_rows(facets, mesh.boundary)
    if mesh.ancestry is None:
        return numbers
    given, cells = mesh.ancestry[0], mesh.ancestry[1][mesh.boundary_cells[numbers]]
    starts, ends = (np.searchsorted(given.boundary_cells, cells, side) for side in ("left", "right"))
    rows, places = np.nonzero(np.arange(mesh.dimension + 1) < (ends - starts)[:, None])
    candidates = given.boundary[starts[rows] + places]
    corners, centres = given.points[candidates], mesh.points[facets].mean(axis=1)[rows]
    turns = angles(unit(given.facet_normals(candidates)), unit(mesh.facet_normals(facets))[rows])
    misses = turns + _beside(corners, centres) / np.linalg.norm(corners[:, 1] - corners[:, 0], axis=1)
    return (starts[rows] + places)[least_of_each(rows, misses, len(facets))]


def _with_surroundings(mesh: Mesh, numbers: Array) -> Array:
    """Some boundary facets, and those from which their fits take nodes."""
    for _ in range(RINGS + 1):
        numbers = np.flatnonzero(np.isin(mesh.boundary, mesh.boundary[numbers]).any(axis=1))
    return numbers


def _beside(corners: Array, points: Array) -> Array:
    """How far the foot of each point, in the plane of its facet, lies beyond the facet's sides; 0 if within."""
    slopes = barycentric_slopes(corners)
    places = dots(slopes, (points - corners[:, 0])[:, None]) + np.eye(1, corners.shape[1])
    return np.maximum(-places / np.linalg.norm(slopes, axis=2), 0).max(axis=1)
