"""The two sides of a pair, and which of their facets count for each other."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fevar.arrays import Array
from fevar.errors import InputError
from fevar.fem.facing import Facing, taken
from fevar.fem.overlaps import overlaps
from fevar.fem.selection import Selection
from fevar.fem.side import Side
from fevar.fem.smooth_surface import CORNER
from fevar.fem.space import Space
from fevar.fem.topology import find_rows
from fevar.models.solid.parameters import GEOMETRY, PAIRS
from fevar.models.solid.settings import Contact

_ASKEW = 0.83, 0.52, 0.21  # any direction will do that lies in no usual surface


class Pairing:
    """The laws hold at the sites of the side `own`. That is `on`, unless `is_reversed`.

    A coarse side cannot feel what a fine one does between its nodes, so the sides change places where `against` is
    much finer. In large sliding at small deformation they never do: the history of a table of friction or adhesion
    belongs to the points of `on`.
    `earlier` are the pairs with the same laws. What they hold already does not count again.
    """

    def __init__(self, settings: Contact, space: Space, earlier: Sequence["Pairing"]) -> None:
        self._settings, self._space, self._earlier = settings, space, earlier
        self.own, self.other = (Side(space, _outer(side, space)) for side in (settings.on, settings.against))
        self._at_rest = self._in_front(np.zeros_like(space.points))
        self.is_reversed = (settings.sliding == "small" or space.field.is_large) and self._is_coarser()
        if self.is_reversed:
            self.own, self.other = self.other, self.own
            self._at_rest = self._in_front(np.zeros_like(space.points))

    def facing(self, displacement: Array, earlier: Array | None = None) -> Facing:
        """At large deformation, `earlier` is the displacement with which the load step began."""
        found = self._in_front(displacement, earlier) if displacement.any() else self._at_rest
        found = found[~self._is_held_earlier(found)]
        return found[self._is_reached(found)] if self._settings.tied else found

    def held_sites(self) -> Array:
        """Those that face something at rest."""
        found = self.facing(np.zeros_like(self._space.points))
        takes = taken(self.own, self.other, found, self._settings.tied)
        return np.unique(self.own.local_sites[found.parts.own][takes])

    def facing_nodes(self) -> Array:
        """Those of the facets of both sides that face each other at rest."""
        parts = self.facing(np.zeros_like(self._space.points)).parts
        return np.union1d(self.own.local_nodes[parts.own], self.other.local_nodes[parts.other])

    @property
    def faces_at_rest(self) -> bool:
        return len(self._at_rest.gaps) > 0

    @property
    def repeated(self) -> "Pairing | None":
        """The earlier pair that this one only repeats, either way round."""
        found = self._at_rest
        return next(
            (pair for pair in self._earlier if self.faces_at_rest and self._is_in(pair, found).all()), None
        )

    @cached_property
    def reach(self) -> float:
        """How far a tie reaches. By default it spans an even gap that is small beside the facets of the given mesh,
        and a share of the thinner part more.
        """
        settings, parts = self._settings, self._at_rest.parts
        if settings.tolerance is not None:
            return settings.tolerance
        least = float(np.abs(self._at_rest.gaps).min())
        size = max(self.own.sizes[parts.own].max(), self.other.sizes[parts.other].max())
        thinner = np.minimum(self.own.thicknesses[parts.own], self.other.thicknesses[parts.other])
        thickness = np.average(thinner, weights=parts.integrals.sum(axis=1))
        even_gap = least if least <= max(PAIRS.even_gap * size, PAIRS.reach * thickness) else 0.0
        return max(float(even_gap + PAIRS.reach * thickness), settings.adjust or 0.0)

    @cached_property
    def untied(self) -> tuple[float, Array]:
        """The share of the area over which the sides face each other that a tie does not reach, and the gaps there."""
        found = self._at_rest
        areas, is_missed = found.parts.integrals.sum(axis=1), ~self._is_reached(found)
        return float(areas[is_missed].sum() / areas.sum()), np.abs(found.gaps[is_missed])

    def _is_reached(self, found: Facing) -> Array:
        doubts = self.own.doubts[found.parts.own] + self.other.doubts[found.parts.other]
        return np.abs(found.gaps) <= self.reach + doubts + PAIRS.rounding * self._space.diameter

    def _in_front(self, displacement: Array, earlier: Array | None = None) -> Facing:
        own, other, earlier = self.own, self.other, 0 * displacement if earlier is None else earlier
        found = Facing.of(
            own, other, overlaps(own, other, self._space.points + displacement), displacement, earlier
        )
        found = found.in_front(own, other, has_deformed=bool(earlier.any())).unhidden()
        if self._settings.tied:  # a chamfer is no part of a joint, however near it comes
            found = found[found.tilts < CORNER]
        return found[self._once_only(found.parts.own, found.parts.other)]

    def _is_coarser(self) -> bool:
        """By the numbers of facets with which the two sides face each other."""
        parts, mesh = self._at_rest.parts, self._space.mesh
        mine, theirs = self.own.facets[parts.own], self.other.facets[parts.other]
        count = parts.shares @ (mesh.facet_measures(mine) / mesh.facet_measures(theirs))
        return bool(count > PAIRS.finer ** (mesh.dimension - 1) * parts.shares.sum())

    def _is_held_earlier(self, found: Facing) -> Array:
        return sum((self._is_in(pair, found) for pair in self._earlier), np.zeros(len(found.gaps))) > 0

    def _is_in(self, pair: "Pairing", found: Facing) -> Array:
        """Whether another pair has both facets of each overlap, one on either side."""
        (mine_first, mine_second), (theirs_first, theirs_second) = (
            [find_rows(side.facets, among.facets)[facets] >= 0 for among in (pair.own, pair.other)]
            for side, facets in ((self.own, found.parts.own), (self.other, found.parts.other))
        )
        return (mine_first & theirs_second) | (mine_second & theirs_first)

    def _once_only(self, own: Array, other: Array) -> Array:
        """Of two facets that both sides hold, as on a slit or a surface that touches itself, one counts as `on`.

        Their normals at rest decide, and where those are alike their places.
        """
        mesh, mine, theirs = self._space.mesh, self.own.facets[own], self.other.facets[other]
        is_mutual = (find_rows(mine, self.other.facets) >= 0) & (find_rows(theirs, self.own.facets) >= 0)
        if not is_mutual.any():
            return ~is_mutual
        apart = (mesh.points[theirs] - mesh.points[mine]).mean(axis=1) / mesh.diameter
        leads = self.own.flat_normals[own] - self.other.flat_normals[other] + GEOMETRY.noticeable * apart
        is_up = leads @ _ASKEW[: mesh.dimension] > 0
        first, second = self.own.pieces[own], self.other.pieces[other]
        return ~is_mutual | np.where(first == second, is_up, first < second)


def _outer(selection: Selection, space: Space) -> Array:
    """Its facets, with their normals pointing out. Those on an axis of revolution are no surface."""
    mesh = space.mesh
    if ((rows := find_rows(selection.facets(mesh), mesh.boundary)) < 0).any():
        raise InputError(
            f"{selection.key} has facets inside the body: the parts share their nodes there, and are one. Mesh "
            "them apart (in Gmsh: without BooleanFragments), and leave merge_nodes out."
        )
    facets = mesh.boundary[rows]
    if mesh.is_axisymmetric:
        facets = facets[mesh.radii(mesh.points[facets]).max(axis=1) > GEOMETRY.on_axis * mesh.diameter]
    if not len(facets):
        raise InputError(f"{selection.key} lies on the axis, where nothing can touch it.")
    return facets
