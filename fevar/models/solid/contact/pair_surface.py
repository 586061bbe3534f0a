"""A surface against another boundary of the mesh."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fevar.arrays import Array, Sparse
from fevar.errors import InputError
from fevar.fem.mesh import tangents
from fevar.fem.mortar import Mortar, mortar, slope_weights
from fevar.fem.overlaps import facing_pairs, overlaps, separations
from fevar.fem.quadratic import nodes_of
from fevar.fem.smooth_surface import onto_surface
from fevar.fem.topology import find_rows, pieces
from fevar.models.solid.contact.surface import Placement, Surface
from fevar.models.solid.parameters import GEOMETRY
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Unknowns

_ASKEW = 0.83, 0.52, 0.21  # any direction will do that lies in no usual surface


class PairSurface(Surface):
    """Each node of `on` has the gap to `against`, whose facets are `opposite`, as the mortar method projects it."""

    def __init__(self, settings: Contact, key: str, unknowns: Unknowns) -> None:
        super().__init__(settings, key, unknowns)
        self.other, mesh = f"{key}.against", self.space.mesh
        for side in (settings.on, settings.against):
            if (find_rows(side.facets(mesh), mesh.boundary) < 0).any():
                raise InputError(
                    f"{side.key} has facets inside the body: the parts share their nodes there, and are one. Mesh "
                    "them apart (in Gmsh: without BooleanFragments), and leave merge_nodes out."
                )
        self.opposite = mesh.boundary[find_rows(settings.against.facets(mesh), mesh.boundary)]
        if not self.slides_far and not self._undeformed.cover.any():
            raise InputError(
                f"No facet of {key}.on faces one of {key}.against. Check that they are the two sides that touch, "
                'and for a tie that they are close. If they meet only after sliding, set sliding = "large".'
            )

    def placement(self, t: float, guided: Array, displacement: Array | None) -> Placement:
        return (
            self._undeformed if displacement is None or not displacement.any() else self._placed(displacement)
        )

    @cached_property
    def _undeformed(self) -> Placement:
        return self._placed(np.zeros_like(self.space.points))

    def _placed(self, displacement: Array) -> Placement:
        space = self.space
        rest, points = space.points, space.points + displacement
        pairs = self._once_only(*self._within_reach(points, *facing_pairs(points, self.outer, self.opposite)))
        degree = 2 * space.order + space.mesh.is_axisymmetric
        parts = overlaps(points, self.outer, self.opposite, pairs, degree)
        found = mortar(space, self.basis, self.outer, self.opposite, parts)

        rough_normals = found.normals(rest, self.outer)
        own, outward = onto_surface(self._true_nodes(self.outer[parts.own]), self.points, rough_normals)
        outward = outward + (found.normals(points, self.outer) - rough_normals)  # as the facets have turned
        normals = -outward / np.linalg.norm(outward, axis=1, keepdims=True)

        projection, carried = self._blind_to_rigid_motions(found, points, normals)
        far_nodes = self._true_nodes(self.opposite[parts.other])
        opposite = onto_surface(far_nodes, projection @ rest, rough_normals)[0]
        distances = np.zeros(len(own)) if self.is_tied else (normals * (own - opposite)).sum(axis=1)
        return Placement(np.where(found.cover > 0, distances, space.diameter), normals, carried, found.cover)

    def _blind_to_rigid_motions(
        self, found: Mortar, points: Array, normals: Array
    ) -> tuple[Sparse, list[Sparse]]:
        """The projection, and the matrices of `Placement.carried`.

        On curved facets the projection lands a little beside the normal, and is moved onto it. And where there is a
        gap, the other side's tilt moves the node's counterpart by that lever. So turning both sides changes nothing.
        """
        diagonal, axes = sparse.diags_array, np.eye(self.space.components)
        directions, projection = tangents(normals), found.projection
        slopes = slope_weights(found.reach, points, directions)
        apart = points[self.nodes] - projection @ points
        for way, slope in zip(directions, slopes):
            projection = projection + diagonal((way.T * apart).sum(axis=1)) @ slope
        carried = [sparse.csr_array(sparse.kron(projection, axis[None])) for axis in axes]
        lever = (normals * apart).sum(axis=1)
        for way, slope in zip(directions, slopes):
            tilt = sum(sparse.kron(diagonal(n) @ slope, axis[None]) for n, axis in zip(normals.T, axes))
            carried = [matrix - diagonal(lever * share) @ tilt for matrix, share in zip(carried, way)]
        for matrix in carried:
            matrix.resize((len(self.nodes), self.unknowns.size))
        return projection, carried

    def _true_nodes(self, facets: Array) -> Array:
        """Those that lie on the true surface: not on a straight edge, unless they are the first mesh's vertices."""
        mesh = self.space.mesh
        nodes = np.unique(nodes_of(mesh, facets))
        if mesh.bends is None:
            return self.space.points[nodes[nodes < (mesh.given_vertices or len(mesh.points))]]
        vertices, middles = np.split(nodes, [np.searchsorted(nodes, len(mesh.points))])
        is_bent = mesh.bends.at(mesh.edges[middles - len(mesh.points)]).any(axis=1)
        return self.space.points[np.r_[vertices, middles[is_bent]]]

    def _within_reach(self, points: Array, own: Array, opposite: Array) -> tuple[Array, Array]:
        """Without the far sides of the two parts, which lie back to back; and for a tie, without real openings."""
        mesh, mine, theirs = self.space.mesh, self.outer[own], self.opposite[opposite]
        least, greatest = separations(points, mine, theirs)
        at_rest = separations(mesh.points, mine, theirs)[1]
        measures = [mesh.facet_measures(facets) for facets in (mine, theirs)]
        sizes = np.maximum(*measures) ** (1 / (mesh.dimension - 1))
        tilts = (
            mesh.facet_normals(mine) / measures[0][:, None]
            + mesh.facet_normals(theirs) / measures[1][:, None]
        )
        faceting = sizes * np.linalg.norm(tilts, axis=1)
        depths = np.maximum(self._cell_heights[0][own], self._cell_heights[1][opposite])
        is_kept = np.maximum(greatest, at_rest) > -GEOMETRY.back_to_back * depths - faceting
        if self.is_tied:
            is_kept &= least < GEOMETRY.tied_gap * sizes
        return own[is_kept], opposite[is_kept]

    @cached_property
    def _cell_heights(self) -> list[Array]:
        """Over the facets of each side. A part is at least so thick."""
        mesh = self.space.mesh
        heights = mesh.dimension * mesh.volumes[mesh.boundary_cells] / mesh.facet_measures(mesh.boundary)
        return [heights[find_rows(facets, mesh.boundary)] for facets in (self.outer, self.opposite)]

    def _once_only(self, own: Array, opposite: Array) -> tuple[Array, Array]:
        """A condition such as "abs(y) < 1e-9" takes both sides of a slit. Then one of them is `on`."""
        is_shared = find_rows(self.outer, self.opposite)[own] >= 0
        if not is_shared.any():
            return own, opposite
        mesh = self.space.mesh
        piece = pieces(mesh.cells, len(mesh.points))[1]
        mine, theirs = self.outer[own], self.opposite[opposite]
        is_up = mesh.facet_normals(mine) @ _ASKEW[: mesh.dimension] > 0
        is_first = np.where(
            piece[mine[:, 0]] == piece[theirs[:, 0]], is_up, piece[mine[:, 0]] < piece[theirs[:, 0]]
        )
        is_kept = is_first | ~(is_shared & (find_rows(theirs, self.outer) >= 0))
        return own[is_kept], opposite[is_kept]
