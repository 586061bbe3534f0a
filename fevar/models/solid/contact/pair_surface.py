"""A surface against another boundary of the mesh."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fevar.arrays import TINY, Array, Sparse, dots, unit
from fevar.errors import InputError
from fevar.fem.facing import least_gaps, taken
from fevar.fem.mesh import tangents
from fevar.fem.mortar import Mortar, mortar, slope_weights
from fevar.fem.side import Side, SurfacePoints, carried, turned_normals
from fevar.models import free_motions
from fevar.models.solid.contact.curvature import sliding_stiffness
from fevar.models.solid.contact.doubts import coinciding, doubts_of
from fevar.models.solid.contact.mirrors import Mirrors
from fevar.models.solid.contact.pairing import Pairing
from fevar.models.solid.contact.surface import Frame, Placement, Surface, Sweep
from fevar.models.solid.parameters import PAIRS
from fevar.models.solid.settings import Contact
from fevar.models.solid.unknowns import Unknowns
from fevar.newton.nonlinear.interface import Tangent


@dataclass(frozen=True, eq=False)
class PairPlacement(Placement):
    """With the `mortar` means that it was made from, and the matrix from the mesh's nodes to the `own` side's."""

    mortar: Mortar
    own: Sparse
    mirrors: Mirrors


class _Counterparts(NamedTuple):
    """The two points that each site compares. `own` and `other` give their values from those at the mesh's nodes."""

    own: Sparse
    other: Sparse
    near: SurfacePoints
    far: SurfacePoints


class PairSurface(Surface):
    """Each site of one side has the gap to the other, as the mortar method projects it."""

    def __init__(
        self, settings: Contact, key: str, unknowns: Unknowns, pairing: Pairing, springs: Sparse
    ) -> None:
        """`springs` gives the elastic slip of each site from the nodes of the `unknowns`."""
        own = pairing.own
        super().__init__(settings, key, unknowns, own.facets, own.local_sites, own.nodes)
        self.pairing, self.other = pairing, f"{key}.against"
        self.other_nodes = pairing.other.nodes
        self.springs = springs if springs.nnz else None
        if not self.slides_far and not pairing.faces_at_rest:
            way_out = "" if self.is_tied else ' If they meet only after sliding, set sliding = "large".'
            raise InputError(
                f"No facet of {key}.on faces one of {key}.against. Check that they are the two sides that "
                f"touch.{way_out}"
            )
        if self.is_tied and pairing.untied[0] == 1:
            raise InputError(
                f"No facet of {key}.on faces one of {key}.against within the tie's reach of {pairing.reach:.3g}: "
                f"they are at least {pairing.untied[1].min():.3g} apart. Check that they are the two sides that "
                "touch. To tie them across that distance, set `tolerance` above it."
            )

    def placement(self, t: float, guided: Array, displacement: Array | None) -> PairPlacement:
        if displacement is None or not displacement.any():
            return self._undeformed[0]
        return self._placed(displacement, self._undeformed[1])

    def placement_after(self, sweep: Sweep, guided: Array) -> PairPlacement:
        """A tie joins the points that it joined at rest, and only its normals turn."""
        at_rest, leaning = self._undeformed
        if not sweep.displacement.any():
            return at_rest
        if not self.is_tied:
            return self._placed(sweep.displacement, leaning, sweep.earlier)
        normals = turned_normals(self._site_maps(sweep.displacement), at_rest.normals)
        return replace(at_rest, normals=at_rest.mirrors.in_plane(normals))

    def carried(self, placement: Placement, sweep: Sweep, guided: Array) -> Array:
        """What lay between the two points of a site turns and stretches with the own side."""
        assert isinstance(placement, PairPlacement)
        dimension, points = self.space.components, self.space.points + sweep.earlier
        changes = self._site_maps(sweep.displacement) @ np.linalg.inv(
            self._site_maps(sweep.earlier)
        ) - np.eye(dimension)
        fields = np.einsum("ak,nb->nkab", np.eye(dimension), points - points.mean(axis=0)).reshape(
            self.space.size, -1
        )
        fields = self.unknowns.padded(fields.T).T
        motions = [dots(along @ fields, changes.reshape(len(changes), -1)) for along in placement.relative]
        return placement.mirrors.unheld(np.column_stack(motions))

    def _site_maps(self, displacement: Array) -> Array:
        own = self.pairing.own
        count = own.local_sites.shape[1]
        sums = own.gathered(np.repeat(own.maps(displacement)[:, None], count, axis=1))
        return sums / np.bincount(own.local_sites.ravel())[:, None, None]

    def curvature(self, frame: Frame, forces: Array, points: Array, t: float) -> Tangent:
        """The other side tilts, its normal turns as a site slides along it, and the force moves on to other nodes."""
        placement, normals, ways = frame.placement, frame.normals, frame.tangents
        assert isinstance(placement, PairPlacement)
        if self.is_tied:
            return Tangent([], [])
        forces = placement.mixing.T @ forces
        pressing = dots(forces, normals)
        slips = [self.along(placement, way.T) for way in ways]
        slopes = slope_weights(placement.mortar.reach, points, ways)
        turning = slope_weights(self._faced_neighbours(placement), placement.own @ points, ways)
        bending = np.einsum("aid,bdi->abi", [slope @ normals for slope in turning], ways)
        shifting = self._shifting(slopes, slips, pressing[:, None] * normals)
        symmetric = sparse.csr_array(sliding_stiffness(slips, pressing * bending) + shifting + shifting.T)
        dragging = (
            [self._shifting(slopes, slips, forces - pressing[:, None] * normals)]
            if self.settings.friction
            else []
        )
        return Tangent([symmetric], dragging)

    def _shifting(self, slopes: list[Sparse], slips: list[Sparse], forces: Array) -> Sparse:
        """From a move to the change of the other side's nodal forces, as these forces slide over its facets."""
        total = sparse.csr_array((self.unknowns.size,) * 2)
        for slope, slip in zip(slopes, slips):
            entries = sparse.coo_array(slope)
            places = np.tile(entries.row, forces.shape[1]), self.space.unknowns(entries.col).ravel()
            rows = sparse.csr_array(((entries.data * forces[entries.row].T).ravel(), places), slip.shape)
            total += self.unknowns.composed(rows).T @ slip
        return total

    def _faced_neighbours(self, placement: Placement) -> Sparse:
        """For each site, the pattern of those on its facets that face something."""
        sites, count = self.local_sites, len(self.nodes)
        rows, columns = (some.ravel() for some in np.broadcast_arrays(sites[:, :, None], sites[:, None]))
        counts = placement.is_faced[rows] & placement.is_faced[columns]
        return sparse.csr_array((np.ones(counts.sum()), (rows[counts], columns[counts])), (count, count))

    def at_sites(self, placement: Placement, values: Array) -> Array:
        assert isinstance(placement, PairPlacement)
        return np.where(placement.is_faced[:, None], placement.own @ values, values[self.nodes])

    @cached_property
    def doubts(self) -> Array:
        """About how far each site's gap at rest may be off."""
        return doubts_of(self.pairing, self._undeformed[0].mortar)

    @cached_property
    def closed_as_one(self) -> Array:
        """The gaps at rest between faces that seem to be one surface."""
        placement = self._undeformed[0]
        gaps = placement.mixing @ placement.distances
        return gaps * coinciding(self.pairing, self.doubts, gaps, placement.mortar.weights)

    def _adjusted(self, guided: Array) -> Array:
        return super()._adjusted(guided) if self.settings.adjust else self.closed_as_one

    @cached_property
    def _undeformed(self) -> tuple[PairPlacement, float]:
        """The placement at rest, and the other side's share in its normals.

        That is a half, so that neither side is preferred. But a round part that can turn freely in a frictionless
        seat does so about its own normals only, and then those stand.
        """
        still, motions = np.zeros_like(self.space.points), self.unknowns.unfixed_motions
        halfway = self._placed(still, 0.5)
        if not len(motions) or self.is_tied or self.settings.friction:
            return halfway, 0.5

        def freedom(placement: Placement) -> int:
            return len(
                free_motions.unresisted(motions, free_motions.Support([self.frame(placement, None).normal]))
            )

        own = self._placed(still, 0.0)
        return (own, 0.0) if freedom(own) > freedom(halfway) else (halfway, 0.5)

    def _placed(self, displacement: Array, leaning: float, earlier: Array | None = None) -> PairPlacement:
        own, other, facing = self.pairing.own, self.pairing.other, self.pairing.facing(displacement, earlier)
        found = mortar(own, other, facing.parts, takes := taken(own, other, facing, self.is_tied))
        is_faced = found.weights > 0
        mixing, unmixing = own.mixing(self._quadratic_edges(found, displacement))
        between = self._counterparts(found, unmixing, displacement)
        near, far = between.near, between.far

        mirrors = Mirrors(self.nodes, between.other, self.unknowns.constraints.elimination)
        normals = mirrors.in_plane(self._normals(found, between, leaning))
        relative = self._blind_to_rigid_motions(found, between, self.space.points + displacement, normals)
        gaps = other.gaps_to(found.other_facets.argmax(axis=1), far, near, normals)
        if self.is_large:  # far away, a mean of facets that face many ways may lie anywhere
            gaps = np.maximum(gaps, least_gaps(own, facing, takes))
        x = self.unknowns.padded(displacement.ravel())
        if self.space.order == 1 and (own.bending.any() or other.bending.any()):
            now = displacement * self.is_large
            swelling, halfway = (
                _swelling(own, found.own_facets, between.own, found.own, near, about)
                + _swelling(other, found.other_facets, between.other, found.reach, far, about)
                for about in (now, now / 2)
            )
            gaps -= halfway @ displacement.ravel()  # it is quadratic, so that a rigid turn makes none
            swelling.resize(relative[0].shape)
            relative = [along - sparse.diags_array(n) @ swelling for n, along in zip(normals.T, relative)]
        relative = mirrors.between_supports(relative, between.own, self.space.points + displacement, normals)
        opened = sum(n * (along @ x) for n, along in zip(normals.T, relative))
        return PairPlacement(
            np.where(is_faced, 0.0 if self.is_tied else gaps - opened, self.space.diameter),
            normals,
            relative,
            np.where(is_faced[:, None], between.own @ self.space.points, self.points),
            np.where(is_faced, found.weights, own.weights),
            is_faced,
            found.is_whole & is_faced,
            mixing,
            unmixing,
            found,
            between.own,
            mirrors,
        )

    def _counterparts(self, found: Mortar, unmixing: Sparse, displacement: Array) -> _Counterparts:
        """On curved facets the other side's mean lands a little beside the own normal, and is moved onto it."""
        own, other, points = unmixing @ found.own, unmixing @ found.other, self.space.points + displacement
        near = _on_surface(self.pairing.own, found.own_facets, own, displacement)
        other = _moved_onto(near.normals, own, other, found.reach, points)[0]
        return _Counterparts(
            own, other, near, _on_surface(self.pairing.other, found.other_facets, other, displacement)
        )

    def _quadratic_edges(self, found: Mortar, displacement: Array) -> Array:
        """The edges along which the other side is about a parabola, so that the gap is one too.

        Only there does a gap have coefficients in Bernstein's basis. Over a step or the start of a fillet, they would
        overshoot, and the gap at the middle node stands in. At large deformation there are none: the gaps of the
        mortar's means are those coefficients already.
        """
        edges = self.pairing.own.edge_sites
        edges = edges[:, (found.weights[edges] > 0).all(axis=0)]
        if not edges.size or self.is_tied:
            return edges
        if self.is_large:
            return edges[:, :0]
        faces = self.pairing.other.faces[found.other_facets.argmax(axis=1)][edges]
        edges = edges[:, (faces == faces[0]).all(axis=0)]
        between = self._counterparts(found, sparse.eye_array(len(self.nodes)), displacement)
        middles, ends = edges[0], edges[1:]

        def bulges(side: SurfacePoints) -> Array:
            """Of each end over the middle's tangent, and the reverse. On a parabola, all four are the same."""
            chords = side.at_rest[ends] - side.at_rest[middles]
            normals = side.normals_at_rest
            return np.vstack([dots(chords, normals[middles]), -dots(chords, normals[ends])])

        mine, theirs = bulges(between.near), bulges(between.far)
        allowed = (
            PAIRS.uneven * np.abs(np.vstack([mine, theirs])).max(axis=0)
            + PAIRS.rounding * self.space.diameter
        )
        return edges[:, np.ptp(theirs, axis=0) <= allowed]

    def _normals(self, found: Mortar, between: _Counterparts, leaning: float) -> Array:
        """They point at the own side. An edge has no normal, so where one touches a face, the face's stands."""
        inward, far = -between.near.normals, between.far.normals
        conormals = self.pairing.own.conormals
        over_own_edge = dots(unit(far - inward * dots(far, inward)[:, None]), conormals) ** 2
        covers = found.weights / self.pairing.own.weights
        under_other_edge = np.interp(covers, PAIRS.under_edge, (1, 0))
        shares = leaning * (1 - under_other_edge) + (1 - leaning) * over_own_edge
        normals = unit(inward + shares[:, None] * (far - inward))
        normals[found.weights == 0] = np.eye(1, normals.shape[1])
        return normals

    def _blind_to_rigid_motions(
        self, found: Mortar, between: _Counterparts, points: Array, normals: Array
    ) -> list[Sparse]:
        """The matrices of `Placement.relative`.

        The other side's point is taken on the normal. And where there is a gap, that side's tilt moves it by that
        lever. So turning both sides changes nothing, and the forces on them have no moment.
        """
        diagonal, axes = sparse.diags_array, np.eye(self.space.components)
        other, slopes = _moved_onto(normals, between.own, between.other, found.reach, points)
        difference = between.own - other
        relative = [sparse.csr_array(sparse.kron(difference, axis[None])) for axis in axes]
        levers = dots(normals, difference @ points)
        for way, slope in zip(tangents(normals), slopes):
            tilt = sum(sparse.kron(diagonal(n) @ slope, axis[None]) for n, axis in zip(normals.T, axes))
            relative = [matrix + diagonal(levers * share) @ tilt for matrix, share in zip(relative, way)]
        for matrix in relative:
            matrix.resize((len(self.nodes), self.unknowns.size))
        return relative


def _on_surface(side: Side, facets: Sparse, means: Sparse, displacement: Array) -> SurfacePoints:
    """Where some `means` of the nodes lie on the true surface. Each lies beside the `facets` in its row.

    A mean of a curved quadratic facet lies off that facet. At large deformation it stays so, since the facet may
    be flattened, and only the depth of its nodes under the true surface is made up for.
    """
    flat, dimension = means @ side.space.points, displacement.shape[1]
    points, normals = side.project_among(facets, flat)
    if side.space.field.is_large and side.space.order == 2:
        points = flat + (means @ side.depths)[:, None] * normals
    changes = facets @ (side.maps(displacement) - np.eye(dimension)).reshape(len(side.facets), -1)
    changes /= np.maximum(facets.sum(axis=1), TINY)[:, None]
    normals[~normals.any(axis=1), 0] = 1  # any direction will do where nothing is faced
    maps = np.eye(dimension) + changes.reshape(-1, dimension, dimension)
    return carried(flat, points, normals, means @ displacement, maps)


def _swelling(
    side: Side, facets: Sparse, means: Sparse, reach: Sparse, surface: SurfacePoints, about: Array
) -> Sparse:
    """From a change of the displacement `about` to how much more the true surface moves outward than its flat facets.

    An arc's height over its chord grows as the chord is stretched. Linear cells miss that by an amount that changes
    from node to node, and thin cells on the other side would turn it into great ripples of the pressure.
    """
    points, directions = side.space.points, tangents(surface.normals_at_rest)
    heights = dots(surface.at_rest - means @ points, surface.normals_at_rest) - means @ side.depths
    bending = (
        facets @ side.bending.reshape(len(side.facets), -1) / np.maximum(facets.sum(axis=1), TINY)[:, None]
    )
    bending = bending.reshape(-1, *side.bending.shape[1:])
    shares = np.einsum("ads,sde,bes->abs", directions, bending, directions) * heights
    slopes, axes = slope_weights(reach, points, directions), np.eye(points.shape[1])
    chords = np.einsum("abs,asd->bds", shares, [slope @ (points + about) for slope in slopes])
    return sparse.csr_array(
        sum(
            sparse.kron(sparse.diags_array(part) @ slope, axis[None])
            for chord, slope in zip(chords, slopes)
            for part, axis in zip(chord, axes)
        )
    )


def _moved_onto(
    normals: Array, own: Sparse, other: Sparse, reach: Sparse, points: Array
) -> tuple[Sparse, list[Sparse]]:
    """The other side's means, moved along that side until they lie on the normals through the own; and its slopes."""
    directions, apart = tangents(normals), (own - other) @ points
    slopes = slope_weights(reach, points, directions)
    shifts = [sparse.diags_array(dots(way.T, apart)) @ slope for way, slope in zip(directions, slopes)]
    return sum(shifts, other), slopes
